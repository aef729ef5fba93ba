#!/usr/bin/env python3
"""Close the loop: a drone leaves its patrol to inspect each new rejection.

Start the swarm, and then this node beside its inspector:

    qute swarm config/missions/inspect.yaml --domain 7
    ROS_DOMAIN_ID=7 ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST \
        python3 examples/inspector.py --ros-args -r __ns:=/inspector

Steering by the results needs `guarantee: strict`, so the node refuses to act without it.
"""

from __future__ import annotations

import itertools
import math

import rclpy
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data

from qute_ros.msg import Rejections

PATROL = [(10.0, 20.0), (50.0, 20.0)]
ALTITUDE = 12.0
NEAR = 1.5  # metres


class Inspector(Node):
    def __init__(self) -> None:
        super().__init__("inspector")
        self.patrol = itertools.cycle(PATROL)
        self.waypoint = next(self.patrol)
        self.to_inspect: dict[str, tuple[float, float]] = {}
        self.seen: set[tuple[int, str]] = set()
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self.create_subscription(Rejections, "rejections", self.on_rejections, latched)
        self.create_subscription(Odometry, "odom", self.on_odometry, qos_profile_sensor_data)
        self.commands = self.create_publisher(Twist, "cmd_vel", 1)

    def on_rejections(self, message: Rejections) -> None:
        if message.guarantee != "strict":
            self.get_logger().error("not diverting: the mission must be strict", once=True)
            return
        for name, x, y in zip(message.names, message.x, message.y, strict=True):
            if (message.epoch, name) not in self.seen and math.isfinite(x):
                self.seen.add((message.epoch, name))
                self.to_inspect[name] = x, y

    def on_odometry(self, message: Odometry) -> None:
        here = message.pose.pose.position
        name = next(iter(self.to_inspect), None)  # the oldest
        x, y = self.to_inspect[name] if name else self.waypoint
        if math.hypot(x - here.x, y - here.y) < NEAR:
            if name:
                self.get_logger().info(f"inspected {name}")
                del self.to_inspect[name]
            else:
                self.waypoint = next(self.patrol)
        # cmd_vel is in the body frame, which for this level, east-facing drone is the world's.
        command = Twist()
        command.linear.x, command.linear.y = 0.8 * (x - here.x), 0.8 * (y - here.y)
        command.linear.z = ALTITUDE - here.z
        self.commands.publish(command)


if __name__ == "__main__":
    rclpy.init()
    try:
        rclpy.spin(Inspector())
    except KeyboardInterrupt:
        pass
    except Exception:
        if rclpy.ok():  # otherwise a signal shut ROS down, and whatever was using it failed
            raise
