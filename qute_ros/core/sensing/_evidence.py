"""One sensor's readings, turned into anytime-valid p-values and clears for its hypotheses.

This is the middle of the *observe* step of the tick. It asks the test how to be fed and what each
value is worth, and books the result in the sensor's `Wealth`.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qute_ros.core.fdr import Mark
from qute_ros.core.sequential import (
    XY,
    Floats,
    Integers,
    Readings,
    Runner,
    SequentialTest,
    VisitBounds,
)

from ._clearance import Clearance, Doubt
from ._noise_monitor import NoiseMonitor
from ._stakes import Purse
from ._wealth import Wealth

_VERSION = 2
_CHUNK = 4096  # readings handled at once, which bounds the memory of a long call

Row = tuple[float, int, float, float]  # a tested reading's time, index, value and background


class Evidence:
    """Runs one sensor's test over `size` hypotheses: a channel, or map cells.

    It stakes on each from `purse`, or 1 without one, and clears cells only if given `miss`.
    `cell_size` is the side of a cell in metres.

    Attributes:
        test: What runs now. After a calibration that is the fitted test, or None if none fits.
        skipped: How many readings the test could not accept.
        may_clear: While False, readings are no evidence that a cell is clear.
        clearance: What is ruled out in each cell, if the test can call one clear.
        trace: If set, it gathers each reading as it is tested.
    """

    def __init__(
        self,
        test: SequentialTest,
        size: int,
        *,
        fixed: bool | None = None,
        purse: Purse | None = None,
        miss: float | None = None,
        cell_size: float = 1.0,
    ) -> None:
        self.skipped = 0
        self.may_clear = True
        self.trace: deque[Row] | None = None
        self.fixed = size == 1 if fixed is None else fixed
        self.purse = purse
        self._settings, self._size, self._miss = test, size, miss
        self._cell_size = cell_size
        self._calibrator = test.make_calibrator()
        self._monitor = NoiseMonitor()
        self._use(test)

    def observe(
        self,
        index: ArrayLike,
        readings: ArrayLike,
        times: ArrayLike | None = None,
        references: ArrayLike | None = None,
        places: Sequence[XY | None] | None = None,
    ) -> None:
        """Take finite readings in time order, each for the hypothesis `index[i]`, or -1 for none.

        `places` are in cells from the area's corner. Without them a reading counts for the middle
        of its cell, and cells are taken to lie in a row. The result does not depend on how the
        stream is cut into calls.
        """
        cells, values = np.asarray(index, np.int64), np.asarray(readings, np.float64)
        if cells.ndim != 1 or cells.shape != values.shape:
            raise ValueError("index and readings must be flat and equally long")
        listed = cells.tolist()
        if listed and (min(listed) < -1 or max(listed) >= self._size):
            raise ValueError(f"an index must be from -1 to {self._size - 1}")
        count = len(cells)
        places = [None] * count if places is None else places
        batch = Readings(cells, values, _or_nan(times, count), _or_nan(references, count), places)
        with np.errstate(all="ignore"):  # the martingale tames infinite and undefined ratios
            for start in range(0, len(cells), _CHUNK):
                self._observe(batch.part(start, start + _CHUNK))

    def conclude(self) -> None:
        """Judge the visits that still wait for neighbours, since none are coming soon."""
        with np.errstate(all="ignore"):
            self.runner.conclude(self)

    def interrupt(self) -> None:
        """Mark a gap in the stream, so that what drifted meanwhile is not taken for one step."""
        self.runner.interrupt()

    def restart(self) -> None:
        """Begin a new epoch: forget the evidence, and keep what is known of the noise."""
        if self.purse:
            self.purse.refill()
        self.runner.restart()
        self._begin()

    def take_changes(self) -> Iterator[tuple[int, float, Mark]]:
        """Yield the p-value and the mark of each cell touched since the last call."""
        if self.clearance:
            self.clearance.release()
        for cell, p in self.wealth.take_changes():
            is_clear = self.clearance is not None and self.clearance.is_clear(cell)
            yield cell, p, Mark.CLEAR if is_clear else Mark.VISITED

    @property
    def p_values(self) -> Floats:
        """Each hypothesis's p-value, which never rises within an epoch."""
        return self.wealth.p_values(self._size)

    @property
    def calibrating(self) -> bool:
        """Whether readings still go to calibration, and so are no evidence."""
        return self._calibrator is not None and not self._calibrator.done

    @property
    def tests_level(self) -> bool:
        """Whether it holds readings against one quiet level, wherever they are taken."""
        return self.test is not None and math.isfinite(self.test.quiet_level)

    @property
    def clears(self) -> bool:
        """Whether it can call a cell clear."""
        return self._signals > 0

    @property
    def warning(self) -> str | None:
        """A sentence while the readings contradict the noise model, or no test fits them."""
        return self._monitor.misfit

    @property
    def moving(self) -> str | None:
        """A sentence once the background has been seen to move."""
        return self._monitor.moving

    @property
    def track(self) -> Runner | None:
        """The runner, if it judges whole visits."""
        return self.runner if self.runner.judges_visits else None

    # What the runner calls: see `Scorer`.

    def weigh_values(self, cells: Integers, values: Floats) -> None:
        assert self.test is not None
        may_clear = self.may_clear and not self.runner.is_collapsed
        self._bet(self.test, cells.tolist(), values, values if may_clear else None)
        if self.clearance and may_clear:
            is_far = self.test.far_the_other_way(values)
            if is_far is not None and True in is_far.tolist():
                self.clearance.note_doubt(cells[is_far].tolist(), Doubt.OTHER_SIDE)
        self._monitor.add(self.test, cells, values if values.ndim == 1 else values[:, 0])

    def weigh_visit(self, cell: int, p_signal: float, p_clear: float) -> None:
        self.wealth.visit([cell])  # in case it was read before this epoch began
        is_evidence = self.may_clear and not math.isnan(p_clear)
        for_clear = np.array([p_clear]) if is_evidence else None
        self._bet(self._settings, [cell], np.array([p_signal]), for_clear)

    def weigh_wide(self, cell: int, p_signal: float) -> None:
        self.wealth.visit([cell])
        if self.clearance:
            self.clearance.note_verdict()
        self.wealth.add_wide(cell, p_signal)

    def bound_visit(self, cell: int, bounds: VisitBounds) -> None:
        self.wealth.visit([cell])
        if self.clearance:
            self.clearance.note_visit(
                cell, bounds if self.may_clear else bounds._replace(p_values=None)
            )

    def report(self, cells: Integers, p_values: Floats, *, once: bool) -> None:
        self.skipped += self.wealth.report(cells.tolist(), p_values.tolist(), once=once)

    def note_tested(self, readings: Readings, background: Floats | float) -> None:
        if self.trace is not None:
            backgrounds = np.broadcast_to(background, len(readings.cells)).tolist()
            columns = readings.times, readings.cells.tolist(), readings.values.tolist(), backgrounds
            self.trace.extend(zip(*columns, strict=True))

    def state(self) -> dict[str, np.ndarray]:
        """Return a copy of all that `restore` needs, as numeric arrays.

        A `VisitTest` starts learning its noise afresh, and forgets the visits not yet judged.
        """
        header = [_VERSION, self.calibrating, self.skipped, self.runner.cell]
        calibration = self._calibrator.state() if self._calibrator else []
        return {
            "header": np.array(header, np.int64),
            **self.wealth.state(),
            **(self.clearance.state() if self.clearance else {}),
            "memory": self.runner.memory.copy(),
            "calibration": np.array(calibration, np.float64),
            "window": np.array((self._monitor.values, self._monitor.cells), np.float64).T.copy(),
            "warning": np.array(bytearray((self.warning or "").encode()), np.uint8),
        }

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        """Go on from a `state()`, or raise ValueError and change nothing if it does not fit.

        The state does not hold the test's settings: the caller sees that those are the same.
        """
        restored = Evidence(
            self._settings,
            self._size,
            fixed=self.fixed,
            purse=self.purse,
            miss=self._miss,
            cell_size=self._cell_size,
        )
        try:
            restored._load(_upgraded(state) if state["header"][0] == 1 else state)
        except (KeyError, IndexError, TypeError, OverflowError, ValueError) as error:
            cause = f"it has no {error}" if isinstance(error, KeyError) else error
            raise ValueError(f"the stored evidence does not fit: {cause}") from error
        vars(self).update(vars(restored), trace=self.trace)

    def _use(self, test: SequentialTest | None) -> None:
        """Start to run a test. One probe shows how many alternatives and signals it weighs."""
        self.test = test
        self.runner = Runner()
        if test:
            self.runner = test.make_runner(fixed=self.fixed, cell_size=self._cell_size)
        self._alternatives = self._signals = 0
        if test and not (self.calibrating or self.runner.reports_p_values):
            with np.errstate(all="ignore"):
                self._alternatives = np.size(test.log_ratios(np.ones(1)))
                clear_ratios = test.clear_ratios(np.ones(1)) if self._miss else None
            if clear_ratios is not None:
                self._signals = np.size(clear_ratios)
        self._begin()

    def _begin(self) -> None:
        """Start with no evidence."""
        self.wealth = Wealth(
            self._alternatives,
            self._signals,
            late_onset=self._settings.late_onset,
            risk=self.test._risk if self.test else 0.0,
            purse=self.purse,
            miss=self._miss,
            wide_share=self.runner.wide_share,
        )
        self.clearance = None
        if self.test and self._miss and self.clears:
            self.clearance = Clearance(self.test, self.wealth, self._miss)

    def _observe(self, readings: Readings) -> None:
        accepted = self._settings.accepts(readings.values)
        if not accepted.all():
            self.skipped += int(np.count_nonzero(~accepted & (readings.cells >= 0)))
            readings = readings._replace(cells=np.where(accepted, readings.cells, -1))

        if self._calibrator and not self._calibrator.done:
            used = self._calibrator.record(readings.values, np.flatnonzero(accepted))
            readings = readings.part(used)
            if self._calibrator.done:
                self._use(self._calibrator.test)
                self._monitor.misfit = self._calibrator.failure

        if self.test is not None and len(readings.cells):
            # Each stake is made before its readings are used.
            cells = readings.cells.tolist()
            self.wealth.visit(cells)
            if self.clearance:
                self.clearance.note_places(cells, readings.places)
            self.runner.run(readings, self)

    def _bet(
        self, test: SequentialTest, cells: list[int], signal: Floats, clear: Floats | None
    ) -> None:
        against_signal = None
        if self.clearance:
            if clear is None:
                self.clearance.note_unheard(cells)
            else:
                against_signal = test.clear_ratios(clear)
        self.wealth.multiply(cells, np.asarray(test.log_ratios(signal), np.float64), against_signal)

    def _load(self, state: Mapping[str, np.ndarray]) -> None:
        if state["header"][0] != _VERSION:
            raise ValueError(f"it has version {state['header'][0]}, not {_VERSION}")
        for name, fresh in self.state().items():
            array = state.get(name, fresh) if name == "limits" else state[name]  # 0.2.0 has none
            if (array.dtype, array.ndim) != (fresh.dtype, fresh.ndim) or np.isnan(array).any():
                raise ValueError(f"its {name} is damaged")
        _, calibrating, self.skipped, cell = state["header"].tolist()
        if self._calibrator:
            self._calibrator.restore(state["calibration"].tolist(), done=not calibrating)
            if not calibrating:
                self._use(self._calibrator.test)
        elif calibrating or len(state["calibration"]):
            raise ValueError("it is from a test that calibrates itself")
        if not -1 <= cell < self._size:
            raise ValueError("it holds impossible values")
        self.runner.cell = cell
        self.runner.memory = state["memory"].copy()
        values, cells = state["window"].T.tolist()
        self._monitor.values = values
        self._monitor.cells = [int(cell) for cell in cells]
        self._monitor.misfit = state["warning"].tobytes().decode() or None
        self.wealth.restore(state, self._size)
        if self.clearance:
            self.clearance.restore(state)


def _or_nan(column: Any, length: int) -> Any:
    return [math.nan] * length if column is None else column


def _upgraded(state: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Turn version 1, with a row for every hypothesis and a stake of 1 on each, into version 2."""
    cells = state["counts"].nonzero()[0].astype(np.int64)
    sums, onsets = state["martingales"][:, cells]
    return {
        **state,
        "header": np.array([_VERSION, *state["header"][1:]], np.int64),
        "window": state["window"].T,
        "cells": cells,
        "stakes": np.ones(len(cells)),
        "p_values": state["p_values"][cells],
        "counts": state["counts"][cells],
        "sums": sums,
        "onsets": onsets,
        "doubts": np.zeros((len(cells), 0)),
        "spent": np.zeros(1),
    }
