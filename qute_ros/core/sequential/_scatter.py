"""How far a sensor's readings stray from their background when nothing is there.

A signal moves the readings one way only, so the other way shows the noise even among sources.
Here a signal is always upwards. Two things could fake one, and each has its own tail:

- The ordinary scatter: noise with its correlation, and ground that the background does not follow.
  It is measured for each length of block, so nothing is assumed independent.
- One wild reading. Its tail is Student's t, with the degrees of freedom that the dips show.
"""

from __future__ import annotations

import copy
import math
from collections import deque

import numpy as np

from ._tails import student_tail, student_tails
from ._types import Floats

_MOST_READINGS, _FEWEST_VISITS = 2048, 16  # in memory
_REFIT = 1 / 8  # the share of new readings after which the noise is measured again
# Shares of the readings, with their normal scores. The scale is the least that covers them all.
_QUANTILES = {0.16: 1.0, 0.05: 1.645}
# Degrees of freedom for the dips, with the median of |t|.
_TAILS = {2: 0.816, 3: 0.765, 4: 0.741, 6: 0.718, 10: 0.700, 20: 0.687}
_DOUBT = 1.0  # the log likelihood by which a heavier tail may fit worse and still be taken


class Scatter:
    """The recent residuals of one sensor."""

    def __init__(self, memory: int = 0) -> None:
        self._memory = memory  # readings over which the residuals may stay alike
        self._alike = 1.0  # and those over which they do
        self.resolution = 0.0  # the least step between two readings, if the owner knows it
        self._last = np.zeros(0)  # residuals, since a visit may have too few to show a dip
        self._visits: deque[tuple[Floats, Floats]] = deque()  # residuals, and dips
        self._count = self._fresh = 0
        self._scales: dict[int, float] = {}
        self._residuals, self._wild = np.zeros(0), (3, 0.0)

    def add(self, residuals: Floats) -> None:
        """Take one visit's readings, less their background."""
        joined = np.concatenate((self._last, residuals))
        dips = np.minimum((joined[:-2] + joined[2:]) / 2, 0) - joined[1:-1]
        self._last = joined[-2:]
        self._visits.append((residuals, dips[dips > 0]))
        self._count += len(residuals)
        self._fresh += len(residuals)
        while self._count > _MOST_READINGS and len(self._visits) > _FEWEST_VISITS:
            self._count -= len(self._visits.popleft()[0])

    def twin(self) -> Scatter:
        """Return a copy that may be asked anything, and must be given no visit."""
        twin = copy.copy(self)
        twin._scales = dict(self._scales)
        return twin

    def scale(self, block: int) -> float:
        """Return the standard deviation of the mean of this many residuals."""
        if self._fresh > _REFIT * self._count:
            self._refit()
        if block not in self._scales:
            means = block_means(self._residuals, min(block, max(self._count // 4, 1)))
            means = np.sort(means)
            near, far = (-_quantile(means, share) / score for share, score in _QUANTILES.items())
            # The median sees a drift that keeps every residual on the signal's side.
            scale = max(near, _quantile(np.sort(np.abs(means)), 0.5) / 0.6745)
            scale = min(max(far, scale), 2 * scale)  # a dropout or two is no measure of the noise
            self._scales[block] = float(scale)
        return max(self._scales[block], self.resolution / 2 / math.sqrt(block))

    def degrees(self, block: int) -> float:
        """Return the degrees of freedom of `scale(block)`, which is only an estimate."""
        # Blocks of one visit may all say the same, so few of them count.
        blocks = min(self._count / block, 4 * len(self._visits), self._count / self._alike)
        return max(blocks, 3.0)

    def chance(self, excess: float, block: int, scale: float) -> float:
        """Return the chance that ordinary scatter of this scale lifts a block's mean so far."""
        return student_tail(excess, scale, self.degrees(block))

    def wild(self, excesses: Floats) -> float:
        """Return the chance that wild readings account for a block: one alone, or several."""
        return float(self.wild_if_shifted(excesses, np.zeros(1))[0])

    def wild_if_shifted(self, excesses: Floats, shifts: Floats) -> Floats:
        """Return what `wild` would be, were each of `shifts` added to all the excesses."""
        degrees, size = self._wild
        count, highest = len(excesses), np.sort(excesses)[::-1]
        severals = [several for several in (2, 4, 8) if several <= count]
        as_one = excesses.sum() + count * shifts
        least_of_several = highest[[several - 1 for several in severals], None] + shifts
        alone, *each = student_tails(np.vstack((as_one, least_of_several)), size, degrees)
        chances = [count * alone]
        for several, tail in zip(severals, each, strict=True):
            chances.append(float(math.comb(count, several)) * tail**several)
        return np.minimum.reduce(chances) * len(chances)

    def _refit(self) -> None:
        residuals, dips = zip(*self._visits, strict=True)
        self._residuals, self._wild = np.concatenate(residuals), _fit_tail(np.concatenate(dips))
        self._scales, self._fresh = {}, 0
        span = min(self._memory, self._count // 4)
        limit = 2 * self.scale(1) if span else 0.0
        if limit:
            tamed = self._residuals.clip(-limit, limit)  # so that signals do not pass for drift
            variance = np.mean(tamed**2) or 1
            self._alike = max(span * np.mean(block_means(tamed, span) ** 2) / variance, 1.0)


def block_means(values: Floats, block: int) -> Floats:
    """Return the mean of every run of this many values."""
    return np.convolve(values, np.full(block, 1 / block), "valid")


def _quantile(ordered: Floats, share: float) -> float:
    """Return what `np.quantile` does, which takes several times as long over so few values."""
    place = share * (len(ordered) - 1)
    below, above = math.floor(place), math.ceil(place)
    return float(ordered[below] + (ordered[above] - ordered[below]) * (place - below))


def _fit_tail(dips: Floats) -> tuple[int, float]:
    """Return the degrees of freedom and the scale of the heaviest t that fits the dips well."""
    if not len(dips):
        return 3, 0.0
    median, fits = float(np.median(dips)), {}
    for nu, quartile in _TAILS.items():
        constant = math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) - math.log(nu) / 2
        misfit = (nu + 1) / 2 * np.log1p((dips * quartile / median) ** 2 / nu).sum()
        fits[nu] = len(dips) * (constant + math.log(quartile)) - float(misfit)
    fits[2] -= 2 * _DOUBT  # a few dips cannot rule out infinite variance, so it must be shown
    degrees = next(nu for nu, fit in fits.items() if fit >= max(fits.values()) - _DOUBT)
    return degrees, median / _TAILS[degrees]
