"""Decide which cell a reading was taken in, when readings and positions arrive apart.

A reading lies on the track between the positions just before and just after it, and counts for a
cell only if the drone cannot have been in another. Taking the latest position instead would, at
each border, credit a real signal to the empty cell next door: a false discovery that no statistics
could prevent. This comes before the tick. Times are in nanoseconds.
"""

from __future__ import annotations

import bisect
import math
from collections import deque
from collections.abc import Callable, Mapping
from operator import attrgetter
from typing import NamedTuple

from ._jumps import JumpGuard
from ._restarts import XYZ, FrameGuard

_SECOND = 1_000_000_000
_MOST_POSES = 65_536
_MOST_WAITING = 4096
_ACCELERATION = 5.0  # m/s^2, which bounds how far the track bends between two positions
_OTHER_EPOCH = 365 * 86_400 * _SECOND  # clocks this far apart count from boot and from 1970
_STAMP, _ARRIVAL = attrgetter("stamp"), attrgetter("arrival")

# Why a reading has no cell.
UNPLACED = (
    "outside",
    "border",
    "early",
    "no_position",
    "no_fix",
    "jumped",
    "uncertain",
    "restarted",
)


class Sample(NamedTuple):
    """A reading. `stamp` is its own time or 0, and `arrival` ours."""

    sensor: str
    value: float
    stamp: int
    arrival: int
    reference: float = math.nan


class Pose(NamedTuple):
    """A position in the mission's frame, or NaN for no fix. Its times are as a `Sample`'s."""

    x: float
    y: float
    z: float
    stamp: int
    arrival: int
    resets: float = 0  # how often its estimator has started afresh
    error: float = 0.0  # the standard deviation of x or y, whichever is larger; 0 if unstated
    has_height: bool = True  # or z is only a stand-in


class Placed(NamedTuple):
    """A reading, what it counts for, and where it was taken, if that is known."""

    sample: Sample
    where: int | str  # which of its sensor's hypotheses it informs, or why none
    x: float = math.nan
    y: float = math.nan


class _Point(NamedTuple):
    x: float
    y: float
    stamp: int
    arrival: int
    fault: str


