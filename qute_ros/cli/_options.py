"""Options that several commands share."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from pathlib import Path

from qute_ros.tables import legible


def add_run_options(parser: argparse.ArgumentParser) -> None:
    """Add what every simulated run takes."""
    parser.add_argument(
        "--duration", type=float, metavar="S", help="simulated seconds (default: the mission's)"
    )
    parser.add_argument("--seed", type=int, metavar="N", help="seed (default: the mission's)")
    add_out(parser)
    add_basemap(parser)


def add_mission_and_log(parser: argparse.ArgumentParser) -> None:
    """Add the mission file, and the logs that may feed it."""
    parser.add_argument("mission", type=Path, metavar="MISSION", help="the mission file")
    parser.add_argument(
        "--log",
        action="append",
        metavar="[DRONE=]PATH",
        help="replay a table, a ROS bag or a flight log. Repeat it for several drones or sorties, "
        "or a track in a file of its own. Each goes to the drone that it or its path names, or "
        "else to the drones in the order of their names",
    )


def add_names(add_argument: Callable[..., object]) -> None:
    """Add the names of a table's columns."""
    add_argument(
        "--names",
        type=lambda text: tuple(name.strip() for name in legible(text).split(",")),
        default=(),
        metavar="A,B,...",
        help="a name for each column, in place of a header that is missing or short",
    )


def add_out(parser: argparse.ArgumentParser) -> None:
    """Add the folder for the results."""
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="folder for the results (default: runs/FLIGHT)"
    )


def add_basemap(parser: argparse.ArgumentParser) -> None:
    """Add the ground that the map is drawn on."""
    parser.add_argument(
        "--basemap",
        metavar="FILE|URL",
        help="draw the map over an MBTiles file, or tiles from a URL with {z}, {x} and {y}",
    )
    parser.add_argument(
        "--basemap-credit",
        metavar="TEXT",
        help="whom the base map is by (default: the file's attribution, or the URL's host)",
    )


def add_serve(parser: argparse.ArgumentParser) -> None:
    """Add the live map."""
    parser.add_argument(
        "--serve",
        metavar="[HOST:]PORT",
        help="show the run live in a browser. With no HOST, only on this computer",
    )


def positive(text: str) -> int:
    """Parse a count."""
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be a whole number from 1 up, not {text!r}")
    return int(text)
