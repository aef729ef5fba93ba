"""A latched topic that costs nothing while no one listens."""

from __future__ import annotations

from typing import Any

from rclpy.duration import Duration
from rclpy.node import Node

from qute_ros.nodes.drone._topics import SECOND, latched

_REPEAT = 1.0  # seconds


class OnDemandTopic:
    """Is published only while someone listens: on a change, for a newcomer, and now and then."""

    def __init__(self, node: Node, kind: Any, name: str, least_gap: float = 0.0) -> None:
        self._least = least_gap * SECOND
        self._most = max(_REPEAT, 5 * least_gap) * SECOND
        qos = latched()
        # It expires, so that a newcomer gets nothing stale.
        qos.lifespan = Duration(nanoseconds=round(2 * self._most))
        self.publisher = node.create_publisher(kind, name, qos)
        self.listeners = 0  # when it was last asked
        self._time = 0  # of the last message

    def is_due(self, now: int, changed: bool) -> bool:
        """Say whether to publish now."""
        listeners = self.publisher.get_subscription_count()
        has_newcomer = listeners > self.listeners
        self.listeners = listeners
        gap = self._least if changed else self._most
        too_soon = 0 <= now - self._time < gap  # not so if the clock has jumped back
        if listeners == 0 or (too_soon and not has_newcomer):
            return False
        self._time = now
        return True
