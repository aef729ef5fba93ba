"""Guess the unit of a column of bare times, for `qute init`, which then says what it took."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qute_ros.logs._clocks import common_share
from qute_ros.logs._model import Span, Track
from qute_ros.logs._time_check import CRAWL

_UNITS = (1.0, 1e-3, 1e-6, 1e-9)  # in seconds
_EPOCHS = (  # the range of today's times in each unit
    *((1e9 / unit, 4e9 / unit, unit) for unit in _UNITS),
    (1.2e17, 1.6e17, 1e-7),  # Windows' ticks, since 1601
    (6.2e17, 6.7e17, 1e-7),  # .NET's, since the year 1
)
_METRES_IN_A_DEGREE = 1e5  # roughly


def likely_unit(times: Span, track: Track | None, other_tracks: Sequence[Span]) -> float:
    """Return the seconds in a unit: by the size of the times, or the speed that they imply.

    With no track of its own, a table is as long as a track in another file.
    """
    for low, high, unit in _EPOCHS:
        if low < times[0] < high:
            return unit
    if track:
        return _by_speed(track)
    length = times[1] - times[0]

    def likeness(unit: float) -> float:
        shares = (common_share((0, length * unit), (0, end - start)) for start, end in other_tracks)
        return max(shares, default=0.0)

    return max(_UNITS, key=likeness)


def _by_speed(track: Track) -> float:
    steps = np.diff(np.unique(track.times))
    if len(steps) < 2:
        return 1.0
    lengths, waits = np.hypot(np.diff(track.x), np.diff(track.y)), np.diff(track.times)
    if track.in_degrees:
        lengths *= _METRES_IN_A_DEGREE
    moving = (lengths > 0) & (waits > 0)
    if not moving.any():
        return 1.0
    speed, interval = np.median(lengths[moving] / waits[moving]), np.median(steps)
    slowest = CRAWL if interval > 4 else CRAWL / 10
    if interval < 1 or speed > slowest:
        return 1.0
    for unit in (1e-3, 1e-6):
        if interval * unit < 10 and speed / unit > CRAWL / 10:
            return unit
    return 1e-9
