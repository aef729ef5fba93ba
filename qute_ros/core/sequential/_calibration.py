"""Choose and fit a test from a quiet recording. `qute calibrate` and `type: auto` share this."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ._auto import FEWEST_READINGS, Auto
from ._base import Floats
from ._empirical import Empirical
from ._martingale import Martingales
from ._noise import Noise, measure

# Noise that drifts or bursts has shown that the recording is no fair sample of what is to come.
_WIDE_MARGIN = 3.0
# A test is refused if its p-value falls this far on the quiet readings that it was not fitted to.
_FALSE_ALARM = 0.01
# How seldom a lone jump is taken to pass each of two far limits, and the least that those lie
# beyond the outermost recorded limit.
_JUMPS = ((1e-9, 10.0), (1e-12, 20.0))


@dataclass(frozen=True)
class Calibration:
    """The test for a recording, or None if none fits, and the reasons, the verdict last."""

    test: Empirical | None
    reasons: tuple[str, ...]
    noise: Noise | None = None


def calibrate(recording: Floats, settings: Auto) -> Calibration:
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
    if settings.difference is None:
        candidates = [True] if noise.drifts else [False, True]
    else:
        candidates = [settings.difference]
    split = held_out_from(count)
    for steps in candidates:
        margin = settings.margin or (_WIDE_MARGIN if steps or noise.bursts else 1.0)
        trial = _fit(recording[:split], noise, settings, steps=steps, margin=margin)
        p = _p_value(trial, recording[split:])
        reasons.append(
            f"Check: a test of the {'steps' if steps else 'level'} with margin {margin:g}, fitted "
            f"to the first {split} readings, {'stays quiet' if p > _FALSE_ALARM else 'fires'} "
            f"on the other {count - split} (p = {p:.2g})."
        )
        if p > _FALSE_ALARM:
            test = _fit(recording, noise, settings, steps=steps, margin=margin)
            return Calibration(test, tuple(reasons), noise)
    reasons.append(
        "No test fits: the end of the recording is unlike its start. "
        "Record again, for longer, with the sensor warmed up and nothing to detect."
    )
    return Calibration(None, tuple(reasons), noise)


def held_out_from(count: int) -> int:
    """Return the first reading that a candidate is checked on and not fitted to."""
    return 2 * count // 3


def _fit(
    recording: Floats, noise: Noise, settings: Auto, *, steps: bool, margin: float
) -> Empirical:
    """Put limits at order statistics of the filtered recording, widened by the margin."""
    test = Empirical(
        late_onset=settings.late_onset,
        side=settings.side,
        difference=steps,
        despike=steps,
        mean=0.0 if steps else float(np.median(recording)),
        whiten=() if steps else noise.whiten_for(recording),
        above=(0.0,),
        below=(0.0,),
        rates=(0.5,),
    )
    # Limits for steps come from the raw ones, since despiking hides the noise of a flat stretch.
    values = np.sort(replace(test, despike=False)._filter(recording))
    count = len(values)
    # Wide limits are for rare, large values. The middle of such noise moves too much to test.
    shares = (1 / 16, 1 / 64) if margin > 1 or steps else (1 / 2, 1 / 4, 1 / 16, 1 / 64)
    ranks = np.array(sorted({math.ceil(count * share) for share in shares} | {1}, reverse=True))
    rates = [_rate_bound(rank, count, test.risk / (2 * len(ranks))) for rank in ranks.tolist()]
    above, below = values[count - ranks], values[ranks - 1]
    if steps:  # A drift may turn round.
        above = np.maximum(above, -below)
        below = -above
    if margin > 1 or steps:
        # Rounding hides up to one resolution of a step, and half of one of a level.
        hidden = noise.resolution if steps else noise.resolution / 2
        above = margin * np.maximum(np.maximum(above, 0) + hidden / 2, hidden)
        below = margin * np.minimum(np.minimum(below, 0) - hidden / 2, -hidden)
    if steps:
        # A level shift is a single step, and no rank can make one value rarer than 1 in `count`.
        # To see it at all, extrapolate the tail. This part is an assumption, not a bound.
        far = [
            max(least * above[-1], values_top * (count * rate) ** (-1 / noise.tail_index))
            for values_top in [above[-1] / margin]
            for rate, least in _JUMPS
        ]
        above = np.append(above, far)
        below = -above
        rates += [rate for rate, _ in _JUMPS]
    # Readings that tie must not be split by floating-point error in the filters.
    slack = 1e-9 * float(np.median(np.abs(recording))) * 1e-3
    return replace(
        test,
        above=tuple(_round_up(limit + slack) for limit in above.tolist()),
        below=tuple(-_round_up(slack - limit) for limit in below.tolist()),
        rates=tuple(rates),
    )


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
        low, high = (low, rate) if tail <= risk else (rate, high)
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
