"""The quiet level over the map, and the error in a drone's position."""

from __future__ import annotations

import math

import numpy as np

from qute_ros.mission import Mission
from qute_ros.sim._random import stream

_WAVES = 64
_ERROR_MEMORY = 30.0  # seconds


class Backgrounds:
    """What the mission's `backgrounds` do to each sensor's quiet level."""

    def __init__(self, mission: Mission, run: int) -> None:
        self._parts = []
        for number, spec in enumerate(mission.world.backgrounds):
            rng = stream(mission.seed, run, "background", number)
            self._parts.append((spec, _Surface(spec.scale, rng), _Surface(spec.scale, rng)))

    def at(self, points: np.ndarray, sensors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return what multiplies the level at each point, and what is then added."""
        factor, added = np.ones(len(points)), np.zeros(len(points))
        for spec, scaling, adding in self._parts:
            felt = spec.sensor is None or sensors == spec.sensor
            if spec.share:
                factor *= np.where(felt, np.exp(spec.share * scaling.at(points)), 1.0)
            if spec.height:
                factor *= np.where(felt, np.exp(-np.fmax(points[:, 2], 0.0) / spec.height), 1.0)
            if spec.sigma:
                added += np.where(felt, spec.sigma * adding.at(points), 0.0)
        return factor, added


class _Surface:
    """A random surface of unit variance, as a sum of waves.

    Wave numbers from Student's t make it Matern 3/2: like real ground, it has detail finer than
    its scale, which a smooth surface would spare a test.
    """

    def __init__(self, scale: float, rng: np.random.Generator) -> None:
        self._numbers = rng.standard_normal((2, _WAVES)) / np.sqrt(rng.chisquare(3, _WAVES) / 3)
        self._numbers /= scale
        self._phases = rng.uniform(0, 2 * math.pi, _WAVES)

    def at(self, points: np.ndarray) -> np.ndarray:
        waves = np.cos(points[:, :2] @ self._numbers + self._phases)
        return math.sqrt(2 / _WAVES) * waves.sum(axis=1)


class PositionError:
    """Each drone's own error in x and y, which wanders as a satellite fix does."""

    def __init__(self, mission: Mission, run: int) -> None:
        self._sigma = mission.world.position_error
        self._rng = stream(mission.seed, run, "position")
        self._errors = np.zeros((len(mission.drones), 3))
        self._time = -math.inf

    def true_positions(self, time: float, reported: np.ndarray) -> np.ndarray:
        """Return where the drones really are."""
        if not self._sigma:
            return reported
        kept = math.exp(min(self._time - time, 0.0) / _ERROR_MEMORY)
        self._time = time
        shocks = self._rng.normal(0, self._sigma, (len(reported), 2))
        self._errors[:, :2] = kept * self._errors[:, :2] + math.sqrt(1 - kept**2) * shocks
        return reported + self._errors
