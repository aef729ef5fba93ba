"""The drone's `track` topic: its placed readings and its looks, for the monitor's sources."""

from __future__ import annotations

import array
import itertools

from rclpy.node import Node

from qute_ros.core import Agent
from qute_ros.mission import Drone
from qute_ros.msg import Track
from qute_ros.nodes.drone._topics import SECOND, latched, to_stamp

_PERIOD = SECOND
_DEPTH = 100


class TrackOutput:
    """Publishes what is new, once a second. While no one listens, the points wait."""

    def __init__(self, node: Node, drone: Drone, agent: Agent) -> None:
        self._agent = agent
        self._numbers = {sensor: number for number, sensor in enumerate(drone.sensors)}
        self._publisher = node.create_publisher(Track, "track", latched(_DEPTH))
        self._time = 0  # of the last message
        self._told: object = None  # the table whose looks it held

    def publish(self, now: int) -> None:
        """Publish, if it is time and there is news."""
        if 0 <= now - self._time < _PERIOD:
            return
        self._time = now
        if not self._publisher.get_subscription_count():
            return
        agent = self._agent
        message = Track(fingerprint=agent.agreement.fingerprint, epoch=agent.epoch)
        message.header.stamp = to_stamp(now)
        for sensor, points in agent.take_track().items():
            message.sensors.extend([self._numbers[sensor]] * len(points))
            message.points.extend(itertools.chain.from_iterable(points))
        table = agent.epoch, agent.revision
        if agent.agreement.second_look and table != self._told:
            self._told, looks = table, agent.looks
            message.look_drones = array.array("H", [look.drone for look in looks])
            message.look_ids = array.array("I", [look.cell for look in looks])
            message.look_ranks = array.array("I", [look.rank for look in looks])
            message.look_stages = array.array("B", [look.stage for look in looks])
        if message.sensors or message.look_ids:
            self._publisher.publish(message)
