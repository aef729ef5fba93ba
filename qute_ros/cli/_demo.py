"""`qute demo`: `qute swarm` on a mission that ships with the package."""

from __future__ import annotations

import argparse
from pathlib import Path

from qute_ros._errors import suggest
from qute_ros._install import config_dir
from qute_ros.cli._swarm import add_swarm_options, run

__all__ = ["add_arguments", "run"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "mission",
        nargs="?",
        default="demo",
        type=_shipped,
        metavar="NAME",
        help="a shipped mission, such as leaks, search, methane or radiation (default: demo)",
    )
    add_swarm_options(parser)
    parser.set_defaults(log=None)


def _shipped(name: str) -> Path:
    paths = {path.stem: path for path in sorted((config_dir() / "missions").glob("*.yaml"))}
    if name.endswith((".yaml", ".yml")):
        raise argparse.ArgumentTypeError(f"give a name, or fly a file with `qute swarm {name}`")
    if name not in paths:
        raise argparse.ArgumentTypeError(f"no mission {name!r} is shipped. {suggest(name, paths)}")
    return paths[name]
