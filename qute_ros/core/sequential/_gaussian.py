"""Tests for a shift in Gaussian noise, from a known level. They run in the *observe* step."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ._base import require
from ._filters import FilteredTest
from ._misfit import FEWEST_PAIRS, changes, correlation
from ._runner import FAR_SCORE, FAR_SIZES
from ._types import Flags, Floats, Integers


@dataclass(frozen=True, kw_only=True)
class _KnownNoise(FilteredTest):
    """Gaussian noise of known size, against each of some shifts."""

    sigma: float = field(
        default=1.0, metadata={"doc": "The standard deviation of the noise that the filters leave."}
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.sigma > 0, "sigma", "positive", self.sigma)

    @property
    def null(self) -> str:
        return (
            f"{self._subject()} are independent and Gaussian, with {self._level()} "
            f"and a standard deviation of at most {self.sigma:g}."
        )

    def _sizes(self) -> list[float]:
        """Return the shifts to look for, in units of sigma."""
        raise NotImplementedError

    @cached_property
    def _line(self) -> tuple[Floats, Floats]:
        shifts = self._signed(self._sizes())
        return shifts / self.sigma, shifts**2 / 2

    def log_ratios(self, values: Floats) -> Floats:
        slope, offset = self._line
        return values[:, None] * slope - offset

    def misfit(self, values: Floats, cells: Integers) -> str | None:
        sizes = changes(values, cells) / (self.sigma * math.sqrt(2))
        if len(sizes) < FEWEST_PAIRS:
            return None
        # |Z| has mean 0.80 and standard deviation 0.60. The cap discounts a signal's onset.
        if np.minimum(sizes, 4).mean() > 0.8 + 5 * 0.7 / math.sqrt(len(sizes)):
            return (
                f"The noise is about {sizes.mean() / 0.8:.2g} times the test's sigma, "
                "so false alarms are likely: calibrate the sensor again."
            )
        if np.count_nonzero(sizes > 4.5) >= 4:
            return (
                "The readings have more outliers than Gaussian noise, "
                "so false alarms are likely: calibrate the sensor again."
            )
        return correlation(values, cells)


@dataclass(frozen=True, kw_only=True)
class Gaussian(_KnownNoise):
    """Wald's SPRT: Gaussian noise of known size, and a shift of known size."""

    effect: float = field(
        default=1.0, metadata={"doc": "The size of the shift to look for, in the sensor's unit."}
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.effect > 0, "effect", "positive (side gives its direction)", self.effect)

    def clear_ratios(self, values: Floats) -> Floats | None:
        return None if self.difference else -self.log_ratios(values)  # Wald's second boundary

    def ruled_out(self, values: Floats, log_evidence: Floats, needed: float) -> Floats:
        # Wald's bet, made against a signal s, gains this much a value for each unit of s.
        slope = self._sizes()[0] ** 2 / self.effect
        return self.effect + (needed - log_evidence) / (values * slope)

    def far_the_other_way(self, values: Floats) -> Flags | None:
        if self.side == "both":
            return None
        return values < -self._far if self.side == "upper" else values > self._far

    @cached_property
    def _far(self) -> float:
        # Twice as far as from a measured background, since `mean` may be a bound with room in it.
        return 2 * self.sigma * max(FAR_SIZES * self._sizes()[0], FAR_SCORE)

    def _sizes(self) -> list[float]:
        # Whitening takes its share of a steady shift too.
        return [self.effect * (1 - sum(self.whiten)) / self.sigma]


@dataclass(frozen=True, kw_only=True)
class GaussianMixture(_KnownNoise):
    """Gaussian noise of known size, and a shift of unknown size: 1/8 to 8 sigma, by doubling."""

    def _sizes(self) -> list[float]:
        return [2.0**power for power in range(-3, 4)]


@dataclass(frozen=True, kw_only=True)
class Student(FilteredTest):
    """Gaussian noise of unknown size, which may even change from one block to the next.

    Like Student's t, it uses only the direction of a block of readings, which under the null is
    uniform on a sphere whatever the variance. No variance is estimated, so none can be spoilt by
    a wild reading.
    """

    block: int = field(
        default=5, metadata={"doc": "Judge this many readings at a time against their own spread."}
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.block >= 2, "block", "at least 2", self.block)

    @property
    def null(self) -> str:
        return (
            f"{self._subject(averaged=False)} are independent and Gaussian, with {self._level()} "
            f"and any variance that holds for a block of {self.block}."
        )

    def smallest(self, readings: int, log_evidence: float) -> float:
        # In the sensor's unit it depends on the noise, which this test never measures.
        return math.nan if super().smallest(readings, log_evidence) < math.inf else math.inf

    def _summarise(self, blocks: Floats) -> Floats:
        """Return the cosine of the angle between each block and (1, 1, ..., 1)."""
        largest = np.abs(blocks).max(axis=1, keepdims=True)
        blocks = blocks / np.where(largest > 0, largest, 1)  # so that no square underflows
        return blocks.sum(axis=1) / np.sqrt(self.block * np.maximum((blocks**2).sum(axis=1), 1))

    @cached_property
    def _pulls(self) -> Floats:
        return self._signed([0.1, 0.25, 0.5, 0.75, 0.9])

    def log_ratios(self, values: Floats) -> Floats:
        # The spherical Cauchy density over the uniform one: the Jacobian of a Moebius map of the
        # sphere, so its mean is exactly 1.
        pull = self._pulls
        stretch = (1 - pull**2) / (1 + pull**2 - 2 * pull * values[:, None])
        return (self.block - 1) * np.log(stretch)

    def misfit(self, values: Floats, cells: Integers) -> str | None:
        # Independent noise gives a squared cosine of 1 / block, and more only along with a shift.
        # Correlation within blocks swings it to both sides in turn.
        swings = changes(values, cells) ** 2 * self.block / 2
        if len(swings) >= FEWEST_PAIRS and swings.mean() > 1 + 8 / math.sqrt(len(swings)):
            return (
                "Readings within a block are correlated, but the test takes them to be "
                "independent, so false alarms are likely: calibrate the sensor."
            )
        return correlation(values, cells)
