"""A visit to a cell, the verdict on it, and the bet that a verdict makes.

In the *observe* step of the tick, `peak` and `ratio` judge a whole visit at a time. `_track.py`
cuts the readings into visits, and a test's `Judge` weighs them.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ._runner import BackgroundRange, VisitBounds
from ._types import XY, Floats

REACH = 3  # visits on each side that make a cell's background; so also the delay of its verdict
FIXED_VISIT, FIXED_REACH = 4, 60  # a fixed sensor's readings in a "visit", and visits in its past
SURE = 1e-3  # the p-value under which a visit is taken to hold a signal, though it is no find yet
SEEN = 0.01  # the p-value under which a departure of any size is more than noise

# A visit's p-value becomes the bet HELD + (1 - HELD) K p^(K - 1), whose mean is at most 1. The part
# held back keeps one pass between two puffs from undoing the pass before.
_K = 0.1
_HELD = 0.25
EVEN = _K ** (1 / (1 - _K))  # the p-value at which it pays 1


@dataclass(eq=False)
class Visit:
    """The readings of one pass through one cell."""

    cell: int
    values: list[float] = field(default_factory=list)
    references: list[float] = field(default_factory=list)
    times: list[float] = field(default_factory=list)
    place: XY | None = None  # of its first reading, in cells
    is_signal: bool = False
    is_collapsed: bool = False  # whether the sensor's level was, so that it rules nothing out
    is_traced: bool = False  # whether its readings have been passed on for the report
    # If the sensor went on to stand still here: its level, and the time, when it last read.
    stayed_until: tuple[float, float] | None = None
    is_weighed: bool = False  # against the sensor's own past, so that it is only a neighbour now

    @property
    def level(self) -> float:
        """The mean of its readings."""
        return sum(self.values) / len(self.values)

    @property
    def last_level(self) -> float:
        """The level that later visits are held against. A sensor may drift while it stands."""
        return self.stayed_until[0] if self.stayed_until else self.level

    @property
    def last_time(self) -> float:
        """When the sensor last read here."""
        return self.stayed_until[1] if self.stayed_until else self.times[-1]


class Verdict(NamedTuple):
    """What a visit showed: a p-value for "no signal", and one for "a signal of the stated size"."""

    visit: Visit
    background: Floats  # for each reading
    p_signal: float  # NaN if that has to wait for the track to go on
    p_clear: float  # NaN if the visit is no evidence for a clear
    rested: bool = True  # whether the readings came back to their background
    bounds: VisitBounds | None = None
    may_be_step: bool = False  # it stands high, and the track does not show where that ends


class Neighbourhood(NamedTuple):
    """A visit with its neighbours, nearest last and nearest first."""

    visit: Visit
    before: list[Visit]
    after: list[Visit]


class Judge:
    """What a test learns of one sensor, and how it then weighs a visit."""

    background_range: BackgroundRange | None = None
    wide_share = 0.0  # of each stake, which goes to `weigh_wide`

    def restart(self) -> None:
        """Begin a new epoch."""

    def standing(self) -> Judge:
        """Return a judge for this sensor while it stands still, with what this one has learned."""
        return copy.deepcopy(self)

    def learn(self, around: Neighbourhood) -> None:
        """Take in a visit whose neighbours are as complete as they will be."""
        raise NotImplementedError

    def weigh(self, around: Neighbourhood) -> Verdict:
        """Judge a visit that has been learned."""
        raise NotImplementedError

    def weigh_wide(self, *, patient: bool) -> Iterator[tuple[int, float]]:
        """Yield a cell and a p-value for each visit that can now be tested for a wide signal."""
        return iter(())

    def smallest(self, p: float, readings: int) -> tuple[float, float]:
        """Return the least signal that gives this p-value on a visit, and the usual background."""
        raise NotImplementedError


def bet(p: Any) -> Any:
    """Return what a visit with this p-value multiplies its cell's wealth by."""
    return _HELD + (1 - _HELD) * _K * np.fmax(p, 1e-300) ** (_K - 1)


def p_for(ratio: float) -> float:
    """Return the p-value that one visit needs for a bet to pay `ratio`."""
    return min((max(ratio - _HELD, 1e-9) / ((1 - _HELD) * _K)) ** (1 / (_K - 1)), 1.0)


def cells_apart(first: Visit, second: Visit, steps: int) -> float:
    """Return the distance in cells between two visits. With no places, it is their `steps`."""
    if first.place is None or second.place is None:
        return steps
    return math.dist(first.place, second.place)


def share_or_amount(name: str, text: float | str) -> tuple[float, bool]:
    """Read a setting such as `2%` or `100`. Return the number, and whether it is a share."""
    words = str(text).strip()
    try:
        number = float(words.removesuffix("%"))
    except ValueError:
        number = math.nan
    if not 0 < number < math.inf:
        raise ValueError(f"{name} must be a positive number or a share such as 2%, not {text!r}")
    return (number / 100, True) if words.endswith("%") else (number, False)
