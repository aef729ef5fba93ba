"""The built-in simulator: point-mass motion and /clock, never far ahead of the slowest drone."""

from __future__ import annotations

import functools
import math
import time
from collections.abc import Sequence

from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rosgraph_msgs.msg import Clock

from qute_ros.logs import START
from qute_ros.nodes.drone import (
    FRAME,
    SECOND,
    best_effort,
    declare,
    has_publisher,
    reliable,
    steady_timer,
    to_stamp,
)
from qute_ros.nodes.simulated._coordinator import RunCoordinator
from qute_ros.sim import PointMasses, is_piloted

_GIVE_UP = 10.0  # seconds to wait for one drone before flying on without it
_REPEAT_CLOCK = 0.5  # seconds of waiting after which /clock may have been lost


class BuiltinSimulator:
    """Steps at the mission's `world.speed`, or, for a log, as fast as the drones keep up."""

    def __init__(self, node: Node, coordinator: RunCoordinator) -> None:
        mission = coordinator.mission
        self._coordinator = coordinator
        self._node, self._logger = node, node.get_logger()
        self._bodies = PointMasses(mission)
        self._seconds = 1 / mission.rate / self._bodies.steps_per_tick
        self._replay = coordinator.scene.log_start is not None
        self._pace = 0.0 if self._replay else self._seconds / mission.world.speed
        about = "Seconds that /clock may run ahead of the last status of any drone."
        self._lead = round(declare(node, "lead", 1.5, about, within=(0.0, 1e7)) * SECOND)
        self._step = 0  # the next one
        self._now = 0  # on /clock
        self._ticked = 0  # /clock at its last tick
        # On the steady clock: when the next step is due, the last was taken, and /clock repeated.
        self._due = self._stepped = self._repeated = 0.0
        self._absent: dict[int, int] = {}  # drones given up on, with their last stamps

        self._clock = node.create_publisher(Clock, "/clock", reliable(1))
        self._odometry, self._piloted = [], []
        self._message = Odometry()
        self._message.header.frame_id, self._message.child_frame_id = FRAME, "base_link"
        for i, drone in enumerate(mission.drones):
            self._odometry.append(
                node.create_publisher(Odometry, f"{drone.name}/odom", reliable(1))
            )
            topic = f"{drone.name}/cmd_vel"
            callback = functools.partial(self._on_command, i)
            subscription = node.create_subscription(Twist, topic, callback, best_effort(1))
            if is_piloted(drone):
                self._piloted.append(subscription)
        coordinator.on_failure = self._bodies.halt
        if self._replay:
            coordinator.on_status = self._advance
        steady_timer(node, min(max(self._pace / 8, 0.005), 0.05), self._advance)

    def _on_command(self, drone: int, message: Twist) -> None:
        velocity = message.linear.x, message.linear.y, message.linear.z
        if math.hypot(*velocity) < 1e100:  # and so not NaN
            self._bodies.commands[drone] = velocity

    def _advance(self) -> None:
        coordinator = self._coordinator
        wall = time.monotonic()
        if coordinator.over or wall < self._due:
            return
        if coordinator.start is None:
            self._due = wall + 0.1
            unflown = not all(has_publisher(self._node, commands) for commands in self._piloted)
            if not coordinator.ready(["the pilot"] if unflown else []):
                return
            coordinator.begin(START)
            self._due = wall
        elif not self._drones_keep_up(wall):
            return
        # Late steps are made up gently: in a burst, drones would see only the last /clock.
        self._due = max(self._due + self._pace, wall + self._pace / 2)
        self._stepped = wall
        self._take_step()

    def _drones_keep_up(self, wall: float) -> bool:
        coordinator = self._coordinator
        stamps = coordinator.status_stamps
        needed = self._ticked - self._lead
        late = [i for i, t in stamps.items() if t < needed and self._absent.get(i) != t]
        if late and wall - self._stepped > _GIVE_UP:
            names = ", ".join(coordinator.mission.drones[i].name for i in late)
            self._logger.warning(f"no word from {names}; flying on")
            self._absent |= {i: stamps[i] for i in late}
        elif late and wall - max(self._stepped, self._repeated) > _REPEAT_CLOCK:
            self._repeated = wall
            self._clock.publish(Clock(clock=to_stamp(self._now)))
        return not late

    def _take_step(self) -> None:
        coordinator, bodies = self._coordinator, self._bodies
        tick, part = divmod(self._step, bodies.steps_per_tick)
        if tick >= coordinator.scene.ticks:
            coordinator.end_tick(tick)
            return
        mission_time = self._step * self._seconds
        self._now = self._time_of(self._step)
        bodies.step(self._seconds)
        coordinator.scene.steer(mission_time, bodies.positions)
        readings = []
        if part == 0 and tick < coordinator.scene.reading_ticks:
            readings = coordinator.scene.read(tick / coordinator.mission.rate, bodies.positions)

        positions, velocities = bodies.positions.tolist(), bodies.velocities.tolist()
        for drone, motion in enumerate(zip(positions, velocities, strict=True)):
            self._publish_odometry(drone, self._now, *motion)
        for reading in readings:
            coordinator.publish(reading, reading.stamp or self._now)
        self._clock.publish(Clock(clock=to_stamp(self._now)))
        self._step += 1
        if part == bodies.steps_per_tick - 1:
            self._step = coordinator.scene.tick_after(tick) * bodies.steps_per_tick
        if part == 0:
            self._ticked = self._now
            coordinator.end_tick(tick)

    def _time_of(self, step: int) -> int:
        return START + step * round(self._seconds * SECOND)

    def _publish_odometry(
        self, drone: int, stamp: int, position: Sequence[float], velocity: Sequence[float]
    ) -> None:
        message = self._message
        point, linear = message.pose.pose.position, message.twist.twist.linear
        message.header.stamp.sec, message.header.stamp.nanosec = divmod(stamp, SECOND)
        point.x, point.y, point.z = position
        linear.x, linear.y, linear.z = velocity
        self._odometry[drone].publish(message)
