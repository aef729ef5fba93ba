"""The ROS end of the Gazebo Classic plugin. gazebo_plugin/swarm.cpp describes the datagrams."""

from __future__ import annotations

import contextlib
import functools
import math
import socket
import threading
from collections.abc import Sequence

import numpy as np
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rosgraph_msgs.msg import Clock

from qute_ros.nodes.drone import FRAME, SECOND, best_effort, reliable, to_stamp

_VERSION, _HEADER, _STATE = 1, 3, 13
_ODOM_PERIOD = SECOND // 10


class ClassicRelay(Node):
    """Publishes each report as /clock and `odom`, and passes `cmd_vel` back."""

    def __init__(self, channel: str, names: Sequence[str]) -> None:
        super().__init__("gazebo_bridge")
        self.done = False
        self._names = names
        self._message = Odometry()
        self._message.header.frame_id = FRAME
        self._commands = np.zeros((len(names), 4))
        self._clock_topic = self.create_publisher(Clock, "/clock", reliable(1))
        self._odometry = [self.create_publisher(Odometry, f"{n}/odom", reliable(1)) for n in names]
        for i, name in enumerate(names):
            callback = functools.partial(self._on_command, i)
            self.create_subscription(Twist, f"{name}/cmd_vel", callback, best_effort(1))
        self._plugin = f"\0{channel}/gazebo"
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._socket.bind(f"\0{channel}/ros")
        # An executor cannot wait on a socket.
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    def destroy_node(self) -> None:
        """Stop the listener before its publishers go."""
        self._socket.shutdown(socket.SHUT_RD)
        self._listener.join()
        self._socket.close()
        super().destroy_node()

    def _on_command(self, drone: int, message: Twist) -> None:
        command = message.linear.x, message.linear.y, message.linear.z, message.angular.z
        if math.hypot(*command) < 1e4:  # NaN or a huge force would bring the physics engine down
            self._commands[drone] = command
            self._send_commands()

    def _send_commands(self) -> None:
        # Gazebo may be loading or paused. Its next report prompts another try.
        with contextlib.suppress(BlockingIOError, ConnectionRefusedError):
            self._socket.sendto(self._commands.tobytes(), socket.MSG_DONTWAIT, self._plugin)

    def _listen(self) -> None:
        size = 8 * (_HEADER + _STATE * len(self._names))
        last_period = None
        while datagram := self._socket.recv(size + 8):
            report = np.frombuffer(datagram)
            if len(datagram) != size or report[0] != _VERSION:
                self.get_logger().error("Gazebo's plugin is of another version: build it again")
                break
            now = int(report[1]) * SECOND + int(report[2])
            if now // _ODOM_PERIOD != last_period:
                last_period = now // _ODOM_PERIOD
                self._publish_odometry(now, report[_HEADER:].reshape(-1, _STATE).tolist())
            self._clock_topic.publish(Clock(clock=to_stamp(now)))
            self._send_commands()
        self.done = True

    def _publish_odometry(self, now: int, states: list[list[float]]) -> None:
        message = self._message
        message.header.stamp = to_stamp(now)
        p, q = message.pose.pose.position, message.pose.pose.orientation
        v, w = message.twist.twist.linear, message.twist.twist.angular
        for name, publisher, state in zip(self._names, self._odometry, states, strict=True):
            if math.isfinite(state[0]):  # or else its model has been deleted
                p.x, p.y, p.z, q.x, q.y, q.z, q.w, v.x, v.y, v.z, w.x, w.y, w.z = state
                message.child_frame_id = f"{name}/base_link"
                publisher.publish(message)


def make_gazebo_classic(arguments: list[str]) -> list[ClassicRelay]:
    """Return the node, given the channel and then the drones in the plugin's order."""
    return [ClassicRelay(arguments[0], arguments[1:])]
