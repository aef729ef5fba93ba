"""Read a run log: JSON lines, a header and then events.

Every line is checked here, so that what is built on a log can trust it.
"""

from __future__ import annotations

import json
import math
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from qute_ros._errors import InputError
from qute_ros.core import Stage
from qute_ros.record._run import FIND_MEASURES, PROCEDURES, Event, Run

VERSION = 1
LOG_NAME = "run.jsonl"

Check = Callable[[Any], bool]
Shape = dict[str, Check]


def read_run(folder: Path) -> tuple[Run, list[Event]]:
    """Return a folder's run and its events."""
    header, *events = read_log(folder)
    run = Run(header)
    for event in events:
        run.apply(event)
    return run, events


def read_log(folder: Path) -> Iterator[Event]:
    """Yield the header and then each event. A last line that a kill cut short is left out."""
    path = folder / LOG_NAME
    if not path.is_file():
        raise InputError(folder, f"there is no {LOG_NAME} here. Give the --out folder of a run")
    parser = LineParser(path)
    with path.open(encoding="utf-8-sig", errors="surrogateescape") as file:
        for line in file:
            if event := parser.parse(line):
                yield event
    if not parser.has_header:
        raise InputError(path, "it is empty, so the run ended before it heard a drone")


class LineParser:
    """Parses and checks the lines of one log, in order."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._number = 0
        self._shapes: dict[str, Shape] = {}

    @property
    def has_header(self) -> bool:
        """Whether the header has been read."""
        return bool(self._shapes)

    def parse(self, line: str) -> Event | None:
        """Return the header or an event, or None for a blank line or a last one cut short."""
        self._number += 1
        if not line.strip():
            return None
        try:
            event = json.loads(line)
        except (ValueError, RecursionError):
            if self.has_header and not line.endswith("\n"):
                return None
            event = None
        try:
            if self.has_header:
                _check_event(event, self._shapes)
            else:
                _check_header(event)
                self._shapes = _event_shapes(event)
        except ValueError as error:
            raise InputError(self._path, str(error), self._number) from None
        return event


def _check_header(header: Any) -> None:
    if not isinstance(header, dict) or header.get("type") != "header":
        raise ValueError("this is not the header of a run log, which is one line of UTF-8 JSON")
    if (version := header.get("version")) != VERSION:
        raise ValueError(f"it has format version {version!r:.20}; this release reads {VERSION}")
    _check_fields(header, _HEADER)
    table = header["hypotheses"]
    total, drones = len(table["names"]), len(header["drones"])
    columns = {
        "owners": _list(_below(drones), total),
        "sensors": _list(_text, total),
        "places": _list(_optional(_PLACE), total),
        "is_cell": _list(_flag, total),
    }
    _check_fields({**table, "type": "header"}, columns)
    cells = [place for place, cell in zip(table["places"], table["is_cell"], strict=True) if cell]
    if cells and (header["area"] is None or None in cells):
        raise ValueError("the header has cells with no area or no place")
    carriers = [i for signal in header.get("signals", {}).values() for i in signal["carriers"]]
    if max(carriers, default=0) >= drones:
        raise ValueError("'signals' of this header line is invalid")


def _check_event(event: Any, shapes: dict[str, Shape]) -> None:
    kind = event.get("type") if isinstance(event, dict) else None
    if not isinstance(kind, str):
        raise ValueError("this line is damaged. Delete it to report the rest of the run")
    if kind == "header":
        raise ValueError("a second run begins here. Give each run's log a folder of its own")
    _check_fields(event, shapes.get(kind, {"t": _TIME}))
    for key in _BESIDE_IDS.get(kind, ()):
        if len(event["ids"]) != len(event[key]):
            raise ValueError(f"'ids' and {key!r} of this {kind} line differ in length")


def _check_fields(event: Event, shape: Shape) -> None:
    for key, check in shape.items():
        if key not in event or not check(event[key]):
            problem = "invalid" if key in event else "missing"
            raise ValueError(f"{key!r} of this {event['type']:.20} line is {problem}")
    if event["type"] in ("header", "end"):
        _check_copied(event)
    elif event["type"] == "status":
        _check_copied(event["facts"] | {"type": "status"})


def _check_copied(event: Event) -> None:
    """Check a line whose fields, known or not, are copied into the summary and the report."""
    for key, check in _OPTIONAL.items():
        if key in event and not check(event[key]):
            raise ValueError(f"{key!r} of this {event['type']} line is invalid")
    try:
        json.dumps(event, ensure_ascii=False, allow_nan=False).encode()
    except (ValueError, RecursionError):
        raise ValueError("this line has text that is not UTF-8, or an infinite number") from None


def _event_shapes(header: Event) -> dict[str, Shape]:
    count = len(header["drones"])
    drone, hypothesis = _below(count), _below(len(header["hypotheses"]["names"]))
    pairs = _list(_list(drone, 2))
    stage = _below(len(Stage))
    sensors = set(header["hypotheses"]["sensors"])
    shapes: dict[str, Shape] = {
        "p_values": {"drone": drone, "epoch": _COUNT, "ids": _list(hypothesis), "p": _list(_SHARE)},
        "rejections": {"drone": drone, "epoch": _COUNT, "new": _list(hypothesis)},
        "states": {
            "drone": drone,
            "epoch": _COUNT,
            "undecided": _list(hypothesis),
            "clear": _list(hypothesis),
        },
        "limits": {
            "drone": drone,
            "epoch": _COUNT,
            "ids": _list(hypothesis),
            "sizes": _list(_optional(_number(0, sys.float_info.max))),
            "doubts": _list(_optional(_unicode)),
        },
        "readings": {
            "drone": drone,
            "sensor": _unicode,
            "times": _list(_ANY),
            "ids": _list(lambda value: hypothesis(value) or (type(value) is int and value == -1)),
            "values": _list(_ANY),
            "backgrounds": _list(_optional(_ANY)),
        },
        "track": {
            "drone": drone,
            "epoch": _COUNT,
            "sensor": lambda value: _unicode(value) and value in sensors,
            "points": _list(_row(*[_number()] * 3, _MAYBE, _number(1), _number(), *[_MAYBE] * 3)),
        },
        "looks": {"epoch": _COUNT, "looks": _list(_row(drone, hypothesis, _COUNT, stage, _flag))},
        "lost": {"drone": drone, "cause": _unicode},
        "back": {"drone": drone},
        "links": {"up": pairs, "down": pairs},
        "frame": {
            "xy": _list(_optional(_list(_ANY, 2)), count),
            "known": _list(_COUNT, count),
            "payload_bytes": _COUNT,
        },
        "truth": {"signals": _list(lambda row: _list(_TIME, 3)(row) and hypothesis(row[0]))},
        "status": {"silent_for": _list(_optional(_TIME), count), "facts": _object()},
        "end": {"complete": _flag, "real_time_factor": _optional(_number(0))},
    }
    return {kind: {"t": _TIME, **shape} for kind, shape in shapes.items()}


def _text(value: Any) -> bool:
    return isinstance(value, str)


def _unicode(value: Any) -> bool:
    return _text(value) and value == value.encode(errors="replace").decode()


def _flag(value: Any) -> bool:
    return isinstance(value, bool)


def _names(value: Any) -> bool:
    return _list(_text)(value) and 0 < len(value) == len(set(value))


def _number(least: float = -1e100, most: float = 1e100) -> Check:
    return lambda value: type(value) in (int, float) and least <= value <= most


def _below(limit: float) -> Check:
    return lambda value: type(value) is int and 0 <= value < limit


def _optional(check: Check) -> Check:
    return lambda value: value is None or check(value)


def _list(check: Check, length: int | None = None) -> Check:
    return lambda value: (
        isinstance(value, list) and length in (None, len(value)) and all(map(check, value))
    )


def _row(*checks: Check) -> Check:
    return lambda value: (
        isinstance(value, list)
        and len(value) == len(checks)
        and all(check(item) for check, item in zip(checks, value, strict=True))
    )


def _object(**shape: Check) -> Check:
    return lambda value: (
        isinstance(value, dict)
        and all(k in value and check(value[k]) for k, check in shape.items())
    )


def _each(check: Check) -> Check:
    return lambda value: isinstance(value, dict) and all(map(check, value.values()))


_BESIDE_IDS = {
    "p_values": ("p",),
    "readings": ("times", "values", "backgrounds"),
    "limits": ("sizes", "doubts"),
}
_TIME = _number(0)
_SHARE = _number(0, 1)
_POSITIVE = _number(1e-100)
_COUNT = _below(1e100)
_ANY = _number(-sys.float_info.max, sys.float_info.max)
_MAYBE = _optional(_number())
_PLACE = _list(_number(), 2)
_HEADER: Shape = {
    "name": _text,
    "flight": _text,
    "sim": _text,
    "seed": _below(math.inf),
    "alpha": lambda value: _SHARE(value) and 0 < value < 1,
    "guarantee": lambda value: value in ("standard", "strict"),
    "rate": _POSITIVE,
    "duration": _optional(_TIME),
    "log_start": _optional(_number()),
    "time_scale": _POSITIVE,
    "range": _optional(_number(0)),
    "area": _optional(_object(size=_list(_POSITIVE, 2), cell=_POSITIVE, corner=_PLACE)),
    "origin": _optional(
        _object(latitude=_number(-90, 90), longitude=_number(-180, 180), altitude=_number())
    ),
    "drones": _names,
    "hypotheses": _object(names=_names),
}
_ESTIMATE = _object(
    count=_COUNT, fdr=_SHARE, fdr_se=_SHARE, power=_optional(_SHARE), power_se=_optional(_SHARE)
)
_OPTIONAL: Shape = {  # what only some runs begin or end with
    "miss": _optional(_SHARE),
    "link": _optional(_text),
    "last_heard": _each(_object(time=_TIME, x=_optional(_number()), y=_optional(_number()))),
    "sides": _each(_text),
    "units": _each(_text),
    "second_look": _flag,
    "signals": _each(
        _object(
            source=lambda value: value in ("local", "point", "plume"),
            side=lambda value: value in ("upper", "lower", "both"),
            quiet_level=_MAYBE,
            carriers=_list(_COUNT),
        )
    ),
    "wind": _optional(_PLACE),
    "wind_speeds": _each(_flag),
    "wind_error": _number(0, 90),
    "position_accuracy": _number(0),
    "height": _MAYBE,
    "find_runs": _object(
        count=_COUNT,
        **{f"{name}{part}": _MAYBE for name in FIND_MEASURES for part in ("", "_se")},
    ),
    "clears": _each(
        _object(unit=_text, clear_means=_text, guessed=_each(_text), shown_at=_number(0))
    ),
    "unheard": _list(_text),
    "warnings": _list(_text),
    "finished": _flag,
    "readings": _object(sent=_optional(_COUNT), received=_COUNT),
    "sensitivity": _each(_each(_object(signal=_optional(_ANY), sentence=_text))),
    "tally": _each(
        _each(lambda fates: _each(_COUNT)(fates) and {"received", "used"} <= set(fates))
    ),
    "runs": lambda value: (
        _object(**dict.fromkeys(PROCEDURES, _ESTIMATE))(value)
        and len(value) == len(PROCEDURES)
        and all((row["power"] is None) == (row["power_se"] is None) for row in value.values())
    ),
}
