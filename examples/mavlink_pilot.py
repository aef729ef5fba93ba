#!/usr/bin/env python3
"""Join an ArduCopter to a drone node: publish its position on `odom`, and fly to `goal_local`.

    python3 examples/mavlink_pilot.py survey.yaml udpin:127.0.0.1:14551 --system 1 \
        --ros-args -r __ns:=/alfa

It never arms, takes off or changes mode. It steers only a copter that you have put in the air and
in GUIDED, so any other mode takes control back. It avoids nothing: give each drone a
`flight.altitude` of its own. It takes the copter's home to be as high as the mission's origin.

Its positions come from degrees, so their frame is the mission's, and no reboot moves it. Give the
drone no `position.origin`, and `position.after_jump: follow`.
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
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from rclpy.utilities import remove_ros_args

from qute_ros.mission import load_mission

MAV = mavutil.mavlink
AIRBORNE = 2.0  # metres above home, under which it neither steers nor goes
STALE = 3.0  # seconds after which a message says nothing of the present
RETRY = 1.0  # seconds between two tries to connect
PERIODS = {  # microseconds, of the messages that it asks for
    MAV.MAVLINK_MSG_ID_GLOBAL_POSITION_INT: 100_000,
    MAV.MAVLINK_MSG_ID_EKF_STATUS_REPORT: 500_000,
}
ONLY_POSITION = 0b1101_1111_1000  # ignore the speeds, the accelerations and the yaw


class MavlinkPilot(Node):
    def __init__(self, origin: tuple[float, float, float], connection: str, system: int) -> None:
        super().__init__("mavlink_pilot")
        self.origin, self.system = origin, system
        self.steering = False
        self.latest: dict[str, tuple[float, Any]] = {}
        self.connection = connection
        self.autopilot: Any = None
        self.heard = -math.inf  # when the autopilot was last heard, or a connection was tried
        self.odom = self.create_publisher(Odometry, "odom", qos_profile_sensor_data)
        self.create_subscription(PoseStamped, "goal_local", self.on_goal, 1)
        self.create_timer(0.02, self.listen)
        self.create_timer(0.5, self.steer)

    def fresh(self, kind: str) -> Any:
        when, message = self.latest.get(kind, (-math.inf, None))
        return message if time.monotonic() - when < STALE else None

    def on_goal(self, message: PoseStamped) -> None:
        self.latest["goal"] = time.monotonic(), message.pose.position
        self.steer()

    def listen(self) -> None:
        """Read what has come, and connect again if the autopilot has gone, as in a reboot."""
        silence = time.monotonic() - self.heard
        try:
            if not self.autopilot:
                if silence > RETRY:
                    self.connect()
            elif not self.read() and silence > STALE and not self.connection.startswith("udp"):
                raise TimeoutError("the autopilot is silent")
        except OSError as error:
            self.disconnect(error)

    def connect(self) -> None:
        self.autopilot = mavutil.mavlink_connection(
            self.connection,
            source_system=self.system,
            source_component=MAV.MAV_COMP_ID_PATHPLANNER,
            autoreconnect=self.connection.startswith("tcp:"),  # or it would ignore a closed socket
            retries=0,
        )
        self.heard = time.monotonic()

    def disconnect(self, why: OSError) -> None:
        text = f"cannot use {self.connection}: {why}. Trying again"
        self.get_logger().warning(text, throttle_duration_sec=10.0)
        if self.autopilot:
            with contextlib.suppress(OSError, AttributeError):  # pymavlink may have no socket left
                self.autopilot.close()
        self.autopilot, self.heard = None, time.monotonic()
        self.latest.clear()

    def read(self) -> bool:
        """Take the autopilot's messages, and say whether there were any."""
        before = self.heard
        while message := self.autopilot.recv_msg():
            # The radio brings other vehicles' messages too.
            if (message.get_srcSystem(), message.get_srcComponent()) == (self.system, 1):
                self.heard = time.monotonic()
                self.latest[message.get_type()] = self.heard, message
                if message.get_type() == "GLOBAL_POSITION_INT":
                    self.publish(message)
        return self.heard > before

    def publish(self, fix: Any) -> None:
        message = Odometry()
        message.header.stamp = self.get_clock().now().to_msg()
        message.header.frame_id = "map"
        point = message.pose.pose.position
        point.x = point.y = point.z = math.nan
        if self.has_fix(fix):
            east, north, _ = pymap3d.geodetic2enu(
                fix.lat / 1e7, fix.lon / 1e7, self.origin[2], *self.origin
            )
            point.x, point.y, point.z = float(east), float(north), fix.relative_alt / 1000
        self.odom.publish(message)

    def has_fix(self, fix: Any) -> bool:
        """ArduPilot sends 0, 0 before its first fix, and a stale place after it has lost one."""
        report = self.fresh("EKF_STATUS_REPORT")
        if report and not report.flags & MAV.EKF_POS_HORIZ_ABS:
            return False
        return fix.lat != 0 or fix.lon != 0

    def may_steer(self) -> bool:
        """Say whether the copter is armed, in GUIDED, and in the air with a fix."""
        heartbeat = self.fresh("HEARTBEAT")
        fix = self.fresh("GLOBAL_POSITION_INT")
        if not heartbeat or not fix:
            return False
        is_armed = bool(heartbeat.base_mode & MAV.MAV_MODE_FLAG_SAFETY_ARMED)
        is_guided = mavutil.mode_string_v10(heartbeat) == "GUIDED"
        return is_armed and is_guided and self.has_fix(fix) and fix.relative_alt / 1000 >= AIRBORNE

    def steer(self) -> None:
        if self.autopilot:
            try:
                self.send(self.autopilot.mav)
            except OSError as error:
                self.disconnect(error)

    def send(self, mav: Any) -> None:
        for number, period in PERIODS.items():
            if not self.fresh(MAV.mavlink_map[number].msgname):
                request = number, period, 0, 0, 0, 0, 0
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
    try:
        rclpy.spin(MavlinkPilot(place, args.connection, args.system))
    except KeyboardInterrupt:
        pass
    except Exception:
        if rclpy.ok():  # otherwise a signal shut ROS down, and whatever was using it failed
            raise


if __name__ == "__main__":
    main()
