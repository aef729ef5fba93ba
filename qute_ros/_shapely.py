"""What Shapely 1.8, in Ubuntu 22.04 and Debian 12, does in another way than Shapely 2.

Elsewhere, use only `shapely.geometry`, `shapely.ops` and the geometries' own methods, which both
have. Shapely is imported late, since it is slow to load.
"""

from __future__ import annotations

from typing import Any

import numpy as np

_NEAR_EDGE = 1e-3  # in the geometry's units


def holds(ground: Any, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Say which points lie in a polygon or on its edge. `x` and `y` are broadcast together."""
    import shapely

    if hasattr(shapely, "intersects_xy"):
        shapely.prepare(ground)
        return shapely.intersects_xy(ground, x, y)

    from shapely import prepared, vectorized
    from shapely.geometry import Point

    x, y = (np.array(values, float) for values in np.broadcast_arrays(x, y))
    inside = vectorized.contains(ground, x, y)  # which leaves the edge out
    near = vectorized.contains(ground.boundary.buffer(_NEAR_EDGE), x, y) & ~inside
    exact = prepared.prep(ground)
    inside[near] = [exact.intersects(Point(*point)) for point in zip(x[near], y[near], strict=True)]
    return inside


def polygons_of(geometry: Any) -> list[Any]:
    """Return the polygons in any geometry, however deeply it nests them."""
    if geometry.geom_type == "Polygon":
        return [geometry] if geometry.area else []
    return [polygon for part in getattr(geometry, "geoms", ()) for polygon in polygons_of(part)]
