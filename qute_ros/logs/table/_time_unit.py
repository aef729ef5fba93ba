"""Guess the unit of a column of bare times, for `qute init`, which then says what it took."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qute_ros.logs._clocks import YEAR, common_share
from qute_ros.logs._model import CALENDAR, Span, Track, span_of
from qute_ros.logs._time_check import CRAWL

_UNITS = (1.0, 1e-3, 1e-6, 1e-9)  # in seconds
_EPOCHS = (  # the range of today's times in each unit
    *((1e9 / unit, 4e9 / unit, unit) for unit in _UNITS),
    (1.2e17, 1.6e17, 1e-7),  # Windows' ticks, since 1601
    (6.2e17, 6.7e17, 1e-7),  # .NET's, since the year 1
)
_LEAP = 1000  # times all the other steps together
_METRES_IN_A_DEGREE = 1e5  # roughly


def likely_unit(times: np.ndarray, track: Track | None, other_tracks: Sequence[Span]) -> float:
    """Return the seconds in a unit: by the size of the times, or the speed that they imply.

    With no track of its own, a table is as long as a track in another file.
    """
    first, last = _once_set(times)
    length = last - first
    is_survey = track.moves if track else bool(other_tracks)
    for low, high, unit in _EPOCHS:
        # Half an hour after power-up, microseconds are as large as today's date is in seconds.
        is_too_long = length * unit > YEAR and is_survey
        if low < first < high and not is_too_long:
            return unit
    if track:
        return _by_speed(track)

    def likeness(unit: float) -> float:
        shares = (common_share((0, length * unit), (0, end - start)) for start, end in other_tracks)
        return max(shares, default=0.0)

    return max(_UNITS, key=likeness)


def _once_set(times: np.ndarray) -> Span:
    """Return the span of some times, without those from before the clock was set to the date."""
    times = np.unique(times[np.isfinite(times)])
    steps = np.diff(times)
    if len(steps) > 1:
        leap = int(steps.argmax())
        rest = steps.sum() - steps[leap]
        if steps[leap] > max(CALENDAR, _LEAP * rest):
            times = times[leap + 1 :]
    return span_of(times)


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
