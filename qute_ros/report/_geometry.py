"""GeoJSON geometries of a run's hypotheses."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from qute_ros._shapely import polygons_of
from qute_ros.record import Event, grid_cell, in_degrees

Geometry = dict[str, Any] | None

_CORNERS = ((-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1))  # anticlockwise, as RFC 7946 asks
_CIRCLE_SIDES = 72
_STRAIGHT = 200.0  # metres over which a line in degrees stays straight on the ground


def point(latitude: float | None, longitude: float | None) -> Geometry:
    """Return a point, if there is one."""
    return None if latitude is None else {"type": "Point", "coordinates": [longitude, latitude]}


def square(header: Event, centre: Sequence[float]) -> Geometry:
    """Return one cell."""
    corners = np.add(centre, np.multiply(_CORNERS, header["area"]["cell"] / 2))
    return {"type": "Polygon", "coordinates": [_ring(header, corners, centre)]}


def circle(header: Event, centre: Sequence[float], radius: float) -> list[list[float]]:
    """Return a closed ring of longitudes and latitudes, anticlockwise."""
    angles = np.append(np.linspace(0, 2 * math.pi, _CIRCLE_SIDES, endpoint=False), 0)
    offsets = radius * np.column_stack((np.cos(angles), np.sin(angles)))
    return _ring(header, np.add(centre, offsets), centre)


def ground(header: Event, centres: Iterable[Sequence[float]]) -> Geometry:
    """Return the ground that these cells cover, with its holes."""
    from shapely.geometry import box
    from shapely.geometry.polygon import orient
    from shapely.ops import unary_union

    area = header["area"]
    cells = sorted({grid_cell(area, centre) for centre in centres})
    # A strip is cells that follow each other in one column. There are far fewer of those.
    spans: list[list[int]] = []  # the west, south, east and north edges of each, in cells
    for column, row in cells:
        if spans and spans[-1][0] == column and spans[-1][3] == row:
            spans[-1][3] = row + 1
        else:
            spans.append([column, row, column + 1, row + 1])
    whole = unary_union([box(*map(float, span)) for span in spans]).simplify(0)
    longest = max(_STRAIGHT / area["cell"], 1)
    polygons = []
    for part in map(orient, polygons_of(whole)):  # there are none past float precision
        rings = [_subdivided(ring.coords, longest) for ring in (part.exterior, *part.interiors)]
        in_metres = [ring * area["cell"] + area["corner"] for ring in rings]
        polygons.append([_ring(header, ring, area["corner"]) for ring in in_metres])
    return {"type": "MultiPolygon", "coordinates": polygons}


def _subdivided(corners: Sequence[Sequence[float]], longest: float) -> np.ndarray:
    """Return a ring with more corners, so that no side is longer than this."""
    points = [corners[0]]
    for start, end in itertools.pairwise(corners):
        pieces = math.ceil(math.dist(start, end) / longest)
        points.extend(np.linspace(start, end, pieces + 1)[1:])
    return np.array(points)


def _ring(header: Event, corners: np.ndarray, near: Sequence[float]) -> list[list[float]]:
    degrees = np.array(in_degrees(header, [near, *corners.tolist()]), float)
    # A ring on the 180th meridian must stay small, not wrap around the Earth.
    degrees[:, 1] += 360 * np.round((degrees[0, 1] - degrees[:, 1]) / 360)
    return list(degrees[1:, ::-1].tolist())
