"""Tests that judge a whole visit to a cell against the visits round it.

In the *observe* step of the tick, a visit's verdict waits until the drone has crossed the next few
cells, since those are half of its background.
"""

from __future__ import annotations

import math
import statistics
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ._base import DetectionLimit, SequentialTest
from ._runner import BackgroundRange, Readings, Runner, Scorer
from ._types import Floats

REACH = 3  # visits on each side that make a cell's background; so also the delay of its verdict
WARM_VISITS, WARM_READINGS = 12, 64  # the first verdicts wait for this much to learn the noise from
FIXED_VISIT, FIXED_REACH = 4, 60  # a fixed sensor's readings in a "visit", and visits in its past
UNREADY = "what it can find is not known until it has measured its noise"
_FEWEST_READINGS = 16
_HOVER, _LONGEST = 64, 2048  # readings between which a long stay in one cell is cut into visits

# A visit's p-value becomes the bet HELD + (1 - HELD) K p^(K - 1), whose mean is at most 1. The part
# held back keeps one pass between two puffs from undoing the pass before.
_K = 0.1
_HELD = 0.25
_EVEN = _K ** (1 / (1 - _K))  # the p-value at which it pays 1


@dataclass(eq=False)
class Visit:
    """The readings of one stay in one cell."""

    cell: int
    values: list[float] = field(default_factory=list)
    references: list[float] = field(default_factory=list)
    times: list[float] = field(default_factory=list)
    full: bool = False  # so that more readings there begin another
    is_signal: bool = False


class Verdict(NamedTuple):
    """What a visit showed: a p-value for "no signal", and one for "a signal of the stated size"."""

    visit: Visit
    background: Floats  # for each reading
    p_signal: float
    p_clear: float
    rested: bool = True  # whether the readings came back to their background


class Neighbourhood(NamedTuple):
    """A visit with its neighbours, nearest last and nearest first."""

    visit: Visit
    before: list[Visit]
    after: list[Visit]


class Judge:
    """What a test learns of one sensor, and how it then weighs a visit."""

    background_range: BackgroundRange | None = None

    def restart(self) -> None:
        """Begin a new epoch."""

    def learn(self, around: Neighbourhood) -> None:
        """Take in a visit whose neighbours are as complete as they will be."""
        raise NotImplementedError

    def weigh(self, around: Neighbourhood) -> Verdict:
        """Judge a visit that has been learned."""
        raise NotImplementedError

    def smallest(self, p: float, readings: int) -> tuple[float, float]:
        """Return the least signal that gives this p-value on a visit, and the usual background."""
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class VisitTest(SequentialTest):
    """A test that gives one likelihood ratio a visit, and so is safe from correlation within it."""

    def stated_size(self, background: float) -> float:
        """Return the signal that the user asked it to find, in the sensor's unit."""
        raise NotImplementedError

    def judge(self, *, fixed: bool) -> Judge:
        """Return the state of one sensor."""
        raise NotImplementedError

    def log_ratios(self, values: Floats) -> Floats:
        """Turn visits' p-values into bets."""
        return np.log(_bet(values))

    def clear_ratios(self, values: Floats) -> Floats:
        return self.log_ratios(values)

    def make_runner(self, *, fixed: bool) -> Runner:
        return VisitRunner(self, fixed=fixed)

    def detection_limit(self, readings: int, p: float, runner: Runner) -> DetectionLimit:
        assert isinstance(runner, VisitRunner)
        if not runner.warm:
            return DetectionLimit(math.nan, readings, unknown=UNREADY)
        p_of_visit = p_for(1 / max(p, 1e-300))
        signal, background = runner.judge.smallest(p_of_visit, runner.usual_visit)
        return DetectionLimit(signal, runner.usual_visit, background)


def _bet(p: Any) -> Any:
    return _HELD + (1 - _HELD) * _K * np.fmax(p, 1e-300) ** (_K - 1)


def p_for(ratio: float) -> float:
    """Return the p-value that one visit needs for a bet to pay `ratio`."""
    return min((max(ratio - _HELD, 1e-9) / ((1 - _HELD) * _K)) ** (1 / (_K - 1)), 1.0)


