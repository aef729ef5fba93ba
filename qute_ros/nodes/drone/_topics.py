"""The quality of service of each topic, and stamps as integers."""

from __future__ import annotations

from builtin_interfaces.msg import Time
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription

SECOND = 1_000_000_000
FRAME = "map"


def best_effort(depth: int) -> QoSProfile:
    """For what the next message makes good: packets, positions and most sensors."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


def reliable(depth: int) -> QoSProfile:
    """For what must not be lost."""
    return QoSProfile(depth=depth)


def latched(depth: int = 1) -> QoSProfile:
    """Reliable, and kept for a late subscriber."""
    return QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def has_publisher(node: Node, subscription: Subscription) -> bool:
    """Say whether a subscription is matched. Humble knows only whether the topic is published."""
    if hasattr(subscription, "get_publisher_count"):
        return subscription.get_publisher_count() > 0
    return node.count_publishers(subscription.topic_name) > 0


def nanoseconds(stamp: Time) -> int:
    """Return a stamp as one number."""
    return stamp.sec * SECOND + stamp.nanosec


def to_stamp(time: int) -> Time:
    """Undo `nanoseconds`."""
    return Time(sec=time // SECOND, nanosec=time % SECOND)
