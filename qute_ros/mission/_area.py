"""The keys that place a mission on the Earth, and cut its ground into cells."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from qute_ros.mission._keys import FAR, XY, key, place

_ROUNDING = 1e-6  # metres


@dataclass(frozen=True, kw_only=True)
class Origin:
    """The point on Earth at x = y = z = 0. x runs east, y north and z up."""

    latitude: float = key("Degrees north, WGS 84.", least=-90, most=90)
    longitude: float = key("Degrees east, WGS 84.", least=-180, most=180)
    altitude: float = place("Metres above the WGS 84 ellipsoid.", 0.0)


@dataclass(frozen=True, kw_only=True)
class Area:
    """Square cells to survey. Give one of `size`, `polygon`, `polygons` and `file`."""

    size: XY = key(
        "Width and height in metres, rounded up to whole cells.", (0.0, 0.0), above=0, most=FAR
    )
    cell: float = key("The side of a cell in metres.", least=1e-3)
    corner: XY = place("The south-west corner; for an outline, that of any one cell.", (0.0, 0.0))
    polygon: tuple[XY, ...] = place("Corners in metres, round the centres of the cells.", ())
    polygons: tuple[tuple[XY, ...], ...] = place("Several such polygons.", ())
    holes: tuple[tuple[XY, ...], ...] = place("Polygons to leave out of any of those.", ())
    file: str | None = key(
        "An outline in GeoJSON, KML, KMZ, a QGroundControl .plan, or a Mission Planner polygon or "
        "fence. With no `origin`, its south-west corner is the origin.",
        None,
    )
    keep_out: tuple[str, ...] = key(
        "Polygons of the file to cut out, by the names that `qute check` gives.", ()
    )
    ignore: tuple[str, ...] = key("Shapes of the file to do without, by those names.", ())

    def __post_init__(self) -> None:
        ways = (all(self.size), self.polygon, self.polygons, self.file)
        if len([way for way in ways if way]) != 1:
            raise ValueError("give one of size, polygon, polygons and file")
        if self.file and self.holes:
            raise ValueError("draw the holes in the file")
        if (self.keep_out or self.ignore) and not self.file:
            raise ValueError("keep_out and ignore name shapes in a file. Without one, use holes")
        object.__setattr__(self, "size", tuple(map(self._whole, self.size)))

    def _whole(self, length: float) -> float:
        is_whole = math.isclose(length, round(length / self.cell) * self.cell)
        return length if is_whole else math.ceil(length / self.cell) * self.cell

    @property
    def inside(self) -> np.ndarray | None:
        """Whether each cell exists, by column and row; or None if all do."""
        return None

    def holds(self, points: np.ndarray) -> np.ndarray:
        """Say which points, with x and y along the last axis, lie on its ground or on the edge."""
        offsets = points - np.array(self.corner)
        return ((offsets >= -_ROUNDING) & (offsets <= np.add(self.size, _ROUNDING))).all(axis=-1)

    @property
    def digest(self) -> str:
        """What tells its outline from any other, if it has one."""
        return ""

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences that say what was taken from its file, if it has one."""
        return ()

    @property
    def warnings(self) -> tuple[str, ...]:
        """What its outline may not have meant."""
        return ()

    @property
    def count(self) -> int:
        """The number of cells that exist."""
        return math.prod(self.shape) if self.inside is None else int(self.inside.sum())

    @property
    def shape(self) -> tuple[int, int]:
        """The number of columns and of rows."""
        return round(self.size[0] / self.cell), round(self.size[1] / self.cell)
