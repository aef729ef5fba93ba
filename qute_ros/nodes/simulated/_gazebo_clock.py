"""Thin out current Gazebo's clock, which comes at every physics step and cannot be slowed."""

from __future__ import annotations

from rclpy.node import Node
from rosgraph_msgs.msg import Clock

from qute_ros.nodes.drone import SECOND, best_effort, nanoseconds, reliable


class ClockThrottle(Node):
    """Copies /gazebo/clock to /clock once a period, so one process pays for the full rate."""

    def __init__(self, rate: int) -> None:
        super().__init__("gazebo_clock")
        self._period = SECOND // rate
        self._last = -1
        self._publisher = self.create_publisher(Clock, "/clock", reliable(1))
        self.create_subscription(Clock, "/gazebo/clock", self._on_clock, best_effort(1))

    def _on_clock(self, message: Clock) -> None:
        count = nanoseconds(message.clock) // self._period
        if count != self._last:
            self._last = count
            self._publisher.publish(message)


def make_gazebo_clock(arguments: list[str]) -> list[ClockThrottle]:
    """Return the node, given its rate in Hz."""
    return [ClockThrottle(int(arguments[0]))]
