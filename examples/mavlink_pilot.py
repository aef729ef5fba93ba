#!/usr/bin/env python3
"""Join an ArduCopter to a drone node: publish its position on `odom`, and fly it to `goal`.

    python3 examples/mavlink_pilot.py survey.yaml udpin:127.0.0.1:14551 --system 1 \
        --ros-args -r __ns:=/alfa

It never arms, takes off or changes mode. It steers only a copter that you have put in the air and
in GUIDED, so any other mode takes control back. It avoids nothing: give each drone a
`flight.altitude` of its own, which here is metres above its home.
"""

from __future__ import annotations

import argparse
import contextlib
import math
import time
from typing import Any

import pymap3d
import rclpy
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from pymavlink import mavutil
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from rclpy.utilities import remove_ros_args

from qute_ros.mission import load_mission

MAV = mavutil.mavlink
AIRBORNE = 2.0  # metres above home, under which it neither steers nor goes
STALE = 3.0  # seconds after which a message says nothing of the present
POSITION_PERIOD = 100_000  # microseconds
ONLY_POSITION = 0b1101_1111_1000  # ignore the speeds, the accelerations and the yaw


class MavlinkPilot(Node):
    def __init__(self, origin: tuple[float, float, float], connection: str, system: int) -> None:
        super().__init__("mavlink_pilot")
        self.origin, self.system = origin, system
        self.steering = False
        self.latest: dict[str, tuple[float, Any]] = {}
        self.autopilot = mavutil.mavlink_connection(
            connection, source_system=system, source_component=MAV.MAV_COMP_ID_PATHPLANNER
        )
        self.odom = self.create_publisher(Odometry, "odom", qos_profile_sensor_data)
        self.create_subscription(PoseStamped, "goal", self.on_goal, 1)
        self.create_timer(0.02, self.listen)
        self.create_timer(0.5, self.steer)

    def fresh(self, kind: str) -> Any:
        when, message = self.latest.get(kind, (-math.inf, None))
        return message if time.monotonic() - when < STALE else None

    def on_goal(self, message: PoseStamped) -> None:
        self.latest["goal"] = time.monotonic(), message.pose.position
        self.steer()

    def listen(self) -> None:
        while message := self.autopilot.recv_msg():
            # The radio brings other vehicles' messages too.
            if (message.get_srcSystem(), message.get_srcComponent()) == (self.system, 1):
                self.latest[message.get_type()] = time.monotonic(), message
                if message.get_type() == "GLOBAL_POSITION_INT":
                    self.publish(message)

    def publish(self, fix: Any) -> None:
        message = Odometry()
        message.header.stamp = self.get_clock().now().to_msg()
        message.header.frame_id = "map"
        point = message.pose.pose.position
        point.x = point.y = point.z = math.nan
        if fix.lat or fix.lon:
            east, north, _ = pymap3d.geodetic2enu(
                fix.lat / 1e7, fix.lon / 1e7, self.origin[2], *self.origin
            )
            point.x, point.y, point.z = float(east), float(north), fix.relative_alt / 1000
        self.odom.publish(message)

    def may_steer(self) -> bool:
        """Say whether the copter is armed, in GUIDED, and in the air with a fix."""
        heartbeat = self.fresh("HEARTBEAT")
        fix = self.fresh("GLOBAL_POSITION_INT")
        if not heartbeat or not fix:
            return False
        is_armed = bool(heartbeat.base_mode & MAV.MAV_MODE_FLAG_SAFETY_ARMED)
        is_guided = mavutil.mode_string_v10(heartbeat) == "GUIDED"
        has_fix = fix.lat != 0 or fix.lon != 0
        return is_armed and is_guided and has_fix and fix.relative_alt / 1000 >= AIRBORNE

    def steer(self) -> None:
        mav = self.autopilot.mav
        if not self.fresh("GLOBAL_POSITION_INT"):
            request = MAV.MAVLINK_MSG_ID_GLOBAL_POSITION_INT, POSITION_PERIOD, 0, 0, 0, 0, 0
            mav.command_long_send(self.system, 1, MAV.MAV_CMD_SET_MESSAGE_INTERVAL, 0, *request)
        goal = self.fresh("goal")
        has_goal = goal is not None and math.isfinite(goal.x + goal.y + goal.z)
        steering = has_goal and self.may_steer()
        if steering != self.steering:
            self.steering = steering
            self.get_logger().info("follows the goal" if steering else "does not steer")
        if steering:
            latitude, longitude, _ = pymap3d.enu2geodetic(goal.x, goal.y, 0, *self.origin)
            place = round(latitude * 1e7), round(longitude * 1e7), max(goal.z, AIRBORNE + 1)
            frame = MAV.MAV_FRAME_GLOBAL_RELATIVE_ALT_INT
            ignored = [0] * 8  # three speeds, three accelerations, the yaw and its rate
            mav.set_position_target_global_int_send(
                0, self.system, 1, frame, ONLY_POSITION, *place, *ignored
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("mission", help="the mission file, for its origin")
    parser.add_argument("connection", help="the autopilot, as pymavlink names it")
    parser.add_argument("--system", type=int, required=True, help="the autopilot's system id")
    args = parser.parse_args(remove_ros_args()[1:])
    try:
        mission = load_mission(args.mission)
    except ValueError as error:
        parser.error(str(error))
    origin = mission.origin
    if not origin or mission.guarantee != "strict":
        parser.error("the mission needs an `origin`, and `guarantee: strict` to steer by results")
    rclpy.init()
    place = origin.latitude, origin.longitude, origin.altitude
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(MavlinkPilot(place, args.connection, args.system))


if __name__ == "__main__":
    main()
