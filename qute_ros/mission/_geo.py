"""Between WGS 84 coordinates and the mission's east-north-up frame, for numbers or arrays.

pymap3d is imported late, since it is slow to load and a drone that flies in metres never needs it.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qute_ros.mission._area import Origin

_FARTHEST = 1e30  # metres. Only a damaged file has more, and older pymap3d would overflow.


def to_local(
    origin: Origin, latitude: ArrayLike, longitude: ArrayLike, altitude: ArrayLike
) -> np.ndarray:
    """Return metres east, north and up from the origin, along the first axis."""
    from pymap3d import geodetic2enu

    base = origin.latitude, origin.longitude, origin.altitude
    return np.array(geodetic2enu(latitude, longitude, altitude, *base))


def to_geographic(origin: Origin, east: ArrayLike, north: ArrayLike) -> tuple[Any, Any]:
    """Return the latitude and longitude of points in the origin's horizontal plane."""
    from pymap3d import enu2geodetic

    x, y = np.broadcast_arrays(np.asarray(east, float), np.asarray(north, float))
    x, y, altitude = (np.clip(n, -_FARTHEST, _FARTHEST) for n in (x, y, origin.altitude))
    base = origin.latitude, origin.longitude, altitude
    found = enu2geodetic(x.ravel(), y.ravel(), np.zeros(x.size), *base)
    latitude, longitude = (np.reshape(angles, x.shape) for angles in found[:2])
    return (latitude, longitude) if x.ndim else (float(latitude), float(longitude))


def altitude_of(origin: Origin, east: float, north: float, up: float) -> float:
    """Return a point's metres above the WGS 84 ellipsoid."""
    from pymap3d import enu2geodetic

    base = origin.latitude, origin.longitude, origin.altitude
    return float(enu2geodetic(east, north, up, *base)[2])


def south_west(latitude: np.ndarray, longitude: np.ndarray) -> Origin:
    """Return the corner of some points, to a tenth of a metre. They may span the antimeridian."""
    known = longitude[np.isfinite(longitude)]
    west = known[0] + ((known - known[0] + 180) % 360 - 180).min()
    angles = np.nanmin(latitude), (west + 180) % 360 - 180
    south, west = (math.floor(round(angle * 1e6, 3)) / 1e6 for angle in angles)
    return Origin(latitude=south, longitude=west)
