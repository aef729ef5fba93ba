"""Where a drone would look next. It only suggests, and knows nothing of obstacles or batteries.

Sweep your own share first. Then take the nearest cell that is still open, keeping off the
neighbours' goals, and off the ground that they are still to sweep. When nothing is open, meet.
A drone long alone looks in at the meeting place, since the others may have finished its work.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from qute_ros.core.fdr import State
from qute_ros.core.protocol import NO_IDS, XY, RankTable
from qute_ros.core.sensing import SensorStream
from qute_ros.core.sequential import REACH

# What a cell costs beyond its distance, in cell widths.
_TAKEN = 8.0  # if it is a neighbour's goal
_THEIRS = 4.0  # if no visit is known, and a neighbour may yet sweep it
_BEGUN = 1.0  # less, if this drone has evidence there to build on
_MOMENTUM = 0.7  # seconds
_STALLED = 30.0  # seconds without getting nearer or reading there, after which a goal is put off
_ALONE = 40.0  # seconds without a neighbour, after which it looks in at the meeting place
_AHEAD = 8  # cells, so that the pilot does not slow down for each
_PASSES = 4  # over a cell, after which a test of whole visits gives it up


@dataclass(frozen=True, eq=False)
class Ground:
    """The cells to search, in the order of a sensor's hypotheses.

    Attributes:
        centres: Their x and y, as an array of shape (n, 2).
        side: A cell's width.
        shares: The id of the drone in whose share each lies.
    """

    centres: np.ndarray
    side: float
    shares: np.ndarray


@dataclass(frozen=True)
class Route:
    """One drone's part: its share, in the order of the sweep, and its place at the meeting.

    It gives a cell up after `patience` seconds of readings there.
    """

    ground: Ground
    sweep: Sequence[int]
    meeting: XY
    patience: float = 20.0


class Search:
    """One drone's choice of goal in one epoch, from its table and its surveying sensors."""

    def __init__(
        self,
        route: Route,
        drone: int,
        rate: float,
        table: RankTable,
        surveys: Sequence[SensorStream],
    ) -> None:
        self.cell: int | None = None  # the goal's
        self._route, self._ground, self._drone, self._rate = route, route.ground, drone, rate
        self._table, self._surveys = table, surveys
        # Hovering tells a test of whole visits little, so for one of those it crosses cells.
        self._in_passes = any(stream.evidence.track for stream in surveys)
        self._swept = 0  # how far along the sweep all is visited
        self._ticks_in: Counter[tuple[int, int]] = Counter()  # by sensor and cell
        self._crossed: list[int] = []  # the last cells, whose verdicts may be still to come
        self._put_off: set[int] = set()
        self._nearest, self._stalled = math.inf, 0
        self._has_peers = bool((route.ground.shares != drone).any())
        self._alone = 0  # ticks, since its sweep ended
        self._states = NO_IDS
        self._here: XY | None = None

    def given_up(self) -> np.ndarray:
        """Let a tick pass, and return the ids of hypotheses that have had time enough."""
        ids = []
        for number, stream in enumerate(self._surveys):
            if (cell := stream.cell) is None:
                continue
            self._ticks_in[number, cell] += 1
            self._stalled *= cell != self.cell
            if self._in_passes and cell not in self._crossed[-2:]:
                self._crossed = [*self._crossed[-REACH - 1 :], cell]
            enough = self._ticks_in[number, cell] >= self._route.patience * self._rate
            if enough or (stream.evidence.track and stream.evidence.wealth.judged(cell) >= _PASSES):
                ids.append(stream.ids[cell])
        return np.array(ids) if ids else NO_IDS

    def goal(self, here: XY, goals: Mapping[int, int | None]) -> XY:
        """Return where to go, given the cell that each neighbour is making for."""
        if self._states is not self._table.states:
            self._states, ids = self._table.states, [stream.ids for stream in self._surveys]
            self._open = np.logical_or.reduce([self._table.open[i] for i in ids])
            unvisited = [self._states[i] == State.UNVISITED.value for i in ids]
            self._unvisited = np.logical_or.reduce(unvisited)
        (x, y), self._here = self._here or here, here
        # It cannot stop dead, so what counts is how far a cell is from where it is about to be.
        ahead = (
            here[0] + (here[0] - x) * self._rate * _MOMENTUM,
            here[1] + (here[1] - y) * self._rate * _MOMENTUM,
        )
        before, self.cell = self.cell, self._sweeping(here)
        if self.cell is None and not self._looks_in(here, goals):
            self.cell = before if self._keeps(before, goals) else self._choose(ahead, goals)
        if self.cell is None:
            return self._route.meeting
        x, y = self._ground.centres[self.cell].tolist()
        distance = math.dist(here, (x, y))
        if self.cell != before or distance < self._nearest - self._ground.side / 4:
            self._nearest, self._stalled = distance, 0
        self._stalled += 1
        if self._stalled > _STALLED * self._rate:  # perhaps the pilot may not go there
            self._put_off.add(self.cell)
        return x, y

    def _sweeping(self, here: XY) -> int | None:
        """Return the sweep's next cell, or one further along its row once the drone is lined up."""
        sweep, ground = self._route.sweep, self._ground
        while self._swept < len(sweep) and (
            not self._unvisited[sweep[self._swept]] or sweep[self._swept] in self._put_off
        ):
            self._swept += 1
        if self._swept == len(sweep):
            return None
        cell, *later = sweep[self._swept : self._swept + _AHEAD]
        x, y = ground.centres[cell].tolist()
        if abs(here[1] - y) < 0.4 * ground.side and abs(here[0] - x) < 1.6 * ground.side:
            for other, (east, north) in zip(later, ground.centres[later].tolist(), strict=True):
                if north != y or (east - x) * (x - here[0]) < 0 or other in self._put_off:
                    break
                cell = other
        return cell

    def _looks_in(self, here: XY, goals: Mapping[int, int | None]) -> bool:
        """Say whether to make for the meeting place, for news."""
        self._alone = self._alone + 1 if self._has_peers and not goals else 0
        trip = self._alone - round(_ALONE * self._rate)
        arrived = math.dist(here, self._route.meeting) < self._ground.side
        if trip > 0 and (arrived or trip > _STALLED * self._rate):
            self._alone = -2 * trip  # so that a sole survivor spends most of its time searching
        return self._alone > _ALONE * self._rate

    def _keeps(self, cell: int | None, goals: Mapping[int, int | None]) -> bool:
        """Say whether to stay with a goal. Of two drones with one goal, the first by name does."""
        if cell is None or not self._open[cell] or cell in self._put_off or cell in self._crossed:
            return False
        return not any(drone < self._drone and goal == cell for drone, goal in goals.items())

    def _choose(self, here: XY, goals: Mapping[int, int | None]) -> int | None:
        if not len(cells := self._open.nonzero()[0]):
            return None
        if self._put_off.issuperset(cells[: len(self._put_off) + 1].tolist()):
            self._put_off.clear()  # nothing else is left, so try again
        ground = self._ground
        costs = np.hypot(*(ground.centres - here).T) / ground.side
        costs[[cell for cell in goals.values() if cell is not None and cell < len(costs)]] += _TAKEN
        costs[[*self._put_off, *self._crossed]] += 1e9
        if not self._in_passes:
            costs[list(self._surveys[0].evidence.wealth.rows)] -= _BEGUN
        costs = costs[cells]
        if (unvisited := self._unvisited[cells]).any():
            costs += _THEIRS * (unvisited & np.isin(ground.shares[cells], list(goals)))
        return int(cells[costs.argmin()])
