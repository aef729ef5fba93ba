"""Tell when a search is over."""

from __future__ import annotations

import functools
from collections.abc import Mapping

from rclpy.node import Node

from qute_ros.mission import Mission
from qute_ros.msg import Evidence
from qute_ros.nodes.drone import SECOND, latched

_SILENCE = 5.0  # seconds, or ticks if that is longer, after which a drone is taken for lost


class SearchMonitor:
    """Listens to the drones that search. With epochs a search begins again, and is never over."""

    def __init__(self, node: Node, mission: Mission) -> None:
        self._silence = _SILENCE * max(1.0, 1 / mission.rate) * SECOND
        self._latest: dict[int, Evidence] = {}
        for i, drone in enumerate(mission.drones):
            if drone.flight.pattern == "search" and not mission.epoch_period:
                self._latest[i] = Evidence()
                callback = functools.partial(self._on_evidence, i)
                node.create_subscription(Evidence, f"{drone.name}/evidence", callback, latched())

    def is_over(self, heard: Mapping[int, int]) -> bool:
        """Say whether all live ones have finished with the same finds, given each's last stamp."""
        if not (self._latest and heard):
            return False
        since = max(heard.values()) - self._silence
        live = [latest for i, latest in self._latest.items() if i in heard and heard[i] >= since]
        if not live or not all(evidence.finished for evidence in live):
            return False
        # Their clears may differ for good, since each withdraws some by its own readings.
        return len(set(map(_rejected, live))) == 1

    def _on_evidence(self, drone: int, message: Evidence) -> None:
        self._latest[drone] = message


def _rejected(evidence: Evidence) -> tuple[int, ...]:
    pairs = zip(evidence.visited, evidence.states, strict=False)
    return tuple(i for i, state in pairs if state == Evidence.REJECTED)
