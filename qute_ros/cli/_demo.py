"""`qute demo`: `qute swarm` on the installed demo mission."""

from __future__ import annotations

import argparse

from qute_ros._install import config_dir
from qute_ros.cli._swarm import add_swarm_options, run

__all__ = ["add_arguments", "run"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_swarm_options(parser)
    parser.set_defaults(mission=config_dir() / "missions" / "demo.yaml", log=None)
