"""A mission's drones and hypotheses, with every default worked out."""

from __future__ import annotations

from dataclasses import dataclass

from qute_ros.mission._flight import Flight
from qute_ros.mission._grid import CellBlock
from qute_ros.mission._keys import XY
from qute_ros.mission._position import Position
from qute_ros.mission._spec import SensorSpec


@dataclass(frozen=True)
class Hypothesis:
    """One question that the swarm answers: a map cell, or a sensor channel."""

    name: str
    owner: str  # the drone that tests it; or, for a cell in version 2, in whose share it lies
    sensor: str
    place: XY | None  # a cell's centre, or where a fixed drone stands
    is_cell: bool


@dataclass(frozen=True, kw_only=True)
class Drone:
    """One drone of a mission."""

    name: str
    sensors: dict[str, SensorSpec]
    hypotheses: dict[str, tuple[str, ...]]  # by sensor; cells are in the order of `reach`
    block: CellBlock | None  # its share of the cells
    reach: (
        CellBlock | None
    )  # the cells that it may test: its share in version 1, and all in version 2
    position: Position
    start: XY
    altitude: float
    flight: Flight
    log_id: str

    @property
    def surveys(self) -> list[str]:
        """The names of its sensors that cover cells."""
        return [name for name, spec in self.sensors.items() if spec.covers == "cells"]

    def index(self, sensor: str, x: float, y: float) -> int | None:
        """Return which of a sensor's hypotheses a reading at this point informs, if any."""
        if self.reach is not None and self.sensors[sensor].covers == "cells":
            return self.reach.index(x, y)
        return 0
