"""Cut an outline into cells. shapely is imported late, since it is slow to load."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qute_ros._errors import InputError
from qute_ros.mission._area import Area, Origin
from qute_ros.mission._drawings import Shape, read_shapes
from qute_ros.mission._geo import south_west, to_local
from qute_ros.mission._priorities import Priority
from qute_ros.tables import FilePath

_MOST_GRID = 16_000_000  # cells in the rectangle round an outline
_FARTHEST = 500_000.0  # metres from the origin; a plane is no map beyond
_SLIVER = 0.01  # of a polygon, which a slip of the hand may twist off


@dataclass(frozen=True, kw_only=True)
class OutlinedArea(Area):
    """The cells whose centres lie in an outline. `size` and `corner` are of the grid round them."""

    mask: bytes = field(repr=False)  # a flag for each cell of that grid
    outline_hash: str

    @property
    def inside(self) -> np.ndarray:
        return np.frombuffer(self.mask, bool).reshape(self.shape)

    @property
    def digest(self) -> str:
        return self.outline_hash


class Drawing:
    """The shapes in a file, on the plane of an origin: by default, their south-west corner."""

    def __init__(self, path: FilePath, origin: Origin | None = None) -> None:
        self.path = path
        self._degrees = read_shapes(path)
        # The origin goes by the ground rather than the fences, and by areas rather than lines.
        shapes = [shape for shape in self._degrees if shape.role == "ground"] or self._degrees
        areas = [s for s in shapes if (s.is_polygon or s.radius) and s.role != "exclusion"]
        if areas:
            shapes = areas
        longitude, latitude = np.concatenate([shape.rings[0] for shape in shapes]).T
        self.origin = origin or south_west(latitude, longitude)
        away = np.linalg.norm(
            to_local(self.origin, latitude, longitude, self.origin.altitude), axis=0
        )
        if away.max() > _FARTHEST:
            cause = f"it reaches {away.max() / 1000:,.0f} km from the mission's origin"
            raise InputError(path, f"{cause}. Are latitude and longitude swapped in one of them?")
        self._shapes = [s._replace(rings=[*map(self._place, s.rings)]) for s in self._degrees]

    def ground(self) -> Any:
        """Return what is to be surveyed, as a shapely geometry."""
        import shapely

        def parts(role: str) -> list[Any]:
            shapes = [s for s in self._shapes if s.role == role and (s.is_polygon or s.radius)]
            return [self._geometry(shape) for shape in shapes]

        drawn, fences = parts("ground"), parts("inclusion")
        if not (drawn or fences):  # a path that comes back to its start
            rings = [s.rings[0] for s in self._shapes if s.role == "ground" and len(s.rings[0]) > 3]
            drawn = [self._geometry(Shape([r])) for r in rings if (r[0] == r[-1]).all()]
        if not (drawn or fences):
            raise InputError(self.path, "it holds no polygon, survey or inclusion fence")
        # A vehicle must keep inside all its fences. Those with no ground in common are fields.
        if fences:
            ground = shapely.intersection_all(fences)
            if not shapely.area(ground):
                ground = shapely.union_all(fences)
            if drawn:
                ground = shapely.intersection(shapely.union_all(drawn), ground)
        else:
            ground = shapely.union_all(drawn)
        ground = shapely.difference(ground, shapely.union_all(parts("exclusion")))
        if not ground.area:
            raise InputError(self.path, "its polygons and fences leave no ground")
        return ground

    def area(self, cell: float, corner: tuple[float, float] = (0.0, 0.0)) -> Area:
        """Return the cells of its ground."""
        return _cut(self.ground(), cell, corner, self._degrees)

    def priority(self, stated: Priority) -> Priority:
        """Return a priority with the file's polygons, lines and points."""
        shapes = [shape for shape in self._shapes if shape.role == "ground"]
        drawn = tuple(map(self._geometry, shapes)) or (self.ground(),)
        return _Drawn(**vars(stated), drawn=drawn)

    def _place(self, ring: np.ndarray) -> np.ndarray:
        return to_local(self.origin, ring[:, 1], ring[:, 0], self.origin.altitude)[:2].T

    def _geometry(self, shape: Shape) -> Any:
        try:
            return _geometry(shape)
        except ValueError as error:
            raise InputError(self.path, str(error)) from None


