"""How a test is fed: the part of it that has state, one for each sensor.

A test holds only settings. In the *observe* step of the tick, its runner turns the sensor's
readings into the values that the test weighs, and hands those to a `Scorer`.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ._types import XY, Floats, Integers

# The sizes of signal that a visit rules out or not, as multiples of the stated one: 1/16 to 4,096.
MULTIPLES = 2 ** (np.arange(-16, 49) / 4)
STATED = MULTIPLES.tolist().index(1.0)
# A departure to the side that a test does not look at forbids a clear if it is so many times the
# stated size, and so many standard deviations.
FAR_SIZES, FAR_SCORE = 4.0, 8.0


class Readings(NamedTuple):
    """Some of one sensor's readings, in time order. A cell of -1 is none."""

    cells: Integers
    values: Floats
    times: Sequence[float]  # NaN where it is not known
    references: Sequence[float]  # the second count, of a test that takes one
    places: Sequence[XY | None]  # in cells from the area's corner, where that is known

    def part(self, start: int, stop: int | None = None) -> Readings:
        """Return a run of them."""
        run = slice(start, stop)
        return Readings(
            self.cells[run],
            self.values[run],
            self.times[run],
            self.references[run],
            self.places[run],
        )


class VisitBounds(NamedTuple):
    """What one visit says about the size of a signal in its cell. Sizes are in the sensor's unit.

    Attributes:
        stated: The size that the test was asked about, on this ground.
        seen: The largest departure that is more than noise, or 0.
        p_values: The p-value of a signal of each of `MULTIPLES` times `stated`. None if the visit
            can rule nothing out.
        background: The local background, if the test has one.
        level: What the cell adds to the map of the sensor's levels.
        grounds: For each sign of a signal, the level that the sizes count from.
        other_side: Whether it departed far to the side that the test does not look at.
    """

    stated: float
    seen: float
    p_values: Floats | None
    background: float = math.nan
    level: float = math.nan
    grounds: tuple[tuple[int, float], ...] = ()
    other_side: bool = False


class Scorer(Protocol):
    """What a runner gives its results to."""

    def weigh_values(self, cells: Integers, values: Floats) -> None:
        """Take values for the test's `log_ratios` and `clear_ratios`."""

    def weigh_visit(self, cell: int, p_signal: float, p_clear: float) -> None:
        """Take the two p-values of a whole visit to a cell. A `p_clear` of NaN is no evidence."""

    def weigh_wide(self, cell: int, p_signal: float) -> None:
        """Take a visit's p-value from the test for wide signals."""

    def bound_visit(self, cell: int, bounds: VisitBounds) -> None:
        """Take what a visit says about the size of a signal, before the visit is weighed."""

    def report(self, cells: Integers, p_values: Floats, *, once: bool) -> None:
        """Take finished p-values: each cell's first if `once`, and else its least."""

    def note_tested(self, readings: Readings, background: Floats | float) -> None:
        """Take readings that have been tested, with what they were held against, or NaN."""


class BackgroundRange(NamedTuple):
    """A background that has moved so far that it may itself be a signal."""

    cell: int
    extreme: float  # the background in that cell
    baseline: float  # the background where it is furthest from that
    width: float = math.nan  # the metres of `width` with which a moving sensor would test it


class Runner:
    """The plain way to feed a test: each reading in a cell is one value.

    Attributes:
        cell, memory: The cell being visited, and its readings that are still needed. They are
            stored with the drone's state.
        is_collapsed: Whether the sensor's level has collapsed, for the readings that come next.
    """

    judges_visits = False  # whether it weighs whole visits, and learns the noise as it goes
    reports_p_values = False  # whether the readings are evidence already, and no measurements
    wide_share = 0.0  # of each stake, which goes to the test for wide signals

    def __init__(self, quiet_level: float = math.nan) -> None:
        self._quiet_level = quiet_level
        self.is_collapsed = False
        self.cell = -1
        self.memory: Floats = np.zeros(0)

    def run(self, readings: Readings, scorer: Scorer) -> None:
        """Take the next readings."""
        scorer.note_tested(readings, self._quiet_level)
        cells, values = self._values(readings.cells, readings.values)
        if len(cells):
            self._score(cells, values, scorer)

    def conclude(self, scorer: Scorer) -> None:
        """Score whatever waits for later readings, since none are coming soon."""

    def interrupt(self) -> None:
        """Mark a gap in the readings, so that what drifted meanwhile is not taken for one step."""
        self.cell = -1
        self.memory = np.zeros(0)

    def restart(self) -> None:
        """Begin a new epoch."""
        self.interrupt()

    def drop_repeats(self) -> bool:
        """Forget repeats that turn out to be held samples. Say False if they were scored."""
        return False

    @property
    def warm(self) -> bool:
        """Whether it has seen enough readings to score any."""
        return True

    @property
    def background_range(self) -> BackgroundRange | None:
        """The range of the background, once that is too wide to pass without a warning."""
        return None

    @property
    def open_rise(self) -> int | None:
        """A cell that stands high where the track begins or stops, so that it may be a step."""
        return None

    def _values(self, cells: Integers, readings: Floats) -> tuple[Integers, Floats]:
        """Return the values to weigh, and the cell of each."""
        if -1 not in cells.tolist():  # for a tick's few readings, a list is faster than NumPy
            return cells, readings
        in_a_cell = cells >= 0
        return cells[in_a_cell], readings[in_a_cell]

    def _score(self, cells: Integers, values: Floats, scorer: Scorer) -> None:
        scorer.weigh_values(cells, values)
