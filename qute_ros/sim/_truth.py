"""Which cells hold a real signal.

A signal that fades with distance is nowhere exactly nothing. If any trace of it counted, no find
could be false. So it counts where it breaks the null of the sensor's test: where, anywhere in the
cell and at a height that is flown, it adds more than the `rise` or the `slack`. A test of the level
allows nothing, and is given a tenth of the noise. The background is never a signal.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qute_ros.mission import Drone, Mission, Noise
from qute_ros.sim._background import Backgrounds
from qute_ros.sim._signals import Signal, Signals

_TRACE = 0.1  # of the noise's standard deviation
_BATCH = 1024  # cells at a time, which bounds the memory


class NullHypothesis(NamedTuple):
    """One sensor's quiet level and height, and the most that a signal may add and not count."""

    mean: float
    altitude: float
    share: float  # of the background
    amount: float


def null_of(drone: Drone, sensor: str, noise: Noise, signals: Signals) -> NullHypothesis:
    """Return what counts as no signal for one sensor."""
    mean = noise.mean or 0.0
    share, amount = drone.sensors[sensor].test.null_margin()
    fading = any(s.sensor in (None, sensor) and not s.has_edge for s in signals.all)
    if fading and not (share or amount):
        variances = {"poisson": mean, "bernoulli": mean * (1 - mean)}
        amount = _TRACE * math.sqrt(abs(variances.get(noise.model, noise.sigma**2)))
    return NullHypothesis(mean, drone.altitude, share, amount)


class CellTruth:
    """Looks at each cell as a box, from the lowest of its sensors' altitudes to the highest."""

    def __init__(
        self,
        mission: Mission,
        nulls: dict[str, list[NullHypothesis]],
        signals: Signals,
        backgrounds: Backgrounds,
    ) -> None:
        cells = {i: h for i, h in enumerate(mission.hypotheses) if h.is_cell and signals.all}
        self._signals = signals
        self._half = mission.area.cell / 2 if mission.area else 0.0
        self._ids = np.array(list(cells), dtype=int)
        self._places = np.array([h.place for h in cells.values()]).reshape(-1, 2)
        self._sensors = np.array([h.sensor for h in cells.values()], dtype=str)
        self._heights = np.zeros((len(cells), 2))
        self._limits = np.full(len(cells), np.inf)
        for sensor, carried in nulls.items():
            self._set_limits(np.flatnonzero(self._sensors == sensor), carried, backgrounds)
        self._found = np.empty(0, dtype=int)
        self._active = 0  # the number of signals at the last look
        self._due = math.inf  # the time of the next

    def signal_cells(self, time: float) -> np.ndarray:
        """Return the cells with a signal. It looks again when one has moved half a cell."""
        active = self._signals.active
        if len(self._ids) and active and (len(active) != self._active or time >= self._due):
            speed = max(signal.speed for signal in active)
            self._active = len(active)
            self._due = time + self._half / speed if speed else math.inf
            holds = np.zeros(len(self._ids), dtype=bool)
            for signal in active:
                for rows in _batches(self._near(signal)):
                    holds[rows] |= self._holds(signal, rows)
            self._found = self._ids[holds]
        return self._found

    def _set_limits(
        self, cells: np.ndarray, nulls: Sequence[NullHypothesis], ground: Backgrounds
    ) -> None:
        altitudes = [null.altitude for null in nulls]
        self._heights[cells] = min(altitudes), max(altitudes)
        for rows in _batches(cells):
            points = np.column_stack((self._places[rows], self._heights[rows, 1]))
            factor, added = ground.at(points, self._sensors[rows])
            for mean, share, amount in {(n.mean, n.share, n.amount) for n in nulls}:
                limits = amount + share * abs(mean * factor + added)
                self._limits[rows] = np.minimum(self._limits[rows], limits)

    def _near(self, signal: Signal) -> np.ndarray:
        """Return the cells in which a signal could do its part towards the limit."""
        centres, radii = signal.discs(max(self._limits.min() / self._active, 1e-30))
        reach = radii[:, None] + self._half
        low = (centres - reach).min(axis=0, initial=np.inf)
        high = (centres + reach).max(axis=0, initial=-np.inf)
        return np.flatnonzero(((low <= self._places) & (self._places <= high)).all(axis=1))

    def _holds(self, signal: Signal, rows: np.ndarray) -> np.ndarray:
        """Say where all signals together pass the limit at this one's strongest point."""
        places, heights = self._places[rows], self._heights[rows]
        low = np.column_stack((places - self._half, heights[:, 0]))
        high = np.column_stack((places + self._half, heights[:, 1]))
        added = self._signals.at(signal.strongest(low, high), places, self._sensors[rows])[0]
        return abs(added) > self._limits[rows]


def _batches(rows: np.ndarray) -> Iterator[np.ndarray]:
    return (rows[start : start + _BATCH] for start in range(0, len(rows), _BATCH))
