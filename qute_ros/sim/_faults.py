"""Sensor faults that begin in flight: an offset, spikes, and a sensor that goes dead."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from qute_ros.mission import Fault


class Faults:
    """The faults of all of a swarm's sensors, in the order of their columns."""

    def __init__(
        self, faults: Sequence[Fault | None], rate: float, rng: np.random.Generator
    ) -> None:
        self._faults = {sensor: fault for sensor, fault in enumerate(faults) if fault}
        self._seconds, self._rng = 1 / rate, rng

    def deaden(self, time: float, signal: np.ndarray) -> None:
        """Take away, in place, the signal at each dead sensor."""
        for sensor, fault in self._begun(time):
            if fault.type == "dead":
                signal[:, sensor] = 0.0

    def distort(self, time: float, values: np.ndarray) -> None:
        """Change one tick's readings in place."""
        for sensor, fault in self._begun(time):
            if fault.size is None:
                continue
            if fault.type == "dead":
                values[sensor] = fault.size
            elif fault.type == "offset" or self._spikes(fault):
                values[sensor] += fault.size

    def _begun(self, time: float) -> list[tuple[int, Fault]]:
        return [(sensor, fault) for sensor, fault in self._faults.items() if fault.start <= time]

    def _spikes(self, fault: Fault) -> bool:
        return self._rng.random() < -math.expm1(-self._seconds / fault.period)
