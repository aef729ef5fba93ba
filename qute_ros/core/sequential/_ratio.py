"""A count against a reference count that the same height and ground would scale alike.

It runs in the *observe* step of the tick, once for each visit to a cell.
"""

from __future__ import annotations

import copy
import math
from collections import deque
from dataclasses import dataclass, field
from statistics import median
from typing import Any

import numpy as np

from ._base import require
from ._runner import MULTIPLES, STATED, VisitBounds
from ._scatter import Scatter, block_means
from ._tails import binomial_tail, binomial_tails
from ._track import VisitTest
from ._types import Flags, Floats
from ._visits import SEEN, Judge, Neighbourhood, Verdict, share_or_amount

_REMEMBERED_VISITS = 256
_GROUPS = 9  # the usual ratio is the median over this many stretches, so that no source moves it


@dataclass(frozen=True, kw_only=True)
class Ratio(VisitTest):
    """Counts against the sensor's `reference`, such as a window of a spectrum against the rest.

    Given their sum, two Poisson counts split binomially, whatever the height or the geology.
    Some rock does move the ratio, so a cell must also stand out from the ratio's recent scatter.
    """

    slack: float | str = field(
        default="20%",
        metadata={"doc": "How far over its usual value ordinary ground may take the ratio."},
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        slack, is_share = share_or_amount("slack", self.slack)
        require(is_share or slack < 1, "slack", "a share, such as 20%", self.slack)

    @property
    def null(self) -> str:
        return (
            f"The counts are Poisson, and their ratio to the reference is less than "
            f"{100 * share_or_amount('slack', self.slack)[0]:g}% over its usual value."
        )

    def accepts(self, readings: Floats) -> Flags:
        return (readings >= 0) & super().accepts(readings)

    def stated_size(self, background: float) -> float:
        return max(share_or_amount("slack", self.slack)[0], 1.0) * background  # a doubling

    def null_margin(self) -> tuple[float, float]:
        return share_or_amount("slack", self.slack)[0], 0.0

    @property
    def needs_reference(self) -> bool:
        return True

    def describe_signal(self, unit: str) -> str:
        slack, _ = share_or_amount("slack", self.slack)
        return f"a rise of {100 * slack:g}% in its ratio to the reference"

    def judge(self, *, fixed: bool, cell_size: float = 1.0) -> Judge:
        return _RatioJudge(1 + share_or_amount("slack", self.slack)[0])


class _RatioJudge(Judge):
    def __init__(self, factor: float) -> None:
        self._factor, self._scatter = factor, Scatter()
        self._visits: deque[tuple[float, float, int]] = deque(maxlen=_REMEMBERED_VISITS)

    def learn(self, around: Neighbourhood) -> None:
        visit = around.visit
        self._visits.append((sum(visit.values), sum(visit.references), len(visit.values)))
        values, references = np.array(visit.values), np.array(visit.references)
        self._scatter.add(_scores(values, self._usual()[0] * references))

    def weigh(self, around: Neighbourhood) -> Verdict:
        values, references = np.array(around.visit.values), np.array(around.visit.references)
        usual, error = self._usual()
        blocks = [1 << power for power in range(len(values).bit_length())]
        p_signal, scores = 1.0, _scores(values, usual * references)
        seen = 0.0
        for block in blocks:
            hits, rest = (np.convolve(v, np.ones(block), "valid") for v in (values, references))
            limit = usual * self._factor * error
            best = int(((hits - limit * rest) / np.sqrt(hits + rest + 1)).argmax())
            chance = binomial_tail(hits[best], rest[best], limit / (1 + limit))
            chance = max(chance, self._unusual(block_means(scores, block)[best], block))
            tries = len(hits) * len(blocks)
            p_signal = min(p_signal, chance * tries)
            share = usual * error / (1 + usual * error)
            if binomial_tail(hits[best], rest[best], share) * tries < SEEN:
                seen = max(seen, (hits[best] - usual * rest[best]) / block)

        limits = usual * (1 + (self._factor - 1) * MULTIPLES) / error
        p_of_signals = binomial_tails(references.sum(), values.sum(), 1 / (1 + limits))
        p_clear = float(p_of_signals[STATED])
        stated = (self._factor - 1) * usual * float(references.mean())
        bounds = VisitBounds(stated, seen, p_of_signals)
        return Verdict(around.visit, usual * references, p_signal, p_clear, bounds=bounds)

    def smallest(self, p: float, readings: int) -> tuple[float, float]:
        usual, error = self._usual()
        rest = readings * median(references / count for _, references, count in self._visits)
        limit, hits = usual * self._factor * error, max(usual * rest, 0.5)
        twin = copy.copy(self)  # so that asking cannot move the next verdict
        twin._scatter = self._scatter.twin()
        while hits < 1e15 and p < readings * max(
            binomial_tail(hits, rest, limit / (1 + limit)),
            twin._unusual(_scores(hits / readings, usual * rest / readings), readings),
        ):
            hits *= 1.05
        return (hits - usual * rest) / readings, usual * rest / readings

    def _unusual(self, score: float, block: int) -> float:
        return self._scatter.chance(float(score), block, self._scatter.scale(block))

    def _usual(self) -> tuple[float, float]:
        """Return the usual ratio, and the factor by which its own counts leave it in doubt."""
        sums = np.array(self._visits)[:, :2]
        # Low counts are pooled further, since the median of tiny counts is biased.
        groups = int(np.clip(sums.sum(axis=0).min() // 20, 1, min(_GROUPS, len(sums))))
        parts = np.array([part.sum(axis=0) for part in np.array_split(sums, groups)]) + 0.5
        deviation = math.sqrt((1 / parts.sum(axis=0)).sum() * math.pi / 2)
        return float(np.median(parts[:, 0] / parts[:, 1])), math.exp(2 * deviation)


def _scores(counts: Any, expected: Any) -> Any:
    """Return how far counts lie over what is expected, on Anscombe's even scale."""
    return 2 * (np.sqrt(counts + 3 / 8) - np.sqrt(expected + 3 / 8))
