"""What a sensor's readings rule out in each cell, and whether that makes the cell clear.

A user reads "clear" as "no source here". So the evidence against a signal, which `Wealth` holds,
is not enough. The sensor must also have passed through the middle of the cell, no pass may have
shown the signal, gone far the other way or been blinded there, and the cell's background may not
stand above the rest of the map. All but the first can come to light later, and withdraw a clear.

It follows the test in the *observe* step of the tick. docs/method.md says what is proved.
"""

from __future__ import annotations

import enum
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from qute_ros.core.sequential import MULTIPLES, XY, Floats, Integers, SequentialTest, VisitBounds

from ._stakes import Pool
from ._wealth import Wealth

MIDDLE = 0.3  # cells from a cell's centre along each axis: all but the outer fifth on each side
SHOWN = 0.01  # the p-value, on a stake of 1, at which the evidence for a signal forbids a clear
# The share of the map that may lie beyond its baseline, by the number of ways that a signal goes.
_BEYOND_BASELINE = {1: 0.05, 2: 0.1}

_CELL = np.dtype(
    [
        ("flags", float),  # the sum of `_CROSSED` and the `_FLAGS` that hold
        ("unheard", float),  # values that were no evidence for a clear
        ("stated", float),  # the size that the test was asked about, on this ground
        ("bound", float),  # the least size that the visits rule out
        ("seen", float),  # the largest that any of them showed
        # For a rise and for a fall, each times its sign: the cell's lowest level, its highest
        # background, and the highest level that its sizes count from.
        ("lowest", float, 2),
        ("highest", float, 2),
        ("ground", float, 2),
    ]
)
_NEW_CELL = np.array((0, 0, 0, math.inf, 0, math.inf, -math.inf, -math.inf), _CELL)
_COLUMN = {1: 0, -1: 1}  # by sign


def shown_at(pool: Pool | None) -> float:
    """Return the p-value that forbids a clear, for one who knows the pool and not the stake."""
    return SHOWN / pool.usual_stake if pool else SHOWN


class Doubt(enum.IntEnum):
    """Why a cell may not be called clear, whatever its readings rule out."""

    NONE = 0
    EDGE = 1  # the sensor only grazed it
    HIGH_GROUND = 2  # its background stands out from the rest of the map
    SIGNAL = 3  # a pass showed the signal asked about
    OTHER_SIDE = 4  # a pass departed far to the side that the test does not look at
    UNREAD = 5  # the sensor was out of range there, or blind, as a strong signal may leave it
    SOURCE = 6  # a plume from there would have blown into a find, or over air that no one sampled

    @property
    def withdraws(self) -> bool:
        """Whether it outweighs a clear, even another drone's."""
        return self not in (Doubt.NONE, Doubt.EDGE, Doubt.SOURCE)


_CROSSED = 1  # a reading has come from the cell's middle
_FLAGS = {Doubt.HIGH_GROUND: 2, Doubt.OTHER_SIDE: 4, Doubt.UNREAD: 8}
_BOUNDLESS = _FLAGS[Doubt.HIGH_GROUND] | _FLAGS[Doubt.UNREAD]  # with these, no size is ruled out


class Limits(NamedTuple):
    """What some hypotheses' readings rule out, at the mission's `miss`."""

    ids: Integers
    sizes: Floats  # the least signal ruled out, in the sensor's unit; infinite if none is
    doubts: Integers  # a `Doubt` for each


