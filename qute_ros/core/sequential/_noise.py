"""Measure a quiet recording: its drift, autocorrelation, bursts, tails and rounding.

Calibration uses this once for each sensor, before that sensor gives any evidence.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ._types import Floats

_HIGHEST_ORDER = 8
# A level counts as steady only if the recording spans this many of its relaxation times. This is
# the Dickey-Fuller statistic, which a random walk passes far less than once in 1,000.
_RELAXATIONS = 40
# Normal scores past which drift and bursts are declared: each look errs 1 time in 1,000.
_SURE = 3.1
# A reading that changes less often than this is rounded too coarsely to show its own drift.
_STUCK = 0.2


@dataclass(frozen=True)
class NoiseProfile:
    """What a recording shows about a sensor's noise."""

    scale: float  # the typical step between readings
    autocorrelation: float  # of successive readings
    order: int  # of the autoregression that best explains it
    relaxations: float  # how many times over the level could have returned to its mean
    wander: float  # normal score of slow changes that a short autoregression leaves
    clustering: float  # normal score of large values coming together
    changing: float  # the share of readings that differ from the one before
    counts: bool  # whether they look like hits or counts, which rest at zero
    wildest: int | None  # the reading after a step so large that it may be an event
    tail_index: float  # Hill's estimate for the steps: the lower, the heavier the tail
    resolution: float  # the least gap between two distinct readings

    @property
    def drifts(self) -> bool:
        """Whether the level cannot be trusted to stay where it was recorded."""
        return self.relaxations < _RELAXATIONS or self.wander > _SURE or self._stuck

    @property
    def _stuck(self) -> bool:
        return self.changing < _STUCK and not self.counts

    @property
    def bursts(self) -> bool:
        """Whether the size of the noise changes over time."""
        return self.clustering > _SURE

    def whiten_for(self, recording: Floats) -> tuple[float, ...]:
        """Return autoregressive coefficients of this order for a part of the recording."""
        coefficients = _autoregressions(_tame(recording))[self.order][0]
        rounded = tuple(round(coefficient, 6) for coefficient in coefficients.tolist())
        return rounded if sum(rounded) < 1 else ()

    def describe(self) -> list[str]:
        """Say each finding in a sentence."""
        if self._stuck:
            drift = f"cannot be ruled out, as only {self.changing:.0%} of readings are a change"
        elif self.relaxations < _RELAXATIONS:
            drift = "the level wanders, or returns too slowly for a recording this long to show"
        elif self.drifts:
            drift = "the level moves slowly beneath the noise"
        else:
            drift = "none found. If this sensor can drift more slowly, set `difference`"
        memory = f"an autoregression of order {self.order} fits best" if self.order else "no memory"
        tails = "heavy" if self.tail_index < 4 else "light"
        bursts = "large values come in bursts" if self.bursts else "no bursts"
        findings = [
            f"Drift: {drift}.",
            f"Autocorrelation: {self.autocorrelation:.2f} between successive readings; {memory}.",
            f"Tails: {tails} (index {self.tail_index:.1f}); {bursts}.",
        ]
        if self.resolution > self.scale / 20:
            findings.append(f"Rounding: the readings move in steps of {self.resolution:.3g}.")
        if self.counts:
            findings.append("These look like hits or counts: see `bernoulli` and `poisson` too.")
        if self.wildest:
            findings.append(
                f"The step to reading {self.wildest} dwarfs the others. If that was an event, "
                "leave it out: it blunts the test."
            )
        return findings


def measure(recording: Floats) -> NoiseProfile:
    """Measure a recording that is not constant."""
    count = len(recording)
    tamed = _tame(recording)
    fits = _autoregressions(tamed)
    bic = [count * math.log(left) + len(fit) * math.log(count) for fit, left in fits]
    order = int(np.argmin(bic))
    whiten = fits[order][0]
    # A long autoregression can pass a slow drift off as noise, so look for one past a short one.
    residuals, rough = (
        np.convolve(tamed, np.append(1, -fits[kept][0]), mode="valid")
        for kept in (order, min(order, 2))
    )
    steps = np.abs(np.diff(recording))
    resolution = _resolution(recording)
    autocorrelation = float(fits[1][0][0])
    whole = recording.min() == 0 and bool(np.all(recording == np.floor(recording)))
    wild = steps.max() > 30 * (np.quantile(steps, 0.9) + resolution)
    return NoiseProfile(
        scale=max(float(np.median(steps)), resolution),
        autocorrelation=autocorrelation,
        order=order,
        relaxations=count * (1 - float(whiten.sum())),
        wander=_unevenness(rough, (2, 5, 20)),
        clustering=_unevenness(np.abs(residuals - np.median(residuals)), (5, count // 10)),
        changing=float(np.mean(steps >= resolution / 2)),
        counts=whole and autocorrelation < 0.2 and int(np.count_nonzero(steps)) >= 20,
        wildest=int(steps.argmax()) + 2 if wild else None,
        tail_index=_tail_index(steps + resolution),
        resolution=resolution,
    )


def _tame(recording: Floats) -> Floats:
    """Centre and scale a recording, with its far outliers pulled in so that they rule no fit."""
    low, high = np.quantile(recording, [0.02, 0.98])
    if high > low:
        recording = np.clip(recording, low - (high - low), high + (high - low))
    centred = recording - recording.mean()
    return centred / (np.abs(centred).max() or 1)


def _autoregressions(x: Floats) -> list[tuple[Floats, float]]:
    """Fit each order by Levinson's recursion: its coefficients, and the variance that it leaves.

    Unlike least squares, this always gives a stable filter.
    """
    covariances = np.array([x[lag:] @ x[: len(x) - lag] for lag in range(_HIGHEST_ORDER + 1)])
    fits = [(np.zeros(0), float(covariances[0]) or 1.0)]
    for order in range(1, _HIGHEST_ORDER + 1):
        last, left = fits[-1]
        new = float(covariances[order] - last @ covariances[order - 1 : 0 : -1]) / left
        fits.append((np.append(last - new * last[::-1], new), left * (1 - new**2)))
    return fits


def _unevenness(values: Floats, divisions: tuple[int, ...]) -> float:
    """Say how much consecutive parts differ, at worst over these numbers of parts.

    This is Kruskal and Wallis's rank statistic, as a normal score.
    """
    _, which, ties = np.unique(values, return_inverse=True, return_counts=True)
    ranks = (ties.cumsum() - ties / 2)[which]
    ranks = (ranks - ranks.mean()) / (ranks.std() or 1)
    scores = []
    for parts in divisions:
        edges = np.arange(parts + 1) * len(ranks) // parts
        statistic = np.sum(np.add.reduceat(ranks, edges[:-1]) ** 2 / np.diff(edges))
        spread = 2 / (9 * (parts - 1))  # Wilson and Hilferty's cube root of a chi-square
        scores.append(((statistic / (parts - 1)) ** (1 / 3) - 1 + spread) / math.sqrt(spread))
    return float(max(scores))


def _tail_index(sizes: Floats) -> float:
    """Hill's estimate from the largest sqrt(n) sizes, kept within 0.5 to 10."""
    top = np.log(np.sort(sizes)[-math.isqrt(len(sizes)) - 1 :])
    return 1 / float(np.clip(np.mean(top[1:] - top[0]), 0.1, 2))


def _resolution(recording: Floats) -> float:
    gaps = np.diff(np.unique(recording))
    real = gaps[gaps > 1e-12 * np.median(np.abs(recording))]  # not floating-point error
    return float((real if len(real) else gaps).min())
