"""Parts of the map that matter more than the rest."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from qute_ros._shapely import holds
from qute_ros.mission._keys import FAR, XY, key, place


@dataclass(frozen=True, kw_only=True)
class Priority:
    """Ground that gets a larger stake. Give one of `region`, `polygon`, `line` and `file`."""

    weight: float = key("How many times the stake of other ground it gets.", least=1e-3, most=1e3)
    region: tuple[float, float, float, float] | None = place(
        "West, south, east and north edges round the cells' centres.", None
    )
    polygon: tuple[XY, ...] = place("Corners round the cells' centres.", ())
    line: tuple[XY, ...] = place("Points of a line, such as a pipe: the cells that it crosses.", ())
    file: str | None = key("Polygons, lines or points, in a file such as `area` takes.", None)
    width: float = key("A line's or point's width in metres.", 0.0, least=0, most=FAR)

    def __post_init__(self) -> None:
        ways = (self.region, self.polygon, self.line, self.file)
        if len([way for way in ways if way]) != 1:
            raise ValueError("give one of region, polygon, line and file")
        if 0 < len(self.polygon) < 3 or len(self.line) == 1:
            raise ValueError("a polygon needs 3 corners, and a line 2 points")

    def geometries(self) -> Sequence[Any]:
        """Return its shapes in the mission's frame."""
        from shapely.geometry import LineString, Polygon, box  # slow to load, and seldom needed

        if self.line:
            return [LineString(self.line)]
        return [box(*self.region) if self.region else Polygon(self.polygon)]

    def covers(self, centres: np.ndarray, side: float) -> np.ndarray:
        """Say which of the cells with these centres it holds."""
        found = np.zeros(len(centres), bool)
        for shape in self.geometries():
            if shape.is_empty:
                continue
            # Look only at the cells round each shape, since a file may draw thousands.
            low, high = np.reshape(shape.bounds, (2, 2))
            margin = self.width / 2 + side
            near = ((centres >= low - margin) & (centres <= high + margin)).all(axis=1)
            if shape.geom_type in ("Point", "LineString"):
                found[near] |= _crossed(shape, self.width / 2, centres[near], side)
            else:
                found[near] |= holds(shape, *centres[near].T)
        return found


def _crossed(path: Any, reach: float, centres: np.ndarray, side: float) -> np.ndarray:
    """Say which cells come within reach of a line or a point."""
    from shapely.geometry import box

    # A buffer is only near to its true shape, so the cells along its edge are measured one by one.
    crossed = holds(path.buffer(0.95 * (reach + side / 2)), *centres.T)
    possible = holds(path.buffer(1.05 * (reach + side)), *centres.T)
    for i in np.flatnonzero(possible & ~crossed):
        cell = box(*(centres[i] - side / 2), *(centres[i] + side / 2))
        crossed[i] = cell.distance(path) <= reach + 1e-9
    return crossed


def weights(priorities: Sequence[Priority], centres: np.ndarray, side: float) -> np.ndarray:
    """Return each cell's weight, with mean 1. Of priorities that overlap, the last holds."""
    found = np.ones(len(centres))
    for number, priority in enumerate(priorities):
        covered = priority.covers(centres, side)
        if not covered.any():
            raise ValueError(f"priorities[{number}] holds no cell of the area")
        found[covered] = priority.weight
    return found / found.mean()
