"""The test for surveys: does this cell stand out from the ground round it?

It runs in the *observe* step of the tick, once for each visit to a cell.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from statistics import median

import numpy as np

from ._base import SIDE_DOC, WAYS, DetectionLimit, require, require_choice, with_unit
from ._departure import Departures
from ._runner import STATED, Runner, VisitBounds
from ._too_wide import DriftWatch, HumpWatch
from ._track import VisitTest
from ._types import SIGNS, Floats, Side
from ._visits import (
    FIXED_REACH,
    FIXED_VISIT,
    REACH,
    SURE,
    Judge,
    Neighbourhood,
    Verdict,
    share_or_amount,
)
from ._wide import WideTest

_JUST_NOW = 5  # visits
_WIDE_SHARE = 0.25  # of each stake, for the test for wide signals
_WIDEST = 1000  # cells, which bounds the work for each visit
_END_READINGS = 3  # whose median is the level at an end of the track


@dataclass(frozen=True, kw_only=True)
class Peak(VisitTest):
    """A departure from the local background. It needs no quiet recording.

    The background is the median of the mean readings of this visit and the three on each side. A
    median follows slopes and steps, and passes under a peak up to three cells wide. With `width`,
    each visit is also held against the ground beside a wider signal.
    """

    rise: float | str = field(
        metadata={
            "doc": "The least departure that matters: a share of the background, such as 2%, "
            "or an amount in the sensor's unit."
        }
    )
    side: Side = field(default="upper", metadata={"doc": SIDE_DOC})
    width: float | None = field(
        default=None,
        metadata={"doc": "Metres across the widest signal sought. Default: three cells."},
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        share_or_amount("rise", self.rise)
        require_choice("side", self.side, Side)
        require(self.width is None or self.width > 0, "width", "positive", self.width)

    @property
    def null(self) -> str:
        way = {"upper": "rises above", "lower": "falls below", "both": "departs from"}[self.side]
        scales = f", at any scale up to {self.width:g} m," if self.width else ""
        return (
            f"The level {way} its local background{scales} by less than {self.rise}, and the noise "
            "is no wilder than the recent readings show."
        )

    def stated_size(self, background: float) -> float:
        rise, is_share = share_or_amount("rise", self.rise)
        return rise * abs(background) if is_share else rise

    def null_margin(self) -> tuple[float, float]:
        rise, is_share = share_or_amount("rise", self.rise)
        return (rise, 0.0) if is_share else (0.0, rise)

    def describe_signal(self, unit: str) -> str:
        rise, is_share = share_or_amount("rise", self.rise)
        size = f"{100 * rise:g}% of the background" if is_share else with_unit(rise, unit)
        return f"{WAYS[self.side]} of {size}"

    def detection_limit(self, readings: int, p: float, runner: Runner) -> DetectionLimit:
        widest = f"{self.width:g} m" if runner.wide_share else f"{REACH} cells"
        return super().detection_limit(readings, p, runner)._replace(widest=widest)

    def judge(self, *, fixed: bool, cell_size: float = 1.0) -> Judge:
        return _FixedSensorJudge(self) if fixed else _MovingSensorJudge(self, cell_size)

    def _departures(self, memory: int = 0) -> Departures:
        return Departures(*share_or_amount("rise", self.rise), SIGNS[self.side], memory)


class _FixedSensorJudge(Judge):
    """A fixed sensor's long past shows a lasting signal, and its last moments follow a drift."""

    def __init__(self, test: Peak, known: Departures | None = None) -> None:
        """`known` is what the sensor learned of its noise while it moved, if it did."""
        self._long = test._departures(FIXED_VISIT * FIXED_REACH)
        self._short = copy.deepcopy(known) or test._departures(FIXED_VISIT * _JUST_NOW)
        self.restart()

    def restart(self) -> None:
        self.background_range = None
        self._watch = DriftWatch(self._short.signs[0])

    def learn(self, around: Neighbourhood) -> None:
        long, short = self._backgrounds(around)
        self._long.learn(around.visit, long)
        self._short.learn(around.visit, short)

    def weigh(self, around: Neighbourhood) -> Verdict:
        visit, values = around.visit, np.array(around.visit.values)
        long, short = self._backgrounds(around)
        p_long = min(self._long.p_signal(sign, values, long) for sign in self._long.signs)
        p_short = min(self._short.p_signal(sign, values, short) for sign in self._short.signs)
        visit.is_signal = p_long < SURE
        if len(around.before) >= REACH:
            noise = self._short.scale(self._short.signs[0], short, 1)
            self._watch.add(visit.cell, short, max(self._short.margin(short), noise))
            self.background_range = self._watch.found

        whole_past = median(other.level for other in around.before)
        bounds = self._long.bounds(values, long, [whole_past])
        background = short if p_short < p_long else long
        return _verdict(around, background, min(2 * min(p_long, p_short), 1.0), bounds)

    def smallest(self, p: float, readings: int) -> tuple[float, float]:
        return min(self._long.smallest(p / 2, readings), self._short.smallest(p / 2, readings))

    def _backgrounds(self, around: Neighbourhood) -> tuple[float, float]:
        """Return the background of the long past, and that of the last moments."""
        past = around.before or around.after
        # A leak of hours must not become its own background.
        quiet = [visit for visit in past if not visit.is_signal] or past
        return median(v.level for v in quiet), median(v.level for v in past[-_JUST_NOW:])


