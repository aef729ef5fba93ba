"""Stakes: the error budget of the cells belongs to drones, which spend it wherever they fly.

BH gives each of N hypotheses one unit of the budget, and needs only that the total is N. So the
units of a sensor's cells are split into purses, and a drone stakes from its own on each cell before
it uses a reading there, in the *observe* step of the tick. docs/method.md has the proof.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

_PLANNED = 0.8  # the share of a purse that goes on the cells that its drone expects to visit
# The share of a stake that is paid in at once; the rest is for a signal that starts late. Most
# cells get one pass, and a purse is thinly spread, so it keeps less back than a whole unit does.
AT_ONCE_FROM_PURSE, AT_ONCE = 0.9, 0.5
_STEPS, MOST_SPENT = 16, 255  # levels of spending for each halving of a purse, and the last level


@dataclass(frozen=True)
class Pool:
    """One sensor's cells, and the drones that may test them.

    Attributes:
        hypotheses: One for each cell.
        expected: How many cells each drone expects to visit. The purses are in that proportion.
        weights: How much each cell matters, with mean 1. Default: all alike.
    """

    hypotheses: tuple[str, ...]
    expected: Mapping[str, float]
    weights: Sequence[float] | None = None

    def __post_init__(self) -> None:
        weights = self.weights or ()
        if not all(0 < number < math.inf for number in (*self.expected.values(), *weights)):
            raise ValueError("a pool's expected cells and weights must be positive")
        if self.weights is not None and len(weights) != len(self.hypotheses):
            raise ValueError("a pool needs one weight for each hypothesis")

    @property
    def usual_stake(self) -> float:
        """What a drone stakes on a cell of weight 1, among those that it expects."""
        return _PLANNED * len(self.hypotheses) / sum(self.expected.values())

    def purse(self, drone: str, total_expected: float) -> Purse:
        """Return a drone's full purse, given the sum of `expected`."""
        expected = self.expected[drone]
        return Purse(len(self.hypotheses) * expected / total_expected, expected, self.weights)


class Purse:
    """Pays evenly for the cells that a drone expects, and then ever less: it never empties.

    >>> purse = Purse(units=20, expected=2)
    >>> [round(purse.stake(cell), 2) for cell in range(5)]
    [8.0, 8.0, 1.33, 0.67, 0.4]
    """

    def __init__(
        self, units: float, expected: float, weights: Sequence[float] | None = None
    ) -> None:
        self.units, self._expected, self._weights = units, expected, weights
        self.spent = 0.0  # as a share of the purse
        self.inherited = 0.0  # the share spent by this drone before it lost its state

    @property
    def left(self) -> float:
        """The share that is not spent. It is negative if a part has been spent twice."""
        return 1 - self.spent - self.inherited

    def refill(self) -> None:
        """Begin a new epoch."""
        self.spent = self.inherited = 0.0

    def offer(self, weight: float = 1.0) -> float:
        """Return the stake that the next cell of this weight would get."""
        left = max(self.left, 0.0)
        if not left:
            return 0.0
        reserve = 1 - _PLANNED
        # Progress is the number of cells staked on, as a multiple of the number expected.
        progress = (1 - left) / _PLANNED if left > reserve else reserve / left
        progress += weight / self._expected
        left_after = 1 - _PLANNED * progress if progress < 1 else reserve / progress
        return self.units * max(left - left_after, 0.0)

    def stake(self, cell: int) -> float:
        """Spend on a cell that this drone has not staked on in this epoch."""
        stake = self.offer(self._weights[cell] if self._weights else 1.0)
        self.spent += stake / self.units
        return stake


def level_of(spent: float) -> int:
    """Return the least level that stands for this share of a purse, or more."""
    return min(math.ceil(-_STEPS * math.log2(max(1 - spent, 1e-9))), MOST_SPENT)


def spent_at(level: int) -> float:
    """Return the most that a level stands for."""
    return 1.0 if level >= MOST_SPENT else 1 - 2 ** (-level / _STEPS)
