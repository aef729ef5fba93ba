"""Simulated sensors on drones that another simulator moves. They meet at `odom` and /clock."""

from __future__ import annotations

import functools
import time

import numpy as np
from nav_msgs.msg import Odometry
from rclpy.node import Node

from qute_ros._errors import SetupError
from qute_ros.nodes.drone import SECOND, Ticker, best_effort, nanoseconds, steady_timer
from qute_ros.nodes.simulated._coordinator import RunCoordinator

_CLOCK_TIMEOUT = 180.0  # seconds for the simulator to load its world


class SimulatorFollower:
    """Each tick, reads every sensor at its drone's latest pose, under that pose's stamp."""

    def __init__(self, node: Node, coordinator: RunCoordinator) -> None:
        mission = coordinator.mission
        self._coordinator = coordinator
        self._positions = np.full((len(mission.drones), 3), np.nan)
        self._stamps: dict[int, int] = {}
        self._elapsed = 0  # mission time, which goes on if /clock jumps back
        self._last = 0  # /clock at the last tick
        self._deadline = time.monotonic() + _CLOCK_TIMEOUT + len(mission.drones)
        for i, drone in enumerate(mission.drones):
            callback = functools.partial(self._on_odometry, i)
            node.create_subscription(Odometry, f"{drone.name}/odom", callback, best_effort(1))
        self._ticker = Ticker(node, 1 / mission.rate, self._tick)
        self._watchdog = steady_timer(node, 1.0, self._check_started)

    def _check_started(self) -> None:
        if self._coordinator.start is not None:
            self._watchdog.cancel()
        elif time.monotonic() > self._deadline:
            raise SetupError("the simulator has published no /clock, or no odometry")

    def _on_odometry(self, drone: int, message: Odometry) -> None:
        point = message.pose.pose.position
        self._positions[drone] = point.x, point.y, point.z
        self._stamps[drone] = nanoseconds(message.header.stamp)

    def _tick(self, now: int) -> None:
        coordinator = self._coordinator
        drones = coordinator.mission.drones
        if coordinator.start is None:
            unseen = [f"{d.name}'s odom" for i, d in enumerate(drones) if i not in self._stamps]
            if not (self._stamps and coordinator.ready(unseen)):
                return
            coordinator.begin(now)
            self._last = now
        if coordinator.over:
            return
        self._elapsed += max(now - self._last, 0)
        self._last = now
        tick = round(self._elapsed / SECOND * coordinator.mission.rate)
        if tick < coordinator.scene.reading_ticks:
            for reading in coordinator.scene.read(self._elapsed / SECOND, self._positions):
                if reading.drone in self._stamps:
                    coordinator.publish(reading, self._stamps[reading.drone])
        coordinator.end_tick(tick)
