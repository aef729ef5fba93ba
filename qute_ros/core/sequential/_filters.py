"""Filters that leave independent values of correlated or drifting noise.

They are the first thing that a test of the level does in the *observe* step of the tick.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from ._base import SIDE_DOC, SequentialTest, least_that, require, require_choice
from ._misfit import moving_background
from ._runner import Runner
from ._types import SIGNS, Floats, Integers, Side

_LONGEST_BLOCK = 10_000
_MOST_COEFFICIENTS = 100


@dataclass(frozen=True, kw_only=True)
class FilteredTest(SequentialTest):
    """A test of a continuous reading, which it differences, centres, whitens and averages first."""

    mean: float = field(
        default=0.0, metadata={"doc": "The quiet level, or with `difference` the quiet step."}
    )
    side: Side = field(default="upper", metadata={"doc": SIDE_DOC})
    difference: bool = field(
        default=False, metadata={"doc": "Test the steps between readings, for a level that drifts."}
    )
    whiten: tuple[float, ...] = field(
        default=(),
        metadata={
            "doc": "Autoregressive coefficients of the noise, latest reading first, to be removed."
        },
    )
    block: int = field(
        default=1, metadata={"doc": "Test the averages of blocks of this many readings."}
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("side", self.side, Side)
        require(1 <= self.block <= _LONGEST_BLOCK, "block", f"1 to {_LONGEST_BLOCK}", self.block)
        order = len(self.whiten)
        require(order <= _MOST_COEFFICIENTS, "whiten", f"at most {_MOST_COEFFICIENTS} long", order)
        rule = "coefficients that sum to less than 1 (for a random walk, set difference)"
        require(sum(self.whiten) < 1, "whiten", rule, self.whiten)

    def smallest(self, readings: int, log_evidence: float) -> float:
        sign = -1.0 if self.side == "lower" else 1.0

        def found(size: float) -> bool:
            level = np.full(min(readings, 4096), self.mean + sign * size)
            if not len(values := self._filter(level)):
                return False
            sums = np.sum(self.log_ratios(values), axis=0) * readings / len(level)
            return bool(np.logaddexp.reduce(sums, None) - math.log(sums.size) >= log_evidence)

        # A step is not a level: it is found only where it falls within a pass.
        return math.inf if self.difference else least_that(found)

    def background_misfit(self, values: Floats, cells: Integers) -> str | None:
        return None if self.difference else moving_background(values, cells, self.side)

    @property
    def quiet_level(self) -> float:
        return math.nan if self.difference else self.mean

    def make_runner(self, *, fixed: bool, cell_size: float = 1.0) -> Runner:
        return _FilterRunner(self)

    @property
    def _lag(self) -> int:
        """How many readings the filters take in before they give a value."""
        return len(self.whiten) + (1 if self.difference else 0)

    def _filter(self, readings: Floats) -> Floats:
        """Turn consecutive readings into values: one for each whole block after the first lag."""
        if len(readings) < self._lag + self.block:
            return readings[:0]
        readings = self._prepare(readings)
        centred = (readings[1:] - readings[:-1] if self.difference else readings) - self.mean
        order = len(self.whiten)
        values = centred[order:]
        for lag, coefficient in enumerate(self.whiten, start=1):
            values = values - coefficient * centred[order - lag : -lag]
        if self.block == 1:
            return values
        whole = len(values) - len(values) % self.block
        return self._summarise(values[:whole].reshape(-1, self.block))

    def _prepare(self, readings: Floats) -> Floats:
        return readings

    def _summarise(self, blocks: Floats) -> Floats:
        return blocks.sum(axis=1) / self.block

    def _signed(self, sizes: list[float]) -> Floats:
        """Give each size of effect the signs that `side` asks for."""
        return np.outer(SIGNS[self.side], sizes).ravel()

    def _subject(self, averaged: bool = True) -> str:
        """Name the filtered values, to open the null's sentence."""
        words = "steps between readings" if self.difference else "readings"
        if self.whiten:
            words = f"whitened {words}"
        if averaged and self.block > 1:
            words = f"averages of {self.block} {words}"
        return f"The {words}"

    def _level(self) -> str:
        """Say where the null puts the mean."""
        bound = {"upper": " or less", "lower": " or more", "both": ""}[self.side]
        return f"a steady mean of {self.mean:g}{bound}"


class _FilterRunner(Runner):
    """Filters each visit to a cell on its own, so that no signal leaks into the next cell."""

    def __init__(self, test: FilteredTest) -> None:
        super().__init__(test.quiet_level)
        self._test = test
        self._needs_memory = test._lag > 0 or test.block > 1

    def _values(self, cells: Integers, readings: Floats) -> tuple[Integers, Floats]:
        test = self._test
        if not self._needs_memory:
            cells, readings = super()._values(cells, readings)
            return cells, readings - test.mean
        arrivals = (cells[1:] != cells[:-1]).nonzero()[0] + 1
        value_cells: list[int] = []
        values = [test._filter(readings[:0])]
        for start, end in pairwise((0, *arrivals, len(cells))):
            if cells[start] != self.cell:
                self.cell = int(cells[start])
                self.memory = np.zeros(0)
            if self.cell >= 0:
                visit = np.concatenate((self.memory, readings[start:end]))
                filtered = test._filter(visit)
                values.append(filtered)
                value_cells += [self.cell] * len(filtered)
                self.memory = visit[len(filtered) * test.block :].copy()
        return np.array(value_cells, np.int64), np.concatenate(values)
