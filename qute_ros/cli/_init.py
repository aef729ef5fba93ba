"""`qute init`: write a first mission, from logs, from an area file, or from nothing."""

from __future__ import annotations

import argparse
import math
import os
import shlex
import textwrap
from pathlib import Path

from qute_ros._errors import InputError
from qute_ros.cli._mission_builder import MissionBuilder
from qute_ros.core.sequential import share_or_amount
from qute_ros.logs import load_recording, overview
from qute_ros.mission import LogSpec, Mission, load_mission
from qute_ros.tables import legible


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("mission", type=Path, metavar="MISSION", help="the file to write, which must not exist")
    add(
        "--log",
        action="append",
        metavar="[DRONE=]PATH",
        help="a table or a ROS bag; may be repeated, for one file a drone",
    )
    add(
        "--column",
        action="append",
        type=legible,
        default=[],
        metavar="NAME",
        help="the sensor's column, or its TOPIC or TOPIC/FIELD in a bag; may be repeated",
    )
    add("--area", metavar="FILE", help="an outline: GeoJSON, KML, KMZ, .plan, .poly or a fence")
    add("--cell", type=_above_zero, metavar="M", help="the side of a cell (default: choose)")
    add(
        "--rise",
        type=_rise,
        metavar="R",
        help="the least signal that matters: a share of the background, as in 2%%, or an amount",
    )
    add("--side", choices=("upper", "lower", "both"), help="which way a signal moves the reading")
    add("--width", type=_above_zero, metavar="M", help="metres across the widest signal sought")
    add("--unit", type=legible, metavar="TEXT", help="the unit of the readings, such as ppm")
    add(
        "--reference",
        type=legible,
        metavar="NAME",
        help="a second count, such as the rest of a spectrum, to test the ratio to; "
        "--rise is then that test's slack",
    )
    add = parser.add_argument_group("where a table does not tell").add_argument
    add(
        "--position",
        nargs=2,
        metavar="NAME",
        help="the x and y, or latitude and longitude, columns",
    )
    add("--position-unit", choices=("metres", "degrees"), help="what those hold")
    add("--time-column", metavar="NAME", help="the column with the time")
    add("--time-scale", type=_above_zero, default=1.0, metavar="S", help="seconds in its unit")
    add("--dates", choices=("day_first", "month_first"), help="how to read 01/02/2026")
    add("--source-column", metavar="NAME", help="the column that names the drone")


def run(args: argparse.Namespace) -> int:
    path: Path = args.mission
    if os.path.lexists(path):
        raise InputError(path, "it exists already, and is left as it is. Choose another name")
    spec = LogSpec(
        time=args.time_column,
        source=args.source_column,
        position=tuple(args.position) if args.position else None,
        position_unit=args.position_unit,
        dates=args.dates,
        time_scale=args.time_scale,
    )
    if spec != LogSpec() and not args.log:
        raise InputError(path, "the options for a table need a --log")
    if args.reference:
        _check_ratio_options(args)
    logged = overview(args.log, args.column, spec, args.reference) if args.log else []
    builder = MissionBuilder(args, logged)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.touch(exist_ok=False)
    try:
        builder.fit(_write(path, builder))
        mission = _write(path, builder)
        if builder.logs:
            builder.check(load_recording(mission, builder.logs))
    except BaseException:
        path.unlink()
        raise

    print(f"Wrote {path}.\n")
    for label, text in builder.explanations:
        print(textwrap.fill(text, 96, initial_indent=f"{label:11}", subsequent_indent=" " * 11))
    logs = [word for log in builder.logs for word in ("--log", log)]
    print(f"\nNext:  {shlex.join(['qute', 'simulate', str(path), *logs])}")
    return 0


def _check_ratio_options(args: argparse.Namespace) -> None:
    if not args.log or len(args.column) != 1:
        raise InputError("--reference", "it needs a --log, and one --column to hold against it")
    if args.width or args.side not in (None, "upper"):
        raise InputError("--reference", "the ratio test looks for a rise, and takes no --width")
    if args.rise and not args.rise.endswith("%"):
        raise InputError("--reference", "give --rise as a share of the usual ratio, such as 20%")


def _write(path: Path, builder: MissionBuilder) -> Mission:
    path.write_text(builder.text(), "utf-8")
    try:
        return load_mission(path)
    except InputError as error:  # of a file that is about to go
        source, cause, _ = error.args
        if source == path:
            raise InputError(path, f"not written. {cause}") from None
        raise


def _above_zero(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"must be a number above 0, not {text!r}")


def _rise(text: str) -> str:
    try:
        share_or_amount("it", text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error).removeprefix("it ")) from None
    return text.replace(" ", "")
