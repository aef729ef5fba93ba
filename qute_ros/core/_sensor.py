"""One sensor as the Agent sees it: readings screened, queued and turned into evidence."""

from __future__ import annotations

import math
from collections import Counter, deque
from dataclasses import dataclass

import numpy as np

from qute_ros.core._evidence import Evidence
from qute_ros.core.sequential import SequentialTest

_REMEMBERED_STAMPS = 128
# A gap is an interval longer than the median of the last few by this factor, and by these seconds.
_GAP, _JITTER = 1.5, 0.05
_FEWEST_INTERVALS, _MOST_INTERVALS = 3, 15
_MAX_QUEUED = 1024  # readings held between ticks, so that a stopped clock cannot fill memory


@dataclass(frozen=True)
class Sensor:
    """A stream of readings, the hypotheses that it informs, and the test for them.

    A channel has one hypothesis. A survey sensor has one for each map cell that the drone owns.
    Readings outside `minimum` to `maximum` are skipped.
    """

    hypotheses: tuple[str, ...]
    test: SequentialTest
    minimum: float = -math.inf
    maximum: float = math.inf


class Stream:
    """The running state of one `Sensor`."""

    def __init__(self, sensor: Sensor) -> None:
        self.sensor = sensor
        self.evidence = Evidence(sensor.test, len(sensor.hypotheses))
        self.stamps: deque[int] = deque(maxlen=_REMEMBERED_STAMPS)
        self._skipped: Counter[str] = Counter()
        self._indices: list[int] = []
        self._values: list[float] = []
        self._time: float | None = None  # of the last reading used
        self._intervals: deque[float] = deque(maxlen=_MOST_INTERVALS)

    @property
    def skipped(self) -> Counter[str]:
        """The readings that were not used, by cause."""
        if self.evidence.skipped:
            self._skipped["refused_by_test"] = self.evidence.skipped
        return self._skipped

    def add(self, value: float, index: int | None, stamp: int, time: float | None) -> None:
        """Queue a reading, unless it is unusable or has been seen before."""
        if index is not None and not 0 <= index < len(self.sensor.hypotheses):
            raise ValueError(f"index {index} is not one of the sensor's hypotheses")
        if not math.isfinite(value):
            self._skipped["not_finite"] += 1
        elif not self.sensor.minimum <= value <= self.sensor.maximum:
            self._skipped["out_of_range"] += 1
        elif stamp and stamp in self.stamps:
            self._skipped["republished"] += 1
        else:
            if stamp:
                self.stamps.append(stamp)
            if time is not None:
                self._mind_the_gap(time)
            self._indices.append(-1 if index is None else index)
            self._values.append(value)
            if len(self._values) >= _MAX_QUEUED:
                self.flush()

    def flush(self) -> None:
        """Turn the queued readings into evidence."""
        if self._values:
            self.evidence.observe(np.array(self._indices), np.array(self._values, dtype=float))
            self._indices, self._values = [], []

    def _mind_the_gap(self, time: float) -> None:
        """Keep a test of steps from taking all that drifted during an outage for one jump."""
        last, self._time = self._time, time
        if last is None or abs(time - last) < 1e-6:  # a coarse clock
            return
        interval, known = abs(time - last), sorted(self._intervals)
        self._intervals.append(interval)
        usual = known[(len(known) - 1) // 2] if len(known) >= _FEWEST_INTERVALS else -math.inf
        if interval > max(_GAP * usual, usual + _JITTER):
            self.flush()
            self.evidence.interrupt()
