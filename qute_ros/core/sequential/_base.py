"""What every sequential test is: settings, a null, and a likelihood ratio.

The *observe* step of the tick knows a test only by this interface, so a new test is one class.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple, Protocol, get_args

import numpy as np

from ._runner import Runner
from ._types import Flags, Floats, Integers

# No instrument measures more, and sums of squares of such readings still fit a float.
_LARGEST_READING = 1e100

WAYS = {"upper": "a rise", "lower": "a fall", "both": "a rise or fall"}  # a signal, by its side
SIDE_DOC = "Whether a signal raises the reading, lowers it, or may do both."


def require(holds: bool, name: str, rule: str, value: object) -> None:
    """Refuse a setting, by name, unless its rule holds."""
    if not holds:
        raise ValueError(f"{name} must be {rule}, not {value!r}")


def require_choice(name: str, value: str, literal: Any) -> None:
    """Refuse a word that is not one of this `Literal` type's."""
    require(value in get_args(literal), name, "one of " + ", ".join(get_args(literal)), value)


def with_unit(size: float, unit: str) -> str:
    """Write a size as in "0.04 ppm", or say that the mission names no unit."""
    return f"{size:,.6g} {unit or 'in the unit of the readings'}"


def least_that(holds: Callable[[float], bool]) -> float:
    """Return the least positive size for which something holds, within 1%, or else infinity."""
    low, high = -100.0, 100.0  # binary logarithms
    if not holds(2**high):
        return math.inf
    while high - low > 0.014:
        middle = (low + high) / 2
        if holds(2**middle):
            high = middle
        else:
            low = middle
    return 2**high


class DetectionLimit(NamedTuple):
    """The least signal that a test would find in half of all passes."""

    signal: float  # infinite if none would do, and NaN if the test cannot say
    readings: int  # in such a pass
    background: float = math.nan  # the usual one, if the test measures it
    widest: str | None = None  # such as "3 cells", if it misses wider signals
    unknown: str | None = None  # a sentence, if it is too early to say


class Calibrator(Protocol):
    """Fits a test to one sensor's first readings."""

    done: bool
    test: SequentialTest | None  # once it is done, unless none fits
    failure: str | None  # a sentence, if none fits

    def record(self, values: Floats, accepted: Integers) -> int:
        """Take the values at these places, and return how many of all `values` are used up."""

    def state(self) -> list[float]:
        """Return what `restore` needs."""

    def restore(self, numbers: list[float], *, done: bool) -> None:
        """Go on from a `state()`, or raise ValueError."""


