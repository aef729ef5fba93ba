"""Where a drone would look next: the goal that the tick gives after its *test* step.

Sweep your own share first. Then take the nearest cell that is still open, or that a find wants
followed up, keeping off the neighbours' goals and the ground that they are still to sweep. When
nothing is left, meet. A drone long alone looks in at the meeting place, since the others may have
finished its work. It only suggests, and knows nothing of obstacles or batteries.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from qute_ros.core.fdr import State
from qute_ros.core.protocol import NO_IDS, XY, RankTable
from qute_ros.core.sensing import SensorStream
from qute_ros.core.sequential import REACH
from qute_ros.core.sources import Site, Vector

from ._effort import Effort
from ._follow_up import FollowUp, Task
from ._patterns import Pattern, grid, one_pass, zigzag
from ._progress import StallDetector
from ._route import Route

# What a cell costs beyond its distance, in cell widths.
_TAKEN = 8.0  # if it is a neighbour's goal
_THEIRS = 4.0  # if no visit is known, and a neighbour may yet sweep it
_BEGUN = -1.0  # if this drone has evidence there to build on
_URGENT = -4.0  # if a find wants it followed up
_LAST_RESORT = 1e9

_MOMENTUM = 0.7  # seconds
_STALLED = 30.0  # seconds without getting nearer or reading there, after which a goal is put off
_ALONE = 40.0  # seconds without a neighbour, after which it looks in at the meeting place
_TASK_PERIOD = 1.0  # seconds
_AHEAD = 8  # cells, so that the pilot does not slow down for each
_PATTERN_BEGINS = 2.5  # cells from a task, within which its pattern is flown

Goals = Mapping[int, int | None]  # the cell that each neighbour is making for


class Search:
    """One drone's choice of goal in one epoch. A cell here is a place in the `Ground`.

    `follow_up()` gives what the finds still ask for.

    Attributes:
        cell: That of the goal.
        traced: The ids of the hypotheses round which it has flown a whole trace.
    """

    def __init__(
        self,
        route: Route,
        drone: int,
        rate: float,
        table: RankTable,
        surveys: Sequence[SensorStream],
        site: Site,
        follow_up: Callable[[], FollowUp],
    ) -> None:
        self.cell: int | None = None
        self.effort = Effort(surveys, route.patience * rate)
        self.traced: set[int] = set()
        self._route, self._ground, self._drone, self._rate = route, route.ground, drone, rate
        self._table, self._surveys, self._site, self._follow_up = table, surveys, site, follow_up
        # Hovering tells a test of whole visits little, so for one of those it crosses cells.
        self._in_passes = any(stream.evidence.runner.judges_visits for stream in surveys)
        self._has_peers = bool((route.ground.shares != drone).any())

        self._swept = 0  # how far along the sweep all is visited
        self._crossed: list[int] = []  # the last cells, whose verdicts may be still to come
        self._put_off: set[int] = set()
        self._stall = StallDetector(route.ground.side, _STALLED * rate)
        self._ticks_alone = 0  # since its sweep ended
        self._here: XY | None = None
        self._states = NO_IDS  # as they were when `_open` and `_unvisited` were worked out
        self._tasks: dict[int, Task] = {}  # those that this drone may do, by cell
        self._ticks_to_tasks = 0.0
        self._pattern: tuple[Task, Pattern] | None = None  # that it is flying

    def given_up(self) -> np.ndarray:
        """Let a tick pass, and return the ids of hypotheses that have had time enough."""
        for stream in self._surveys:
            cell = stream.cell
            if cell is None:
                continue
            if cell == self.cell:
                self._stall.note_progress()
            if self._in_passes and cell not in self._crossed[-2:]:
                self._crossed = [*self._crossed[-REACH - 1 :], cell]
        ids = self.effort.tick()
        return np.array(ids) if ids else NO_IDS

    def goal(self, here: XY, goals: Goals, wind: Vector | None = None) -> XY:
        """Return where to go."""
        self._read_table()
        before_x, before_y = self._here or here
        self._here = here
        # It cannot stop dead, so what counts is how far a cell is from where it is about to be.
        ahead = (
            here[0] + (here[0] - before_x) * self._rate * _MOMENTUM,
            here[1] + (here[1] - before_y) * self._rate * _MOMENTUM,
        )
        self._wait_at_task(here)
        if waypoint := self._fly_pattern(here, goals):
            return waypoint

        before = self.cell
        self.cell = self._sweeping(here)
        if self.cell is None and not self._looks_in(here, goals):
            self._read_tasks()
            self.cell = before if self._keeps(before, goals) else self._choose(ahead, goals)
        if self.cell is None:
            return self._route.meeting

        x, y = self._ground.centres[self.cell].tolist()
        distance = math.dist(here, (x, y))
        if self.cell != before:
            self._stall.restart()
        if self._stall.is_stalled(distance):
            self._put_off.add(self.cell)
        if self.cell in self._tasks and distance < _PATTERN_BEGINS * self._ground.side:
            self._begin_pattern(self._tasks[self.cell], here, wind)
        return x, y

    def _wait_at_task(self, here: XY) -> None:
        if self.cell is None or self.cell not in self._tasks:
            return
        distance = math.dist(here, self._ground.centres[self.cell].tolist())
        if distance < _PATTERN_BEGINS * self._ground.side:
            self.effort.wait_at(self.cell, self._tasks[self.cell].cell)

    def _read_table(self) -> None:
        states = self._table.states
        if states is self._states:
            return
        self._states = states
        ids = [stream.ids for stream in self._surveys]
        self._open = np.logical_or.reduce([self._table.open[i] for i in ids])
        self._unvisited = np.logical_or.reduce([states[i] == State.UNVISITED.value for i in ids])

    def _read_tasks(self) -> None:
        """Take the tasks afresh, now and then: that costs more than all the rest of a tick."""
        self._ticks_to_tasks -= 1
        if self._ticks_to_tasks > 0:
            return
        self._ticks_to_tasks = _TASK_PERIOD * self._rate
        self._tasks = {
            self._cell_of[task.cell]: task
            for task in self._follow_up().tasks
            if self._drone in task.drones and task.cell not in self._done_with(task)
        }

    def _done_with(self, task: Task) -> set[int]:
        """Return the hypotheses for which it has done such a task, though the table may lag."""
        return self.traced if task.traces else self.effort.spent

    @functools.cached_property
    def _cell_of(self) -> dict[int, int]:
        return {i: cell for stream in self._surveys for cell, i in enumerate(stream.ids.tolist())}

    def _begin_pattern(self, task: Task, here: XY, wind: Vector | None) -> None:
        """Start on a task. To look again with a test of single readings, it only hovers."""
        layout, holds = self._site.layout, self._ground.holds
        if not layout.is_cell[task.cell]:
            return
        if self._site.model(layout.sensors[task.cell]).spread != "plume":
            wind = None
        if task.traces and wind:
            waypoints = zigzag(layout, holds, task.cell, wind)
        elif task.traces:
            waypoints = grid(layout, holds, task.cell)
        elif self._in_passes:
            waypoints = one_pass(layout, holds, task.cell, here, wind)
        else:
            return
        self._pattern = task, Pattern(waypoints, self._ground.side, self._rate)

    def _fly_pattern(self, here: XY, goals: Goals) -> XY | None:
        """Return the next waypoint of the pattern that it has begun, if any is left."""
        if self._pattern is None:
            return None
        task, pattern = self._pattern
        is_anothers = self._is_anothers(self.cell, goals)
        waypoint = None if is_anothers else pattern.goal(here)
        if waypoint is None:
            self._pattern, self._ticks_to_tasks = None, 0.0
            if not pattern.was_flown:
                self._put_off.add(self._cell_of[task.cell])
            elif task.traces and not is_anothers:
                self.traced.add(task.cell)
        return waypoint

    def _sweeping(self, here: XY) -> int | None:
        """Return the sweep's next cell, or one further along its row once the drone is lined up."""
        sweep, ground = self._route.sweep, self._ground
        while self._swept < len(sweep):
            cell = sweep[self._swept]
            if self._unvisited[cell] and cell not in self._put_off:
                break
            self._swept += 1
        else:
            return None
        cell, *later = sweep[self._swept : self._swept + _AHEAD]
        x, y = ground.centres[cell].tolist()
        is_lined_up = abs(here[1] - y) < 0.4 * ground.side and abs(here[0] - x) < 1.6 * ground.side
        if not is_lined_up:
            return cell
        for other, (east, north) in zip(later, ground.centres[later].tolist(), strict=True):
            turns_back = (east - x) * (x - here[0]) < 0
            if north != y or turns_back or other in self._put_off:
                break
            cell = other
        return cell

    def _looks_in(self, here: XY, goals: Goals) -> bool:
        """Say whether to make for the meeting place, for news."""
        if self._has_peers and not goals:
            self._ticks_alone += 1
        else:
            self._ticks_alone = 0
        trip = self._ticks_alone - round(_ALONE * self._rate)
        arrived = math.dist(here, self._route.meeting) < self._ground.side
        if trip > 0 and (arrived or trip > _STALLED * self._rate):
            # Wait the longer for the next trip, so that a sole survivor mostly searches.
            self._ticks_alone = -2 * trip
        return self._ticks_alone > _ALONE * self._rate

    def _keeps(self, cell: int | None, goals: Goals) -> bool:
        """Say whether to stay with a goal."""
        if cell is None or cell in self._put_off or self._is_anothers(cell, goals):
            return False
        return cell in self._tasks or (bool(self._open[cell]) and cell not in self._crossed)

    def _is_anothers(self, cell: int | None, goals: Goals) -> bool:
        """Of two drones with one goal, the first by name keeps it."""
        return any(drone < self._drone and goal == cell for drone, goal in goals.items())

    def _choose(self, here: XY, goals: Goals) -> int | None:
        ground = self._ground
        taken = [cell for cell in goals.values() if cell is not None and cell < len(self._open)]
        tasks = [cell for cell in self._tasks if not self._is_beside(cell, taken)]
        wanted = self._open.copy()
        wanted[tasks] = True
        cells = np.flatnonzero(wanted)
        if not len(cells):
            return None
        if self._put_off.issuperset(cells[: len(self._put_off) + 1].tolist()):
            self._put_off.clear()  # nothing else is left, so try again

        costs = np.hypot(*(ground.centres - here).T) / ground.side
        costs[taken] += _TAKEN
        costs[tasks] += _URGENT
        costs[list(self._put_off.union(self._crossed) - set(tasks))] += _LAST_RESORT
        costs[list(self._put_off.intersection(tasks))] += _LAST_RESORT
        if not self._in_passes:
            costs[list(self._surveys[0].evidence.wealth.rows)] += _BEGUN
        costs = costs[cells]
        unvisited = self._unvisited[cells]
        if unvisited.any():
            costs += _THEIRS * (unvisited & np.isin(ground.shares[cells], list(goals)))
        return int(cells[costs.argmin()])

    def _is_beside(self, cell: int, others: list[int]) -> bool:
        """Say whether a cell is, or touches, one of these. One drone's work there does for both."""
        offsets = self._ground.centres[others] - self._ground.centres[cell]
        return bool((abs(offsets).max(axis=1, initial=0.0) < 1.5 * self._ground.side).any())
