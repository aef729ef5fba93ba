"""Count how long a sensor repeats each value, for the screens of the *observe* step.

Two of them read this count: the one for held samples, and the one for a stuck sensor.
"""

from __future__ import annotations

import math
from typing import NamedTuple


class Run(NamedTuple):
    """Some equal readings in a row."""

    value: float
    length: int


class RunCounter:
    """Follows one sensor. `value` and `length` are those of the run that is going on."""

    def __init__(self) -> None:
        self.value = math.nan
        self.length = 0
        self._reference: float | None = None

    def add(self, value: float, reference: float = math.nan) -> Run | None:
        """Take the next reading. If it differs from the last, return the run that it ends."""
        second_count = None if math.isnan(reference) else reference
        if value == self.value and second_count == self._reference:
            self.length += 1
            return None
        ended = Run(self.value, self.length)
        self.value, self._reference, self.length = value, second_count, 1
        return ended