class _MovingSensorJudge(Judge):
    """Holds a visit against its neighbours along the track."""

    def __init__(self, test: Peak, cell_size: float) -> None:
        self._departures = test._departures()
        self._test, self._cell_size = test, cell_size
        self._width = min(max((test.width or 0.0) / cell_size, REACH), _WIDEST)  # in cells
        self._wide = None
        if self._width > REACH:
            self._wide = WideTest(self._width, SIGNS[test.side], self._departures.p_wide)
            self.wide_share = _WIDE_SHARE
        self.restart()

    def restart(self) -> None:
        self.background_range = None
        signs = self._departures.signs
        self._watches = {sign: HumpWatch(sign, self._width, self._cell_size) for sign in signs}

    def standing(self) -> Judge:
        # Over its last moments a sensor drifts no more than it did across a few cells.
        return _FixedSensorJudge(self._test, self._departures if self._departures.levels else None)

    def learn(self, around: Neighbourhood) -> None:
        # At a track's end a slope biases the background. That is `_doubt`'s part, not the noise's.
        reach = min(len(around.before), len(around.after))
        before = around.before[len(around.before) - reach :]
        even = Neighbourhood(around.visit, before, around.after[:reach])
        self._departures.learn(around.visit, _background(even))
        if self._wide:
            self._wide.add(around.visit, begins_track=not around.before)

    def weigh(self, around: Neighbourhood) -> Verdict:
        departures = self._departures
        values = np.array(around.visit.values)
        background, doubt = _background(around), self._doubt(around)

        sound = _without_collapsed(around)
        is_near_collapse = around.visit.is_collapsed or sound != around
        p_signal, may_be_step = 1.0, False
        for sign in departures.signs:
            p_as_peak = departures.p_signal(sign, values, background, doubt)
            end = _level_at_ends(around, sign)
            if is_near_collapse:  # which is a step, wherever in a visit it comes
                end = max(end, _level_beside(around, sign))
            if end > sign * background and p_as_peak < 1:
                # A rise counts only as far as the track shows it to come down again.
                p_past_end = departures.p_signal(sign, values, sign * end, doubt)
                stays_high = end - sign * background > departures.margin(background)
                may_be_step |= stays_high and p_as_peak < SURE and not is_near_collapse
                p_as_peak = p_past_end
            p_signal = min(p_signal, p_as_peak)

        sides = [[visit.last_level for visit in sound.before], [v.level for v in sound.after]]
        bounds = departures.bounds(values, background, [median(s) for s in sides if s], doubt)
        # The few quiet cells beside a very wide signal would be lost in a median.
        bounds = bounds._replace(level=around.visit.level)
        if len(around.before) == len(around.after) == REACH and not is_near_collapse:
            self._watch(around, background, is_found=p_signal < SURE)
        elif not around.after:
            for watch in self._watches.values():
                watch.settle()
            self._choose_hump()
        return _verdict(around, background, p_signal, bounds)._replace(may_be_step=may_be_step)

    def weigh_wide(self, *, patient: bool) -> Iterator[tuple[int, float]]:
        return self._wide.weigh(patient=patient) if self._wide else iter(())

    def smallest(self, p: float, readings: int) -> tuple[float, float]:
        return self._departures.smallest(p, readings)

    def _doubt(self, around: Neighbourhood) -> float:
        """Return the background's further error at a track's end, where a slope can bias it."""
        missing = REACH - min(len(around.before), len(around.after))
        if not missing or len(self._departures.levels) < 3:
            return 0.0
        levels = np.array(self._departures.levels)
        return float(np.median(np.abs(levels[2:] - levels[:-2]))) / 0.6745 * missing / REACH

    def _watch(self, around: Neighbourhood, background: float, *, is_found: bool) -> None:
        rise = self._departures.margin(background)
        usual = median(self._departures.levels) if len(self._watches) > 1 else None
        for sign, watch in self._watches.items():
            noise = self._departures.scale_of_visit(sign, background, len(around.visit.values))
            watch.add(around.visit, background, rise, noise, is_found=is_found, usual=usual)
        self._choose_hump()

    def _choose_hump(self) -> None:
        humps = [watch.found for watch in self._watches.values() if watch.found]
        if humps:  # of a hump and the hollow beside it, the one further from the usual level
            usual = median(self._departures.levels)
            self.background_range = max(humps, key=lambda hump: abs(hump.extreme - usual))


def _background(around: Neighbourhood) -> float:
    levels = [visit.last_level for visit in around.before]
    levels += [visit.level for visit in around.after]
    if bool(around.before) == bool(around.after):
        levels.append(around.visit.level)
    return median(levels)


def _without_collapsed(around: Neighbourhood) -> Neighbourhood:
    before = [visit for visit in around.before if not visit.is_collapsed]
    after = [visit for visit in around.after if not visit.is_collapsed]
    return Neighbourhood(around.visit, before, after)


def _level_beside(around: Neighbourhood, sign: int) -> float:
    """Return how low, times `sign`, the track is known to go on both sides."""
    sides = [side for side in (around.before, around.after) if side]
    return max(min(sign * visit.level for visit in side) for side in sides)


def _level_at_ends(around: Neighbourhood, sign: int) -> float:
    """Return how low, times `sign`, the track is known to go on a side where it soon ends."""
    highest = -math.inf
    for side, is_after in ((around.before[::-1], False), (around.after, True)):
        if len(side) < REACH:
            outermost = side[-1] if side else around.visit
            values = outermost.values[::-1] if is_after else outermost.values
            at_end = max(sign * values[0], sign * median(values[:_END_READINGS]))
            highest = max(highest, min([at_end, *(sign * visit.level for visit in side)]))
    return highest


def _verdict(
    around: Neighbourhood, background: float, p_signal: float, bounds: VisitBounds
) -> Verdict:
    values = around.visit.values
    assert bounds.p_values is not None
    p_clear = float(bounds.p_values[STATED])
    rested = min(values) <= background <= max(values)
    backgrounds: Floats = np.full(len(values), background)
    return Verdict(around.visit, backgrounds, p_signal, p_clear, rested, bounds)
