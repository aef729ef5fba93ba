"""Noisy sensors over a field of plumes."""

from __future__ import annotations

import numpy as np

from qute_ros.mission import Mission
from qute_ros.sim._noise import NoiseBank, noise_of
from qute_ros.sim._random import stream
from qute_ros.sim._scene import Reading, Scene

DEFAULT_DURATION = 60.0


class Field(Scene):
    """Every sensor reads once a tick.

    A sensor that covers cells feels the plumes as they are at the centre of the cell it is over.
    So each cell either holds a signal or is exactly null, and false discoveries can be counted.
    """

    def __init__(self, mission: Mission, run: int = 0) -> None:
        super().__init__(mission, mission.duration or DEFAULT_DURATION, mission.world.settle, True)
        self._area, self._plumes = mission.area, mission.world.plumes
        streams = [(i, d, name) for i, d in enumerate(mission.drones) for name in d.sensors]
        self._drones = [i for i, _, _ in streams]
        self._sensors = [name for _, _, name in streams]
        self._kinds = np.array(self._sensors)
        self._is_channel = np.array([d.sensors[name].covers == "channel" for _, d, name in streams])
        self._first_ids = np.array([self._ids[d.hypotheses[name][0]] for _, d, name in streams])
        noises = [noise_of(mission, d, name) for _, d, name in streams]
        self._noise = NoiseBank(noises, stream(mission.seed, run, "sensors"))

        cells = [h for h in mission.hypotheses if h.is_cell]
        self._cell_ids = np.array([self._ids[h.name] for h in cells], dtype=int)
        self._cell_places = np.array([h.place for h in cells]).reshape(-1, 2)
        self._cell_kinds = np.array([h.sensor for h in cells], dtype=str)
        self._signal_cells, self._active = self._cell_ids[:0], 0

    def read(self, time: float, positions: np.ndarray) -> list[Reading]:
        """Return one reading of each sensor."""
        places = felt = positions[self._drones, :2]
        if area := self._area:
            centres = area.corner + (np.floor((places - area.corner) / area.cell) + 0.5) * area.cell
            felt = np.where(self._is_channel[:, None], places, centres)
        signal = self._signal(time, felt, self._kinds)

        if (active := sum(plume.start <= time for plume in self._plumes)) != self._active:
            in_cells = self._signal(time, self._cell_places, self._cell_kinds)
            self._signal_cells, self._active = self._cell_ids[in_cells != 0], active
        self._mark(self._signal_cells, time)
        self._mark(self._first_ids[self._is_channel & (signal != 0)], time)

        values = self._noise.draw(signal).tolist()
        rows = zip(self._drones, self._sensors, values, places.tolist(), strict=True)
        return [Reading(drone, sensor, value, time, *xy) for drone, sensor, value, xy in rows]

    def _signal(self, time: float, places: np.ndarray, sensors: np.ndarray) -> np.ndarray:
        total = np.zeros(len(places))
        for plume in self._plumes:
            if plume.start <= time:
                inside = 1 - ((places - plume.center) ** 2).sum(axis=1) / plume.radius**2
                felt = plume.sensor is None or sensors == plume.sensor
                total += plume.strength * np.fmax(inside, 0.0) * felt
        return total
