"""`qute init`: write a first mission, from logs, from an area file, or from nothing."""

from __future__ import annotations

import argparse
import contextlib
import math
import os
import shlex
import textwrap
from pathlib import Path

from qute_ros._errors import InputError
from qute_ros.cli._mission_builder import MissionBuilder
from qute_ros.cli._options import add_names
from qute_ros.core.sequential import share_or_amount
from qute_ros.logs import channel_names, load_recording, overview
from qute_ros.mission import LogSpec, Mission, load_mission
from qute_ros.tables import legible


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "mission",
        type=Path,
        nargs="?",
        metavar="MISSION",
        help="the file to write, which must not exist",
    )
    add(
        "--log",
        action="append",
        metavar="[DRONE=]PATH",
        help="a table, a ROS bag, a flight log or a GPX track; may be repeated",
    )
    add(
        "--column",
        action="append",
        type=legible,
        default=[],
        metavar="NAME",
        help="the sensor's column or its number, its TOPIC or TOPIC/FIELD in a bag, or its "
        "MESSAGE/FIELD or name in a flight log; may be repeated",
    )
    add(
        "--select",
        action="append",
        type=_field_and_tag,
        default=[],
        metavar="FIELD=VALUE",
        help="take only the readings whose other field has this value, as in name=CH4",
    )
    add("--list", action="store_true", help="only list the series that --column could name")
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
    add = parser.add_argument_group("where a log does not tell").add_argument
    add(
        "--position",
        nargs="+",
        metavar="NAME",
        help="the x and y, or latitude and longitude, columns or fields; or one topic or message",
    )
    add("--position-unit", choices=("metres", "degrees"), help="what those hold")
    add_names(add)
    add("--time-column", metavar="NAME", help="the column with the time")
    add("--time-scale", type=_above_zero, default=1.0, metavar="S", help="seconds in its unit")
    add(
        "--time-offset",
        type=_seconds,
        metavar="S",
        help="seconds to add to the readings' times, to match a track in another file",
    )
    add("--dates", choices=("day_first", "month_first"), help="how to read 01/02/2026")
    add("--source-column", metavar="NAME", help="the column that names the drone")


def run(args: argparse.Namespace) -> int:
    spec = _log_spec(args)
    if (spec != LogSpec() or args.select or args.list) and not args.log:
        raise InputError(args.mission or "--list", "the options for a table need a --log")
    if args.list:
        for log, names in channel_names(args.log, spec).items():
            print("\n  ".join([f"{log}:", *(names or ["no readings"])]))
        return 0
    path: Path | None = args.mission
    if path is None:
        raise InputError("MISSION", "give the name of the file to write, such as survey.yaml")
    if os.path.lexists(path):
        raise InputError(path, "it exists already, and is left as it is. Choose another name")
    if args.reference:
        _check_ratio_options(args)
    logged = []
    if args.log:
        logged = overview(args.log, args.column, spec, args.reference, dict(args.select))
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


def _log_spec(args: argparse.Namespace) -> LogSpec:
    position = args.position or []
    if args.mission is None and len(position) > 1 and not args.list:  # it took MISSION too
        args.mission = Path(position.pop())
    if len(position) > 2:
        raise InputError("--position", "give two columns or fields, or one topic or message")
    return LogSpec(
        names=args.names,
        time=args.time_column,
        source=args.source_column,
        position=(position[0], position[-1]) if position else None,
        position_unit=args.position_unit,
        dates=args.dates,
        time_scale=args.time_scale,
        time_offset=args.time_offset,
    )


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


def _seconds(text: str) -> float:
    with contextlib.suppress(ValueError):
        if math.isfinite(float(text)):
            return float(text)
    raise argparse.ArgumentTypeError(f"must be a number of seconds, not {text!r}")


def _field_and_tag(text: str) -> tuple[str, str]:
    field, _, tag = legible(text).partition("=")
    if not (field and tag):
        raise argparse.ArgumentTypeError(f"must look like name=CH4, not {text!r}")
    return field, tag


def _rise(text: str) -> str:
    try:
        share_or_amount("it", text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error).removeprefix("it ")) from None
    return text.replace(" ", "")
