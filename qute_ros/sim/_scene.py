"""Where a run's readings come from, and the truth behind them."""

from __future__ import annotations

import abc
import math
from typing import NamedTuple

import numpy as np

from qute_ros.mission import Mission


class SceneReading(NamedTuple):
    """One sample, with the place and the mission time at which it was taken."""

    drone: int
    sensor: str
    value: float
    time: float
    x: float
    y: float
    reference: float = math.nan  # the second count, of a sensor that has one
    stamp: int = 0
    where: int | str | None = None  # of a replayed one: its hypothesis's index, or why it has none
    wind: tuple[float, float] = math.nan, math.nan  # of a replayed one: the air's velocity


class Scene(abc.ABC):
    """A source of readings: a simulated field, or a recorded log."""

    log_start: float | None = None  # the log's own time at mission time 0
    is_solo = False  # whether it is the log of a lone drone, whose radio no one hears

    def __init__(self, mission: Mission, duration: float, settle: float, truth_known: bool) -> None:
        self.duration, self.truth_known = duration, truth_known
        self.reading_ticks = math.ceil(duration * mission.rate - 1e-9)
        self.ticks = self.reading_ticks + math.ceil(settle * mission.rate) + 1
        self._ids = {hypothesis.name: i for i, hypothesis in enumerate(mission.hypotheses)}
        self._onsets = np.full(len(self._ids), np.inf)
        self._ends = np.zeros(len(self._ids))

    @abc.abstractmethod
    def read(self, time: float, positions: np.ndarray) -> list[SceneReading]:
        """Return the readings of the tick at `time`."""

    def steer(self, time: float, positions: np.ndarray) -> None:  # noqa: B027
        """Overwrite the positions of drones that follow a recorded track."""

    def tick_after(self, tick: int) -> int:
        """Return the next tick in which anything can happen."""
        return tick + 1

    def stride_from(self, tick: int) -> int:
        """Return how many ticks, with all their readings, the next may stand for if `is_solo`."""
        return 1

    def stop_reading(self, tick: int) -> None:
        """Read no more from this tick on. The time to settle stays as long."""
        self.ticks -= max(self.reading_ticks - tick, 0)
        self.reading_ticks = min(self.reading_ticks, tick)

    @property
    def signal_count(self) -> int:
        """The number of real signals so far."""
        return int(np.count_nonzero(self._onsets < np.inf))

    def signals(self) -> list[tuple[int, float, float]]:
        """Return each real signal so far: its id, and the first and last time it was present."""
        ids = (self._onsets < np.inf).nonzero()[0]
        times = self._onsets[ids].tolist(), self._ends[ids].tolist()
        return list(zip(ids.tolist(), *times, strict=True))

    def _mark(self, ids: np.ndarray | int, time: float) -> None:
        self._onsets[ids] = np.minimum(self._onsets[ids], time)
        self._ends[ids] = time