class VisitRunner(Runner):
    """Cuts one sensor's readings into visits, and has each judged once its neighbours are in."""

    judges_visits = True

    def __init__(self, test: VisitTest, *, fixed: bool) -> None:
        super().__init__()
        self.judge, self._fixed = test.judge(fixed=fixed), fixed
        self._before: deque[Visit] = deque(maxlen=FIXED_REACH if fixed else REACH)
        self._open: list[Visit] = []  # those whose neighbours are still to come
        self._waiting: list[Neighbourhood] = []  # learned, and held until the noise is known
        self._stays: list[
            Neighbourhood
        ] = []  # the first visits of long stays, until other cells follow
        self._pause = 1.0  # seconds, at least, that are no break
        self._lengths: deque[int] = deque(maxlen=32)
        self._visits = self._readings = 0
        self._excursion = (-1, 1.0)  # the cell of the last verdict, and its least p-value

    @property
    def warm(self) -> bool:
        """Whether it has seen enough to give verdicts at all."""
        return self._readings >= _FEWEST_READINGS

    @property
    def background_range(self) -> BackgroundRange | None:
        return self.judge.background_range

    @property
    def usual_visit(self) -> int:
        """The readings that one pass over a cell gives."""
        return statistics.median_low(self._lengths) if self._lengths else 1

    def run(self, readings: Readings, scorer: Scorer) -> None:
        cells, values = readings.cells.tolist(), readings.values.tolist()
        for i, cell in enumerate(cells):
            if cell >= 0:
                verdicts = self.add(cell, values[i], readings.references[i], readings.times[i])
                _score(verdicts, scorer)

    def conclude(self, scorer: Scorer) -> None:
        _score(self.flush(), scorer)

    def add(self, cell: int, value: float, reference: float, time: float) -> Iterator[Verdict]:
        """Take a reading. `time` is NaN if it is not known."""
        if self._is_after_a_break(time):
            yield from self.flush()
            self._before.clear()
        # Along a border the position flickers between two cells. That is one visit to each.
        visit = next((v for v in self._open[-2:] if v.cell == cell and not v.full), None)
        if visit is None:
            self._open.append(visit := Visit(cell))
        visit.values.append(value)
        visit.references.append(reference)
        visit.times.append(time)
        if self._fixed:
            if len(visit.values) >= FIXED_VISIT:
                yield from self._close(0, patient=True)
        else:
            visit.full = len(visit.values) >= _HOVER and len(visit.values) >= self._longest()
            if len(self._open) > REACH + 1:
                yield from self._close(REACH + 1, patient=True)

    def flush(self) -> Iterator[Verdict]:
        """Judge every visit with the neighbours that it has: no more are coming soon."""
        return self._close(0, patient=False)

    def drop_repeats(self) -> bool:
        """Count each run once in the visits not yet learned, now that they prove to be held."""
        for visit in self._open:
            values = visit.values
            firsts = [i for i in range(len(values)) if i == 0 or values[i] != values[i - 1]]
            visit.values = [values[i] for i in firsts]
            visit.references = [visit.references[i] for i in firsts]
            visit.times = [visit.times[i] for i in firsts]
        return True

    def restart(self) -> None:
        """Begin a new epoch. Visits that have had no verdict yet count in it."""
        self._excursion = (-1, 1.0)
        self.judge.restart()

    def _longest(self) -> int:
        lengths = [*self._lengths, *(len(v.values) for v in self._open[:-1] if not v.full)]
        return min(4 * statistics.median_high(lengths), _LONGEST) if lengths else _LONGEST

    def _is_after_a_break(self, time: float) -> bool:
        """Say whether more time has passed since the last reading than its background spans."""
        if not self._before:
            return False
        latest = self._open[-1] if self._open else self._before[-1]
        end = latest.times[-1]
        gap = abs(time - end)
        background_span = abs(end - self._before[0].times[0])
        is_break = gap > 2 * max(background_span, self._pause)
        if is_break and self._fixed:
            self._pause = gap  # it may report in bursts
        return is_break

    def _close(self, keep: int, *, patient: bool) -> Iterator[Verdict]:
        """Learn from all but the last `keep` open visits, and judge those that are ready."""
        while len(self._open) > keep:
            self._learn(self._open.pop(0))
        while self._stays and (len(self._stays[0].after) >= REACH or not patient):
            self._waiting.append(self._stays.pop(0))
        ready = self._visits >= WARM_VISITS and self._readings >= WARM_READINGS
        if ready or (self.warm and not patient):
            waiting, self._waiting = self._waiting, []
            yield from (self._weigh(around) for around in waiting)

    def _learn(self, visit: Visit) -> None:
        after = [] if self._fixed else self._open[:REACH]
        around = Neighbourhood(visit, list(self._before), after)
        self._before.append(visit)
        for stay in self._stays:
            if visit.cell != stay.visit.cell:
                stay.after.append(visit)
        if not (around.before or around.after):
            return
        self.judge.learn(around)
        if not visit.full or not self._lengths:
            self._lengths.append(len(visit.values))
        self._visits += 1
        self._readings += len(visit.values)
        # Against the rest of its stay, a steady source would be its own background.
        if visit.full and around.before and around.before[-1].cell != visit.cell:
            self._stays.append(around._replace(after=[]))
        else:
            self._waiting.append(around)

    def _weigh(self, around: Neighbourhood) -> Verdict:
        """Judge a visit. One long excursion in one place may be one drift, so it is paid once."""
        verdict = self.judge.weigh(around)
        cell, least = self._excursion
        if (
            verdict.rested
            or cell != around.visit.cell
            or least >= _EVEN
            or verdict.p_signal >= _EVEN
        ):
            self._excursion = around.visit.cell, verdict.p_signal
            return verdict
        self._excursion = cell, min(least, verdict.p_signal)
        return verdict._replace(p_signal=p_for(_bet(self._excursion[1]) / _bet(least)))


def _score(verdicts: Iterable[Verdict], scorer: Scorer) -> None:
    for verdict in verdicts:
        visit = verdict.visit
        scorer.weigh_visit(visit.cell, verdict.p_signal, verdict.p_clear)
        cells = np.full(len(visit.values), visit.cell)
        readings = Readings(cells, np.array(visit.values), visit.times, visit.references)
        scorer.note_tested(readings, verdict.background)


def share_or_amount(name: str, text: float | str) -> tuple[float, bool]:
    """Read a setting such as `2%` or `100`. Return the number, and whether it is a share."""
    words = str(text).strip()
    try:
        number = float(words.removesuffix("%"))
    except ValueError:
        number = math.nan
    if not 0 < number < math.inf:
        raise ValueError(f"{name} must be a positive number or a share such as 2%, not {text!r}")
    return (number / 100, True) if words.endswith("%") else (number, False)
