"""Guess the unit of a column of bare times, for `qute init`, which then says what it took."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qute_ros.logs._clocks import Span, common_share
from qute_ros.logs._model import Track

_UNITS = (1.0, 1e-3, 1e-6, 1e-9)  # in seconds
_EPOCHS = (  # the range of today's times in each unit
    *((1e9 / unit, 4e9 / unit, unit) for unit in _UNITS),
    (1.2e17, 1.6e17, 1e-7),  # Windows' ticks, since 1601
    (6.2e17, 6.7e17, 1e-7),  # .NET's, since the year 1
)
_CRAWL = 0.1  # m/s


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
    way = np.hypot(np.diff(track.x), np.diff(track.y)) * (1e5 if track.in_degrees else 1)
    moving = (way > 0) & (np.diff(track.times) > 0)
    speed = np.median(way[moving] / np.diff(track.times)[moving]) if moving.any() else np.inf
    interval = np.median(steps)
    if interval < 1 or speed > (_CRAWL if interval > 4 else _CRAWL / 10):
        return 1.0
    return next((u for u in (1e-3, 1e-6) if interval * u < 10 and speed / u > _CRAWL / 10), 1e-9)
