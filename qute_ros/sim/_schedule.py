"""Choose the ticks of a replay that are worth running, so that a long log costs little time."""

from __future__ import annotations

import functools
from collections.abc import Sequence

import numpy as np

Spell = tuple[int, int]  # its first and its last tick

_MOST_SPARE_TICKS = 10_000  # after the readings of a sparse log, in all


def skips(readings: np.ndarray, spread: int, silence: int, epoch: int, end: int) -> dict[int, int]:
    """Return, for each tick after which nothing can happen for a while, the next one to run.

    `readings` are the ticks that bring some, and news takes `spread` ticks to reach every drone. A
    test may have more to say after `silence` ticks with no reading, and in an `epoch`'s last tick.
    The tick before a reading always runs, so that each drone has caught up with the clock by then.

    >>> skips(np.array([0, 1, 500]), spread=10, silence=40, epoch=1000, end=510)
    {11: 41, 51: 499}
    """
    ticks = np.append(_distinct(readings[readings < end]), end)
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


def strides(streams: Sequence[np.ndarray], stride: int, patience: int) -> dict[int, int]:
    """Return, for ticks that may stand for several, the next one to run.

    `streams` are the ticks that bring each sensor a reading in a cell. A test does the same however
    its readings are cut into ticks, unless its sensor falls silent for `patience` ticks. So every
    tick is run from the last reading before such a silence to the first one after it.

    >>> strides([np.array([0, 1, 2, 3, 4, 5, 6, 20, 21, 22])], stride=4, patience=3)
    {0: 4, 4: 6, 20: 22}
    """
    found: dict[int, int] = {}
    for first, last in functools.reduce(_in_both, (_spells(own, patience) for own in streams)):
        found |= {tick: min(tick + stride, last) for tick in range(first, last, stride)}
    return found


def _distinct(ascending: np.ndarray) -> np.ndarray:
    return ascending[np.diff(ascending, prepend=-1) > 0]


def _spells(ticks: np.ndarray, patience: int) -> list[Spell]:
    """Return the first and last tick of each spell with no silence."""
    ticks = _distinct(ticks)
    pieces = np.split(ticks, np.flatnonzero(np.diff(ticks) >= patience) + 1)
    return [(int(piece[0]), int(piece[-1])) for piece in pieces if len(piece) > 1]


def _in_both(one: list[Spell], other: list[Spell]) -> list[Spell]:
    shared = []
    i = j = 0
    while i < len(one) and j < len(other):
        shared.append((max(one[i][0], other[j][0]), min(one[i][1], other[j][1])))
        if one[i][1] < other[j][1]:
            i += 1
        else:
            j += 1
    return [(first, last) for first, last in shared if first < last]
