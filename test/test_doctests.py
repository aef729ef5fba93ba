"""The examples in the core's docstrings run."""

import doctest
import importlib
import pkgutil

import qute_ros.core


def test_the_examples_in_docstrings_hold():
    found = pkgutil.walk_packages(qute_ros.core.__path__, "qute_ros.core.")
    names = ["qute_ros.core", *(module.name for module in found)]
    results = [doctest.testmod(importlib.import_module(name)) for name in names]
    assert sum(result.failed for result in results) == 0
    assert sum(result.attempted for result in results) > 0
