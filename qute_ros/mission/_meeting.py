"""Where the drones wait when a search has nothing left for them."""

from __future__ import annotations

import math

import numpy as np

from qute_ros.mission._area import Area
from qute_ros.mission._distances import distances
from qute_ros.mission._keys import XY

_NEARBY = 25  # cells, round whose centres a ring is tried
_SHRUNK = 1.0, 0.5, 0.25


def ring(middle: XY, count: int, side: float) -> np.ndarray:
    """Return a place of its own for each of `count` drones, so that no two are sent to one."""
    radius = side * max(count / (4 * math.pi), 0.5) if count > 1 else 0.0
    radius = min(radius, max(count, 6.0))  # large cells must not put them out of radio range
    x, y = middle
    angles = [2 * math.pi * number / count for number in range(count)]
    return np.array([(x + radius * math.cos(a), y + radius * math.sin(a)) for a in angles])


def ring_in(area: Area, centres: np.ndarray, middle: XY, count: int) -> np.ndarray:
    """Return the `ring`, moved or else shrunk until all of it lies on the area's ground.

    It moves as a whole, so that the drones stay in range of each other. If it fits nowhere near,
    they take the nearest of the cells' `centres`.
    """
    places = ring(middle, count, area.cell)
    if area.holds(places).all():
        return places
    nearest = centres[distances(centres, middle).argsort(kind="stable")]
    middles = np.vstack([middle, nearest[:_NEARBY]])
    for share in _SHRUNK:
        rings = middles[:, None] + share * (places - middle)
        fits = area.holds(rings).all(axis=1)
        if fits.any():
            return rings[fits.argmax()]
    return nearest[np.arange(count) % len(nearest)]
