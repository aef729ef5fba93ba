"""Sensor noise, for all of a swarm's sensors at once."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np

from qute_ros._errors import InputError
from qute_ros.core.sequential import (
    Auto,
    Bernoulli,
    Gaussian,
    GaussianMixture,
    Poisson,
    SequentialTest,
    Student,
)
from qute_ros.mission import Drone, Mission, Noise


class NoiseBank:
    """One noise process for each sensor."""

    def __init__(self, noises: Sequence[Noise], rng: np.random.Generator) -> None:
        self._rng = rng
        self._sigma, self._rho, self._degrees = np.array(
            [(n.sigma, n.correlation, n.degrees) for n in noises]
        ).T
        models = np.array([noise.model for noise in noises])
        self._student, self._poisson, self._bernoulli = (
            (models == model).nonzero()[0] for model in ("student", "poisson", "bernoulli")
        )
        self._state = self._shocks()

    def draw(self, level: np.ndarray) -> np.ndarray:
        """Return a reading of each sensor, given what it would read with no noise."""
        self._state = self._rho * self._state + np.sqrt(1 - self._rho**2) * self._shocks()
        values = level + self._sigma * self._state
        poisson, bernoulli = self._poisson, self._bernoulli
        if len(poisson):
            values[poisson] = self._rng.poisson(level[poisson].clip(0, 1e15))
        if len(bernoulli):
            values[bernoulli] = self._rng.random(len(bernoulli)) < level[bernoulli]
        return values

    def _shocks(self) -> np.ndarray:
        shocks = self._rng.standard_normal(len(self._sigma))
        if len(self._student):
            shocks[self._student] = self._rng.standard_t(self._degrees[self._student])
        return shocks


def noise_of(mission: Mission, drone: Drone, sensor: str) -> Noise:
    """Return a sensor's stated noise, or else what its test assumes, with no key unset."""
    spec = drone.sensors[sensor]
    test, noise = spec.test, spec.noise
    if isinstance(test, Bernoulli):
        assumed = Noise(model="bernoulli", mean=test.false_alarm)
    elif isinstance(test, Poisson):
        assumed = Noise(model="poisson", mean=test.background)
    else:
        assumed = Noise(mean=getattr(test, "mean", 0.0), sigma=getattr(test, "sigma", 1.0))
    if example := _lacking(test, noise):
        cause = f"{drone.name}: to simulate the sensor {sensor}, give its `noise` beside its `test`"
        raise InputError(mission.path, f"{cause}, as in `noise: {example}`, or replay a --log")
    noise = noise or assumed
    mean = assumed.mean if noise.mean is None else noise.mean
    return dataclasses.replace(
        noise,
        mean=mean,
        reference=mean if noise.reference is None else noise.reference,
        lag=spec.delay if noise.lag is None else noise.lag,
    )


def _lacking(test: SequentialTest, noise: Noise | None) -> str | None:
    """Return an example of the noise that a test needs, unless it has enough."""
    if test.needs_reference:
        if noise and noise.model == "poisson" and noise.mean:
            return None
        return "{model: poisson, mean: 20, reference: 60}"
    share, _ = test.null_margin()
    if share:  # a share of nothing is nothing
        return None if noise and noise.mean else "{mean: 2, sigma: 0.01}"
    plain = isinstance(test, Gaussian | GaussianMixture | Student) and not (
        test.difference or test.whiten
    )
    known = plain or isinstance(test, Bernoulli | Poisson | Auto)  # `auto` fits itself to any noise
    return None if noise or known else "{sigma: 0.5}"
