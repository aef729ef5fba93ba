"""Choose the ticks of a replay that are worth running, so that a gap in a log costs no time."""

from __future__ import annotations

import numpy as np

_MOST_SPARE_TICKS = 10_000  # after the readings of a sparse log, in all


def skips(readings: np.ndarray, spread: int, silence: int, epoch: int, end: int) -> dict[int, int]:
    """Return, for each tick after which nothing can happen for a while, the next one to run.

    `readings` are the ticks that bring some, and news takes `spread` ticks to reach every drone. A
    test may have more to say after `silence` ticks with no reading, and in an `epoch`'s last tick.
    The tick before a reading always runs, so that each drone has caught up with the clock by then.

    >>> skips(np.array([0, 1, 500]), spread=10, silence=40, epoch=1000, end=510)
    {11: 41, 51: 499}
    """
    ticks = np.append(np.unique(readings[readings < end]), end)
    lulls = np.diff(ticks) > spread
    usual = max(1, min(spread, _MOST_SPARE_TICKS // max(int(lulls.sum()), 1)))
    found = {}
    for start, stop in zip(ticks[:-1][lulls].tolist(), ticks[1:][lulls].tolist(), strict=True):
        silent = start + silence
        closing = start - start % epoch + epoch - 1  # the last tick of this epoch
        busy = start + (spread if silent < stop else usual)
        needed = [(silent, silent + spread), (closing, closing), (stop - 1, stop)]
        for first, last in sorted(needed):
            if busy + 1 < first < stop:
                found[busy] = first
            busy = max(busy, last)
    return found
