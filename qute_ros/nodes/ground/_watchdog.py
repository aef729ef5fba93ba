"""Notice the drones that fall silent."""

from __future__ import annotations

import math
import time
from typing import NamedTuple

_STALL = 2.0  # seconds that a busy computer may hold a message up


class LastHeard(NamedTuple):
    """When a drone last spoke."""

    time: float  # mission seconds
    wall: float  # on the steady clock


class Watchdog:
    """Keeps when each drone was last heard. `timeout` is the mission time that it may be quiet."""

    def __init__(self, timeout: float) -> None:
        self.timeout = timeout
        self.heard: dict[int, LastHeard] = {}
        self._checked = time.monotonic()
        self._resume = -math.inf  # no drone is judged until then

    def hear(self, drone: int, when: float) -> None:
        """Note a sign of life."""
        self.heard[drone] = LastHeard(when, time.monotonic())

    def silent(self, now: float) -> list[int]:
        """Return who has been quiet too long at this mission time. Call it often."""
        wall = time.monotonic()
        if wall - self._checked > _STALL:  # it was we who stalled, and their messages are waiting
            self._resume = wall + _STALL
        self._checked = wall
        return [
            drone
            for drone, last in self.heard.items()
            if now - last.time > self.timeout and wall - last.wall > _STALL and wall > self._resume
        ]