class Clearance:
    """The rules for a clear, for one sensor in one epoch. Its rows are those of `wealth`.

    Attributes:
        changes: Grows whenever `limits` may have changed.
        verdicts: Grows whenever `withdrawn` may have.
        doubted: The cells with each doubt that `note_doubt` takes, in the order that they got it.
    """

    def __init__(self, test: SequentialTest, wealth: Wealth, miss: float) -> None:
        self.changes = self.verdicts = 0
        self.doubted: dict[Doubt, dict[int, None]] = {doubt: {} for doubt in _FLAGS}
        self._test, self._wealth = test, wealth
        self._needed = -math.log(miss)
        self._table = np.zeros(0, _CELL)
        self._crossed: set[int] = set()
        self._unflagged: list[tuple[int, Doubt]] = []  # doubts that wait for their cell's row
        self._against: dict[int, Floats] = {}  # by cell, the log evidence against each multiple
        self._held_back: set[int] = set()  # cells that would be clear on lower ground
        self._baselines: Floats | None = None  # until the next verdict

    def note_places(self, cells: list[int], places: Sequence[XY | None]) -> None:
        """Take where readings were made, in cells. One with no place counts for the middle."""
        self.changes += 1
        for cell, place in zip(cells, places, strict=True):
            if cell < 0 or cell in self._crossed:
                continue
            if place is None or max(abs(place[0] % 1 - 0.5), abs(place[1] % 1 - 0.5)) < MIDDLE:
                self._crossed.add(cell)
                self._flag(cell, _CROSSED)
                self._wealth.touch(cell)

    def note_doubt(self, cells: list[int], doubt: Doubt) -> None:
        """Take cells that no later reading may clear. They need not have been visited."""
        for cell in cells:
            if cell not in self.doubted[doubt]:
                self.doubted[doubt][cell] = None
                self._unflagged.append((cell, doubt))
                self.note_verdict()

    def note_unheard(self, cells: list[int]) -> None:
        """Take values that count for a signal, but are no evidence for a clear."""
        for cell in cells:
            self._row(cell)["unheard"] += 1

    def note_verdict(self) -> None:
        """Take note that the evidence for a signal in some cell is about to change."""
        self.changes += 1
        self.verdicts += 1
        self._baselines = None

    def note_visit(self, cell: int, bounds: VisitBounds) -> None:
        """Take what a visit says, before it is weighed."""
        self.note_verdict()
        row = self._row(cell)
        row["stated"] = max(row["stated"], bounds.stated)
        row["seen"] = max(row["seen"], bounds.seen)
        if bounds.other_side:
            self.note_doubt([cell], Doubt.OTHER_SIDE)
        for sign, ground in bounds.grounds:
            column = _COLUMN[sign]
            row["lowest"][column] = min(row["lowest"][column], sign * bounds.level)
            row["highest"][column] = max(row["highest"][column], sign * bounds.background)
            row["ground"][column] = max(row["ground"][column], sign * ground)
        if bounds.p_values is None or not bounds.stated:
            return

        if cell not in self._against:
            # After a restart, take every earlier visit to have lost all that a bet can.
            earlier = self._wealth.judged(cell) - row["unheard"]
            worst = self._test.log_ratios(np.ones(1))[0]
            self._against[cell] = np.full(len(MULTIPLES), earlier * worst)
        against = self._against[cell]
        against += self._test.log_ratios(bounds.p_values)
        against[against >= self._needed] = math.inf
        still_possible = np.flatnonzero(against < math.inf)
        least = still_possible[-1] + 1 if len(still_possible) else 0
        if least < len(MULTIPLES):
            row["bound"] = MULTIPLES[least] * row["stated"]

    def is_clear(self, cell: int) -> bool:
        """Say whether a cell meets every rule for a clear."""
        if cell not in self._crossed or not self._wealth.is_ruled_out(cell):
            return False
        if self._wealth.unit_p_value(cell) <= SHOWN or self._is_doubted(cell):
            return False
        row = self._wealth.rows[cell]
        if not self._table["stated"].item(row):  # a test of values, which has no more to say
            return True
        doubt = self._doubts(slice(row, row + 1))[0]
        if doubt == Doubt.HIGH_GROUND:
            self._held_back.add(cell)
        return bool(doubt == Doubt.NONE)

    def ruled_out(self) -> list[int]:
        """Return the cells that it has crossed, and in which the stated signal is ruled out."""
        cells = [cell for cell in self._crossed if self._wealth.is_ruled_out(cell)]
        return [cell for cell in cells if not self._is_doubted(cell)]

    def levels(self) -> list[float]:
        """Return the level of each cell that has one, in the order of first visits."""
        for_rise, for_fall = self._table["lowest"].T
        levels = np.where(np.isfinite(for_rise), for_rise, -for_fall)
        return levels[np.isfinite(levels)].tolist()

    def withdrawn(self) -> Integers:
        """Return the cells in which its readings outweigh any drone's clear."""
        if not self.verdicts:
            return np.zeros(0, np.int64)
        cells = np.array(self._wealth.cells)
        unvisited = self._update_flags()
        return np.append(cells[self._doubts(slice(0, len(cells))) >= Doubt.HIGH_GROUND], unvisited)

    def release(self) -> None:
        """Have cells looked at again whose ground no longer stands out, now that more is known."""
        if not self._held_back or self._baselines is not None:
            return
        cells = np.array(list(self._held_back))
        rows = np.array([self._wealth.rows[cell] for cell in self._held_back])
        for cell in cells[self._doubts(rows) != Doubt.HIGH_GROUND].tolist():
            self._held_back.remove(cell)
            self._wealth.touch(cell)

    def limits(self) -> Limits:
        """Return what is ruled out in each visited cell. The ids are the sensor's own indices."""
        cells = np.array(self._wealth.cells)
        rows = slice(0, len(cells))
        unvisited = self._update_flags()
        table, doubts = self._table[rows], self._doubts(rows)
        stated = np.where(table["stated"] > 0, table["stated"], self._test.stated_size(math.nan))

        sizes = np.maximum(table["bound"], table["seen"]) + self._above_baseline(table["ground"])
        values, against = self._wealth.evidence_against()
        with np.errstate(all="ignore"):
            of_values = self._test.ruled_out(values - table["unheard"], against, self._needed)
        sizes = np.where(np.isfinite(of_values) & (of_values > 0), of_values, sizes)

        is_withdrawn = doubts >= Doubt.HIGH_GROUND
        is_ruled_out = (against == math.inf) & ~is_withdrawn
        sizes = np.where(is_ruled_out, np.fmin(sizes, stated), np.fmax(sizes, stated))
        has_no_bound = (table["flags"].astype(int) & _BOUNDLESS) != 0
        sizes[has_no_bound] = math.inf
        return Limits(
            np.append(cells, unvisited),
            np.append(sizes, np.full(len(unvisited), math.inf)),
            np.append(doubts, np.full(len(unvisited), Doubt.UNREAD)),
        )

    def state(self) -> dict[str, np.ndarray]:
        """Return a copy of what `restore` needs. It grows only at its end."""
        self._update_flags()
        table = self._table[: len(self._wealth.rows)]
        return {"limits": table.view(float).reshape(-1, _CELL.itemsize // 8).copy()}

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        """Fill a new `Clearance` from a `state()`, once its `Wealth` is restored."""
        self._grow()
        cells = list(self._wealth.rows)
        if "limits" not in state:  # from 0.2.0, which took every reading for the middle
            self._table["flags"][: len(cells)] = _CROSSED
        elif state["limits"].shape == self.state()["limits"].shape:
            self._table[: len(cells)] = np.ascontiguousarray(state["limits"]).view(_CELL)[:, 0]
        else:
            raise ValueError("it is not for this test")
        flags = self._table["flags"][: len(cells)].astype(int)
        self._crossed = {cells[row] for row in np.flatnonzero(flags & _CROSSED)}
        for doubt, flag in _FLAGS.items():
            self.note_doubt([cells[row] for row in np.flatnonzero(flags & flag)], doubt)
        if self._table["stated"].any():
            self.note_verdict()

    def _is_doubted(self, cell: int) -> bool:
        return any(cell in cells for cells in self.doubted.values())

    def _flag(self, cell: int, flag: int) -> None:
        row = self._row(cell)
        row["flags"] = int(row["flags"]) | flag

    def _update_flags(self) -> Integers:
        """Put each doubt in its cell's row. Return the cells that have none: they gave no value."""
        self._grow()
        waiting = []
        for cell, doubt in self._unflagged:
            if cell in self._wealth.rows:
                self._flag(cell, _FLAGS[doubt])
            else:
                waiting.append((cell, doubt))
        self._unflagged = waiting
        return np.array([cell for cell, _ in waiting], np.int64)

    def _row(self, cell: int) -> np.void:
        self._grow()
        return self._table[self._wealth.rows[cell]]

    def _grow(self) -> None:
        missing = len(self._wealth.rows) - len(self._table)
        if missing > 0:
            more = np.full(max(missing, len(self._table) // 2), _NEW_CELL)
            self._table = np.concatenate((self._table, more))

    def _above_baseline(self, levels: Floats) -> Floats:
        """Return how far each cell's levels stand out from the map's baselines, or 0."""
        if self._baselines is None:
            self._baselines = self._find_baselines()
        one_way, other_way = (levels - self._baselines).T
        return np.maximum(np.maximum(one_way, other_way), 0.0)

    def _find_baselines(self) -> Floats:
        """Return the level, for each sign, that nearly all of the map reaches."""
        self._grow()
        is_quiet = self._wealth.unit_p_values() > SHOWN
        lowest = self._table["lowest"][: len(is_quiet)][is_quiet]
        sides = [levels[np.isfinite(levels)] for levels in lowest.T]
        baselines = np.full(len(sides), math.inf)
        for column, levels in enumerate(sides):
            if len(levels):
                share = _BEYOND_BASELINE[sum(len(side) > 0 for side in sides)]
                rank = int(share * len(levels))
                baselines[column] = np.partition(levels, rank)[rank]
        return baselines

    def _doubts(self, rows: slice | Integers) -> Integers:
        table = self._table[rows]
        is_judged = table["stated"] > 0
        flags = table["flags"].astype(int)
        doubts = np.where(flags & _CROSSED, Doubt.NONE, Doubt.EDGE)
        is_high = self._above_baseline(table["highest"]) > table["stated"]
        doubts[is_judged & (table["seen"] >= table["stated"])] = Doubt.SIGNAL
        doubts[is_judged & is_high] = Doubt.HIGH_GROUND
        doubts[self._wealth.unit_p_values(rows) <= SHOWN] = Doubt.SIGNAL
        for doubt, flag in _FLAGS.items():
            doubts[(flags & flag) != 0] = doubt
        return doubts
