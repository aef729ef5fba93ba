"""The ground of a search, and one drone's part of it. Both are fixed before the first tick."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from qute_ros.core.protocol import XY

Outline = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False)
class Ground:
    """The cells to search, in the order of a sensor's hypotheses.

    Attributes:
        centres: Their x and y, as an array of shape (n, 2).
        side: A cell's width.
        shares: The id of the drone in whose share each lies.
        holds: Says which points, with x and y along the last axis, lie inside the area's outline
            and in none of its holes. Both may cut through a cell. Default: all do.
    """

    centres: np.ndarray
    side: float
    shares: np.ndarray
    holds: Outline | None = None


@dataclass(frozen=True)
class Route:
    """One drone's part: its share, in the order of the sweep, and its place at the meeting.

    It gives a cell up after `patience` seconds of readings there.
    """

    ground: Ground
    sweep: Sequence[int]
    meeting: XY
    patience: float = 20.0
