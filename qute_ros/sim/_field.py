"""Flawed sensors over a field of signals, on a background that is not flat."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from qute_ros.mission import Mission
from qute_ros.sim._background import Backgrounds, PositionError
from qute_ros.sim._faults import Faults
from qute_ros.sim._noise import noise_of
from qute_ros.sim._random import stream
from qute_ros.sim._scene import Scene, SceneReading
from qute_ros.sim._sensors import Sensors
from qute_ros.sim._signals import Signals
from qute_ros.sim._truth import CellTruth, null_of

DEFAULT_DURATION = 60.0


class SimulatedField(Scene):
    """Every sensor reads once a tick. It feels where it is, and reports where its drone says."""

    def __init__(self, mission: Mission, run: int = 0) -> None:
        super().__init__(mission, mission.duration or DEFAULT_DURATION, mission.world.settle, True)
        self._mission = mission
        self._error = PositionError(mission, run)
        self._signals = Signals(mission, run)
        self._backgrounds = Backgrounds(mission, run)
        self._starts = np.array([(*drone.start, 0.0) for drone in mission.drones])

        streams = [(i, d, name) for i, d in enumerate(mission.drones) for name in d.sensors]
        self._drones = [i for i, _, _ in streams]
        self._names = [name for _, _, name in streams]
        self._kinds = np.array(self._names)
        specs = [drone.sensors[name] for _, drone, name in streams]
        self._is_channel = np.array([spec.covers == "channel" for spec in specs])
        self._first_ids = np.array([self._ids[d.hypotheses[name][0]] for _, d, name in streams])
        noises = [noise_of(mission, drone, name) for _, drone, name in streams]
        self._quiet = np.array([(noise.mean, noise.reference) for noise in noises]).T
        self._sensors = Sensors(noises, [bool(s.reference) for s in specs], mission.seed, run)
        faults = [spec.fault for spec in specs]
        self._faults = Faults(faults, mission.rate, stream(mission.seed, run, "faults"))

        nulls = []
        surveying = defaultdict(list)
        for (_, drone, name), noise in zip(streams, noises, strict=True):
            nulls.append(null_of(drone, name, noise, self._signals))
            if drone.sensors[name].covers == "cells":
                surveying[name].append(nulls[-1])
        self._shares, self._amounts = np.array([(null.share, null.amount) for null in nulls]).T
        self._cells = CellTruth(mission, surveying, self._signals, self._backgrounds)

    def read(self, time: float, positions: np.ndarray) -> list[SceneReading]:
        """Return one reading of each sensor. A drone whose position is NaN feels no signal."""
        points = self._error.true_positions(time, positions)[self._drones]
        placed = np.isfinite(points).all(axis=1)
        if not placed.all():
            points[~placed] = self._starts[self._drones][~placed]
        factor, added = self._backgrounds.at(points, self._kinds)
        quiet = self._quiet * factor
        quiet[0] += added
        self._signals.advance(time)
        signal = self._signals.at(points, self._centres(points), self._kinds)
        signal[:, ~placed] = 0.0

        self._mark(self._cells.signal_cells(time), time)
        allowed = self._amounts + self._shares * abs(quiet[0])  # by each sensor's null hypothesis
        self._mark_felt(abs(signal[0]) > allowed, points, time)

        self._faults.deaden(time, signal)
        readings = self._sensors.read(time, quiet + signal).copy()
        self._faults.distort(time, readings[0])
        values, references = readings.tolist()
        places = positions[self._drones, :2].tolist()
        rows = zip(self._drones, self._names, values, places, references, strict=True)
        return [
            SceneReading(i, name, value, time, x, y, other)
            for i, name, value, (x, y), other in rows
        ]

    def _centres(self, points: np.ndarray) -> np.ndarray:
        """Return the centre of the cell that each sensor is over. A channel has only its place."""
        places = points[:, :2]
        if not (area := self._mission.area):
            return places
        centres = area.corner + (np.floor((places - area.corner) / area.cell) + 0.5) * area.cell
        return np.where(self._is_channel[:, None], places, centres)

    def _mark_felt(self, felt: np.ndarray, points: np.ndarray, time: float) -> None:
        """Mark what sensors really met: as a channel, on a climb, or between looks at the puffs."""
        self._mark(self._first_ids[felt & self._is_channel], time)
        if not all(signal.by_cell for signal in self._signals.active):
            for row in np.flatnonzero(felt & ~self._is_channel):
                drone, name = self._mission.drones[self._drones[row]], self._names[row]
                if (index := drone.index(name, *points[row, :2])) is not None:
                    self._mark(self._ids[drone.hypotheses[name][index]], time)
