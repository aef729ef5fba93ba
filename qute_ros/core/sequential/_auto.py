"""The test that a drone works out for itself, from a sensor's first readings.

Until it has enough of them, the *observe* step of the tick gives no evidence for that sensor.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ._auto_settings import AutoSettings
from ._base import DetectionLimit, SequentialTest
from ._calibration import calibrate
from ._fitted import pack, unpack
from ._runner import Runner
from ._types import Floats, Integers


@dataclass(frozen=True, kw_only=True)
class Auto(AutoSettings):
    """Calibrates on the first readings, as `qute calibrate` would, and tests the later ones."""

    def make_calibrator(self) -> _AutoCalibrator:
        return _AutoCalibrator(self)

    def detection_limit(self, readings: int, p: float, runner: Runner) -> DetectionLimit:
        why = "what it can find is not known until it has calibrated"
        return DetectionLimit(math.nan, readings, unknown=why)


class _AutoCalibrator:
    """Records one sensor's first readings, and then fits a test to them."""

    def __init__(self, settings: Auto) -> None:
        self.done = False
        self.test: SequentialTest | None = None
        self.failure: str | None = None
        self._settings = settings
        self._recording: list[float] = []

    def record(self, values: Floats, accepted: Integers) -> int:
        taken = accepted[: self._settings.readings - len(self._recording)]
        self._recording += values[taken].tolist()
        if len(self._recording) < self._settings.readings:
            return len(values)
        calibration = calibrate(np.array(self._recording), self._settings)
        self.done, self.test, self._recording = True, calibration.test, []
        if calibration.test is None:
            self.failure = f"This sensor gives no evidence. {calibration.reasons[-1]}"
        return int(taken[-1]) + 1

    def state(self) -> list[float]:
        return pack(self.test) if self.test else self._recording

    def restore(self, numbers: list[float], *, done: bool) -> None:
        self.done = done
        if done:
            self.test = unpack(numbers, self._settings) if numbers else None
        elif len(numbers) < self._settings.readings:
            self._recording = numbers
        else:
            raise ValueError("its calibration is damaged")
