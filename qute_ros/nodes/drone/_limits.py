"""The topic `limits`: what a drone's own readings rule out in each cell."""

from __future__ import annotations

import array
import time

from rclpy.node import Node

from qute_ros.core import Agent
from qute_ros.mission import Mission
from qute_ros.msg import Limits
from qute_ros.nodes.drone._topics import latched, to_stamp

_GAP = 2.0  # seconds of real time between two messages, while readings keep coming


class LimitsOutput:
    """Publishes while someone listens: now and then, and at once when a clear is withdrawn."""

    def __init__(self, node: Node, mission: Mission, agent: Agent) -> None:
        self._agent = agent
        self._publisher = node.create_publisher(Limits, "limits", latched(10))
        specs = mission.drone(agent.drone).sensors
        clearing = {name: spec for name, spec in specs.items() if spec.can_clear}
        self._message = Limits(
            fingerprint=agent.agreement.fingerprint,
            miss=agent.agreement.miss or 0.0,
            sensors=list(clearing),
            units=[spec.unit for spec in clearing.values()],
            clear_means=[spec.test.describe_signal(spec.unit) for spec in clearing.values()],
        )
        self._has_limits = bool(clearing and agent.agreement.miss)
        self._due = 0.0
        self._sent: object = None  # the Agent replaces each of these when it changes
        self._withdrawn: object = None

    def publish(self, now: int, *, is_idle: bool) -> None:
        """Publish if that is due. A drone `is_idle` if no reading has come since the last call."""
        agent, wall = self._agent, time.monotonic()
        if not self._has_limits:
            return
        is_due = is_idle or wall >= self._due or agent.withdrawn is not self._withdrawn
        if not (is_due and self._publisher.get_subscription_count()):
            return
        limits = agent.limits
        if limits is self._sent:
            return
        self._due, self._sent, self._withdrawn = wall + _GAP, limits, agent.withdrawn
        message = self._message
        message.header.stamp, message.epoch = to_stamp(now), agent.epoch
        message.ids = array.array("I", limits.ids.tolist())
        message.sizes = array.array("d", limits.sizes.tolist())
        message.doubts = array.array("B", limits.doubts.tolist())
        self._publisher.publish(message)