@dataclass(frozen=True, kw_only=True)
class _Drawn(Priority):
    drawn: tuple[Any, ...] = field(repr=False)

    def geometries(self) -> Sequence[Any]:
        return self.drawn


def inline_area(stated: Area) -> Area:
    """Return the cells of an area that the mission itself draws, or raise ValueError."""
    if not (stated.polygon or stated.polygons or stated.holes):
        return stated
    import shapely

    west, south = stated.corner
    width, height = stated.size
    whole = [(west + i * width, south + j * height) for i, j in ((0, 0), (1, 0), (1, 1), (0, 1))]
    outer = [Shape([np.array(ring)]) for ring in stated.polygons or [stated.polygon or whole]]
    holes = [Shape([np.array(ring)], role="exclusion") for ring in stated.holes]
    ground = shapely.union_all([_geometry(shape) for shape in outer])
    cut_out = shapely.union_all([_geometry(shape) for shape in holes])
    return _cut(shapely.difference(ground, cut_out), stated.cell, stated.corner, outer + holes)


def _geometry(shape: Shape) -> Any:
    import shapely

    first, *holes = shape.rings
    if not shape.is_polygon:
        path = shapely.LineString(first) if len(first) > 1 else shapely.Point(first[0])
        ends = "flat" if len(first) > 1 else "round"
        return path.buffer(shape.radius, quad_segs=64, cap_style=ends) if shape.radius else path
    if any(len(np.unique(ring, axis=0)) < 3 for ring in shape.rings):
        raise ValueError("a polygon needs 3 corners")
    outline, *cut_out = map(_ring, shape.rings)
    return shapely.difference(outline, shapely.union_all(cut_out)) if holes else outline


def _ring(points: np.ndarray) -> Any:
    """Return the ground inside a ring. One that crosses itself has no one meaning."""
    import shapely

    polygon = shapely.Polygon(points)
    if polygon.is_valid:
        return polygon
    parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(polygon)))
    largest = max(parts, key=lambda part: part.area)
    if not largest.area > (1 - _SLIVER) * shapely.area(parts).sum():
        raise ValueError(
            "a polygon crosses itself, or is flat. Give its corners in order, round it"
        )
    return largest


def _cut(ground: Any, cell: float, corner: Sequence[float], source: Sequence[Shape]) -> Area:
    import shapely

    if ground.is_empty:
        raise ValueError("its holes leave no ground")
    low, high = (np.reshape(ground.bounds, (2, 2)) - corner) / cell
    first, last = np.floor(low), np.ceil(high)
    if math.prod(last - first) > _MOST_GRID:
        raise ValueError(f"it spans more than {_MOST_GRID:,} cells. Use a larger `cell`")
    x, y = (corner[i] + (np.arange(first[i], last[i]) + 0.5) * cell for i in (0, 1))
    shapely.prepare(ground)
    inside = shapely.intersects_xy(ground, x[:, None], y[None, :])
    if not inside.any():
        raise ValueError(f"it holds the centre of no {cell:g} m cell. Use a smaller `cell`")
    columns = np.flatnonzero(inside.any(axis=1)).tolist()
    rows = np.flatnonzero(inside.any(axis=0)).tolist()
    inside = inside[columns[0] : columns[-1] + 1, rows[0] : rows[-1] + 1]
    west, south = (corner + (first + np.array([columns[0], rows[0]])) * cell).tolist()
    # Hash the numbers as they were given: what is computed may differ from machine to machine.
    numbers = [(s[1:], [(ring + 0.0).tolist() for ring in s.rings]) for s in source]
    return OutlinedArea(
        size=(inside.shape[0] * cell, inside.shape[1] * cell),
        cell=cell,
        corner=(west, south),
        mask=inside.tobytes(),
        outline_hash=hashlib.blake2b(repr(numbers).encode(), digest_size=16).hexdigest(),
    )
