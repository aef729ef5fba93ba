"""Parts of the map that matter more than the rest."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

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
        import shapely  # slow to load, and most missions never need it

        if self.line:
            return [shapely.LineString(self.line)]
        return [shapely.box(*self.region) if self.region else shapely.Polygon(self.polygon)]

    def covers(self, centres: np.ndarray, side: float) -> np.ndarray:
        """Say which of the cells with these centres it holds."""
        import shapely

        x, y = centres.T
        shapes = self.geometries()
        found = np.zeros(len(centres), bool)
        if polygons := [shape for shape in shapes if shapely.get_dimensions(shape) == 2]:
            _, inside = shapely.STRtree(shapely.points(centres)).query(polygons, "intersects")
            found[inside] = True
        if lines := [shape for shape in shapes if shapely.get_dimensions(shape) < 2]:
            boxes = shapely.box(x - side / 2, y - side / 2, x + side / 2, y + side / 2)
            _, crossed = shapely.STRtree(boxes).query(lines, "dwithin", self.width / 2 + 1e-9)
            found[crossed] = True
        return found


def weights(priorities: Sequence[Priority], centres: np.ndarray, side: float) -> np.ndarray:
    """Return each cell's weight, with mean 1. Of priorities that overlap, the last holds."""
    found = np.ones(len(centres))
    for number, priority in enumerate(priorities):
        covered = priority.covers(centres, side)
        if not covered.any():
            raise ValueError(f"priorities[{number}] holds no cell of the area")
        found[covered] = priority.weight
    return found / found.mean()
