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
from qute_ros.core import XYZ, Agent, Placed, Pose, Sample
from qute_ros.mission import (
    Drone,
    Mission,
    Selector,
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

_SENSOR_DEPTH, _POSITION_DEPTH, _WIND_DEPTH = 2000, 200, 10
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
        self.frame_id = ""  # in the latest position's header
        self._node, self._agent = node, agent
        self._delivering: set[str] = set()  # the keys of subscriptions that had a message lately
        self._simulated = node.get_parameter("simulated").value
        self._subscriptions: dict[str, tuple[str, Subscription]] = {}  # with its type, by its key
        self._selectors: dict[str, Selector] = {}  # by the key of a sensor's subscription

        for name, spec in drone.sensors.items():
            with _naming_key(mission, f"{drone.name}.sensors.{name}"):
                read = sample_reader(name, spec, message_type(spec.message))
                if not self._simulated:
                    selector = Selector(spec.select, message_type(spec.message))
                    self._selectors[f"sensors.{name}"] = selector
            qos = reliable(_SENSOR_DEPTH) if spec.reliable else best_effort(_SENSOR_DEPTH)
            callback = functools.partial(self._on_reading, f"sensors.{name}", read)
            self._subscribe(f"sensors.{name}", spec.message, str(spec.topic), callback, qos)
        kind, topic = drone.position.type, drone.position.topic
        with _naming_key(mission, f"{drone.name}.position"):
            self._read_pose = pose_reader(drone.position, mission.origin, message_type(kind))
        self._subscribe("position", kind, topic, self._on_pose, best_effort(_POSITION_DEPTH))
        if mission.wind.topic and drone.surveys:
            with _naming_key(mission, "wind"):
                self._read_wind = mission.wind.reader(message_type(mission.wind.message))
            qos = best_effort(_WIND_DEPTH)
            self._subscribe("wind", mission.wind.message, mission.wind.topic, self._on_wind, qos)
        self.topics = {name: self.names[str(spec.topic)] for name, spec in drone.sensors.items()}

    @property
    def pose(self) -> Pose | None:
        """The latest position, unless it is stale or doubted."""
        pose = self.locator.believed
        if pose and time.monotonic_ns() - pose.arrival <= self.drone.position.timeout * SECOND:
            return pose
        return None

    @property
    def position(self) -> XYZ:
        """That position in the mission's frame, or NaN."""
        pose = self.pose
        return (pose.x, pose.y, pose.z) if pose else (math.nan, math.nan, math.nan)

    @property
    def origin(self) -> XYZ:
        """Where the zero of positions in metres now lies, in the mission's frame."""
        frame = self.locator.frame
        return frame.state.origin if frame else self.drone.position.origin

    def settle(self) -> None:
        """Bring the Agent up to date, before its tick."""
        self.locator.settle(time.monotonic_ns())
        pose = self.pose
        x, y, z = self.position
        self._agent.locate(x, y, z if pose and pose.has_height else math.nan)

    def mismatches(self) -> dict[str, str]:
        """Return a sentence for each topic that does not bring what the mission expects."""
        found = {}
        for key, selector in self._selectors.items():
            if concern := selector.concern(self._subscriptions[key][1].topic_name):
                found[f"series {key.removeprefix('sensors.')}"] = concern
        for key in self._subscriptions.keys() - self._delivering:
            topic = self._subscriptions[key][1].topic_name
            publishers = self._node.get_publishers_info_by_topic(topic)
            faults = [self._mismatch(key, publisher) for publisher in publishers]
            if faults and all(faults):
                found[f"topic {key}"] = faults[0]
        self._delivering.clear()
        return dict(sorted(found.items()))

    def _mismatch(self, key: str, publisher: Any) -> str:
        kind, subscription = self._subscriptions[key]
        topic = subscription.topic_name
        if publisher.topic_type != kind:
            cure = f"Set `{key}.message: {publisher.topic_type}`, or name another topic"
            return f"{topic} carries {publisher.topic_type}, not {kind}. {cure}"
        needs_reliable = subscription.qos_profile.reliability != ReliabilityPolicy.BEST_EFFORT
        if needs_reliable and publisher.qos_profile.reliability == ReliabilityPolicy.BEST_EFFORT:
            return f"{topic} is best effort. Remove `{key}.reliable`"
        return ""

    def _subscribe(
        self, key: str, kind: str, topic: str, callback: Callable[[Any], None], qos: QoSProfile
    ) -> None:
        subscription = self._node.create_subscription(message_type(kind), topic, callback, qos)
        self._subscriptions[key] = full_name(kind), subscription
        self.names[topic] = subscription.topic_name

    def _on_reading(self, key: str, read: Callable[[Any, int], Sample], message: Any) -> None:
        self._delivering.add(key)
        if key in self._selectors and not self._selectors[key].accepts(message):
            return
        sample = read(message, time.monotonic_ns())
        self.received += 1
        self.latest[sample.sensor] = sample.stamp or sample.arrival
        if not self.active:
            self._agent.skip(sample.sensor, "inactive")
        elif self._simulated and message.header.frame_id.startswith(_REPLAYED):
            where, *texts = message.header.frame_id.removeprefix(_REPLAYED).split("/")
            numbers = list(map(float, texts))
            place, wind = numbers[:2], numbers[2:]
            if wind:
                self._agent.measure_wind(*wind)
            placed = Placed(sample, int(where) if where.isdecimal() else where, *place)
            observe_reading(self._agent, placed)
        else:
            self.locator.add_sample(sample)

    def _on_wind(self, message: Any) -> None:
        self._delivering.add("wind")
        self._agent.measure_wind(*self._read_wind(message))

    def _on_pose(self, message: Any) -> None:
        self._delivering.add("position")
        if hasattr(message, "header"):
            self.frame_id = getattr(message.header, "frame_id", "")
        self.locator.add_pose(self._read_pose(message, time.monotonic_ns()))


@contextlib.contextmanager
def _naming_key(mission: Mission, key: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise InputError(mission.path, f"{key}: {error}") from None
