"""What the Agents of a version 2 mission need of its map: their purses and their routes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qute_ros.core import Ground, Pool, Route
from qute_ros.mission._distances import distances
from qute_ros.mission._drone import Drone
from qute_ros.mission._grid import CellBlock
from qute_ros.mission._keys import XY
from qute_ros.mission._meeting import ring, ring_in
from qute_ros.mission._priorities import weights
from qute_ros.mission._spec import Settings


class SurveyGrid:
    """The cells that all drones may test, in the order of `CellBlock.cells`."""

    def __init__(self, settings: Settings, cells: CellBlock, drones: Sequence[Drone]) -> None:
        self._settings, self._cells, self._drones = settings, cells, drones
        self._numbers = {cell: number for number, cell in enumerate(cells.cells())}
        self._centres = np.array([cells.centre(*cell) for cell in self._numbers])
        self._weights = weights(settings.priorities, self._centres, cells.area.cell)
        self._grounds: dict[str, Ground] = {}
        self.middle: XY = tuple(self._nearest(self._centres.mean(axis=0)).tolist())

    def pools(self) -> dict[str, Pool]:
        """Return each surveying sensor's cells, with the drones that carry it."""
        stated = self._settings.expected_cells
        found: dict[str, tuple[tuple[str, ...], dict[str, float]]] = {}
        ranked = self._weights.tolist() if self._settings.priorities else None
        for drone in self._drones:
            expected = stated.get(drone.name) if isinstance(stated, dict) else stated
            for sensor in drone.surveys:
                _, shares = found.setdefault(sensor, (drone.hypotheses[sensor], {}))
                share = float(self._weights[self._share(drone)].sum())
                shares[drone.name] = min(expected or share, len(self._centres))
        return {sensor: Pool(names, shares, ranked) for sensor, (names, shares) in found.items()}

    def shares(self, sensor: str) -> np.ndarray:
        """Return the id of the drone in whose share each cell lies, or that starts nearest."""
        carriers = [i for i, drone in enumerate(self._drones) if sensor in drone.surveys]
        found = np.full(len(self._centres), -1)
        for number in reversed(carriers):
            found[self._share(self._drones[number])] = number
        unowned = np.flatnonzero(found < 0)
        if len(unowned):
            least = np.full(len(unowned), np.inf)
            for number in carriers:
                away = distances(self._centres[unowned], self._drones[number].start)
                found[unowned[away < least]] = number
                least = np.minimum(least, away)
        return found

    def route(self, number: int) -> Route | None:
        """Return a drone's part in the search, if it surveys."""
        drone = self._drones[number]
        area = self._cells.area
        if not drone.surveys:
            return None
        sensor = drone.surveys[0]
        if sensor not in self._grounds:
            self._grounds[sensor] = Ground(
                self._centres, area.cell, self.shares(sensor), area.holds
            )
        x, y = self._meeting_places(drone)[number].tolist()
        return Route(self._grounds[sensor], self._share(drone), (x, y), drone.flight.patience)

    def _meeting_places(self, drone: Drone) -> np.ndarray:
        """Return every drone's. Only a `rendezvous` that is stated there lies off the ground."""
        area, count = self._cells.area, len(self._drones)
        stated = drone.flight.rendezvous
        if stated and not area.holds(np.array([stated.position])).all():
            return ring(stated.position, count, area.cell)
        return ring_in(area, self._centres, stated.position if stated else self.middle, count)

    def _share(self, drone: Drone) -> list[int]:
        return [self._numbers[cell] for cell in drone.block.sweep()] if drone.block else []

    def _nearest(self, point: np.ndarray) -> np.ndarray:
        """Return the point, or the nearest cell's centre if no cell holds it."""
        if self._cells.index(*point.tolist()) is not None:
            return point
        return self._centres[distances(self._centres, point).argmin()]
