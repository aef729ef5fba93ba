"""Cut a sensor's readings into visits, and have each judged against the visits round it.

In the *observe* step of the tick, a visit's verdict waits until the drone has crossed the next few
cells, since those are half of its background. A sensor that stands still has no next cells, so it
is judged against its own past, as a fixed one is, until it moves on.
"""

from __future__ import annotations

import math
import statistics
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ._base import DetectionLimit, SequentialTest
from ._dwell import DwellDetector
from ._runner import BackgroundRange, Readings, Runner, Scorer
from ._types import XY, Floats
from ._visits import (
    EVEN,
    FIXED_REACH,
    FIXED_VISIT,
    REACH,
    SURE,
    Judge,
    Neighbourhood,
    Verdict,
    Visit,
    bet,
    p_for,
)

WARM_VISITS, WARM_READINGS = 12, 64  # the first verdicts wait for this much to learn the noise from
UNREADY = "what it can find is not known until it has measured its noise"
_FEWEST_READINGS = 16
_LONGEST_VISIT = 4096  # readings, which bounds the memory
_LATEST = 32  # readings that give the level at the end of a stay
# The k-th verdict of a stay bets only this share of its cell's wealth, over k. So a quiet hour
# does not use up what the cell's passes have won, or may yet win.
_STAY_BET = 0.25


@dataclass(frozen=True, kw_only=True)
class VisitTest(SequentialTest):
    """A test that gives one likelihood ratio a visit, and so is safe from correlation within it."""

    def stated_size(self, background: float) -> float:
        """Return the signal that the user asked it to find, in the sensor's unit."""
        raise NotImplementedError

    def judge(self, *, fixed: bool, cell_size: float = 1.0) -> Judge:
        """Return the state of one sensor."""
        raise NotImplementedError

    def log_ratios(self, values: Floats) -> Floats:
        """Turn visits' p-values into bets."""
        return np.log(bet(values))

    def clear_ratios(self, values: Floats) -> Floats:
        return self.log_ratios(values)

    def make_runner(self, *, fixed: bool, cell_size: float = 1.0) -> Runner:
        return VisitRunner(self, fixed=fixed, cell_size=cell_size)

    def detection_limit(self, readings: int, p: float, runner: Runner) -> DetectionLimit:
        assert isinstance(runner, VisitRunner)
        if not runner.warm:
            return DetectionLimit(math.nan, readings, unknown=UNREADY)
        return runner.detection_limit(p)


