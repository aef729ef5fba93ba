"""Distances that are the same to the last bit on every computer.

They break ties that go into a mission's digest, and drones whose digests differ hear nothing of
each other. The C library's `hypot` rounds in one way on x86-64 and in another on arm64.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike


def distances(points: np.ndarray, place: ArrayLike) -> np.ndarray:
    """Return how far each row of x and y is from a place.

    This is the corrected square root of Borges (2019), which needs only operations that IEEE 754
    rounds exactly. It gives the bits of `hypot` on x86-64, which earlier digests were made with.

    >>> distances(np.array([[4.0, 5.0], [1.0, 1.0]]), (1, 1)).tolist()
    [5.0, 0.0]
    """
    short, long = np.sort(np.abs(points - np.asarray(place)), axis=1).T
    rough = np.sqrt(long * long + short * short)
    # Work out rough^2 - long^2 - short^2, in whichever form cancels least.
    over_short, over_long = rough - short, rough - long
    if_square = long * (2 * over_short - long) + (over_short - 2 * (long - short)) * over_short
    if_narrow = 2 * over_long * (long - 2 * short) + (
        (4 * over_long - short) * short + over_long * over_long
    )
    excess = np.where(rough <= 2 * short, if_square, if_narrow)
    return rough - excess / (2 * np.where(rough > 0, rough, 1.0))
