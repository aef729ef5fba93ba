"""What one sensor has staked and won on each cell that it has visited. Other cells cost nothing.

This is the end of the *observe* step of the tick: the p-values come from here, and the evidence
that `Clearance` needs for a clear.
"""

from __future__ import annotations

import math
from array import array
from collections.abc import Mapping

import numpy as np

from qute_ros.core.sequential import Floats, Martingales

from ._stakes import AT_ONCE, AT_ONCE_FROM_PURSE, Purse


class Wealth:
    """For each cell, the wealth W <- (W + w) L, and the evidence that it is clear.

    The w are the late-onset weights times the cell's stake. W is linear in the stake, so the
    martingales run on a stake of 1, and their p-values are divided by the real one.

    The test for wide signals gets `wide_share` of each stake. Rough ground is the same on every
    pass, so its p-values are not multiplied: the k-th gets 1 / (k (k + 1)) of that share.
    """

    def __init__(
        self,
        alternatives: int,
        signals: int,
        *,
        late_onset: bool,
        risk: float,
        purse: Purse | None,
        miss: float | None,
        wide_share: float = 0.0,
    ) -> None:
        self.rows: dict[int, int] = {}  # by cell, in the order of first visits
        self.cells = array("q")  # by row
        self.stakes: list[float] = []
        first = AT_ONCE_FROM_PURSE if purse else AT_ONCE
        self._martingales = Martingales(
            0, alternatives, late_onset=late_onset, risk=risk, first=first
        )
        # The log evidence against each kind of signal; infinite once that is ruled out.
        self._against: list[list[float]] = []
        self._signals, self._purse = signals, purse
        self._ruled_out = -math.log(miss) if miss else math.inf
        self._changed: set[int] = set()
        self._wide_share = wide_share
        self._wide = np.zeros((0, 2))  # by row, its least p-value, and how many it has given

    def visit(self, cells: list[int]) -> None:
        """Stake on each of these cells that is new. -1 is no cell."""
        for cell in dict.fromkeys(cells):
            if cell >= 0 and cell not in self.rows:
                self.rows[cell] = len(self.stakes)
                self.cells.append(cell)
                self.stakes.append(self._purse.stake(cell) if self._purse else 1.0)
                self._against.append([0.0] * self._signals)
                self._changed.add(cell)
        self._grow(len(self.stakes))

    def multiply(self, cells: list[int], for_signal: Floats, for_clear: Floats | None) -> None:
        """Take log ratios for visited cells, in time order."""
        rows = [self.rows[cell] for cell in cells]
        self._martingales.multiply(np.array(rows), for_signal)
        self._changed.update(cells)
        if for_clear is None:
            return
        clear_ratios = np.reshape(for_clear, (len(rows), -1)).tolist()
        for row, ratios in zip(rows, clear_ratios, strict=True):
            against = self._against[row]
            for kind, ratio in enumerate(ratios):
                if against[kind] == math.inf:
                    continue
                total = against[kind] + ratio
                if total >= self._ruled_out:
                    against[kind] = math.inf
                else:  # an undefined ratio rules nothing out, now or later
                    against[kind] = max(-1e300, total)

    def report(self, cells: list[int], p_values: list[float], *, once: bool) -> int:
        """Take the user's own p-values, each cell's first or its least. Count the others."""
        counts, least, refused = self._martingales.counts, self._martingales.p_values, 0
        for cell, p in zip(cells, p_values, strict=True):
            row = self.rows[cell]
            if once and counts[row]:
                refused += 1
            else:
                counts[row] += 1
                least[row] = min(least[row], p)
        self._changed.update(cells)
        return refused

    def add_wide(self, cell: int, p: float) -> None:
        """Take a visit's p-value from the test for wide signals."""
        row = self.rows[cell]
        least, count = self._wide[row].tolist()
        count += 1
        self._wide[row] = min(least, p * count * (count + 1)), count
        self._changed.add(cell)

    def touch(self, cell: int) -> None:
        """Have `take_changes` give a visited cell again."""
        self._changed.add(cell)

    def take_changes(self) -> list[tuple[int, float]]:
        """Return each cell touched since the last call, with its p-value."""
        changed, self._changed = self._changed, set()
        return [(cell, self._p_value(self.rows[cell])) for cell in changed]

    def is_ruled_out(self, cell: int) -> bool:
        """Say whether every kind of signal of the stated size is ruled out in a cell."""
        against = self._against[self.rows[cell]] if cell in self.rows else []
        return bool(against) and min(against) == math.inf

    def evidence_against(self) -> tuple[Floats, Floats]:
        """Return, by row, the number of values and the log evidence against the stated signal."""
        count = len(self.stakes)
        against = np.array(self._against).reshape(count, self._signals).min(axis=1)
        return self._martingales.counts[:count].astype(float), against

    def unit_p_value(self, cell: int) -> float:
        """Return a visited cell's least p-value, narrow or wide, on a stake of 1."""
        row = self.rows[cell]
        return min(self._martingales.p_values.item(row), self._wide.item(row, 0))

    def unit_p_values(self, rows: slice | np.ndarray = slice(None)) -> Floats:
        """Return `unit_p_value` by row."""
        count = len(self.stakes)
        return np.minimum(self._martingales.p_values[:count][rows], self._wide[:count, 0][rows])

    def judged(self, cell: int) -> int:
        """Return how many values or visits of a cell have been weighed."""
        return self._martingales.counts.item(self.rows[cell]) if cell in self.rows else 0

    def p_values(self, size: int) -> Floats:
        """Return the p-values of all the cells."""
        p = np.ones(size)
        p[list(self.rows)] = [self._p_value(row) for row in self.rows.values()]
        return p

    def state(self) -> dict[str, np.ndarray]:
        """Return a copy of what `restore` needs. Each array grows only at its end."""
        count, martingales = len(self.stakes), self._martingales
        state = {
            "cells": np.fromiter(self.rows, np.int64, count),
            "stakes": np.array(self.stakes),
            **{name: getattr(martingales, name)[:count].copy() for name in _ARRAYS},
            "doubts": np.array(self._against).reshape(count, self._signals),
            "spent": np.array([self._purse.spent if self._purse else 0.0]),
        }
        if self._wide_share:
            state["wide"] = self._wide[:count].copy()
        return state

    def restore(self, state: Mapping[str, np.ndarray], size: int) -> None:
        """Fill a new `Wealth` from a `state()`, or raise ValueError."""
        cells, p, spent = state["cells"], state["p_values"], state["spent"].item()
        self.rows = {cell: row for row, cell in enumerate(cells.tolist())}
        self.cells = array("q", self.rows)
        self._grow(len(cells))
        shapes = {name: getattr(self._martingales, name).shape for name in _ARRAYS}
        shapes |= {"stakes": (len(self.rows),), "doubts": (len(cells), self._signals)}
        if self._wide_share:
            shapes["wide"] = len(cells), 2
        if any(state[name].shape != shape for name, shape in shapes.items()):
            raise ValueError("it is not for this test")
        sound = (p >= 0) & (p <= 1) & (state["counts"] >= 0) & (cells >= 0) & (cells < size)
        if not (sound.all() and 0 <= spent <= 1):
            raise ValueError("it holds impossible values")
        for name in _ARRAYS:
            getattr(self._martingales, name)[...] = state[name]
        self.stakes, self._against = state["stakes"].tolist(), state["doubts"].tolist()
        if self._wide_share:
            if (state["wide"] < 0).any():
                raise ValueError("it holds impossible values")
            self._wide = state["wide"].copy()
        self._changed = set(self.rows)
        if self._purse:
            self._purse.spent = spent

    def _grow(self, rows: int) -> None:
        if rows > len(self._wide):
            self._martingales.grow(rows)
            more = len(self._martingales.counts) - len(self._wide)
            self._wide = np.vstack((self._wide, np.tile([1.0, 0.0], (more, 1))))

    def _p_value(self, row: int) -> float:
        p, stake = self._martingales.p_values.item(row), self.stakes[row]
        if self._wide_share:
            narrow = _on_stake(p, stake * (1 - self._wide_share))
            return min(narrow, _on_stake(self._wide.item(row, 0), stake * self._wide_share))
        return _on_stake(p, stake)


def _on_stake(p: float, stake: float) -> float:
    return p / stake if p < min(stake, 1) else 1.0  # with no evidence, a stake earns nothing


_ARRAYS = ("p_values", "counts", "sums", "onsets")
