"""GeoJSON geometries of a run's hypotheses."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from qute_ros.record import Event, grid_cell, in_degrees

Geometry = dict[str, Any] | None

_CORNERS = ((-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1))  # anticlockwise, as RFC 7946 asks
_STRAIGHT = 200.0  # metres over which a line in degrees stays straight on the ground


def point(latitude: float | None, longitude: float | None) -> Geometry:
    """Return a point, if there is one."""
    return None if latitude is None else {"type": "Point", "coordinates": [longitude, latitude]}


def square(header: Event, centre: Sequence[float]) -> Geometry:
    """Return one cell."""
    corners = np.add(centre, np.multiply(_CORNERS, header["area"]["cell"] / 2))
    return {"type": "Polygon", "coordinates": [_ring(header, corners, centre)]}


def ground(header: Event, centres: Iterable[Sequence[float]]) -> Geometry:
    """Return the ground that these cells cover, with its holes."""
    import shapely

    area = header["area"]
    cells = sorted({grid_cell(area, centre) for centre in centres})
    # A strip is cells that follow each other in one column. There are far fewer of those.
    spans: list[list[int]] = []  # the west, south, east and north edges of each, in cells
    for column, row in cells:
        if spans and spans[-1][0] == column and spans[-1][3] == row:
            spans[-1][3] = row + 1
        else:
            spans.append([column, row, column + 1, row + 1])
    strips = [shapely.box(*map(float, span)) for span in spans]
    whole = shapely.union_all(strips).simplify(0).segmentize(max(_STRAIGHT / area["cell"], 1))
    polygons = []
    parts = [part for part in shapely.get_parts(whole) if part.area]  # none, past float precision
    for part in map(shapely.geometry.polygon.orient, parts):
        rings = [
            np.array(r.coords) * area["cell"] + area["corner"] for r in shapely.get_rings(part)
        ]
        polygons.append([_ring(header, ring, area["corner"]) for ring in rings])
    return {"type": "MultiPolygon", "coordinates": polygons}


def _ring(header: Event, corners: np.ndarray, near: Sequence[float]) -> list[list[float]]:
    degrees = np.array(in_degrees(header, [near, *corners.tolist()]), float)
    # A ring on the 180th meridian must stay small, not wrap around the Earth.
    degrees[:, 1] += 360 * np.round((degrees[0, 1] - degrees[:, 1]) / 360)
    return list(degrees[1:, ::-1].tolist())