class Locator:
    """Holds each reading until its cell is known, then gives it to `deliver`.

    `delays` has the sensors that cover cells, with how late each answers. Others pass straight on.
    `index(sensor, x, y)` finds a cell. Positions further apart than `timeout` place nothing, nor do
    those whose error is above `max_error`.

    Attributes:
        believed: The latest position, if it is believed.
    """

    def __init__(
        self,
        index: Callable[[str, float, float], int | None],
        delays: Mapping[str, int],
        deliver: Callable[[Placed], None],
        *,
        timeout: int,
        use_stamps: bool = True,
        guard: JumpGuard | None = None,
        frame: FrameGuard | None = None,
        max_error: float = math.inf,
    ) -> None:
        self.guard, self.frame, self._max_error = guard, frame, max_error
        self.believed: Pose | None = None
        self._index, self._delays, self._deliver = index, delays, deliver
        self._timeout, self._use_stamps = timeout, use_stamps
        self._memory = 2 * timeout + max(delays.values(), default=0)
        self._track: deque[_Point] = deque(maxlen=_MOST_POSES)
        self._waiting: deque[Sample] = deque()
        self._resets: float | None = None

    @property
    def waiting(self) -> int:
        """The number of readings that it holds."""
        return len(self._waiting)

    def add_pose(self, pose: Pose) -> bool:
        """Take a position, and say whether it is believed."""
        track = self._track
        if not math.isfinite(abs(pose.x) + abs(pose.y)):
            fault = "no_fix"
        elif self.frame:
            pose, fault = self._in_frame(self.frame, pose)
        else:
            fault = self._fault(pose)
        self.believed = None if fault else pose
        if track and pose.stamp < track[-1].stamp and self._use_stamps:
            track.clear()  # the clock jumped back
        track.append(_Point(pose.x, pose.y, pose.stamp, pose.arrival, fault))
        self.settle(pose.arrival)
        while len(track) > 2 and track[1].arrival < pose.arrival - self._memory:
            track.popleft()
        return not fault

    def set_origin(self, origin: XYZ) -> None:
        """Say where the drone's own zero lies from now on. That ends any doubt of its frame."""
        assert self.frame is not None
        self.frame.confirm(origin)
        if self.guard:
            self.guard.start_afresh()
        self._track.clear()
        self.believed = None

    def add_sample(self, sample: Sample) -> None:
        """Take a reading."""
        if sample.sensor in self._delays:
            self._waiting.append(sample)
            self.settle(sample.arrival)
        else:
            self._deliver(Placed(sample, 0))

    def settle(self, now: float = math.inf) -> None:
        """Deliver, in order, each reading whose cell is known by `now`, or never will be."""
        while self._waiting:
            sample = self._waiting[0]
            late = now - sample.arrival > self._timeout or len(self._waiting) > _MOST_WAITING
            placed = self._place(sample)
            if placed is None and not late:
                return
            self._waiting.popleft()
            self._deliver(placed or Placed(sample, "no_position"))

    def _in_frame(self, frame: FrameGuard, pose: Pose) -> tuple[Pose, str]:
        """Return a position by its frame's present origin, and its fault if it has one."""
        x0, y0, z0 = frame.stated_origin
        own = pose.x - x0, pose.y - y0, pose.z - z0
        if frame.restarts_at(own, pose.stamp, pose.arrival) and self.guard:
            self.guard.start_afresh()
        fault = self._fault(pose)
        frame.follow(own, pose.stamp, pose.arrival, fault)
        if frame.state.in_doubt:
            return pose, "restarted"
        if frame.state.origin != frame.stated_origin:
            x, y, z = frame.state.origin
            pose = pose._replace(x=x + own[0], y=y + own[1], z=z + own[2])
        return pose, fault

    def _fault(self, pose: Pose) -> str:
        reset = self._resets is not None and pose.resets != self._resets
        self._resets = pose.resets
        time = (pose.stamp or pose.arrival) / _SECOND
        if self.guard and not self.guard.believes(pose.x, pose.y, time, reset=reset):
            return "jumped"
        return "uncertain" if pose.error > self._max_error else ""

    def _place(self, sample: Sample) -> Placed | None:
        """Return a reading's place, or None if a later position may yet tell."""
        track, delay = self._track, self._delays[sample.sensor]
        if not track:
            return None
        stamps = sample.stamp, track[-1].stamp
        alike = self._use_stamps and all(stamps) and abs(stamps[0] - stamps[1]) < _OTHER_EPOCH
        clock = _STAMP if alike else _ARRIVAL
        time = clock(sample) - delay
        if time > clock(track[-1]):
            return None
        after = len(track) if time == clock(track[-1]) else bisect.bisect(track, time, key=clock)
        if after == 0:  # with a delay, the first readings are of the time before the track
            if delay and clock(sample) >= clock(track[0]):
                return Placed(sample, "early")
            return None
        first = track[after - 1]
        second = first if clock(first) == time else track[after]
        # A position that came long before the reading matches only because the clocks differ.
        stale = sample.arrival - second.arrival > self._timeout + delay
        if stale or second.arrival - sample.arrival > self._timeout:
            return None
        if clock(second) - clock(first) > self._timeout:
            return Placed(sample, "no_position")
        if fault := first.fault or second.fault:
            return Placed(sample, fault)
        return self._between(sample, first, second, time - clock(first), clock(second) - time)

    def _between(self, sample: Sample, a: _Point, b: _Point, since: int, until: int) -> Placed:
        share = since / (since + until or 1)
        x, y = a.x + (b.x - a.x) * share, a.y + (b.y - a.y) * share
        cell = self._index(sample.sensor, x, y)
        if a is not b and any(self._index(sample.sensor, p.x, p.y) != cell for p in (a, b)):
            bend = _ACCELERATION / 2 * since * until / _SECOND**2
            corners = [(x + dx, y + dy) for dx in (-bend, bend) for dy in (-bend, bend)]
            if any(self._index(sample.sensor, *corner) != cell for corner in corners):
                return Placed(sample, "border", x, y)
        return Placed(sample, "outside" if cell is None else cell, x, y)
