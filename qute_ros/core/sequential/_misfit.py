"""Signs that recent values contradict a noise model.

They look only at changes between values of one cell, which a steady signal does not alter. They
are alarms for the operator, set to be rare on noise that fits; no guarantee rests on them.
"""

from __future__ import annotations

import math

import numpy as np

from ._types import Floats, Integers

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


def moving_background(values: Floats, cells: Integers, side: str) -> str | None:
    """Notice a level that wanders where no signal could take it. The quiet level is 0."""
    stretch = np.cumsum(
        np.append(True, cells[1:] != cells[:-1]) | (np.arange(len(cells)) % 32 == 0)
    )
    counts = np.bincount(stretch)
    noise = changes(values, cells).mean() / 1.128 if counts.max() > 1 else 0.0
    if np.count_nonzero(counts) < 4 or not noise:
        return None
    means = np.bincount(stretch, values)[1:] / counts[1:]
    if side == "lower":
        means = -means
    errors = noise / np.sqrt(counts[1:])
    under, quiet = means < -5 * errors, means < 2 * errors
    if side == "both":
        moves = under.sum() >= 2 and (means > 5 * errors).sum() >= 2
    else:
        moves = under.sum() >= 2 and (means - 4 * errors)[quiet].max() > (means + 4 * errors).min()
    if not moves:
        return None
    return (
        "The background moves, but the test takes it to be level, so false finds are likely: "
        "use `type: peak`."
    )
