"""Find two faults of a sensor in its track: saturation, and a sudden step in its level.

An estimate, which runs beside the tick, would take either for the shape of a signal.
"""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

_SATURATED = 6  # equal points in a row, at the highest or the lowest value of all
_LEVEL_POINTS = 4  # on each side of a step
_STEP = 12.0  # times the usual change from one point to the next
_LEVEL = 0.25  # of a step: the most by which the points on either side may differ


def without_saturated(track: np.ndarray) -> np.ndarray:
    """Return a track less the points at which a sensor was at the end of its range."""
    is_saturated = np.zeros(len(track), bool)
    for drone in np.unique(track["drone"]):
        own = track["drone"] == drone
        values = track["value"][own]
        # A coarse sensor often repeats its usual value, and a counter often counts nothing.
        for limit in {values.min(), values.max()} - {np.median(values), 0.0}:
            is_at_limit = values == limit
            if np.convolve(is_at_limit, np.ones(_SATURATED)).max() >= _SATURATED:
                is_saturated[own] |= is_at_limit
    return track[~is_saturated]


def between_steps(values: np.ndarray, is_outside: np.ndarray) -> list[np.ndarray]:
    """Return the rows of one sensor's track, cut wherever it stepped from one level to another.

    Only a step outside the finds counts, since a signal may have a sharp edge too.
    """
    rows, width = np.arange(len(values)), 2 * _LEVEL_POINTS
    if len(values) < width:
        return [rows]
    changes = abs(np.diff(values))
    usual = np.median(changes) or changes.mean()
    windows = sliding_window_view(values, width)
    before, after = windows[:, :_LEVEL_POINTS], windows[:, _LEVEL_POINTS:]
    step = abs(after.mean(axis=1) - before.mean(axis=1))
    # The two points in the middle are left out: the step may have come within one of them.
    unevenness = np.fmax(np.ptp(before[:, :-1], axis=1), np.ptp(after[:, 1:], axis=1))
    is_step = (step > _STEP * usual) & (unevenness < _LEVEL * step)
    is_step &= sliding_window_view(is_outside, width).all(axis=1)
    return np.split(rows, np.flatnonzero(is_step) + _LEVEL_POINTS)
