"""Start ROS with a command line, and answer the two questions about it that rclpy cannot.

- What was written? rcl types a value by its looks and drops the text, so `flight:=010` reaches a
  node as 8. That would be another flight than the "010" of a drone that was started another way.
- Is there a `link`? DDS must be told to stay off the air before the first node exists, and rclpy
  shows parameters only to a node.

So this reads `-p` and `--params-file` from the arguments that ROS is given. Which value a node
gets is still for ROS to decide. test/ros/test_parameters.py holds this against the real parser.
"""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import rclpy
import yaml
from rclpy.signals import SignalHandlerOptions

from qute_ros._errors import InputError

TRUE_WORDS = ("true", "yes", "y", "on")
FALSE_WORDS = ("false", "no", "n", "off")
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)  # libyaml, which ROS reads with

_argv: list[str] = []  # of rclpy's default context, of which a process has one


def init_ros(argv: Sequence[str]) -> None:
    """Initialise rclpy with these arguments, and leave the signals to the caller."""
    try:
        rclpy.init(args=list(argv), signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:  # the public base class of rcl's errors
        raise InputError("--ros-args", str(error)) from None
    _argv[:] = argv


def parameter_texts(name: str, argv: Sequence[str] | None = None) -> list[str]:
    """Return each value that the arguments give a parameter, for any node, as it was written.

    The arguments are by default those that `init_ros` was given.
    """
    values: list[yaml.Node | None] = []
    for flag, word in itertools.pairwise(_argv if argv is None else argv):
        with contextlib.suppress(OSError, yaml.YAMLError):  # ROS reports these itself
            if flag in ("-p", "--param"):
                target, _, text = word.partition(":=")
                if target.split(":")[-1] == name:  # the target is NAME or NODE:NAME
                    values.append(yaml.compose(text, _LOADER))
            elif flag == "--params-file":
                for document in yaml.compose_all(Path(word).read_bytes(), _LOADER):
                    values.extend(_values_in_file(document, name))
    return [value.value for value in values if isinstance(value, yaml.ScalarNode)]


def texts_parsed_as(value: object, name: str) -> set[str]:
    """Return those of a parameter's texts of which ROS may have made this number or bool."""
    return {text for text in parameter_texts(name) if _may_parse_as(value, text)}


def _values_in_file(tree: yaml.Node, name: str, parent_key: str = "") -> Iterator[yaml.Node]:
    """Walk YAML's syntax tree: a loaded file would lose the repeated keys that ROS merges."""
    if not isinstance(tree, yaml.MappingNode):
        return
    for key, branch in tree.value:
        if parent_key != "ros__parameters":
            yield from _values_in_file(branch, name, key.value)
        elif key.value == name:
            yield branch


def _may_parse_as(value: object, text: str) -> bool:
    if isinstance(value, bool):
        return text.lower() in (TRUE_WORDS if value else FALSE_WORDS)
    if isinstance(value, float) and not math.isfinite(value):
        word = "nan" if math.isnan(value) else "inf"
        return text.lower().lstrip("+-.").startswith(word)
    # rcl reads numbers with C's strtol and strtod, which also take octal and hexadecimal.
    for parse in (float, float.fromhex, partial(int, base=0), partial(int, base=8)):
        with contextlib.suppress(ValueError, OverflowError):
            if parse(text) == value:
                return True
    return False
