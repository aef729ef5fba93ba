"""Signs that recent values contradict a noise model.

They look only at changes between values of one cell, which a steady signal does not alter. They
are alarms for the operator, set to be rare on noise that fits; no guarantee rests on them.
"""

from __future__ import annotations

import math

import numpy as np

from ._base import Floats, Integers

FEWEST_PAIRS = 50


def changes(values: Floats, cells: Integers, lag: int = 1) -> Floats:
    """Return the sizes of the changes over `lag` values that stay within one cell."""
    return np.abs(values[lag:] - values[:-lag])[cells[lag:] == cells[:-lag]]


def correlation(values: Floats, cells: Integers) -> str | None:
    """Notice noise with memory: neighbours are then closer than values three apart."""
    near, far = changes(values, cells), changes(values, cells, lag=3)
    if len(far) < FEWEST_PAIRS:
        return None
    # Cap the few huge changes at a signal's onset, which a longer lag spans more often.
    cap = np.quantile(far, 0.9) or far.max()
    near, far = np.minimum(near, cap), np.minimum(far, cap)
    if far.mean() - near.mean() <= 4.5 * far.std() / math.sqrt(len(far)):
        return None
    return (
        "Successive readings are correlated, but the test takes them to be independent, "
        "so false alarms are likely: calibrate the sensor again."
    )
