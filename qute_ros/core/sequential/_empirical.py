"""A distribution-free test against a quiet recording. It runs in the *observe* step."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from statistics import NormalDist

import numpy as np

from ._base import require
from ._filters import FilteredTest
from ._misfit import correlation
from ._types import Floats, Integers

_MOST_LIMITS = 32
# The alternatives, as shifts of a value's normal score. The last bets on one reading alone.
_SHIFTS = (0.3, 0.7, 1.5, 3.0, 7.0)
# The share of each bet that is held back, so that one quiet value does not undo an event.
_HELD_BACK = 0.1
# The shifts that bet on a burst: over all its limits, at each inner one, and at the outermost.
# Milder ones would also fire, in time, on noise that has grown a little past its margin.
_ROUGH, _MOST_STEPS, _SOME_STEPS = 1.5, 2.0, 1.2


@dataclass(frozen=True, kw_only=True)
class Empirical(FilteredTest):
    """Counts how often values pass limits that quiet values seldom pass.

    `qute calibrate` and `type: auto` take the limits from a recording. A value's size counts only
    through the limits that it passes, so heavy tails do no harm, and one that ties with a limit
    does not pass it, so neither does rounding.

    The median of `despike` flattens readings that jump about, as it does a spike. `bursts` hears
    them, in the sizes of the steps as they were read.
    """

    above: tuple[float, ...] = field(
        default=(), metadata={"doc": "Upper limits on the filtered values, innermost first."}
    )
    below: tuple[float, ...] = field(
        default=(), metadata={"doc": "Lower limits on the filtered values, innermost first."}
    )
    rates: tuple[float, ...] = field(
        default=(),
        metadata={"doc": "The most often that a quiet value passes each limit on a side."},
    )
    risk: float = field(
        default=1e-7,
        metadata={
            "doc": "The chance that the recording understated a rate; it is added to the p-value."
        },
    )
    despike: bool = field(
        default=False,
        metadata={"doc": "First replace each reading by the median of the last three."},
    )
    bursts: tuple[float, ...] = field(
        default=(),
        metadata={
            "doc": "With `difference`: limits on the size of a step as it was read, up or down, "
            "innermost first."
        },
    )
    burst_rates: tuple[float, ...] = field(
        default=(), metadata={"doc": "The most often that a quiet step passes each of `bursts`."}
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_limits("rates", above=1, below=-1)
        require(0 <= self.risk < 1, "risk", "from 0 to below 1", self.risk)
        if self.bursts or self.burst_rates:
            self._check_limits("burst_rates", bursts=1)
            require(self.bursts[0] >= 0, "bursts", "sizes, from 0 up", self.bursts)
            plain = self.difference and not self.whiten and self.block == 1
            require(plain, "bursts", "used with difference, and no whiten or block", self.bursts)

    def _check_limits(self, rates_key: str, **outwards: int) -> None:
        """Check one key of rates, and each key of limits with the sign that leads outwards."""
        rates = getattr(self, rates_key)
        rule = f"1 to {_MOST_LIMITS} falling numbers between 0 and 1 (`qute calibrate` gives them)"
        falling = all(a > b for a, b in pairwise((1, *rates, 0)))
        require(falling and 1 <= len(rates) <= _MOST_LIMITS, rates_key, rule, rates)
        for name, sign in outwards.items():
            limits = getattr(self, name)
            require(len(limits) == len(rates), name, f"as long as {rates_key}", limits)
            ordered = all(sign * a <= sign * b for a, b in pairwise(limits))
            require(ordered, name, "in order, innermost first", limits)

    @property
    def null(self) -> str:
        limits = {"upper": "upper limit", "lower": "lower limit", "both": "limit"}[self.side]
        bursts = ", and their sizes each limit for bursts," if self.bursts else ""
        return (
            f"{self._subject()} pass each {limits}{bursts} no more often than its rate, "
            "whatever came before them."
        )

    @property
    def _risk(self) -> float:
        return self.risk

    @property
    def _lag(self) -> int:
        return super()._lag + (2 if self.despike else 0)

    def _filter(self, readings: Floats) -> Floats:
        """With `bursts`, give each value a second column: the latest step, as it was read."""
        values = super()._filter(readings)
        if not self.bursts:
            return values
        return np.column_stack((values, np.diff(readings)[self._lag - 1 :] - self.mean))

    def _prepare(self, readings: Floats) -> Floats:
        if not self.despike:
            return readings
        a, b, c = readings[:-2], readings[1:-1], readings[2:]
        return np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c))

    @cached_property
    def _limits(self) -> tuple[Floats, Floats]:
        return np.array(self.above, float), -np.array(self.below, float)

    def _passed(self, values: Floats) -> tuple[Integers, Integers]:
        """Count the upper limits and the lower limits that each value passes."""
        above, below = self._limits
        return above.searchsorted(values), below.searchsorted(-values)

    @cached_property
    def _table(self) -> Floats:
        """The log ratios, by upper limits passed, lower limits passed and alternative."""
        up, down = np.indices((len(self.rates) + 1,) * 2)
        one_way = _bets(self.rates, _SHIFTS)
        if self.side != "both":
            return one_way[up if self.side == "upper" else down]
        # An event seen through its steps swings up and then down, so bet on either limit too.
        either_way = _bets(tuple(2 * rate for rate in self.rates), _SHIFTS[2:4])
        return np.dstack((one_way[up], one_way[down], either_way[np.maximum(up, down)]))

    @cached_property
    def _burst_table(self) -> Floats:
        """The log ratios, by limits passed and alternative.

        One alternative is wider noise, which passes all the limits more often. Jumps of one size,
        or among quiet steps, pass some and not others, so each limit has its own bet too.
        """
        passed = np.arange(len(self.bursts) + 1)
        shifts = [_MOST_STEPS] * (len(self.bursts) - 1) + [_SOME_STEPS]
        each = (
            _bets((rate,), (shifts[limit],))[(passed > limit).astype(int)]
            for limit, rate in enumerate(self.burst_rates)
        )
        return np.hstack((_bets(self.burst_rates, (_ROUGH,)), *each))

    def log_ratios(self, values: Floats) -> Floats:
        if not self.bursts:
            return self._table[self._passed(values)]
        smooth, steps = values.T if values.ndim == 2 else (values, values)
        passed = np.searchsorted(self.bursts, np.abs(steps))
        return np.hstack((self._table[self._passed(smooth)], self._burst_table[passed]))

    def misfit(self, values: Floats, cells: Integers) -> str | None:
        # A shift passes the limits on one side. Only wider noise passes them on both.
        up, down = self._passed(values)
        for limit, rate in enumerate(self.rates):
            rarer = min(np.count_nonzero(up > limit), np.count_nonzero(down > limit))
            allowed = rate * len(values)
            if rarer > allowed + math.sqrt(allowed) + 3:
                return (
                    "The readings swing both ways more widely than in the quiet recording: "
                    "unless that is the event, calibrate the sensor again."
                )
        # Limits for steps are set wide, because a drift's steps are known to be correlated.
        return None if self.difference else correlation(values, cells)


def _bets(rates: tuple[float, ...], shifts: tuple[float, ...]) -> Floats:
    """Return log ratios, by number of limits passed and by shift.

    Each ratio has mean 1 when every limit is passed at exactly its rate. It grows with the number
    passed, so its mean is at most 1 when they are passed less often.
    """
    useful = [rate for rate in rates if rate < 1]
    scores = [-NormalDist().inv_cdf(rate) for rate in useful]
    quiet = -np.diff([1, *useful, 0])
    ratios = np.empty((len(rates) + 1, len(shifts)))
    for column, shift in enumerate(shifts):
        passing = [math.erfc((score - shift) / math.sqrt(2)) / 2 for score in scores]
        bet = -np.diff([1, *passing, 0]) / quiet
        ratios[:, column] = bet[0]
        ratios[-len(bet) :, column] = bet
    return np.log(_HELD_BACK + (1 - _HELD_BACK) * ratios)
