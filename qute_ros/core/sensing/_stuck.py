"""Notice a sensor that has stopped responding: it repeats one value far longer than it ever did.

This is a screen in the *observe* step of the tick. A stuck sensor clears no cell.
"""

from __future__ import annotations

import math

from ._runs import Run, RunCounter

_LIVELY = 32  # changes that show how often a sensor changes
_SHORTEST = 32  # readings in a run that is suspect
_LONGER = 10  # times the longest run before it


class StuckSensorDetector:
    """Watches the runs of one sensor."""

    def __init__(self, runs: RunCounter) -> None:
        self._runs = runs
        self._value_before = math.nan
        self._longest = 0
        self._changes = 0

    def note(self, ended: Run) -> None:
        """Take a run that has just ended."""
        if self._runs.value != self._value_before:  # a flicker between two values may well cease
            self._changes += 1
        self._value_before = ended.value
        self._longest = max(self._longest, ended.length)

    @property
    def has_moved(self) -> bool:
        """Whether any two values have differed."""
        return self._longest > 0

    @property
    def is_stuck(self) -> bool:
        """Whether it was lively, and now stands still."""
        too_long = max(_SHORTEST, _LONGER * self._longest)
        return self._changes >= _LIVELY and self._runs.length > too_long
