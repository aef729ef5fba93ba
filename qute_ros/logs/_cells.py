"""The cells that a track runs through."""

from __future__ import annotations

import numpy as np

from qute_ros.core import UNPLACED
from qute_ros.mission import Drone

OUTSIDE = ~UNPLACED.index("outside")


def cells_along(drone: Drone, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return which of a drone's cells each position lies in, or OUTSIDE."""
    if not (drone.surveys and drone.reach):
        return np.full(len(x), OUTSIDE, np.int32)
    cells = map(drone.reach.index, map(float, x), map(float, y))
    return np.fromiter((OUTSIDE if cell is None else cell for cell in cells), np.int32, len(x))


def count_cells(cells: np.ndarray) -> int:
    """Return how many different cells those are."""
    return len(np.unique(cells[cells != OUTSIDE]))
