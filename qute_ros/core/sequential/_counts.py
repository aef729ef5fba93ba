"""Tests for hits and counts, against a known quiet rate. They run in the *observe* step."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from ._base import SequentialTest, require
from ._misfit import FEWEST_PAIRS, changes, correlation, moving_background
from ._types import Flags, Floats, Integers


@dataclass(frozen=True, kw_only=True)
class Bernoulli(SequentialTest):
    """A detector that reads 1 or 0, with a known false-alarm rate."""

    false_alarm: float = field(
        default=0.05, metadata={"doc": "The most often that it reads 1 with nothing there."}
    )
    hit: float = field(default=0.5, metadata={"doc": "How often it reads 1 with something there."})

    def __post_init__(self) -> None:
        super().__post_init__()
        require(0 < self.false_alarm < 1, "false_alarm", "between 0 and 1", self.false_alarm)
        require(self.false_alarm < self.hit <= 1, "hit", "above false_alarm, up to 1", self.hit)

    @property
    def null(self) -> str:
        return (
            f"Each reading is 1 with probability at most {self.false_alarm:g}, "
            "whatever came before it."
        )

    def accepts(self, readings: Floats) -> Flags:
        return (readings == 0) | (readings == 1)

    def log_ratios(self, values: Floats) -> Floats:
        miss = math.log((1 - self.hit) / (1 - self.false_alarm)) if self.hit < 1 else -math.inf
        return np.where(values, math.log(self.hit / self.false_alarm), miss)

    def clear_ratios(self, values: Floats) -> Floats:
        return -self.log_ratios(values)

    def ruled_out(self, values: Floats, log_evidence: Floats, needed: float) -> Floats:
        if self.hit == 1:
            return super().ruled_out(values, log_evidence, needed)
        # Were the rate of hits q, a bet would pay on_zero + q (on_one - on_zero) on average.
        on_zero, on_one = np.exp(self.clear_ratios(np.array([0.0, 1.0])))
        mean_payout = np.exp((log_evidence - needed) / values)
        rate = (on_zero - mean_payout) / (on_zero - on_one)
        return np.where(rate <= 1, rate - self.false_alarm, math.inf)

    def stated_size(self, background: float) -> float:
        return self.hit - self.false_alarm

    def describe_signal(self, unit: str) -> str:
        return f"hits on {100 * self.hit:g}% of the readings"

    def smallest(self, readings: int, log_evidence: float) -> float:
        miss, hit = self.log_ratios(np.array([0.0, 1.0])).tolist()
        if readings * hit < log_evidence:
            return math.inf
        rate = (log_evidence / readings - miss) / (hit - miss) if self.hit < 1 else 1.0
        return rate - self.false_alarm

    def misfit(self, values: Floats, cells: Integers) -> str | None:
        return correlation(values, cells)


@dataclass(frozen=True, kw_only=True)
class Poisson(SequentialTest):
    """Counts over equal intervals, as from a radiation detector."""

    background: float = field(
        default=1.0, metadata={"doc": "The highest mean count in a reading with nothing there."}
    )
    effect: float = field(default=1.0, metadata={"doc": "The rise in the mean count to look for."})

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.background > 0, "background", "positive", self.background)
        require(self.effect > 0, "effect", "positive", self.effect)

    @property
    def null(self) -> str:
        return f"The readings are independent Poisson counts with mean at most {self.background:g}."

    def accepts(self, readings: Floats) -> Flags:
        return (readings >= 0) & (readings == np.floor(readings)) & super().accepts(readings)

    def log_ratios(self, values: Floats) -> Floats:
        return values * math.log1p(self.effect / self.background) - self.effect

    def clear_ratios(self, values: Floats) -> Floats:
        return -self.log_ratios(values)

    def ruled_out(self, values: Floats, log_evidence: Floats, needed: float) -> Floats:
        # Wald's bet, made against a signal s, gains this much a count for each unit of s.
        slope = self.effect / (self.background + self.effect)
        return self.effect + (needed - log_evidence) / (values * slope)

    def smallest(self, readings: int, log_evidence: float) -> float:
        mean = (log_evidence / readings + self.effect) / math.log1p(self.effect / self.background)
        return mean - self.background

    def misfit(self, values: Floats, cells: Integers) -> str | None:
        # After Anscombe's transform the variance is about 1 at most, whatever the mean.
        steady = 2 * np.sqrt(values + 3 / 8)
        swings = np.minimum(changes(steady, cells) ** 2 / 2, 16)
        if len(swings) >= FEWEST_PAIRS and swings.mean() > 1 + 10 / math.sqrt(len(swings)):
            return (
                "The counts vary more than Poisson counts do, "
                "so false alarms are likely: calibrate the sensor."
            )
        return correlation(steady, cells)

    def background_misfit(self, values: Floats, cells: Integers) -> str | None:
        return moving_background(values - self.background, cells, "upper")

    @property
    def quiet_level(self) -> float:
        return self.background
