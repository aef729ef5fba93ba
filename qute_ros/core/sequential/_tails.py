"""Tail probabilities. SciPy is loaded on first use, since most drones never need it."""

from __future__ import annotations

import numpy as np

from ._types import Floats

_TINY = 1e-150  # stands in for a scale of 0


def student_tail(excess: float, scale: float, degrees: float) -> float:
    """Return the chance that `scale` times Student's t exceeds a positive `excess`, or else 1."""
    from scipy.special import stdtr

    if excess <= 0:
        return 1.0
    return float(stdtr(degrees, -excess / scale)) if scale > 0 else 0.0


def student_tails(excesses: Floats, scales: Floats | float, degrees: float) -> Floats:
    """Return `student_tail` for many excesses at once."""
    from scipy.special import stdtr

    scores = excesses / np.maximum(scales, _TINY)
    return np.where(excesses > 0, stdtr(degrees, -scores), 1.0)


def binomial_tails(hits: float, misses: float, shares: Floats) -> Floats:
    """Return `binomial_tail` for many shares at once."""
    from scipy.special import betainc

    return betainc(hits, misses + 1, shares) if hits > 0 else np.ones(len(shares))


def binomial_tail(hits: float, misses: float, share: float) -> float:
    """Return the chance of this many hits or more, among hits and misses."""
    from scipy.special import betainc

    return float(betainc(hits, misses + 1, share)) if hits > 0 else 1.0
