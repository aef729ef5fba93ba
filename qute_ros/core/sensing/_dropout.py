"""Notice a sensor that drops dead: it falls far in one step, and then reads one value.

To a test that looks for a fall, that would be a find. So this screen, in the *observe* step of the
tick, has such a fall wait until the next different reading shows that the sensor is alive.
"""

from __future__ import annotations

import enum
import math
from collections import deque

from ._runs import Run, RunCounter

_LIVELY = 16  # changes that show how a sensor usually moves
_STEEP = 8.0  # usual steps by which a fall must pass the lowest recent reading
_LONGER = 3.0  # times its usual run that the sensor must then stand still
_RECENT = 64  # values


class Health(enum.Enum):
    """What a reading says of its sensor."""

    ALIVE = enum.auto()
    IN_DOUBT = enum.auto()
    DEAD = enum.auto()


class DropoutDetector:
    """Watches the runs of one sensor."""

    def __init__(self, runs: RunCounter) -> None:
        self._runs = runs
        self._recent: deque[float] = deque(maxlen=_RECENT)
        self._changes = 0
        self._usual_step = 0.0
        self._usual_run = 1.0
        self._health = Health.ALIVE

    def judge(self, ended: Run | None) -> Health:
        """Take the latest reading, given the run that it ended, if any."""
        value = self._runs.value
        if ended is not None and math.isfinite(ended.value):
            if self._health is not Health.DEAD:
                self._learn(ended)
            self._health = Health.IN_DOUBT if self._is_steep_fall(value) else Health.ALIVE
        # Exactly zero is what a driver gives when it has nothing, even for one reading.
        stands_still = value == 0 or self._runs.length > _LONGER * self._usual_run
        if self._health is Health.IN_DOUBT and stands_still:
            self._health = Health.DEAD
        return self._health

    def _learn(self, run: Run) -> None:
        if self._recent:
            self._changes += 1
            share = 1 / min(self._changes, _LIVELY)
            step = abs(run.value - self._recent[-1])
            if self._changes > _LIVELY:  # a signal's edge is no usual step
                step = min(step, 4 * self._usual_step or step)
            self._usual_step += share * (step - self._usual_step)
            self._usual_run += share * (run.length - self._usual_run)
        self._recent.append(run.value)

    def _is_steep_fall(self, value: float) -> bool:
        if self._changes < _LIVELY:
            return False
        height = value + _STEEP * self._usual_step
        return height < self._recent[-1] and height < min(self._recent)