class VisitRunner(Runner):
    """Cuts one sensor's readings into visits, and has each judged once its neighbours are in."""

    judges_visits = True

    def __init__(
        self, test: VisitTest, *, fixed: bool, cell_size: float = 1.0, judge: Judge | None = None
    ) -> None:
        super().__init__()
        self.judge = judge or test.judge(fixed=fixed, cell_size=cell_size)
        self.wide_share = self.judge.wide_share
        self._test, self._fixed = test, fixed
        self._before: deque[Visit] = deque(maxlen=FIXED_REACH if fixed else REACH)
        self._open: list[Visit] = []  # those whose neighbours are still to come
        self._waiting: list[Neighbourhood] = []  # learned, and held until the noise is known
        self._unresolved: list[Neighbourhood] = []  # rises on which the track stopped
        self._open_rise: int | None = None  # the cell of a rise that no later visit can resolve
        self._is_silent = False
        self._dwell = DwellDetector()
        self._stay: _Stay | None = None
        self._pause = 1.0  # seconds, at least, that are no break
        self._lengths: deque[int] = deque(maxlen=32)
        self._visits = self._readings = 0
        self._excursion = (-1, 1.0)  # the cell of the last verdict, and its least p-value

    @property
    def warm(self) -> bool:
        """Whether it has seen enough to give verdicts at all."""
        return self._readings >= _FEWEST_READINGS or self._stay is not None

    @property
    def background_range(self) -> BackgroundRange | None:
        return self.judge.background_range

    @property
    def open_rise(self) -> int | None:
        # A short stay settles the matter by itself, when the sensor moves on.
        is_waiting = self._is_silent or (self._stay and self._stay.verdicts > FIXED_REACH)
        if self._unresolved and is_waiting:
            return self._unresolved[-1].visit.cell
        return self._open_rise

    @property
    def usual_visit(self) -> int:
        """The readings that one pass over a cell gives."""
        return statistics.median_low(self._lengths) if self._lengths else 1

    def detection_limit(self, p: float) -> DetectionLimit:
        """Return what brings a cell's p-value down to `p` in one visit. It must be `warm`."""
        if self._stay and self._visits < WARM_VISITS:
            return self._stay.detection_limit(p)
        p_of_visit = p_for(1 / max(p * (1 - self.wide_share), 1e-300))
        signal, background = self.judge.smallest(p_of_visit, self.usual_visit)
        return DetectionLimit(signal, self.usual_visit, background)

    def run(self, readings: Readings, scorer: Scorer) -> None:
        cells, values = readings.cells.tolist(), readings.values.tolist()
        for i, cell in enumerate(cells):
            if cell >= 0:
                self._is_silent = False
                reference, time = readings.references[i], readings.times[i]
                _score(self.add(cell, values[i], reference, time, readings.places[i]), scorer)
                self._score_wide(scorer, patient=True)

    def conclude(self, scorer: Scorer) -> None:
        self._is_silent = True
        _score(self.flush(), scorer)
        self._score_wide(scorer, patient=False)

    def add(
        self, cell: int, value: float, reference: float, time: float, place: XY | None = None
    ) -> Iterator[Verdict]:
        """Take a reading. `time` is NaN if it is not known, and `place` is in cells."""
        if self._is_after_a_break(time):
            yield from self._break_off()
        if self._fixed:
            visit = self._append(cell, value, reference, time, place)
            if len(visit.values) >= FIXED_VISIT:
                self._open.remove(visit)
                self._learn(visit)
                yield from self._judge_waiting(patient=True)
        elif self._dwell.stands_still(cell, place):
            if self._stay is None:
                yield from self._begin_stay()
            assert self._stay is not None
            self._stay.runner.is_collapsed = self.is_collapsed
            yield from self._stay.add(cell, value, reference, time)
        else:
            yield from self._end_stay()
            self._append(cell, value, reference, time, place)
            if len(self._open) > REACH + 1:
                self._learn(self._open.pop(0))
                yield from self._judge_waiting(patient=True)

    def flush(self) -> Iterator[Verdict]:
        """Judge every visit with the neighbours that it has: no more are coming soon."""
        while self._open:
            self._learn(self._open.pop(0))
        yield from self._judge_waiting(patient=False)
        if self._stay:
            yield from self._stay.flush()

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
        self._open_rise = None
        self.judge.restart()
        if self._stay:
            self._stay.restart()

    def _append(
        self, cell: int, value: float, reference: float, time: float, place: XY | None
    ) -> Visit:
        # Along a border the position flickers between two cells. That is one visit to each.
        for visit in self._open if self._fixed else self._open[-2:]:
            if visit.cell == cell and len(visit.values) < _LONGEST_VISIT:
                break
        else:
            visit = Visit(cell, place=place)
            self._open.append(visit)
        visit.values.append(value)
        visit.references.append(reference)
        visit.times.append(time)
        if self.is_collapsed:
            visit.is_collapsed = True
        return visit

    def _begin_stay(self) -> Iterator[Verdict]:
        """Settle the track so far. The readings of the last visit begin the sensor's own past."""
        latest = max(self._open[-2:] or self._before, key=lambda v: len(v.values), default=None)
        stay = _Stay(VisitRunner(self._test, fixed=True, judge=self.judge.standing()), latest)
        if latest in self._open:
            # With no ground before it, its own past is all that this visit can be held against.
            latest.is_weighed = not self._before and latest is self._open[0]
            for reading in zip(latest.values, latest.references, latest.times, strict=True):
                verdicts = list(stay.add(latest.cell, *reading))
                if latest.is_weighed:
                    yield from verdicts
            stay.restart()
        yield from self.flush()
        self._stay = stay

    def _end_stay(self) -> Iterator[Verdict]:
        if self._stay:
            yield from self._stay.flush()
            self._stay = None

    def _is_after_a_break(self, time: float) -> bool:
        """Say whether more time has passed since the last reading than its background spans."""
        if not self._before:
            return False
        end = self._open[-1].last_time if self._open else self._before[-1].last_time
        if self._stay:
            end = self._stay.last_time
        gap = abs(time - end)
        background_span = abs(end - self._before[0].times[0])
        is_break = gap > 2 * max(background_span, self._pause)
        if is_break and self._fixed:
            self._pause = gap  # it may report in bursts
        return is_break

    def _break_off(self) -> Iterator[Verdict]:
        yield from self.flush()
        for around in self._unresolved:  # the bets that were put off are lost
            self._open_rise = around.visit.cell
            yield Verdict(around.visit, np.zeros(0), 1.0, math.nan)
        self._unresolved = []
        self._before.clear()
        self._stay = None
        self._dwell.move_on()

    def _learn(self, visit: Visit) -> None:
        after = [] if self._fixed else self._open[:REACH]
        around = Neighbourhood(visit, list(self._before), after)
        self._before.append(visit)
        if not (around.before or around.after):
            return
        self.judge.learn(around)
        self._lengths.append(len(visit.values))
        self._visits += 1
        self._readings += len(visit.values)

        # The rises on which the track had stopped now have more neighbours.
        for rise in self._unresolved:
            rise.after.extend([visit, *after][: REACH - len(rise.after)])
        self._waiting += self._unresolved
        self._unresolved = []
        if not visit.is_weighed:
            self._waiting.append(around)

    def _judge_waiting(self, *, patient: bool) -> Iterator[Verdict]:
        is_ready = self._visits >= WARM_VISITS and self._readings >= WARM_READINGS
        if is_ready or (not patient and self._readings >= _FEWEST_READINGS):
            waiting, self._waiting = self._waiting, []
            for around in waiting:
                yield self._weigh(around)

    def _weigh(self, around: Neighbourhood) -> Verdict:
        verdict = self.judge.weigh(around)
        if around.visit.is_collapsed:
            verdict = verdict._replace(p_clear=math.nan, bounds=None)
        if verdict.may_be_step and verdict.p_signal > SURE:
            track_may_go_on = len(around.after) < REACH and self._is_on_this_track(around)
            if track_may_go_on:
                self._unresolved.append(around)
                return verdict._replace(p_signal=math.nan, p_clear=math.nan)
            self._open_rise = around.visit.cell
        return self._pay_once(verdict)

    def _is_on_this_track(self, around: Neighbourhood) -> bool:
        """Say whether the next visit will follow on from this one's neighbours."""
        last = around.after[-1] if around.after else around.visit
        return bool(self._before) and last is self._before[-1] and not self._open

    def _pay_once(self, verdict: Verdict) -> Verdict:
        """One long excursion in one place may be one drift, so only its best visit is paid."""
        cell, least = self._excursion
        goes_on = cell == verdict.visit.cell and not verdict.rested
        if goes_on and least < EVEN and verdict.p_signal < EVEN:
            best = min(least, verdict.p_signal)
            self._excursion = cell, best
            return verdict._replace(p_signal=p_for(bet(best) / bet(least)))
        self._excursion = verdict.visit.cell, verdict.p_signal
        return verdict

    def _score_wide(self, scorer: Scorer, *, patient: bool) -> None:
        if self.wide_share:
            for cell, p_signal in self.judge.weigh_wide(patient=patient):
                scorer.weigh_wide(cell, p_signal)


