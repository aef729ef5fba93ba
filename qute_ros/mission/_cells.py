"""Cut an outline in metres into cells. Shapely is imported late, since it is slow to load."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from qute_ros._shapely import holds, polygons_of
from qute_ros.mission._area import Area
from qute_ros.mission._shapes import Shape, some

_MOST_GRID = 16_000_000  # cells in the rectangle round an outline
_SLIVER = 0.01  # of a polygon, which a slip of the hand may twist off
_SPECK = 1e-6  # square metres, which rounding may leave between two shapes
_ARC_SEGMENTS = 64  # in a quarter of a circle
_ROUND_ENDS, _FLAT_ENDS = 1, 2


@dataclass(frozen=True, kw_only=True)
class OutlinedArea(Area):
    """The cells whose centres lie in an outline. `size` and `corner` are of the grid round them."""

    mask: bytes = field(repr=False)  # a flag for each cell of that grid
    outline_hash: str
    ground: Any = field(repr=False, compare=False)  # a Shapely geometry, less its holes
    taken: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()

    @property
    def inside(self) -> np.ndarray:
        return np.frombuffer(self.mask, bool).reshape(self.shape)

    def holds(self, points: np.ndarray) -> np.ndarray:
        return holds(self.ground, points[..., 0], points[..., 1])

    @property
    def digest(self) -> str:
        return self.outline_hash

    @property
    def notes(self) -> tuple[str, ...]:
        return self.taken

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.doubts


def inline_area(stated: Area) -> Area:
    """Return the cells of an area that the mission itself draws, or raise ValueError."""
    if not (stated.polygon or stated.polygons or stated.holes):
        return stated
    west, south = stated.corner
    width, height = stated.size
    whole = [(west + i * width, south + j * height) for i, j in ((0, 0), (1, 0), (1, 1), (0, 1))]
    outer = [Shape([np.array(ring)]) for ring in stated.polygons or [stated.polygon or whole]]
    holes = [Shape([np.array(ring)], role="exclusion") for ring in stated.holes]
    ground = union([geometry(shape) for shape in outer])
    cut_out = union([geometry(shape) for shape in holes])
    area = cut(ground.difference(cut_out), stated.cell, stated.corner, outer + holes)
    named = {f"hole {i}": geometry(shape).intersection(ground) for i, shape in enumerate(holes, 1)}
    if small := holes_between_centres(area, named):
        return replace(area, doubts=(small_holes_warning(small),))
    return area


def holes_between_centres(area: OutlinedArea, holes: Mapping[str, Any]) -> list[str]:
    """Return the names of the holes that take ground from the area, but no cell."""
    names = []
    for name, hole in holes.items():
        lost = union(polygons_of(hole)).difference(area.ground)
        if lost.area < _SPECK:
            continue
        low, high = (np.reshape(lost.bounds, (2, 2)) - area.corner) / area.cell
        first, last = np.floor(low), np.ceil(high)
        if math.prod(last - first) > _MOST_GRID:
            continue
        x, y = (area.corner[i] + (np.arange(first[i], last[i]) + 0.5) * area.cell for i in (0, 1))
        x, y = x[:, None], y[None, :]
        if not (holds(lost, x, y) & ~holds(area.ground, x, y)).any():
            names.append(name)
    return names


def small_holes_warning(names: Sequence[str]) -> str:
    """Return what to tell of the holes that remove no cell."""
    return (
        f"a hole that covers no cell's centre removes no cell: {some(names)}. No goal lies in "
        "it, but sweeps still fly over it, and its cell may be called clear. Draw it larger, or "
        "use a smaller `cell`"
    )


def union(geometries: Sequence[Any]) -> Any:
    """Return the ground that any of these covers."""
    from shapely.ops import unary_union

    return unary_union(geometries)


def geometry(shape: Shape) -> Any:
    """Return a shape in metres as a Shapely geometry, or raise ValueError."""
    from shapely.geometry import LineString, Point

    first, *holes = shape.rings
    if not shape.is_polygon:
        path = LineString(first) if len(first) > 1 else Point(first[0])
        ends = _FLAT_ENDS if len(first) > 1 else _ROUND_ENDS
        return path.buffer(shape.radius, _ARC_SEGMENTS, cap_style=ends) if shape.radius else path
    if any(len(np.unique(ring, axis=0)) < 3 for ring in shape.rings):
        raise ValueError("a polygon needs 3 corners")
    outline, *cut_out = map(_ring, shape.rings)
    return outline.difference(union(cut_out)) if holes else outline


def _ring(points: np.ndarray) -> Any:
    """Return the ground inside a ring. One that crosses itself has no one meaning."""
    from shapely.geometry import Polygon
    from shapely.validation import explain_validity, make_valid

    polygon = Polygon(points)
    if explain_validity(polygon) == "Valid Geometry":  # Shapely 1.8's `is_valid` logs the reason
        return polygon
    parts = sorted(polygons_of(make_valid(polygon)), key=lambda part: part.area)
    if not parts or parts[-1].area <= (1 - _SLIVER) * sum(part.area for part in parts):
        raise ValueError(
            "a polygon crosses itself, or is flat. Give its corners in order, round it"
        )
    return parts[-1]


def cut(ground: Any, cell: float, corner: Sequence[float], source: Sequence[Shape]) -> OutlinedArea:
    """Return the cells whose centres lie in the ground, which these shapes made."""
    if ground.is_empty:
        raise ValueError("its holes leave no ground")
    low, high = (np.reshape(ground.bounds, (2, 2)) - corner) / cell
    first, last = np.floor(low), np.ceil(high)
    if math.prod(last - first) > _MOST_GRID:
        raise ValueError(f"it spans more than {_MOST_GRID:,} cells. Use a larger `cell`")
    x, y = (corner[i] + (np.arange(first[i], last[i]) + 0.5) * cell for i in (0, 1))
    polygons = union(polygons_of(ground))
    inside = holds(polygons, x[:, None], y[None, :])
    if not inside.any():
        raise ValueError(f"it holds the centre of no {cell:g} m cell. Use a smaller `cell`")
    columns = np.flatnonzero(inside.any(axis=1)).tolist()
    rows = np.flatnonzero(inside.any(axis=0)).tolist()
    inside = inside[columns[0] : columns[-1] + 1, rows[0] : rows[-1] + 1]
    west, south = (corner + (first + np.array([columns[0], rows[0]])) * cell).tolist()
    # Hash the numbers as they were given: what is computed may differ from machine to machine.
    numbers = [
        ((s.is_polygon, s.radius, s.role), [(ring + 0.0).tolist() for ring in s.rings])
        for s in source
    ]
    return OutlinedArea(
        size=(inside.shape[0] * cell, inside.shape[1] * cell),
        cell=cell,
        corner=(west, south),
        mask=inside.tobytes(),
        outline_hash=hashlib.blake2b(repr(numbers).encode(), digest_size=16).hexdigest(),
        ground=polygons,
    )


def centres_on_edge(ground: Any, area: Area, margin: float) -> int:
    """Count the cells in and round the area whose centres lie within a margin of the edge."""
    x, y = (area.corner[i] + (np.arange(-1, area.shape[i] + 1) + 0.5) * area.cell for i in (0, 1))
    edge = union(polygons_of(ground)).boundary.buffer(margin, 1)
    return int(holds(edge, x[:, None], y[None, :]).sum())
