"""How unusual a visit's departure from a given background is, for `peak`.

`_peak.py` chooses the background, in the *observe* step of the tick. This file holds what is known
of the sensor's noise, and turns a departure into p-values.
"""

from __future__ import annotations

import copy
import math
from collections import deque
from collections.abc import Sequence
from statistics import fmean, median, median_low

import numpy as np

from ._base import least_that
from ._runner import FAR_SCORE, FAR_SIZES, MULTIPLES, VisitBounds
from ._scatter import Scatter, block_means
from ._tails import student_tail, student_tails
from ._types import Floats
from ._visits import SEEN, Visit
from ._wide import Ground

_REMEMBERED_LEVELS = 128
_FEWEST_STEPS = 6  # that show a sensor's resolution
# White noise alone makes two flanks differ by about 0.6 of a visit's standard deviation. So this
# many times their difference is a bound on it, with a factor of 3 to spare.
_FLANK_NOISE = 5.0
_PUFF = 3.0  # standard deviations by which one reading must pass a size, to keep that possible


class Departures:
    """One sensor's noise on each side that a signal may go, and the `rise` that its null allows.

    `memory` is the number of readings over which the residuals may stay alike. A `doubt` is the
    standard deviation of a background's own error.
    """

    def __init__(self, rise: float, is_share: bool, signs: Sequence[int], memory: int) -> None:
        self.signs = signs
        self.levels: deque[float] = deque(maxlen=_REMEMBERED_LEVELS)  # of the latest visits
        self._lengths: deque[int] = deque(maxlen=_REMEMBERED_LEVELS)
        self._rise, self._is_share = rise, is_share
        self._scatters = {sign: Scatter(memory) for sign in signs}
        self._least = math.inf  # the least reading
        self._step = math.inf  # the least step between two readings
        self._steps = 0
        self._latest = np.zeros(0)

    def learn(self, visit: Visit, background: float) -> None:
        """Take a visit's readings as a sample of the noise."""
        values = np.array(visit.values)
        if not (visit.is_collapsed and self.levels):
            self.levels.append(visit.level)
        self._lengths.append(len(values))
        self._least = min(self._least, values.min())
        steps = np.abs(np.diff(np.concatenate((self._latest, values))))
        self._step = min(self._step, steps[steps > 0].min(initial=math.inf))
        self._steps += int(np.count_nonzero(steps))
        self._latest = values[-1:]
        # A step or two may be the signal itself. From zero, they are as likely one count.
        is_known = self._steps >= (1 if self._least == 0 else _FEWEST_STEPS)
        for sign, scatter in self._scatters.items():
            scatter.add(sign * (values - background))
            scatter.resolution = self._step if is_known else 0.0

    def margin(self, background: float) -> float:
        """Return the rise, in the sensor's unit."""
        return self._rise * abs(background) if self._is_share else self._rise

    def scale(self, sign: int, level: float, block: int, doubt: float = 0.0) -> float:
        """Return the standard deviation of the mean of so many readings at this level."""
        scatter = self._scatters[sign]
        scale = scatter.scale(block)
        if self._least == 0:
            # Counts that reach zero have no room below to show their spread. Take Poisson's.
            scale = max(scale, math.sqrt(scatter.resolution * abs(level) / block))
        return math.hypot(scale, doubt)

    def scale_of_visit(self, sign: int, level: float, readings: int) -> float:
        """Return the standard deviation of the mean of a whole visit, or a little more."""
        return self.scale(sign, level, _longest_block(readings))

    def p_signal(self, sign: int, values: Floats, background: float, doubt: float = 0.0) -> float:
        """Return the p-value of a visit's most unusual block of readings.

        It is a union bound over the blocks and the signs, and so holds whatever their correlation.
        """
        is_plain = background > 0 and self._least != 0  # and so `_excess` takes it as it is
        if is_plain and (sign * values).max() <= sign * background + self.margin(background):
            return 1.0  # as most visits are: no reading passes the null's limit, and so no block
        p_value = 1.0
        for block in _blocks(len(values)):
            start = int((sign * block_means(values, block)).argmax())
            chance = self._chance(sign, values[start : start + block], background, doubt)
            p_value = min(p_value, chance * self._tries(len(values), block))
        return p_value

    def p_wide(self, sign: int, visit: Visit, ground: Ground) -> float:
        """Return the p-value of a whole visit's mean, against rough ground."""
        values = np.array(visit.values)
        # A long visit gets no credit for its length: few others are as long, to show the noise.
        block = _longest_block(min(len(values), median_low(self._lengths)))
        limit, excess = self._excess(sign, values, ground.background, block, ground.roughness)
        if excess <= 0:
            return 1.0
        scatter = self._scatters[sign]
        scale = self.scale(sign, limit, block, ground.roughness)
        # Welch and Satterthwaite's degrees of freedom, for a sum of two estimated variances.
        rough = (ground.roughness / scale) ** 2 if scale else 0.0
        degrees = 1 / (rough**2 / ground.degrees + (1 - rough) ** 2 / scatter.degrees(block))
        chance = student_tail(excess, scale, degrees)

        # The puffs in a wide plume pass for noise. But the flanks hold the noise too, so bound it.
        most = max(_FLANK_NOISE * ground.roughness, self._least_scale(sign, limit, block))
        if ground.roughness > 0 and most < scale:
            chance = min(chance, student_tail(excess, most, ground.degrees))
        return chance + scatter.wild(sign * (values - limit))

    def bounds(
        self, values: Floats, background: float, sides: Sequence[float], doubt: float = 0.0
    ) -> VisitBounds:
        """Return what a visit says about the size of a signal, given the levels on its `sides`."""
        # Inside a signal too wide to find, the local background is no ground for a clear.
        levels = sorted(self.levels)
        quarter = len(levels) // 4
        candidates = [background, levels[quarter], levels[-1 - quarter], *sides]
        grounds = {sign: sign * min(sign * level for level in candidates) for sign in self.signs}

        each_way = [self._chances_below(s, values, level, doubt) for s, level in grounds.items()]
        p_values = np.minimum(np.maximum(each_way[0], each_way[-1]), 1.0)
        stated = max(self.margin(ground) for ground in grounds.values())
        seen = max(self._seen(sign, values, ground, doubt) for sign, ground in grounds.items())
        other_side = len(self.signs) == 1 and self._is_far_the_other_way(values, levels, grounds)
        return VisitBounds(
            stated, seen, p_values, background, background, tuple(grounds.items()), other_side
        )

    def smallest(self, p: float, readings: int) -> tuple[float, float]:
        """Return the least signal that gives this p-value on a visit, and the usual background."""
        background, sign = median(self.levels), self.signs[0]
        block = _longest_block(readings)

        # A scatter measures itself when it is asked. Asking here must not move the next verdict.
        twin = copy.copy(self)
        twin._scatters = {side: scatter.twin() for side, scatter in self._scatters.items()}

        def found(size: float) -> bool:
            values = np.full(block, background + sign * size)
            return twin._chance(sign, values, background, 0.0) * self._tries(readings, block) <= p

        return least_that(found), background

    def _least_scale(self, sign: int, level: float, block: int) -> float:
        """Return the noise that rounding, or counting, would give a block by itself."""
        resolution = self._scatters[sign].resolution
        variance = resolution * abs(level) if self._least == 0 else resolution**2
        return math.sqrt(variance / block)

    def _tries(self, readings: int, block: int) -> float:
        """Return this block's share of the union bound. Blocks half a length apart count as new."""
        places = min(readings - block + 1, 2 * readings / block)
        return places * readings.bit_length() * len(self.signs)

    def _chance(self, sign: int, values: Floats, background: float, doubt: float) -> float:
        """Return the chance of a block of readings, were its cell just at the null's limit."""
        limit, excess = self._excess(sign, values, background, len(values), doubt)
        if excess <= 0:
            return 1.0
        scatter = self._scatters[sign]
        scale = self.scale(sign, limit, len(values), doubt)
        return scatter.chance(excess, len(values), scale) + scatter.wild(sign * (values - limit))

    def _excess(
        self, sign: int, values: Floats, background: float, block: int, doubt: float
    ) -> tuple[float, float]:
        """Return the null's limit, and how far the readings' mean passes it, allowing for skew."""
        one_count = self._scatters[sign].resolution if self._least == 0 and sign > 0 else 0.0
        if background < one_count:  # among rare counts the median is nothing, though not the mean
            background = max(background, min(fmean(self.levels), one_count))
        limit = background + sign * self.margin(background)
        excess = float((sign * (values - limit)).mean()) - one_count / 2 / len(values)
        if excess <= 0:
            return limit, excess
        base = limit if one_count else max(limit, self.scale(sign, limit, block, doubt))
        if sign > 0 and self._least >= 0 and 0 < base < 1e4 * excess:
            # What cannot be negative is skewed upwards, as counts are: take Poisson's deviance.
            excess = math.sqrt(2 * base * ((base + excess) * math.log1p(excess / base) - excess))
        return limit, excess

    def _seen(self, sign: int, values: Floats, ground: float, doubt: float) -> float:
        """Return the largest departure of any block of readings that is more than noise, or 0."""
        departures = sign * (values - ground)
        for block in _blocks(len(values)):  # the shortest blocks depart furthest
            departure = float(block_means(departures, block).max())
            scale = self.scale(sign, ground + sign * departure, block, doubt)
            if departure <= 2 * scale:  # plainly noise, which saves working out its tail
                continue
            chance = self._scatters[sign].chance(departure, block, scale)
            if chance * self._tries(len(values), block) < SEEN:
                return departure
        return 0.0

    def _is_far_the_other_way(
        self, values: Floats, levels: list[float], grounds: dict[int, float]
    ) -> bool:
        """Say whether a visit lies far to the untested side, given the latest levels, sorted.

        A narrow hollow shows against the ground beside it. A wide one is its own ground, so it is
        held against the usual level, and must then stand out from the levels' spread too.
        """
        ((sign, ground),) = grounds.items()
        usual, quarter = levels[len(levels) // 2], len(levels) // 4
        least = FAR_SIZES * self.margin(usual)
        if (sign * (usual - values)).max() <= least:  # as in most visits
            return False
        # The nearer quartile, since the hollow itself may have drawn the other away.
        spread = min(usual - levels[quarter], levels[-1 - quarter] - usual) / 0.6745
        for block in _blocks(len(values)):
            lowest = float(block_means(sign * values, block).min())
            for level, doubt in ((ground, 0.0), (usual, spread)):
                noise = self.scale(sign, level, block, doubt)
                if sign * level - lowest > max(least, FAR_SCORE * noise):
                    return True
        return False

    def _chances_below(self, sign: int, values: Floats, ground: float, doubt: float) -> Floats:
        """Return the chance of a visit this quiet, were the cell up by each multiple of `rise`."""
        sizes = MULTIPLES * self.margin(ground)
        departures = sign * (values - ground)
        scatter, block = self._scatters[sign], _longest_block(len(values))
        noise = self._scales(sign, ground + sign * sizes, 1)
        scales = np.hypot(self._scales(sign, ground + sign * sizes, block), doubt)
        chances = student_tails(sizes - departures.mean(), scales, scatter.degrees(block))
        chances += scatter.wild_if_shifted(-departures, sizes)
        has_puff = departures.max() - sizes > _PUFF * noise  # too brief to move the mean
        return np.where(has_puff, 1.0, chances)

    def _scales(self, sign: int, levels: Floats, block: int) -> Floats:
        """Return `scale` at many levels."""
        scatter = self._scatters[sign]
        one_count = scatter.resolution if self._least == 0 else 0.0
        return np.maximum(scatter.scale(block), np.sqrt(one_count * np.abs(levels) / block))


def _blocks(readings: int) -> list[int]:
    """Return the lengths of block that a visit is tested in: 1, 2, 4 and so on."""
    return [2**power for power in range(readings.bit_length())]


def _longest_block(readings: int) -> int:
    return _blocks(readings)[-1]