class _Stay:
    """A moving sensor while it stands still. `visit` is the one in which it came to rest."""

    def __init__(self, runner: VisitRunner, visit: Visit | None) -> None:
        self.last_time = math.nan
        self.runner = runner
        self._visit = visit
        self._latest: deque[float] = deque(maxlen=_LATEST)
        self.verdicts = 0

    def add(self, cell: int, value: float, reference: float, time: float) -> Iterator[Verdict]:
        self.last_time = time
        self._latest.append(value)
        if self._visit:
            self._visit.stayed_until = statistics.median(self._latest), time
        return map(self._as_small_bet, self.runner.add(cell, value, reference, time))

    def flush(self) -> Iterator[Verdict]:
        return map(self._as_small_bet, self.runner.flush())

    def restart(self) -> None:
        self.verdicts = 0
        self.runner.restart()

    def detection_limit(self, p: float) -> DetectionLimit:
        if not self.runner.warm:
            return DetectionLimit(math.nan, FIXED_VISIT, unknown=UNREADY)
        return self.runner.detection_limit(p * _STAY_BET / (self.verdicts + 1))

    def _as_small_bet(self, verdict: Verdict) -> Verdict:
        """Scale the bet down. A steady source is in the past too, so nothing is ruled out."""
        self.verdicts += 1
        share = _STAY_BET / self.verdicts
        p_signal = p_for(1 - share + share * bet(verdict.p_signal))
        bounds = verdict.bounds and verdict.bounds._replace(p_values=None, grounds=())
        return verdict._replace(p_signal=p_signal, p_clear=math.nan, bounds=bounds)


def _score(verdicts: Iterable[Verdict], scorer: Scorer) -> None:
    for verdict in verdicts:
        visit = verdict.visit
        is_put_off = math.isnan(verdict.p_signal)
        if verdict.bounds:
            bounds = verdict.bounds._replace(p_values=None) if is_put_off else verdict.bounds
            scorer.bound_visit(visit.cell, bounds)
        if not is_put_off:
            scorer.weigh_visit(visit.cell, verdict.p_signal, verdict.p_clear)
        if not visit.is_traced:
            visit.is_traced = True
            count = len(visit.values)
            cells, values = np.full(count, visit.cell), np.array(visit.values)
            readings = Readings(cells, values, visit.times, visit.references, [None] * count)
            scorer.note_tested(readings, verdict.background)
