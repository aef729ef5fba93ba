"""Tell a sample that a driver holds and restamps from a value that honestly comes up again.

Counts and coarse sensors repeat by chance, so many of their runs are one long. A held sample
always repeats, or repeats a value too fine to come up twice. This is a screen in the *observe*
step of the tick, where a held sample must count only once.
"""

from __future__ import annotations

import math
import statistics
from collections import deque

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._runs import Run, RunCounter

_RUNS = 32  # remembered
_FEWEST_STEPS = 8  # from which the sensor's resolution is known
_FINE_DIGITS = 5  # until then, a value with more digits than this is taken to be fine
_PATTERN = 8  # repeats that a regular hold must have shown


class HeldSampleDetector:
    """Watches the runs of one sensor. `held` is what the user says of its driver, if anything.

    Attributes:
        hold: How many times the driver seems to send each sample.
        counted: Whether it has taken a repeat for a new sample.
    """

    def __init__(self, runs: RunCounter, held: bool | None = None) -> None:
        self.hold = 1.0
        self.counted = False
        self._counter, self._held = runs, held
        self._cell = -1
        self._saw_start = False  # of the present run. The first one began unheard.
        self._runs: deque[int] = deque(maxlen=_RUNS)  # their lengths
        self._levels: deque[float] = deque(maxlen=_RUNS)
        self._steps: deque[float] = deque(maxlen=_RUNS)
        self._never_repeats: bool | None = None  # worked out at a run's first repeat

    def is_fresh(self, ended: Run | None, cell: int = 0) -> bool:
        """Say whether the latest reading is a new sample, given the run that it ended, if any."""
        if self._held is False:
            return True
        crossed_border = cell != self._cell
        self._cell = cell
        value, length = self._counter.value, self._counter.length

        if ended is not None:
            if self._saw_start and not crossed_border:  # at a border it is the ground that changed
                self._runs.append(ended.length)
                self._levels.append(ended.value)
                self._steps.append(abs(value - ended.value))
            self._saw_start = ended.length > 0
            self._never_repeats = None
            return True

        if self._never_repeats is None:
            self.hold = self._period()
            self._never_repeats = self._is_fine(value)
        if self._never_repeats or (self._held and self.hold == 1):
            return False
        # A run of two holds is two samples that happen to be equal.
        is_new_sample = self._samples_in(length) > self._samples_in(length - 1)
        if is_new_sample:
            self.counted = True
        return is_new_sample

    def _samples_in(self, length: int) -> int:
        return max(round(length / self.hold - 0.01), 1)

    def _period(self) -> float:
        runs_needed = 1 if self._held else 3
        if len(self._runs) < runs_needed:
            return 1.0
        shortest = sorted(self._runs)[len(self._runs) // 10]  # but for a few dropouts
        if shortest == 1:
            return 1.0
        if (shortest - 1) * len(self._runs) < _PATTERN and not self._held:
            return 1.0
        return statistics.fmean(run for run in self._runs if shortest <= run <= 1.5 * shortest)

    def _is_fine(self, value: float) -> bool:
        """Say whether chance cannot explain this sensor's repeats."""
        if value == 0 or self._levels.count(value) > max(len(self._levels) / 4, 1):
            return False  # a floor or a ceiling, at which it rests
        repeated = sum(run > 1 for run in self._runs)
        seldom = len(self._runs) >= _FEWEST_STEPS and repeated <= len(self._runs) / 8
        if seldom and not min(self._levels) < value < max(self._levels):
            return False  # it does not hold its samples, so it is at the end of its range
        steps = [step for step in self._steps if step]
        if len(steps) < _FEWEST_STEPS:
            return _has_fine_digits(value)
        chance = min(steps) / statistics.median(steps) / 2.5
        if chance < 0.04 and _has_fine_digits(value):
            return True
        expected = chance * len(self._runs)
        return chance < 0.15 and repeated > expected + 4 * math.sqrt(expected) + 1


def _has_fine_digits(value: float) -> bool:
    return not float(value).is_integer() and float(f"{value:.{_FINE_DIGITS}g}") != value


def fresh(values: ArrayLike, held: bool | None = None) -> NDArray[np.bool_]:
    """Mark the readings that a drone would take for new samples.

    >>> fresh([0.123456, 0.123456, 0.654321, 3, 3]).tolist()
    [True, False, True, True, True]
    """
    runs = RunCounter()
    detector = HeldSampleDetector(runs, held)
    listed = np.asarray(values).tolist()
    return np.array([detector.is_fresh(runs.add(value)) for value in listed], bool)
