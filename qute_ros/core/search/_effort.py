"""How long one drone has looked at each cell. The search counts it once in every tick."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from qute_ros.core.sensing import SensorStream

_PASSES = 4  # over a cell, after which a test of whole visits has had enough


def is_working(stream: SensorStream) -> bool:
    """Say whether a sensor could show a signal now. Readings that clear nothing refute nothing."""
    evidence = stream.evidence
    return stream.stuck_at is None and evidence.may_clear and not evidence.calibrating


class Effort:
    """A cell has had enough after `patience_ticks` of readings there, or four passes.

    Attributes:
        spent: The ids of the hypotheses that have had enough.
        blind: Those at which it spent its time with a sensor that was not working.
    """

    def __init__(self, surveys: Sequence[SensorStream], patience_ticks: float) -> None:
        self.spent: set[int] = set()
        self.blind: set[int] = set()
        self._surveys, self._patience_ticks = surveys, patience_ticks
        self._ticks: Counter[int] = Counter()  # by hypothesis
        self._ticks_lost: Counter[int] = Counter()  # of those, with a sensor that was not working
        self._ticks_unread: Counter[int] = Counter()  # in a row, near it with no reading at all

    def tick(self) -> list[int]:
        """Let a tick pass. Return the hypotheses now being read that have had enough."""
        ids = []
        for stream in self._surveys:
            cell = stream.cell
            if cell is None:
                continue
            hypothesis = stream.ids.item(cell)
            self._ticks[hypothesis] += 1
            if not is_working(stream):
                self._ticks_lost[hypothesis] += 1
            evidence = stream.evidence
            had_passes = evidence.runner.judges_visits and evidence.wealth.judged(cell) >= _PASSES
            if had_passes or self._ticks[hypothesis] >= self._patience_ticks:
                ids.append(hypothesis)
                if 2 * self._ticks_lost[hypothesis] >= self._ticks[hypothesis]:
                    self.blind.add(hypothesis)
        self.spent.update(ids)
        return ids

    def wait_at(self, cell: int, hypothesis: int) -> None:
        """Let a tick pass near a cell that it came to look at. Its sensor may give no reading."""
        for stream in self._surveys:
            if stream.ids.item(cell) != hypothesis:
                continue
            if stream.cell == cell:
                self._ticks_unread[hypothesis] = 0
            elif stream.cell is None:
                self._ticks_unread[hypothesis] += 1
                if self._ticks_unread[hypothesis] >= self._patience_ticks:
                    self.blind.add(hypothesis)
