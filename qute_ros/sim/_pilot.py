"""Fly one drone's pattern: a position in, a velocity out."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence

from qute_ros.mission import XY, Drone, Mission
from qute_ros.sim._random import stream

_ARRIVED = 1.5  # metres from a waypoint
_GAIN = 1.2  # m/s for each metre to go; low enough for half a second of lag
_CLIMB = 3.0  # m/s
_LEVEL = 0.4  # metres from its layer at which a drone may set off


class Pilot:
    """Climbs to the drone's own altitude, then follows its route, or in a search its `goal`."""

    def __init__(self, mission: Mission, number: int, run: int = 0) -> None:
        self._drone = mission.drones[number]
        self.goal: XY | None = None
        self._route = _route(mission, number, run)
        self._target = next(self._route, self._drone.start)
        self._arrived = min(_ARRIVED, mission.area.cell / 4) if mission.area else _ARRIVED
        if mission.area and mission.version > 1 and self._drone.flight.pattern == "random":
            self._arrived = mission.area.cell / 2  # a random point is not worth stopping at
        self._airborne = False
        searches = self._drone.flight.pattern == "search"
        self._slack = 0.4 * mission.area.cell if searches and mission.area else 0.0

    def command(self, time: float, position: Sequence[float]) -> tuple[float, float, float]:
        """Return the velocity to fly now, in the world's frame."""
        x, y, z = position
        flight = self._drone.flight
        rise = self._drone.altitude - z
        climb = math.copysign(min(_CLIMB, self._approach(abs(rise))), rise)
        if abs(rise) < _LEVEL:
            self._airborne = True
        if not self._airborne:
            return 0.0, 0.0, climb

        meeting = flight.rendezvous
        if meeting and time >= meeting.time:
            target, margin = meeting.position, meeting.radius
        elif flight.pattern == "search":
            target, margin = self.goal or (x, y), 0.0
        else:
            if math.dist((x, y), self._target) < self._arrived:
                self._target = next(self._route, self._target)
            target, margin = self._target, 0.0
        distance = math.dist((x, y), target)
        if distance <= margin:
            return 0.0, 0.0, climb
        # A search need not stop on its goal, only in that cell, so it brakes later.
        slack = min(distance / 2, self._slack) if not margin else 0.0
        scale = self._approach(distance - margin + slack) / distance
        return (target[0] - x) * scale, (target[1] - y) * scale, climb

    def _approach(self, distance: float) -> float:
        """Return the speed from which half the top acceleration stops the drone in time."""
        flight = self._drone.flight
        return min(flight.speed, math.sqrt(flight.acceleration * distance), _GAIN * distance)


def is_piloted(drone: Drone) -> bool:
    """Say whether a `Pilot` flies this drone."""
    return drone.flight.pattern not in ("fixed", "external")


def _route(mission: Mission, number: int, run: int) -> Iterator[XY]:
    drone = mission.drones[number]
    area = mission.area
    if drone.flight.pattern == "random" and area:
        # Within the cells that it may test, if it has any: readings elsewhere would go unused.
        low = area.corner
        high = area.corner[0] + area.size[0], area.corner[1] + area.size[1]
        if block := drone.reach:
            low = block.centre(block.columns[0], block.rows[0])
            high = block.centre(block.columns[-1], block.rows[-1])
        rng = stream(mission.seed, run, "pilot", number)
        if block and block.only:
            cells = block.cells()
            return (block.centre(*cells[rng.integers(len(cells))]) for _ in itertools.count())
        return (
            (rng.uniform(low[0], high[0]), rng.uniform(low[1], high[1])) for _ in itertools.count()
        )
    if drone.flight.pattern == "lawnmower" and drone.block:
        points = drone.block.lawnmower()
        way_back = points[-2:0:-1]  # without either end
        return itertools.cycle(points + way_back) if drone.flight.loop else iter(points)
    if drone.flight.loop:
        return itertools.cycle(drone.flight.waypoints)
    return iter(drone.flight.waypoints)
