"""Put the stamps of a drone's readings on the mission's clock."""

from __future__ import annotations

import math
from collections.abc import Sequence

from builtin_interfaces.msg import Time

from qute_ros.nodes.drone import SECOND, nanoseconds

_OLDEST = 3600.0  # seconds. A reading that seems older than its message is on another clock.
_SLIP = 2.0  # seconds by which a drone's clock may seem to move, as its messages are held up


class ReadingClock:
    """Keeps to one offset until that plainly no longer fits, so that the readings stay in order."""

    def __init__(self) -> None:
        self._offset = math.inf  # mission time, less that of the readings' stamps

    def mission_times(self, when: float, stamp: Time, times: Sequence[float]) -> list[float]:
        """Return those of some readings, whose message has this stamp and came at `when`."""
        sent, latest = nanoseconds(stamp) / SECOND, max(times)
        same_clock = -_SLIP < sent - latest < _OLDEST
        offset = when - sent if same_clock else when - latest
        if not abs(offset - self._offset) < _SLIP:
            self._offset = offset
        return [time + self._offset for time in times]
