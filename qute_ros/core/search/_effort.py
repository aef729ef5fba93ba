"""How long one drone has looked at each cell. The search counts it once in every tick."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from qute_ros.core.sensing import SensorStream

_PASSES = 4  # over a cell, after which a test of whole visits has had enough


class Effort:
    """A cell has had enough after `patience_ticks` of readings there, or four passes.

    Attributes:
        spent: The ids of the hypotheses that have had enough.
    """

    def __init__(self, surveys: Sequence[SensorStream], patience_ticks: float) -> None:
        self.spent: set[int] = set()
        self._surveys, self._patience_ticks = surveys, patience_ticks
        self._ticks: Counter[int] = Counter()  # by hypothesis

    def tick(self) -> list[int]:
        """Let a tick pass. Return the hypotheses now being read that have had enough."""
        ids = []
        for stream in self._surveys:
            cell = stream.cell
            if cell is None:
                continue
            hypothesis = stream.ids.item(cell)
            self._ticks[hypothesis] += 1
            evidence = stream.evidence
            had_passes = evidence.runner.judges_visits and evidence.wealth.judged(cell) >= _PASSES
            if had_passes or self._ticks[hypothesis] >= self._patience_ticks:
                ids.append(hypothesis)
        self.spent.update(ids)
        return ids
