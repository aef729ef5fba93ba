"""P-ranks and the quantized Benjamini-Hochberg (BH) procedure.

BH compares a p-value only with N thresholds. So the number of the first threshold that it passes,
its p-rank, says all that BH needs to know, in a small integer. `step_up` is the *test* step of
the tick.
"""

from __future__ import annotations

import functools
import math
import numbers
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

GUARANTEES = ("standard", "strict")

_MAX_TOTAL = 2**48  # float64 still tells neighbouring thresholds apart, with room for rounding
_MAX_PASSES = 32


class Thresholds:
    """BH's thresholds for `total` hypotheses at level `alpha`. Checks its settings once."""

    def __init__(self, alpha: float, total: int, guarantee: str = "standard") -> None:
        if not isinstance(alpha, numbers.Real) or not 0.0 < float(alpha) < 1.0:
            raise ValueError(f"alpha must be a number above 0 and below 1, not {alpha!r}")
        if not isinstance(guarantee, str) or guarantee not in GUARANTEES:
            raise ValueError(f"guarantee must be 'standard' or 'strict', not {guarantee!r}")
        self.alpha: float = float(alpha)
        self.total: int = whole_number("total", total, least=1)
        if self.total > _MAX_TOTAL:
            raise ValueError(f"total must be at most 2**48, not {total}")
        self.guarantee = guarantee
        self._penalty: float = _harmonic(self.total) if guarantee == "strict" else 1.0

    def threshold(self, k: int) -> float:
        """Return the largest p-value whose rank is at most `k`, and 0.0 for k = 0."""
        return float(self._at(k))

    def ranks(self, p: NDArray[np.float64]) -> NDArray[np.int64]:
        """Return the least k >= 1 with `p <= threshold(k)`, or N + 1. Does not check `p`."""
        # The paper's ceil(p N / alpha) can round to the wrong side of an exact threshold.
        scaled = np.minimum(p, 2 * self.alpha) / self.alpha * (self.total * self._penalty)
        k = np.ceil(scaled).clip(1, self.total + 1)
        while True:
            too_low = (k <= self.total) & (p > self._at(k))
            too_high = (k > 1) & (p <= self._at(k - 1))
            if not (too_low | too_high).any():
                return k.astype(np.int64)
            k[too_low] += 1
            k[too_high] -= 1

    def rejections(self, p: NDArray[np.float64]) -> NDArray[np.bool_]:
        """Return what BH rejects. Does not check `p`."""
        # k-hat is the greatest k that k p-values pass. If only m pass k, it is at most m, so
        # counting again and again descends to it, as a rule in a dozen cheap passes.
        k = len(p)
        for _ in range(_MAX_PASSES):
            passed = p <= self._at(k)
            previous = k
            k = int(np.count_nonzero(passed))
            if k == previous:
                return passed
        return p <= self._at(step_up(self.ranks(p[passed]), self.total))

    def _at(self, k: Any) -> Any:
        # The order of operations is that of statsmodels, so that ties fall the same way.
        return k / self.total / self._penalty * self.alpha


def step_up(ranks: NDArray[np.integer], total: int) -> int:
    """Return BH's k-hat: the greatest k with at least k ranks <= k. It rejects `ranks <= k`."""
    ranks = ranks[ranks <= min(total, len(ranks))]
    # k-hat cannot exceed the number of ranks, so larger ones share the last bin.
    counts = np.bincount(np.minimum(ranks, len(ranks) + 1, dtype=np.intp), minlength=len(ranks) + 1)
    has_enough = counts.cumsum() >= np.arange(len(counts))  # for each k from 0
    return int(has_enough.nonzero()[0][-1])


def p_ranks(
    p: ArrayLike, *, alpha: float, total: int | None = None, guarantee: str = "standard"
) -> NDArray[np.int64]:
    """Quantize p-values to the integers that drones exchange.

    The rank of p is the least k >= 1 with `p <= k / N * alpha`. Rank N + 1 means that there is
    none, so the hypothesis cannot be rejected. The arguments are those of `bh`.

    >>> p_ranks([0.0, 0.025, 0.03, 0.9], alpha=0.1).tolist()
    [1, 1, 2, 5]
    """
    values, thresholds = checked(p, alpha, total, guarantee)
    return thresholds.ranks(values)


def bh(
    p: ArrayLike, *, alpha: float, total: int | None = None, guarantee: str = "standard"
) -> NDArray[np.bool_]:
    """Run the Benjamini-Hochberg procedure, and return True for each rejected hypothesis.

    Args:
        p: One p-value a hypothesis, from 0 to 1.
        alpha: The false discovery rate to stay under, above 0 and below 1.
        total: N, the number of hypotheses, if `p` holds only some. The others count as p = 1.
        guarantee: "standard" holds for independent or positively dependent p-values, at a time
            fixed in advance. "strict" divides alpha by 1 + 1/2 + ... + 1/N (Benjamini and
            Yekutieli), and holds under any dependence.

    Raises:
        ValueError: An argument is invalid, or a p-value is NaN.

    >>> bh([0.04, 0.045], alpha=0.05).tolist()
    [True, True]
    >>> bh([0.01, 0.045], alpha=0.05, guarantee="strict").tolist()
    [True, False]
    """
    values, thresholds = checked(p, alpha, total, guarantee)
    return thresholds.rejections(values)


def checked(
    p: ArrayLike, alpha: float, total: int | None, guarantee: str
) -> tuple[NDArray[np.float64], Thresholds]:
    """Return a caller's p-values as float64, and their thresholds, or raise ValueError."""
    if np.ma.is_masked(p):
        raise ValueError("p has masked entries; give a missing p-value as 1")
    values = np.asarray(p)
    if values.dtype == object and all(isinstance(value, numbers.Real) for value in values.flat):
        values = values.astype(np.float64)
    if values.dtype.kind not in "fiu":
        raise ValueError(f"p must hold real numbers, not {values.dtype}")
    if values.ndim != 1:
        raise ValueError(f"p must be one-dimensional, not of shape {values.shape}")
    values = values.astype(np.float64, copy=False)
    if len(values) and not (values.min() >= 0 and values.max() <= 1):  # NaN fails both
        index = np.argmin((values >= 0) & (values <= 1))
        raise ValueError(f"p-values must be from 0 to 1, but p[{index}] is {values[index]}")
    total = len(values) if total is None else whole_number("total", total, least=len(values))
    return values, Thresholds(alpha, max(total, 1), guarantee)


def whole_number(name: str, value: object, *, least: int) -> int:
    """Return `value` as an int, or raise ValueError."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise ValueError(f"{name} must be an integer of at least {least}, not {value!r}")
    return int(value)


@functools.lru_cache(maxsize=16)
def _harmonic(n: int) -> float:
    """Return 1 + 1/2 + ... + 1/n, summed as statsmodels does wherever the terms fit in memory."""
    if n <= 2**25:
        return float(np.sum(1.0 / np.arange(1, n + 1)))
    return math.log(n) + np.euler_gamma + 1 / (2 * n)
