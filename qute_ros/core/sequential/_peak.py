"""The test for surveys: does this cell stand out from the ground round it?

It runs in the *observe* step of the tick, once for each visit to a cell.
"""

from __future__ import annotations

import copy
import math
from collections import deque
from dataclasses import dataclass, field
from statistics import fmean, median

import numpy as np

from ._base import DetectionLimit, least_that, require_choice
from ._runner import BackgroundRange, Runner
from ._scatter import Scatter, block_means
from ._types import SIGNS, Floats, Side
from ._visits import (
    FIXED_REACH,
    FIXED_VISIT,
    REACH,
    Judge,
    Neighbourhood,
    Verdict,
    VisitTest,
    share_or_amount,
)

_REMEMBERED_LEVELS = 128
_JUST_NOW = 5  # visits
_FEWEST_STEPS = 6  # that show a sensor's resolution
_WIDE_RANGE = (
    10  # times the rise, and the noise, by which a background may move and not be remarked
)
_SURE = 1e-3  # the p-value under which a fixed sensor leaves a visit out of its background


@dataclass(frozen=True, kw_only=True)
class Peak(VisitTest):
    """A departure from the local background. It needs no quiet recording.

    The background is the median of the mean readings of this visit and the three on each side. A
    median follows slopes and steps, and passes under a peak up to three cells wide.
    """

    rise: float | str = field(
        metadata={
            "doc": "The least departure that matters: a share of the background, such as 2%, "
            "or an amount in the sensor's unit."
        }
    )
    side: Side = field(
        default="upper",
        metadata={"doc": "Whether a signal raises the reading, lowers it, or may do both."},
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        share_or_amount("rise", self.rise)
        require_choice("side", self.side, Side)

    @property
    def null(self) -> str:
        way = {"upper": "rises above", "lower": "falls below", "both": "departs from"}[self.side]
        return (
            f"The level {way} its local background by less than {self.rise}, and the noise is "
            "no wilder than the recent readings show."
        )

    def stated_size(self, background: float) -> float:
        rise, is_share = share_or_amount("rise", self.rise)
        return rise * abs(background) if is_share else rise

    def null_margin(self) -> tuple[float, float]:
        rise, is_share = share_or_amount("rise", self.rise)
        return (rise, 0.0) if is_share else (0.0, rise)

    def detection_limit(self, readings: int, p: float, runner: Runner) -> DetectionLimit:
        return super().detection_limit(readings, p, runner)._replace(widest=REACH)

    def judge(self, *, fixed: bool) -> Judge:
        return _FixedSensorJudge(self) if fixed else _PeakJudge(self, past=0)


class _FixedSensorJudge(Judge):
    """A fixed sensor's long past shows a lasting signal, and its last moments follow a drift."""

    def __init__(self, test: Peak) -> None:
        self._long = _PeakJudge(test, FIXED_REACH)
        self._short = _PeakJudge(test, _JUST_NOW)

    def restart(self) -> None:
        self.background_range = None
        self._short.restart()

    def learn(self, around: Neighbourhood) -> None:
        self._long.learn(around)
        self._short.learn(around)

    def weigh(self, around: Neighbourhood) -> Verdict:
        long = self._long.compare(around)
        short = self._short.weigh(around)
        self.background_range = self._short.background_range
        around.visit.is_signal = long.p_signal < _SURE
        best = short if short.p_signal < long.p_signal else long
        return best._replace(p_signal=min(2 * best.p_signal, 1.0), p_clear=long.p_clear)

    def smallest(self, p: float, readings: int) -> tuple[float, float]:
        return min(self._long.smallest(p / 2, readings), self._short.smallest(p / 2, readings))


class _PeakJudge(Judge):
    """Holds a visit against its neighbours, or a fixed sensor's against so many `past` ones."""

    def __init__(self, test: Peak, past: int) -> None:
        self._rise, self._is_share = share_or_amount("rise", test.rise)
        self._past = past
        self._scatters = {sign: Scatter(FIXED_VISIT * past) for sign in SIGNS[test.side]}
        self._levels: deque[float] = deque(maxlen=_REMEMBERED_LEVELS)
        self._least = math.inf  # the least reading
        self._step = math.inf  # the least step between two readings
        self._steps = 0
        self._latest = np.zeros(0)
        self.restart()

    def restart(self) -> None:
        self.background_range = None
        self._lowest = math.inf, -1  # a background, and its cell
        self._highest = -math.inf, -1

    def learn(self, around: Neighbourhood) -> None:
        values = np.array(around.visit.values)
        self._levels.append(fmean(around.visit.values))
        self._least = min(self._least, values.min())
        steps = np.abs(np.diff(np.concatenate((self._latest, values))))
        self._step = min(self._step, steps[steps > 0].min(initial=math.inf))
        self._steps += int(np.count_nonzero(steps))
        self._latest = values[-1:]
        # A step or two may be the signal itself. From zero, they are as likely one count.
        known = self._steps >= (1 if self._least == 0 else _FEWEST_STEPS)
        # At a track's end a slope biases the background. That is `_doubt`'s part, not the noise's.
        reach = min(len(around.before), len(around.after))
        even = Neighbourhood(
            around.visit, around.before[len(around.before) - reach :], around.after[:reach]
        )
        residuals = values - self._background(around if self._past else even)
        for sign, scatter in self._scatters.items():
            scatter.add(sign * residuals)
            scatter.resolution = self._step if known else 0.0

    def weigh(self, around: Neighbourhood) -> Verdict:
        verdict = self.compare(around)
        if len(around.before) >= REACH and (self._past or len(around.after) == REACH):
            self._watch_background(float(verdict.background[0]), around.visit.cell)
        return verdict

    def compare(self, around: Neighbourhood) -> Verdict:
        """Judge a visit against its background, and leave the range of that unwatched."""
        values = np.array(around.visit.values)
        background = self._background(around)
        doubt = self._doubt(around)
        # Inside a signal too wide to find, the local background is no ground for a clear.
        sides = [
            median(fmean(v.values) for v in side) for side in (around.before, around.after) if side
        ]
        levels = sorted(self._levels)
        grounds = [background, levels[len(levels) // 4], levels[-1 - len(levels) // 4], *sides]
        blocks = [1 << power for power in range(len(values).bit_length())]
        p_signal, p_clear = 1.0, 0.0
        for sign in self._scatters:
            for block in blocks:  # a union bound over the blocks, whatever their correlation
                start = int((sign * block_means(values, block)).argmax())
                chance = self._chance(sign, values[start : start + block], background, doubt)
                p_signal = min(p_signal, chance * self._tries(len(values), block))
            ground = sign * min(sign * level for level in grounds)
            p_clear = max(p_clear, self._chance_below(sign, values, ground, doubt))
        rested = values.min() <= background <= values.max()
        return Verdict(around.visit, np.full(len(values), background), p_signal, p_clear, rested)

    def smallest(self, p: float, readings: int) -> tuple[float, float]:
        background, sign = median(self._levels), next(iter(self._scatters))
        block = _longest_block(readings)

        # A scatter measures itself when it is asked. Asking here must not move the next verdict.
        twin = copy.copy(self)
        twin._scatters = {side: scatter.twin() for side, scatter in self._scatters.items()}

        def found(size: float) -> bool:
            values = np.full(block, background + sign * size)
            return twin._chance(sign, values, background, 0.0) * self._tries(readings, block) <= p

        return least_that(found), background

    def _watch_background(self, background: float, cell: int) -> None:
        self._lowest = min(self._lowest, (background, cell))
        self._highest = max(self._highest, (background, cell))
        sign = next(iter(self._scatters))
        if sign > 0:
            baseline = self._lowest[0]
            extreme, cell = self._highest
        else:
            baseline = self._highest[0]
            extreme, cell = self._lowest
        usual = max(self._margin(baseline), self._scale(sign, baseline, 1, 0.0))
        if usual > 0 and abs(extreme - baseline) > _WIDE_RANGE * usual:
            self.background_range = BackgroundRange(cell, extreme, baseline)

    def _background(self, around: Neighbourhood) -> float:
        visits = [*around.before, *around.after]
        if self._past == FIXED_REACH:  # a leak of hours must not become its own background
            visits = [visit for visit in visits if not visit.is_signal] or visits
        elif self._past:
            visits = visits[-self._past :]
        elif bool(around.before) == bool(around.after):
            visits.append(around.visit)
        return median(fmean(visit.values) for visit in visits)

    def _doubt(self, around: Neighbourhood) -> float:
        """Return the background's further error at a track's end, where a slope can bias it."""
        missing = REACH - min(len(around.before), len(around.after))
        if self._past or not missing or len(self._levels) < 3:
            return 0.0
        levels = np.array(self._levels)
        return float(np.median(np.abs(levels[2:] - levels[:-2]))) / 0.6745 * missing / REACH

    def _margin(self, background: float) -> float:
        return self._rise * abs(background) if self._is_share else self._rise

    def _scale(self, sign: int, limit: float, block: int, doubt: float) -> float:
        scatter = self._scatters[sign]
        scale = scatter.scale(block)
        if self._least == 0:
            # Counts that reach zero have no room below to show their spread. Take Poisson's.
            scale = max(scale, math.sqrt(scatter.resolution * abs(limit) / block))
        return math.hypot(scale, doubt)

    def _tries(self, readings: int, block: int) -> float:
        """Return this block's share of the union bound. Blocks half a length apart count as new."""
        places = min(readings - block + 1, 2 * readings / block)
        return places * readings.bit_length() * len(self._scatters)

    def _chance(self, sign: int, values: Floats, background: float, doubt: float) -> float:
        """Return the chance of a block of readings, were its cell just at the null's limit."""
        scatter = self._scatters[sign]
        count = scatter.resolution if self._least == 0 and sign > 0 else 0.0
        if background < count:  # among rare counts the median is nothing, though the mean is not
            background = max(background, min(fmean(self._levels), count))
        limit = background + sign * self._margin(background)
        excesses = sign * (values - limit)
        if (excess := float(excesses.mean()) - count / 2 / len(values)) <= 0:
            return 1.0
        scale = self._scale(sign, limit, len(values), doubt)
        base = limit if count else max(limit, scale)
        if sign > 0 and self._least >= 0 and 0 < base < 1e4 * excess:
            # What cannot be negative is skewed upwards, as counts are: take Poisson's deviance.
            excess = math.sqrt(2 * base * ((base + excess) * math.log1p(excess / base) - excess))
        return scatter.chance(excess, len(values), scale) + scatter.wild(excesses)

    def _chance_below(self, sign: int, values: Floats, ground: float, doubt: float) -> float:
        """Return the chance of a visit this quiet, were the whole cell up by `rise`."""
        limit = ground + sign * self._margin(ground)
        block = _longest_block(len(values))
        if (sign * (values - limit)).max() > 3 * self._scale(sign, limit, 1, 0.0):
            return 1.0  # a puff, too brief to move the mean
        shortfalls, scatter = sign * (limit - values), self._scatters[sign]
        scale = self._scale(sign, limit, block, doubt)
        return scatter.chance(float(shortfalls.mean()), block, scale) + scatter.wild(shortfalls)


def _longest_block(readings: int) -> int:
    """Return the greatest power of two that is at most this many readings."""
    return 2 ** (readings.bit_length() - 1)
