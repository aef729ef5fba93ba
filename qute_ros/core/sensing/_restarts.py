"""Notice that a drone's local frame may have started again, as it does at a battery swap.

An autopilot counts metres from where it was switched on. Once it has been off, only the crew knows
where that is. So the `Locator` skips readings from then until it is told. This comes before the
tick. Times are in nanoseconds.
"""

from __future__ import annotations

import math
from typing import NamedTuple

XYZ = tuple[float, float, float]

_SECOND = 1_000_000_000
_BREAK = 3 * _SECOND  # no autopilot starts again in less
_LONG_BREAK = 30 * _SECOND  # enough to start again and move off, unseen
_STAMP_JITTER = _SECOND  # by which a stamp may go back with no restart


class FrameState(NamedTuple):
    """What must outlive a reboot."""

    origin: XYZ  # where the frame's zero lies in the mission's frame
    last: XYZ | None = None  # the latest position, in the drone's own frame
    last_was_sound: bool = False
    stamp: int = 0
    arrival: float = -math.inf
    has_flown: bool = False  # whether it has ever left the zero
    in_doubt: bool = False
    # In doubt: the origin if the drone was not moved during the break, where that is known.
    origin_in_place: XYZ | None = None


class FrameGuard:
    """Keeps the origin of a drone's own frame, and whether it can still be trusted.

    Once the drone has flown, a break in its positions puts the origin in doubt if they resume
    within `near` metres of zero, or nearer to zero than to where they stopped, or after a long time
    and more than `slack` metres away.
    """

    def __init__(self, origin: XYZ, *, near: float, slack: float) -> None:
        self.stated_origin = origin
        self.state = FrameState(origin)
        self._near, self._slack = near, slack

    def restarts_at(self, own: XYZ, stamp: int, arrival: int) -> bool:
        """Say whether the frame may start again with this position, and if so doubt it."""
        state = self.state
        if state.last is None or not state.has_flown:
            return False
        gap = arrival - state.arrival
        stamp_step = stamp - state.stamp if stamp and state.stamp else 0
        only_delayed = 0 < stamp_step < _BREAK
        if only_delayed or (gap < _BREAK and stamp_step > -_STAMP_JITTER):
            return False
        from_zero, from_last = math.hypot(*own[:2]), math.dist(own[:2], state.last[:2])
        at_zero = from_zero <= self._near or from_zero < from_last
        moved = from_last > self._slack
        if not (at_zero or (moved and gap >= _LONG_BREAK)):
            return False
        before = state.origin_in_place if state.in_doubt else state.origin
        in_place = None
        if before is not None and state.last_was_sound:
            x, y, z = (b + last - now for b, last, now in zip(before, state.last, own, strict=True))
            in_place = x, y, z if math.isfinite(z) else before[2]
        self.state = state._replace(in_doubt=True, origin_in_place=in_place)
        return True

    def follow(self, own: XYZ, stamp: int, arrival: int, fault: str) -> None:
        """Take a position, with why it is not believed, if it is not."""
        state = self.state
        self.state = FrameState(
            origin=state.origin,
            last=own,
            last_was_sound=not fault,
            stamp=stamp,
            arrival=arrival,
            has_flown=state.has_flown or math.hypot(*own[:2]) > self._near,
            in_doubt=state.in_doubt,
            origin_in_place=None if fault == "jumped" else state.origin_in_place,
        )

    def confirm(self, origin: XYZ) -> None:
        """Take the crew's word for where the frame's zero lies."""
        self.state = self.state._replace(origin=origin, in_doubt=False, origin_in_place=None)
