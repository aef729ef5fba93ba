"""A source: the estimate of what caused a find. Estimates are made beside the tick, never in it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from qute_ros.core.fdr import Find, Layout

HOLDS = 0.9  # the chance that a source lies within its radius
SHARED_ERROR = 0.5  # the part of an error of position that all drones share, as satellite fixes do
_CENTROID_ERROR = 0.3  # cells: of the centre of a round find, whose edge is ragged


@dataclass(frozen=True, eq=False)
class Source:
    """Where a find's signal probably comes from.

    Attributes:
        finds: Those that it explains. The first is the one that it was estimated from.
        radius: Metres from x and y within which it lies 9 times in 10.
        strength: The excess over the background, or NaN with no readings. For a `point`, it is
            what the source adds at 1 m.
        basis: What placed it: "readings", or only the find's "cells". With "no_wind" it is a
            plume's, and lies somewhere upwind of the find. With "open_upwind" no clean air was
            sampled upwind of it, so it may lie further that way than its radius.
    """

    finds: tuple[Find, ...]
    x: float
    y: float
    radius: float
    strength: float
    basis: Literal["readings", "cells", "no_wind", "open_upwind"]

    @property
    def confirmed(self) -> bool:
        """Whether its find is."""
        return self.finds[0].confirmed


def from_cells(find: Find, layout: Layout, accuracy: float, strength: float = math.nan) -> Source:
    """Place a source at the centre of its find.

    A find that is longer than it is wide may hold two sources, so the radius grows with that.
    """
    centres = layout.centres[find.cells]
    middle = centres.mean(axis=0)
    offsets = centres - middle
    narrow, long = np.linalg.eigvalsh(offsets.T @ offsets / len(offsets))
    floor = (_CENTROID_ERROR * layout.side) ** 2 + accuracy**2
    radius = gaussian_radius(np.diag([floor + long - narrow, floor]))
    x, y = middle.tolist()
    return Source((find,), x, y, radius, strength, "cells")


def gaussian_radius(covariance: np.ndarray) -> float:
    """Return the radius that holds nine tenths of a normal distribution in the plane.

    It is exact for a line and for a circle, and within 3% between them.

    >>> round(gaussian_radius(np.eye(2)), 2), round(gaussian_radius(np.diag([1.0, 0.0])), 2)
    (2.15, 1.64)
    """
    line, circle = 2.7055, 4.6052  # chi-squared's 90% points, with 1 and 2 degrees of freedom
    least, most = np.linalg.eigvalsh(covariance).clip(min=0)
    roundness = least / most if most else 1.0
    return math.sqrt(most * (line + (circle - line) * roundness**1.5))


def centre_and_radius(points: np.ndarray, weights: np.ndarray) -> tuple[float, float, float]:
    """Return the mean of weighted points, and the radius round it that holds nine tenths."""
    weights = weights / weights.sum()
    centre = weights @ points
    distances = np.linalg.norm(points - centre, axis=1)
    order = distances.argsort()
    last = order[weights[order].cumsum().searchsorted(HOLDS)]
    return float(centre[0]), float(centre[1]), float(distances[last])
