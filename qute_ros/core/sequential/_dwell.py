"""Notice a sensor that has stopped moving, as on a hovering drone or a parked car.

In the *observe* step of the tick, `_track.py` asks this of each reading of a sensor on a map.
"""

from __future__ import annotations

import math
import statistics
from collections import deque

from ._types import XY

_RADIUS = 0.5  # cells from its mean place, within which a sensor on a border has not moved
_LONGER = 4  # times the usual pass over a cell that a sensor must dwell to be standing still
_FEWEST, _AT_FIRST, _MOST = 64, 128, 2048  # readings that this takes


class DwellDetector:
    """Counts the readings since the sensor last moved on, and compares that with its habit."""

    def __init__(self) -> None:
        self._lengths: deque[int] = deque(maxlen=32)  # of earlier dwells, in readings
        self._readings = 0
        self._needed = _AT_FIRST
        self._cell = -1
        self._middle: XY | None = None

    def stands_still(self, cell: int, place: XY | None) -> bool:
        """Take the next reading's cell and place."""
        if not self._is_same_spot(cell, place):
            self.move_on()
            self._cell, self._middle = cell, place
        self._readings += 1
        if place and self._middle:
            (x, y), share = self._middle, 1 / self._readings
            self._middle = x + share * (place[0] - x), y + share * (place[1] - y)
        return self._readings > self._needed

    def move_on(self) -> None:
        """End the present dwell."""
        if self._readings:
            self._lengths.append(self._readings)
            usual = statistics.median_high(self._lengths)
            self._needed = min(max(_LONGER * usual, _FEWEST), _MOST)
        self._readings = 0

    def _is_same_spot(self, cell: int, place: XY | None) -> bool:
        if cell == self._cell:
            return True
        if place is None or self._middle is None:
            return False
        return math.dist(place, self._middle) < _RADIUS
