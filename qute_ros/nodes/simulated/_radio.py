"""The radio node: carries each broadcast to the drones that are in range at that moment."""

from __future__ import annotations

import array
import functools

from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.serialization import deserialize_message

from qute_ros.msg import Links, PRank, RunState
from qute_ros.nodes.drone import (
    SECOND,
    Ticker,
    best_effort,
    declare_mission,
    has_publisher,
    latched,
    nanoseconds,
    steady_timer,
    to_packet,
    to_stamp,
)
from qute_ros.nodes.simulated._failures import has_failed
from qute_ros.sim import PointMasses, RadioNetwork

_FINEST_DELAY = 0.01  # seconds


class RadioNode(Node):
    """Passes packets on as bytes. Until its odometry comes, a drone is at its start."""

    def __init__(self) -> None:
        super().__init__("radio")
        mission = declare_mission(self)
        self._network = RadioNetwork(mission)
        self._positions = PointMasses(mission).positions
        self._moved = True
        self._stamp = 0  # of the latest odometry
        self._has_channel = mission.radio.channel is not None
        self._will_fail = {i: d for i, d in enumerate(mission.drones) if d.flight.fails is not None}
        self._start: int | None = None
        self._elapsed = 0
        self._now = self.get_clock().now().nanoseconds
        self._receivers, self._senders = [], []
        for i, drone in enumerate(mission.drones):
            topic = f"{drone.name}/prank_in"
            self._receivers.append(self.create_publisher(PRank, topic, best_effort(100)))
            topic = f"{drone.name}/prank_out"
            callback = functools.partial(self._on_packet, i)
            sender = self.create_subscription(PRank, topic, callback, best_effort(10), raw=True)
            self._senders.append(sender)
            topic = f"{drone.name}/odom"
            callback = functools.partial(self._on_odometry, i)
            self.create_subscription(Odometry, topic, callback, best_effort(1))
        self.create_subscription(RunState, "run", self._on_run, latched())
        self._links = self.create_publisher(Links, "links", latched(100))
        self._tickers = [Ticker(self, 1 / mission.rate, self._publish_links)]
        if mission.radio.delay or self._has_channel:
            self._tickers.append(Ticker(self, _FINEST_DELAY, self._deliver))
        self._announcer = steady_timer(self, 0.1, self._announce)

    def _announce(self) -> None:
        """Publish the first links once every drone is wired up. The world waits for them."""
        all_listen = all(publisher.get_subscription_count() for publisher in self._receivers)
        all_send = all(has_publisher(self, subscription) for subscription in self._senders)
        if all_listen and all_send:
            self._publish_links(0)
            self._announcer.cancel()

    def _on_odometry(self, drone: int, message: Odometry) -> None:
        point = message.pose.pose.position
        self._positions[drone] = point.x, point.y, point.z
        self._moved = True
        self._stamp = nanoseconds(message.header.stamp)

    def _on_run(self, message: RunState) -> None:
        if message.phase != RunState.WAITING:
            self._start = nanoseconds(message.start)

    def _on_packet(self, sender: int, packet: bytes) -> None:
        self._update()
        size = _size_on_air(packet) if self._has_channel else 0
        self._network.send(self._time(), sender, packet, size)
        self._deliver()

    def _deliver(self, _: int = 0) -> None:
        for packet, receivers in self._network.arrived(self._time()):
            for drone in receivers:
                self._receivers[drone].publish(packet)

    def _time(self) -> float:
        """Return seconds that follow the node's clock, but go on where that jumps back."""
        now = self.get_clock().now().nanoseconds
        self._elapsed += max(now - self._now, 0)
        self._now = now
        return self._elapsed / SECOND

    def _update(self) -> None:
        if self._will_fail and self._start is not None:
            time = (self.get_clock().now().nanoseconds - self._start) / SECOND
            for number in [i for i, drone in self._will_fail.items() if has_failed(drone, time)]:
                self._network.drop(number)
                del self._will_fail[number]
        if self._moved:
            self._network.move(self._positions)
            self._moved = False

    def _publish_links(self, _: int) -> None:
        self._update()
        senders, receivers = (array.array("H", ids) for ids in self._network.links())
        self._links.publish(
            Links(stamp=to_stamp(self._stamp), senders=senders, receivers=receivers)
        )


def _size_on_air(serialized: bytes) -> int:
    """Return the length of the compact frame that a link would send for a PRank."""
    return len(to_packet(deserialize_message(serialized, PRank)).to_bytes())


def make_radio(_: list[str]) -> list[RadioNode]:
    """Return the node."""
    return [RadioNode()]