@dataclass(frozen=True, kw_only=True)
class SequentialTest:
    """A rule that turns a sensor's readings into evidence against a null.

    A test holds settings only: its fields are the keys of a mission's `test:` block. The drone
    multiplies the likelihood ratios, mixes them over onset times, and reports 1 / their running
    maximum, which Ville's inequality makes an anytime-valid p-value.

    To write your own, define `null` and `log_ratios`:

    >>> @dataclass(frozen=True, kw_only=True)
    ... class LongWaits(SequentialTest):
    ...     mean: float = 1.0
    ...
    ...     @property
    ...     def null(self):
    ...         return f"Waits are independent and exponential, with mean at most {self.mean}."
    ...
    ...     def log_ratios(self, values):  # against waits twice as long
    ...         return values / (2 * self.mean) - np.log(2)
    >>> LongWaits().log_ratios(np.array([4.0])).round(2).tolist()
    [1.31]
    """

    late_onset: bool = field(
        default=True,
        metadata={
            "doc": "Also look for a signal that starts late; without it a long quiet spell deafens."
        },
    )

    def __post_init__(self) -> None:
        for key in fields(self):
            value = getattr(self, key.name)
            for number in value if isinstance(value, tuple | list) else [value]:
                if isinstance(number, float):
                    require(math.isfinite(number), key.name, "finite", number)

    @property
    def null(self) -> str:
        """What "nothing here" means, in one sentence. The guarantee is only as true as this."""
        raise NotImplementedError(f"{type(self).__name__} must define null")

    def log_ratios(self, values: Floats) -> Floats:
        """Return the log likelihood ratio of each value, as an array of shape (n,).

        Under the null each ratio must have mean at most 1, given all that came before it. Shape
        (n, k) weighs k alternatives equally. Keep no state: any cell's values may come next.
        """
        raise NotImplementedError(f"{type(self).__name__} must define log_ratios")

    def clear_ratios(self, values: Floats) -> Floats | None:
        """Return log ratios against a signal of the test's stated size, or None if it has none.

        With such a signal each must have mean at most 1. Shape (n, k) asks that each of k kinds
        of signal be ruled out. A test that returns None never calls a cell clear.
        """
        return None

    def ruled_out(self, values: Floats, log_evidence: Floats, needed: float) -> Floats:
        """Return the least signal against which the evidence is `needed`, for each of some cells.

        A cell has had so many `values`, whose `clear_ratios` add up to `log_evidence`. The size is
        in the sensor's unit. It is infinite if the test cannot say.
        """
        return np.full(len(values), math.inf)

    def far_the_other_way(self, values: Floats) -> Flags | None:
        """Say which values lie far to a side that it does not look at, or None if it cannot."""
        return None

    def describe_signal(self, unit: str) -> str:
        """Name the signal that a clear rules out, with its number and unit."""
        size = self.stated_size(math.nan)
        if math.isnan(size):
            return "the signal that its test states"
        way = WAYS.get(getattr(self, "side", "upper"), "a signal")
        return f"{way} of {with_unit(size, unit)}"

    def smallest(self, readings: int, log_evidence: float) -> float:
        """Return the least signal with which half of all passes of this length give this evidence.

        It is infinite if none would, and NaN if the test cannot say.
        """
        return math.nan

    def accepts(self, readings: Floats) -> Flags:
        """Say which readings are possible at all. The others are skipped and counted."""
        return np.abs(readings) <= _LARGEST_READING

    def misfit(self, values: Floats, cells: Integers) -> str | None:
        """Return a sentence if these recent values contradict the noise model, signal or not.

        `cells[i]` is the hypothesis that `values[i]` counted for.
        """
        return None

    def background_misfit(self, values: Floats, cells: Integers) -> str | None:
        """Return a sentence if these recent values show that the quiet level is not steady."""
        return None

    def stated_size(self, background: float) -> float:
        """Return the signal that the user asked it to find, in the sensor's unit, or NaN."""
        return getattr(self, "effect", math.nan)

    def null_margin(self) -> tuple[float, float]:
        """Return the departure that the null allows: a share of the background, and an amount."""
        return 0.0, 0.0

    @property
    def quiet_level(self) -> float:
        """The one level that it holds readings against, wherever they are taken, or else NaN."""
        return math.nan

    @property
    def needs_reference(self) -> bool:
        """Whether each reading comes with a second count."""
        return False

    def make_runner(self, *, fixed: bool, cell_size: float = 1.0) -> Runner:
        """Return what feeds it one sensor's readings.

        A `fixed` sensor has one hypothesis. The cells of any other are `cell_size` metres wide.
        """
        return Runner(self.quiet_level)

    def make_calibrator(self) -> Calibrator | None:
        """Return what fits the real test to a sensor's first readings, if this one stands in."""
        return None

    def detection_limit(self, readings: int, p: float, runner: Runner) -> DetectionLimit:
        """Return what brings the p-value of a pass of so many readings down to `p`."""
        if p <= 0:
            return DetectionLimit(math.inf, readings)
        return DetectionLimit(self.smallest(readings, -math.log(p)), readings)

    @property
    def _risk(self) -> float:
        """The chance that the settings themselves are wrong, which is added to every p-value."""
        return 0.0
