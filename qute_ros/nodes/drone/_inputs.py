"""A drone's subscriptions to its own sensors and position."""

from __future__ import annotations

import contextlib
import functools
import math
import time
from collections.abc import Callable, Iterator
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription

from qute_ros._errors import InputError
from qute_ros.core import Agent, Placed, Pose, Sample
from qute_ros.mission import (
    Drone,
    Mission,
    full_name,
    make_locator,
    message_type,
    observe_reading,
    pose_reader,
    sample_reader,
    simulated_wiring,
)
from qute_ros.nodes.drone._topics import SECOND, best_effort, reliable

__all__ = ["Inputs", "simulated_wiring"]

_NOWHERE = Pose(math.nan, math.nan, math.nan, 0, 0)
_SENSOR_DEPTH, _POSITION_DEPTH = 2000, 200
_REPLAYED = "replay/"  # begins the frame of a reading that a replay has placed already


class Inputs:
    """Feeds an Agent with readings, each for the right hypothesis."""

    def __init__(self, node: Node, mission: Mission, drone: Drone, agent: Agent) -> None:
        self.drone = drone
        self.active = False
        self.received = 0
        self.concerns: list[str] = []  # for the monitor, from the diagnostics
        self.latest = dict.fromkeys(drone.sensors, 0)  # each sensor's last stamp, or else arrival
        self.locator = make_locator(mission, drone, functools.partial(observe_reading, agent))
        self.names: dict[str, str] = {}  # the mission's topics, after remapping
        self._node, self._agent = node, agent
        self._pose = _NOWHERE
        self._simulated = node.get_parameter("simulated").value
        self._subscriptions: dict[str, tuple[str, Subscription]] = {}  # with its type, by its key

        for name, spec in drone.sensors.items():
            with _naming_key(mission, f"{drone.name}.sensors.{name}"):
                read = sample_reader(name, spec, message_type(spec.message))
            qos = reliable(_SENSOR_DEPTH) if spec.reliable else best_effort(_SENSOR_DEPTH)
            callback = functools.partial(self._on_reading, read)
            self._subscribe(f"sensors.{name}", spec.message, str(spec.topic), callback, qos)
        kind, topic = drone.position.type, drone.position.topic
        with _naming_key(mission, f"{drone.name}.position"):
            self._read_pose = pose_reader(drone.position, mission.origin, message_type(kind))
        self._subscribe("position", kind, topic, self._on_pose, best_effort(_POSITION_DEPTH))
        self.topics = {name: self.names[str(spec.topic)] for name, spec in drone.sensors.items()}

    @property
    def position(self) -> tuple[float, ...]:
        """The position in the mission's frame, or NaN if it is stale, doubted or unknown."""
        age = (time.monotonic_ns() - self._pose.arrival) / SECOND
        pose = self._pose if age <= self.drone.position.timeout else _NOWHERE
        return pose.x, pose.y, pose.z

    def settle(self) -> None:
        """Bring the Agent up to date, before its tick."""
        self.locator.settle(time.monotonic_ns())
        self._agent.locate(*self.position[:2])

    def mismatches(self) -> dict[str, str]:
        """Return a sentence for each topic whose publisher cannot reach its subscription."""
        found = {}
        for key, (kind, subscription) in self._subscriptions.items():
            if subscription.get_publisher_count():
                continue
            topic = subscription.topic_name
            needs_reliable = subscription.qos_profile.reliability != ReliabilityPolicy.BEST_EFFORT
            for publisher in self._node.get_publishers_info_by_topic(topic):
                lossy = publisher.qos_profile.reliability == ReliabilityPolicy.BEST_EFFORT
                other = publisher.topic_type
                if other != kind:
                    cure = f"Set `{key}.message: {other}`, or name another topic"
                    found[f"topic {key}"] = f"{topic} carries {other}, not {kind}. {cure}"
                elif lossy and needs_reliable:
                    found[f"topic {key}"] = f"{topic} is best effort. Remove `{key}.reliable`"
        return found

    def _subscribe(
        self, key: str, kind: str, topic: str, callback: Callable[[Any], None], qos: QoSProfile
    ) -> None:
        subscription = self._node.create_subscription(message_type(kind), topic, callback, qos)
        self._subscriptions[key] = full_name(kind), subscription
        self.names[topic] = subscription.topic_name

    def _on_reading(self, read: Callable[[Any, int], Sample], message: Any) -> None:
        sample = read(message, time.monotonic_ns())
        self.received += 1
        self.latest[sample.sensor] = sample.stamp or sample.arrival
        if not self.active:
            self._agent.skip(sample.sensor, "inactive")
        elif self._simulated and message.header.frame_id.startswith(_REPLAYED):
            where = message.header.frame_id.removeprefix(_REPLAYED)
            observe_reading(self._agent, Placed(sample, int(where) if where.isdecimal() else where))
        else:
            self.locator.add_sample(sample)

    def _on_pose(self, message: Any) -> None:
        pose = self._read_pose(message, time.monotonic_ns())
        self._pose = pose if self.locator.add_pose(pose) else _NOWHERE


@contextlib.contextmanager
def _naming_key(mission: Mission, key: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise InputError(mission.path, f"{key}: {error}") from None
