"""The short flights that follow up a find. The search gives their waypoints as the tick's goal.

No waypoint leaves the mission's cells or its outline, or lies in a hole.
"""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from qute_ros.core.fdr import NO_CELL, Layout
from qute_ros.core.protocol import XY
from qute_ros.core.sources import Vector

from ._progress import StallDetector
from ._route import Outline

# In cells.
_RUN = 2.0  # of a pass on each side of its cell, which gives a test of visits its background
_ZIGZAG = np.arange(0.6, -1.3, -0.2)  # how far downwind each turn of a plume's trace lies
_SWING = 1.0  # each way across the wind
_GRID = -0.5, 0.0, 0.5  # the offsets of the lines over a point source
_ARRIVED = 0.25
_STALLED = 15.0  # seconds without getting nearer, after which a waypoint is left out


class Pattern:
    """Waypoints, flown in turn."""

    def __init__(self, waypoints: list[XY], side: float, rate: float) -> None:
        self._waypoints = deque(waypoints)
        self._side = side
        self._stall = StallDetector(side, _STALLED * rate)
        self._count, self._missed = len(waypoints), 0

    @property
    def was_flown(self) -> bool:
        """Whether the drone has reached most of the waypoints that it was given."""
        return 2 * self._missed < self._count

    def goal(self, here: XY) -> XY | None:
        """Let a tick pass, and return the waypoint to make for, or None after the last."""
        while self._waypoints:
            distance = math.dist(here, self._waypoints[0])
            if self._stall.is_stalled(distance):
                self._missed += 1
            elif distance > _ARRIVED * self._side:
                return self._waypoints[0]
            self._waypoints.popleft()
            self._stall.restart()
        return None


def one_pass(
    layout: Layout, holds: Outline | None, cell: int, here: XY, wind: Vector | None
) -> list[XY]:
    """Cross a cell from the nearer side: across any wind, and else where there is most room."""
    directions = [_across(wind)] if wind else [np.array([1.0, 0.0]), np.array([0.0, 1.0])]
    runs = [
        _on_the_map(layout, holds, cell, np.array([-_RUN * way, _RUN * way])) for way in directions
    ]
    ends = max(runs, key=lambda run: math.dist(*run))
    return sorted(ends, key=lambda end: math.dist(here, end))


def zigzag(layout: Layout, holds: Outline | None, cell: int, wind: Vector) -> list[XY]:
    """Cross the wind to and fro, working upwind from a cell, to find where the gas begins."""
    across = _across(wind)
    downwind = np.array([across[1], -across[0]])
    offsets = []
    for turn, distance in enumerate(_ZIGZAG):
        way = _SWING if turn % 2 else -_SWING
        offsets.append(distance * downwind + way * across)
    return _on_the_map(layout, holds, cell, np.array(offsets))


def grid(layout: Layout, holds: Outline | None, cell: int) -> list[XY]:
    """Fly close lines north and south over a cell, since the sweep ran east and west."""
    offsets: list[XY] = []
    for line, east in enumerate(_GRID):
        way = _RUN if line % 2 else -_RUN
        offsets += (east, way), (east, -way)
    return _on_the_map(layout, holds, cell, np.array(offsets))


def _across(wind: Vector) -> np.ndarray:
    east, north = wind
    return np.array([-north, east]) / math.hypot(east, north)


def _on_the_map(layout: Layout, holds: Outline | None, cell: int, offsets: np.ndarray) -> list[XY]:
    """Return the points at these offsets from a cell, in cells.

    Each stops short of any gap in the cells, and is drawn back from ground that is not the area's.
    """
    shares = np.linspace(0, 1, 17)[:, None]
    ways = layout.centres[cell] + layout.side * shares * offsets[:, None]
    are_held = holds(ways) if holds else np.ones(ways.shape[:2], bool)
    points = []
    for way, is_held in zip(ways, are_held, strict=True):
        is_on_map = layout.cells_at(layout.sensors[cell], way) != NO_CELL
        reached = np.logical_and.accumulate(is_on_map).sum()
        # At the edge it keeps a step inside, so that the readings there still count.
        last = len(way) - 1 if reached == len(way) else max(reached - 2, 0)
        while last > 0 and not is_held[last]:  # the first is the cell's centre, which is held
            last -= 1
        x, y = way[last]
        points.append((float(x), float(y)))
    return points
