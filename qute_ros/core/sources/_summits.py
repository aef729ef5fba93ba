"""The separate summits of a find, at each of which an estimate starts to look for a source."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qute_ros.core.fdr import Find, Layout
from qute_ros.core.sequential import SIGNS

from ._excess import Excess

# A lesser summit counts if the way to any higher ground drops by both of these.
_DROP_SHARE = 0.3  # of its height
_DROP_ERRORS = 4.0  # standard errors
_LEAST_SHARE = 0.05  # of the highest summit, under which one is that summit's flank


class Summit(NamedTuple):
    """A cell that stands out from those round it. Its height is negative if it is a trough."""

    xy: np.ndarray
    height: float


def summits_of(find: Find, layout: Layout, track: Excess, side: str) -> list[Summit]:
    """Return the summits, the greatest first. The track must enter the find."""
    track = track.in_cells(find.cells)
    cells, rows = np.unique(track.cell, return_inverse=True)
    weights = track.noise**-2.0
    total = np.bincount(rows, weights)
    means = np.bincount(rows, weights * track.excess) / total
    errors = np.sqrt(1 / total + np.bincount(rows, weights * track.wander**2) / total)

    summits = []
    for sign in SIGNS[side]:
        for row in _prominent(cells, sign * means, errors, layout):
            points = track[rows == row]
            highest = (sign * points.excess).argmax()
            is_sharp = sign * (points.excess[highest] - means[row]) > 4 * points.noise[highest]
            xy = points.xy[highest] if is_sharp else points.xy.mean(axis=0)
            height = points.excess[highest] if is_sharp else means[row]
            summits.append((sign * means[row], errors[row], Summit(xy, float(height))))
    summits.sort(key=lambda summit: -summit[0])
    (greatest, _, first), *lesser = summits
    floor = _LEAST_SHARE * greatest
    return [first] + [s for mean, error, s in lesser if mean > max(floor, _DROP_ERRORS * error)]


def _prominent(
    cells: np.ndarray, heights: np.ndarray, errors: np.ndarray, layout: Layout
) -> list[int]:
    """Return the rows of the summits. It drains the map from the top, and sees which hills join."""
    around = layout.around(cells).tolist()
    drains_to: dict[int, int] = {}  # by cell: the row of a cell nearer its summit, or its own row
    found = []

    def summit_of(row: int) -> int:
        while drains_to[cells.item(row)] != row:
            row = drains_to[cells.item(row)]
        return row

    for row in (-heights).argsort(kind="stable").tolist():
        hills = {summit_of(drains_to[cell]) for cell in around[row] if cell in drains_to}
        highest = max(hills, key=heights.item, default=row)
        drains_to[cells.item(row)] = highest
        for lesser in hills - {highest}:
            drop = heights[lesser] - heights[row]
            error = np.hypot(errors[lesser], errors[row])
            if drop > max(_DROP_SHARE * heights[lesser], _DROP_ERRORS * error):
                found.append(lesser)
            drains_to[cells.item(lesser)] = highest
    return found + [row for row, cell in enumerate(cells.tolist()) if drains_to[cell] == row]
