"""What flies: the drone node, its link, and the ROS plumbing that the other nodes borrow."""

from qute_ros.nodes.drone._estimator import BackgroundEstimator
from qute_ros.nodes.drone._node import make_drone, prepare_drone
from qute_ros.nodes.drone._outputs import to_message, to_packet
from qute_ros.nodes.drone._parameters import declare, declare_mission
from qute_ros.nodes.drone._spin import spin
from qute_ros.nodes.drone._ticker import Ticker, steady_timer
from qute_ros.nodes.drone._topics import (
    FRAME,
    SECOND,
    best_effort,
    has_publisher,
    latched,
    nanoseconds,
    reliable,
    to_stamp,
)

__all__ = [
    "FRAME",
    "SECOND",
    "BackgroundEstimator",
    "Ticker",
    "best_effort",
    "declare",
    "declare_mission",
    "has_publisher",
    "latched",
    "make_drone",
    "nanoseconds",
    "prepare_drone",
    "reliable",
    "spin",
    "steady_timer",
    "to_message",
    "to_packet",
    "to_stamp",
]
