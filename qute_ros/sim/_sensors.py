"""Sensors as they are: late, slow, drifting and noisy, and holding each sample until the next."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from qute_ros.mission import Noise
from qute_ros.sim._noise import NoiseBank
from qute_ros.sim._random import stream

_MINUTE = 60.0
_ROUNDING = 1e-9  # seconds


class Sensors:
    """All of a swarm's sensors. Levels and readings have two rows: the value, and the reference."""

    def __init__(
        self, noises: Sequence[Noise], paired: Sequence[bool], seed: int, run: int
    ) -> None:
        self._noise = NoiseBank(noises, stream(seed, run, "sensors"))
        self._rng = stream(seed, run, "flaws")
        self._paired = np.flatnonzero(paired)
        offset, self._drift, self._lag, self._response, self._hold = np.array(
            [(n.offset, n.drift, n.lag, n.response, n.hold) for n in noises]
        ).T
        self._errors = offset * self._rng.standard_normal(len(noises))
        self._phases = self._hold * self._rng.random(len(noises))
        self._lags = [(lag, self._lag == lag) for lag in np.unique(self._lag) if lag]
        self._past: deque[tuple[float, np.ndarray]] = deque()
        self._time = -np.inf
        self._followed, self._held = np.zeros((2, 2, len(noises)))

    def read(self, time: float, felt: np.ndarray) -> np.ndarray:
        """Return what each sensor reports, given the levels where it is now."""
        levels = self._follow(time, self._delay(time, felt))
        if self._drift.any() and self._time > -np.inf:
            steps = self._drift * self._rng.standard_normal(len(self._drift))
            self._errors += steps * np.sqrt(max(time - self._time, 0.0) / _MINUTE)
        readings = np.full_like(levels, np.nan)
        readings[0] = self._noise.draw(levels[0] + self._errors)
        if len(self._paired):
            readings[1, self._paired] = self._rng.poisson(levels[1, self._paired].clip(0, 1e15))
        readings = self._repeat(time, readings)
        self._time = time
        return readings

    def _delay(self, time: float, levels: np.ndarray) -> np.ndarray:
        if not self._lags:
            return levels
        past = self._past
        late = levels.copy()
        past.append((time, levels))
        while len(past) > 1 and past[1][0] <= time - self._lags[-1][0]:
            past.popleft()
        times = [when for when, _ in past]
        for lag, chosen in self._lags:
            place = np.interp(time - lag, times, range(len(past)))  # between two entries
            _, old = past[math.floor(place)]
            _, new = past[math.ceil(place)]
            part = place % 1
            late[:, chosen] = (old + part * (new - old))[:, chosen]
        return late

    def _follow(self, time: float, levels: np.ndarray) -> np.ndarray:
        if not self._response.any():
            return levels
        kept = np.exp(-max(time - self._time, _ROUNDING) / np.fmax(self._response, 1e-15))
        self._followed = levels + kept * (self._followed - levels)
        return self._followed

    def _repeat(self, time: float, readings: np.ndarray) -> np.ndarray:
        if not self._hold.any():
            return readings
        period = np.fmax(self._hold, _ROUNDING)
        now, before = (np.floor((t + self._phases) / period) for t in (time, self._time))
        self._held = np.where(now == before, self._held, readings)
        return self._held
