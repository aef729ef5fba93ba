"""`qute calibrate`: choose a sensor test from a quiet recording, and say why."""

from __future__ import annotations

import argparse
import math
import textwrap
from dataclasses import fields
from pathlib import Path

import numpy as np
import yaml

from qute_ros._errors import InputError
from qute_ros.cli._options import add_names, positive
from qute_ros.cli._sensitivity import over_a_pass, over_time
from qute_ros.core import fresh, without_placeholders
from qute_ros.core.sequential import Auto, Calibration, Empirical, Floats, calibrate
from qute_ros.logs import Series, every_series
from qute_ros.mission import LogSpec

_MOST_PLOTTED = 12
_USE_PEAK = (
    "For a sensor that moves over a map, try `type: peak` first, with the `rise` that matters to "
    "you. It judges each cell against the ground round it, and needs no calibration."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "log",
        type=Path,
        metavar="LOG",
        help="a recording of readings with nothing to detect in them",
    )
    add(
        "--channel",
        action="append",
        metavar="NAME",
        help="a column, SOURCE/COLUMN for one drone's, a bag's TOPIC or TOPIC/FIELD, or a "
        "flight log's MESSAGE/FIELD; may be repeated (default: all)",
    )
    add("--readings", type=int, metavar="K", help="use only each channel's first K readings")
    add(
        "--side",
        choices=("upper", "lower", "both"),
        default="both",
        help="which way a signal moves the reading (default: both)",
    )
    add(
        "--difference",
        action=argparse.BooleanOptionalAction,
        help="test the steps between readings, or else the level (default: choose)",
    )
    add(
        "--margin",
        type=float,
        metavar="M",
        help="let the noise grow M times (default: 1, or 3 if it drifts or comes in bursts)",
    )
    add(
        "--pass",
        dest="visit",
        type=positive,
        default=20,
        metavar="K",
        help="readings in one pass over a cell: rate x cell / speed (default: %(default)s)",
    )
    add(
        "--cells",
        type=positive,
        default=100,
        metavar="N",
        help="cells in the map, for what one pass would find (default: %(default)s)",
    )
    add("--plot", type=Path, metavar="FILE", help="default: LOG's name, as NAME-calibration.png")
    add_names(add)
    add("--time-column", metavar="NAME", help="the column that orders the rows, if oddly named")
    add("--source-column", metavar="NAME", help="the column that names the drone, if oddly named")
    add(
        "--dates",
        choices=("day_first", "month_first"),
        help="how to read 01/02/2026, if the file does not show",
    )


def run(args: argparse.Namespace) -> int:
    """Print each channel's test. Return 1 if no channel has one."""
    try:
        settings = Auto(side=args.side, difference=args.difference, margin=args.margin)
    except ValueError as error:
        raise InputError("--margin", f"{error}.") from error
    if args.readings is not None and args.readings < 1:
        raise InputError("--readings", f"must be positive, not {args.readings}.")
    plot = args.plot or Path(f"{args.log.stem}-calibration.png")
    if plot.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(plot, "name the plot .png, .pdf or .svg.")

    spec = LogSpec(
        time=args.time_column, source=args.source_column, dates=args.dates, names=args.names
    )
    channels, survey = every_series(args.log, spec, args.channel or ())
    if survey:
        _comment(f"This log has positions. {_USE_PEAK}", indent="")
        print()
    results = {}
    for name, series in channels.items():
        recording = _recording(name, series, settings, args.readings)
        results[name] = recording, calibrate(recording, settings)
        _explain(*results[name], args, survey=survey)
        print()

    measured = [(name, *result) for name, result in results.items() if result[1].noise]
    if measured:
        from qute_ros.report import plot_calibrations

        plot_calibrations(measured[:_MOST_PLOTTED], plot)
        some = f" of the first {_MOST_PLOTTED} channels" if len(measured) > _MOST_PLOTTED else ""
        _comment(f"Plot{some}: {plot}", indent="")
    if not any(calibration.test for _, calibration in results.values()):
        return 1
    _comment("Paste a `test:` line under its sensor in the mission.", indent="")
    return 0


def mission_block(test: Empirical) -> str:
    """Write a test as one line of YAML, which pastes at any indentation."""
    block: dict[str, object] = {"type": "empirical"}
    for key in fields(test):
        value = getattr(test, key.name)
        if value != key.default:
            block[key.name] = list(value) if isinstance(value, tuple) else value
    line = yaml.safe_dump(block, default_flow_style=True, sort_keys=False, width=math.inf)
    return f"test: {line.strip()}"


def _recording(name: str, series: Series, settings: Auto, most: int | None) -> Floats:
    """Return the readings that a drone would calibrate on, and say which were left out."""
    values = series.values[:most]
    usable = without_placeholders(values[settings.accepts(values)])
    recording = usable[fresh(usable)]
    heading = f"{name}: {len(recording):,} readings"
    if unusable := len(values) - len(usable):
        heading += f", and {unusable:,} unusable ones left out"
    _comment(heading, indent="")
    if held := len(usable) - len(recording):
        _comment(
            f"Held samples: {held:,} of {len(usable):,} rows only repeat the last sample. Each "
            "sample counts once, here and on a drone, so a reading below means a new sample."
        )
    events = [] if series.labels is None else np.flatnonzero(series.labels[:most]).tolist()
    if events:
        _comment(
            f"Not quiet: the log labels an event at reading {events[0] + 1}, which blunts "
            f"the test. Leave it out with --readings {events[0]}."
        )
    return recording


def _explain(
    recording: Floats, calibration: Calibration, args: argparse.Namespace, *, survey: bool
) -> None:
    """Print the findings, what the test can and cannot find, and the test."""
    test, noise = calibration.test, calibration.noise
    if noise and noise.drifts and not survey:
        _comment(f"This background moves. {_USE_PEAK}")
    for reason in calibration.reasons:
        _comment(reason)
    if not (test and noise):
        return
    _comment(f"Null: {test.null}")
    _comment(over_time(test, recording))
    _comment(over_a_pass(test, recording, args.visit, args.cells))
    if not test.difference and (noise.drifts or survey):
        moves = "this background moves" if noise.drifts else "other ground may have another level"
        _comment(
            f"Warning: this is a test of the level, and {moves}. It will report that as a signal, "
            "and can flood the map. Use `type: peak`, or for a fixed sensor --difference."
        )
    print(mission_block(test))


def _comment(text: str, indent: str = "  ") -> None:
    """Print a YAML comment, so that the whole of a channel's output can be pasted."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    lines = textwrap.wrap(
        text, 94, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
    )
    print("\n".join(f"# {indent}{line}" for line in lines))
