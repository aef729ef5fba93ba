"""Notice a sensor whose level collapses: from a steady one to a small part of that.

A failed pump, lamp or tube does so, and the noise goes on, so the sensor neither drops out nor
sticks. This is a screen in the *observe* step of the tick. The readings are still tested, since a
fall may be real, but they are no evidence for a clear.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

_LEFT = 0.25  # of its usual level, under which a reading is low
_STEADY = 2.0  # the most that the upper quartile of a steady level is, over the lower
_IN_A_ROW = 3  # readings that begin a collapse, or end one
# A stretch is one pass over a cell, or so many readings of a fixed sensor.
_FIXED_STRETCH = 16
_FEWEST, _REMEMBERED = 8, 128  # stretches that show the usual level
_SURE = 32  # stretches of one level, which are too many for a signal that the track began in
_LASTING = 8  # stretches, after which a collapse is more likely the sensor's than the ground's


class Collapse(NamedTuple):
    """Where a lasting collapse began, the level before it, and a reading during it."""

    cell: int
    usual: float
    value: float


class CollapseDetector:
    """Watches the level of one sensor. `quiet_level` is the one that its test states, or NaN.

    Attributes:
        is_collapsed: Whether the level is down now.
        lasting: The latest collapse that lasted.
    """

    def __init__(self, *, fixed: bool, quiet_level: float) -> None:
        self.is_collapsed = False
        self.lasting: Collapse | None = None
        self._longest = _FIXED_STRETCH if fixed else math.inf
        self._lows: deque[float] = deque(maxlen=_REMEMBERED)  # each sound stretch's least reading
        self._learned = 0
        self._usual = math.inf if math.isnan(quiet_level) else quiet_level  # the lowest so far
        self._limit = -math.inf  # while the level is not known to be steady
        self._cell, self._length, self._least = -1, 0, math.inf  # of this stretch
        self._contrary = 0  # readings in a row that contradict `is_collapsed`
        self._first_cell, self._stretches_down = -1, 0

    @property
    def is_sure(self) -> bool:
        """Whether the usual level has held for so long that it cannot itself be a signal."""
        return len(self._lows) >= _SURE

    def is_low(self, value: float, cell: int) -> bool:
        """Take the next reading in a cell, and say if it is far under the usual level."""
        if cell != self._cell or self._length >= self._longest:
            self._end_stretch()
            self._cell, self._length, self._least = cell, 0, math.inf
        self._length += 1
        if value < self._least:
            self._least = value

        is_low = value < self._limit
        self._contrary = 0 if is_low == self.is_collapsed else self._contrary + 1
        if self._contrary >= _IN_A_ROW:
            self.is_collapsed, self._contrary = is_low, 0
            self._first_cell, self._stretches_down = cell, 0
        return is_low

    def recall(self, levels: Iterable[float]) -> None:
        """Take the levels of the cells that it read before a restart."""
        self._lows.extend(levels)
        self._measure()

    def _end_stretch(self) -> None:
        if self.is_collapsed:
            self._stretches_down += 1
            if self._stretches_down == _LASTING:
                self.lasting = Collapse(self._first_cell, self._usual, self._least)
        elif self._length:
            self._lows.append(self._least)
            self._learned += 1
            if self._learned % _FEWEST == 0:
                self._measure()

    def _measure(self) -> None:
        """Work out the usual level. One that varies widely, as in a plume, cannot collapse."""
        if len(self._lows) < _FEWEST:
            return
        lows = sorted(self._lows)
        quarter = len(lows) // 4
        lower, upper = lows[quarter], lows[-1 - quarter]
        self._usual = min(self._usual, lower)  # so that the end of a long signal is no collapse
        is_steady = self._usual > 0 and upper < _STEADY * lower
        self._limit = _LEFT * self._usual if is_steady else -math.inf
