"""What the operator should know of a drone's sensors. Asking for it changes no evidence.

It is worked out between ticks, for the drone's status and diagnostics.
"""

from __future__ import annotations

from collections.abc import Mapping

from ._clearance import Doubt
from ._stream import SensorStream

_FLOODED_CELLS = 50  # visited, before it may say that too many are finds
_FLOODED_SHARE = 0.6
_MOST_NAMED = 3  # cells in one warning


def sensor_warnings(
    name: str, stream: SensorStream, published: Mapping[int, float], lone_threshold: float
) -> dict[str, str]:
    """Return a sentence for each subject, given the drone's p-values by id."""

    def is_sure_find(index: int) -> bool:
        return published.get(stream.ids.item(index), 1.0) <= lone_threshold

    evidence, warnings = stream.evidence, {}
    if evidence.warning:
        warnings[f"sensor {name}"] = evidence.warning

    visited = evidence.wealth.rows
    can_flood = evidence.tests_level and len(visited) >= _FLOODED_CELLS
    if evidence.moving:
        warnings[f"background {name}"] = evidence.moving
    elif can_flood and sum(map(is_sure_find, visited)) >= _FLOODED_SHARE * len(visited):
        warnings[f"background {name}"] = (
            "Most cells that it has visited are finds. Unless the signal is that wide, the test's "
            "quiet level is wrong or the background moves: use `type: peak`."
        )

    if stream.stuck_at is not None:
        warnings[f"stuck {name}"] = (
            f"it has stopped changing, at {stream.stuck_at:g}, so it clears no cell. Unless it is "
            "at the end of its range, it has failed: doubt its latest finds and clears"
        )

    if collapse := stream.collapses.lasting:
        warnings[f"collapsed {name}"] = (
            f"its level fell from about {_level(collapse.usual)} to {_level(collapse.value)}, near "
            f"{stream.sensor.hypotheses[collapse.cell]}, and stayed there. It clears no cell while "
            "that lasts. Unless the fall is real, it has failed: survey that ground again"
        )

    doubted = evidence.clearance.doubted if evidence.clearance else {}
    if cells := doubted.get(Doubt.OTHER_SIDE):
        warnings[f"side {name}"] = (
            f"its readings went far to the side that its test does not look at, in "
            f"{_places(stream, list(cells))}. That can be neither found nor cleared. If a signal "
            "may go that way, set `side: both`"
        )
    if cells := doubted.get(Doubt.UNREAD):
        warnings[f"unread {name}"] = (
            f"its readings were out of range, missing or collapsed in "
            f"{_places(stream, list(cells))}. A strong source can do that, so no other reading "
            "makes such a place clear: look there again"
        )

    if moved := evidence.runner.background_range:
        span = f"its background ranges from {_level(moved.baseline)} to {_level(moved.extreme)}"
        if not evidence.fixed:
            warnings[f"wide {name}"] = (
                f"{span}, near {stream.sensor.hypotheses[moved.cell]}. If that is a signal, it is "
                f"too wide for `peak`, which would test it with `width: {moved.width:.12g}`"
            )
        elif not is_sure_find(0):
            warnings[f"wide {name}"] = (
                f"{span}. If that is a signal, it came too slowly for `peak`, or was there from "
                "the start, and may be missed: calibrate on a quiet recording"
            )

    if (cell := evidence.runner.open_rise) is not None and not is_sure_find(cell):
        warnings[f"edge {name}"] = (
            f"its track began or stopped on a rise, near {stream.sensor.hypotheses[cell]}. That "
            "may be a signal or a step in the ground: only a pass right across it can tell"
        )

    if stream.miscounted:
        warnings[f"held {name}"] = (
            "its driver repeats samples, and the first repeats were counted before that "
            "showed, so its first finds may be false. Set `held: true`"
        )
    return warnings


def _places(stream: SensorStream, cells: list[int]) -> str:
    named = ", ".join(stream.sensor.hypotheses[cell] for cell in cells[:_MOST_NAMED])
    rest = len(cells) - _MOST_NAMED
    return f"{named} and {rest} more" if rest > 0 else named


def _level(reading: float) -> str:
    """Return a reading to four digits, and whole if it is in the thousands, as nT are."""
    return f"{reading:,.0f}" if 1e3 <= abs(reading) < 1e9 else f"{reading:.4g}"
