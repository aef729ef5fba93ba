"""Choose and fit a test from a quiet recording. `qute calibrate` and `type: auto` share this."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ._auto_settings import FEWEST_READINGS, AutoSettings
from ._empirical import Empirical
from ._martingale import Martingales
from ._noise import NoiseProfile, measure
from ._types import Floats, Integers

# Noise that drifts or bursts has shown that the recording is no fair sample of what is to come.
_WIDE_MARGIN = 3.0
# A test is refused if its p-value falls this far on the quiet readings that it was not fitted to.
_FALSE_ALARM = 0.01
# Far limits for steps: how seldom each is taken to be passed, and the least multiple of the
# outermost recorded limit at which it lies.
_JUMPS = ((1e-3, 2.0), (1e-5, 4.0), (1e-9, 10.0), (1e-12, 20.0))
# The shares of the recording that lie beyond each limit, before the margin widens it. The middle
# of wide noise moves too much to test. A burst has no rare limit, or a few spikes would make one.
_STEADY, _WIDE = (1 / 2, 1 / 4, 1 / 16, 1 / 64, 0), (1 / 16, 1 / 64, 0)
_BURSTS = (1 / 4, 1 / 8, 1 / 16, 1 / 32)


@dataclass(frozen=True)
class Calibration:
    """The test for a recording, or None if none fits, and the reasons, the verdict last."""

    test: Empirical | None
    reasons: tuple[str, ...]
    noise: NoiseProfile | None = None


def calibrate(recording: Floats, settings: AutoSettings) -> Calibration:
    """Measure the noise, and return the most sensitive test that passes a held-out check.

    Each candidate is fitted to the first two thirds and run on the last. The one that stays quiet
    there is fitted again to the whole.
    """
    count = len(recording)
    if count < FEWEST_READINGS:
        verdict = f"The recording is too short: {count} readings, of {FEWEST_READINGS} needed."
        return Calibration(None, (verdict,))
    if np.ptp(recording) == 0:
        verdict = "No test fits: the reading never changes, so its noise cannot be measured."
        return Calibration(None, (verdict,))
    noise = measure(recording)
    reasons = noise.describe()
    split = held_out_from(count)
    for steps, margin in _candidates(noise, settings):
        trial = _fit(recording[:split], noise, settings, steps, margin)
        p = _p_value(trial, recording[split:])
        reasons.append(
            f"Check: a test of the {'steps' if steps else 'level'} with margin {margin:g}, fitted "
            f"to the first {split} readings, {'stays quiet' if p > _FALSE_ALARM else 'fires'} "
            f"on the other {count - split} (p = {p:.2g})."
        )
        if p > _FALSE_ALARM:
            test = _fit(recording, noise, settings, steps, margin)
            return Calibration(test, tuple(reasons), noise)
    reasons.append(
        "No test fits: the end of the recording is unlike its start. "
        "Record again, for longer, with the sensor warmed up and nothing to detect."
    )
    return Calibration(None, tuple(reasons), noise)


def _candidates(noise: NoiseProfile, settings: AutoSettings) -> list[tuple[bool, float]]:
    """List what to try, the most sensitive first: whether to test the steps, and the margin."""
    level = [(False, _WIDE_MARGIN if noise.drifts or noise.bursts else 1.0)]
    steps = [(True, _WIDE_MARGIN), (True, _WIDE_MARGIN**2)]
    chosen = {False: level, True: steps, None: steps if noise.drifts else level + steps}
    tries = [(kind, settings.margin or margin) for kind, margin in chosen[settings.difference]]
    return list(dict.fromkeys(tries))


def held_out_from(count: int) -> int:
    """Return the first reading that a candidate is checked on and not fitted to."""
    return 2 * count // 3


def _fit(
    recording: Floats, noise: NoiseProfile, settings: AutoSettings, steps: bool, margin: float
) -> Empirical:
    """Put limits at order statistics of the filtered recording, widened by the margin."""
    decimals = 2 - math.floor(math.log10(noise.scale))
    test = Empirical(
        late_onset=settings.late_onset,
        side=settings.side,
        difference=steps,
        mean=0.0 if steps else round(float(np.median(recording)), decimals) + 0.0,
        whiten=() if steps else noise.whiten_for(recording),
        above=(0.0,),
        below=(0.0,),
        rates=(0.5,),
    )
    values = np.sort(test._filter(recording))
    count = len(values)
    wide = steps or margin > 1
    ranks, burst_ranks = _ranks(count, _WIDE if wide else _STEADY), _ranks(count, _BURSTS)
    limits = 2 * len(ranks)
    if steps:
        limits += len(burst_ranks)
    risk = test.risk / limits
    rates = [_rate_bound(rank, count, risk) for rank in ranks.tolist()]
    slack = 1e-12 * float(np.median(np.abs(recording)))  # so that float error splits no tie
    up, down = values[count - ranks], -values[ranks - 1]
    if steps:  # A drift may turn round.
        up = down = np.maximum(up, down)
    if wide:
        up, down = _widen(up, margin, noise), _widen(down, margin, noise)
    if steps:
        # A level shift is a single step, and no rank can make one value rarer than 1 in `count`.
        # To see it at all, extrapolate the tail. This part is an assumption, not a bound.
        for rate, least in _JUMPS:
            if rate < rates[-1]:
                pareto = (count * rate) ** (-1 / noise.tail_index) / margin
                up = down = np.append(up, up[len(ranks) - 1] * max(pareto, least))
                rates.append(rate)
        sizes = _widen(np.sort(np.abs(values))[count - burst_ranks], margin, noise)
        test = replace(
            test,
            despike=True,  # so that a jump counts only if it lasts
            bursts=tuple(_round_up(limit + slack) for limit in sizes.tolist()),
            burst_rates=tuple(_rate_bound(rank, count, risk) for rank in burst_ranks.tolist()),
        )
    return replace(
        test,
        above=tuple(_round_up(limit + slack) for limit in up.tolist()),
        below=tuple(0.0 - _round_up(limit + slack) for limit in down.tolist()),
        rates=tuple(rates),
    )


def _ranks(count: int, shares: tuple[float, ...]) -> Integers:
    """Return the ranks from the top at which these shares end. The top itself has rank 1."""
    return np.array(sorted({math.ceil(count * share) or 1 for share in shares}, reverse=True))


def _widen(limits: Floats, margin: float, noise: NoiseProfile) -> Floats:
    """Apply the margin. One tick of the last digit is never news, however seldom it was seen."""
    return np.maximum(margin * limits, noise.resolution) + noise.resolution / 2


@lru_cache(maxsize=256)
def _rate_bound(rank: int, count: int, risk: float) -> float:
    """Bound the chance that a new value exceeds the `rank`-th largest of `count`, at this risk.

    If that chance were above r, fewer than `rank` of the values would have fallen in the top r of
    their distribution: a binomial tail, for any distribution. Ties only lower the chance.
    """
    k = np.arange(rank)
    log_choose = np.append(0, np.cumsum(np.log((count - k[:-1]) / k[1:])))
    low, high = 0.0, 1.0
    for _ in range(30):
        rate = (low + high) / 2
        tail = np.exp(log_choose + k * math.log(rate) + (count - k) * math.log1p(-rate)).sum()
        if tail <= risk:
            high = rate
        else:
            low = rate
    return _round_up(high)


def _round_up(number: float) -> float:
    """Round towards infinity, to three digits: short to print, and on the safe side."""
    nearest = f"{number:.2e}"
    if float(nearest) >= number:
        return float(nearest)
    digits, exponent = nearest.split("e")
    return float(f"{float(digits) + 0.01:.2f}e{exponent}")


def _p_value(test: Empirical, readings: Floats) -> float:
    log_ratios = test.log_ratios(test._filter(readings))
    evidence = Martingales(1, log_ratios.shape[1], late_onset=True, risk=test.risk)
    evidence.multiply(np.zeros(len(log_ratios), np.int64), log_ratios)
    return float(evidence.p_values[0])
