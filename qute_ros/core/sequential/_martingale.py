"""The running product of likelihood ratios, mixed over onset times, for many hypotheses at once.

For each alternative, M <- (M + w_t) L_t. The weights w_t sum to at most 1, so M plus the weight
still unspent is a nonnegative supermartingale that starts at 1, and by Ville's inequality the
chance that M ever reaches 1 / u is at most u. The same holds for the mean over alternatives.

Unrolled, log M_t = S_t + log sum_s w_s exp(-S_{s-1}), where S is the running sum of log L. Both
terms are accumulations, so numpy can run them over a block, in the same order as one by one.
"""

from __future__ import annotations

import functools
import math

import numpy as np

from ._types import Floats, Integers

# Raising a ratio to exp(-40) adds less to its mean than float64 can show, and no reading can then
# bury the evidence for good. Lowering a ratio is always safe.
_FLOOR, _CEILING = -40.0, 700.0


# Up to this many ratios, plain Python beats numpy's cost per call.
_FEW = 24


class Martingales:
    """The evidence against each of `size` hypotheses, and the least p-value that it has given."""

    def __init__(
        self, size: int, alternatives: int, *, late_onset: bool, risk: float, first: float = 0.5
    ) -> None:
        self.p_values = np.ones(size)
        self.counts = np.zeros(size, np.int64)
        self.sums = np.zeros((size, alternatives))
        self.onsets = np.full((size, alternatives), -np.inf)
        self._weights = _weights(first if late_onset else 1.0)
        self._risk = risk

    def grow(self, size: int) -> None:
        """Make room for at least this many hypotheses."""
        if (more := size - len(self.counts)) > 0:
            more = max(more, len(self.counts) // 2)
            self.p_values = np.append(self.p_values, np.ones(more))
            self.counts = np.append(self.counts, np.zeros(more, np.int64))
            rows = np.zeros((more, self.sums.shape[1]))
            self.sums = np.vstack((self.sums, rows))
            self.onsets = np.vstack((self.onsets, rows - np.inf))

    def multiply(self, cells: Integers, log_ratios: Floats) -> None:
        """Take in one row of log ratios for each of `cells`, in time order."""
        log_ratios = log_ratios.reshape(len(cells), -1)
        if log_ratios.size <= _FEW:
            for cell, row in zip(cells.tolist(), log_ratios.tolist(), strict=True):
                self._multiply_one(cell, row)
            return
        log_ratios = np.minimum(np.fmax(log_ratios, _FLOOR), _CEILING)  # fmax also floors NaN
        order = np.argsort(cells, kind="stable")
        distinct, firsts, lengths = np.unique(cells[order], return_index=True, return_counts=True)
        for length in set(lengths.tolist()):
            alike = lengths == length
            rows = order[firsts[alike, None] + np.arange(length)]
            self._multiply_many(distinct[alike], log_ratios[rows])

    def _multiply_one(self, cell: int, log_ratios: list[float]) -> None:
        """`_multiply_many` for one value, with the same arithmetic."""
        self.counts[cell] = count = self.counts.item(cell) + 1
        weight = self._weights[count.bit_length()]
        evidence = -math.inf
        for k, log_ratio in enumerate(log_ratios):
            total = self.sums.item(cell, k)
            self.onsets[cell, k] = onsets = _log_add(self.onsets.item(cell, k), weight - total)
            total += min(log_ratio, _CEILING) if log_ratio > _FLOOR else _FLOOR
            self.sums[cell, k] = total
            evidence = _log_add(evidence, onsets + total)
        self._record(cell, evidence)

    def _multiply_many(self, cells: Integers, log_ratios: Floats) -> None:
        """Take in log ratios by distinct cell, time and alternative."""
        counts = self.counts[cells, None] + np.arange(1, log_ratios.shape[1] + 1)
        weights = np.take(self._weights, np.frexp(counts)[1])
        sums = np.concatenate((self.sums[cells, None], log_ratios), axis=1).cumsum(axis=1)
        terms = weights[:, :, None] - sums[:, :-1]
        terms[:, 0] = np.logaddexp(self.onsets[cells], terms[:, 0])
        onsets = np.logaddexp.accumulate(terms, axis=1)
        self.counts[cells] = counts[:, -1]
        self.sums[cells], self.onsets[cells] = sums[:, -1], onsets[:, -1]
        peaks = np.logaddexp.reduce(onsets + sums[:, 1:], axis=2).max(axis=1)
        for cell, evidence in zip(cells.tolist(), peaks.tolist(), strict=True):
            self._record(cell, evidence)

    def _record(self, cell: int, log_sum: float) -> None:
        """Lower a p-value, given the log of M summed over the alternatives."""
        if log_sum > 0:
            p = self.sums.shape[1] * math.exp(-log_sum) + self._risk
            if p < self.p_values.item(cell):
                self.p_values[cell] = p


@functools.cache
def _weights(first: float) -> list[float]:
    """Return the log weights, by the bit length of t, if the first value gets this share.

    Each later doubling of t shares 1/16 of what is left, so a late onset costs little over log t.
    """
    rest = [(1 - first) * (15 / 16) ** (octave - 1) / 16 / 2**octave for octave in range(1, 63)]
    return [math.log(weight) if weight else -math.inf for weight in (0, first, *rest)]


def _log_add(a: float, b: float) -> float:
    """`numpy.logaddexp` for two floats."""
    if a < b:
        a, b = b, a
    return a if b == -math.inf else a + math.log1p(math.exp(b - a))
