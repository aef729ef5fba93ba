"""The one way from a drone's readings and positions to its Agent, live or replayed."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable

from qute_ros.core import Agent, FrameGuard, JumpGuard, Locator, Placed
from qute_ros.mission._drone import Drone
from qute_ros.mission._mission import Mission
from qute_ros.mission._position import Position

# A `Placed`, or the same in plain tuples, which are quicker to make.
PlacedFields = tuple[tuple[str, float, int, int, float], int | str, float, float]

_SECOND = 1_000_000_000
# Of a cell's side: a shorter jump is like any other error of position. One that lasts costs more.
_HARMLESS, _HARMLESS_FOR_GOOD = 0.5, 0.25
# A simulator's stamps match exactly, but a busy machine delivers late. Its drones may teleport.
_SIMULATED = Position(timeout=10.0, max_speed=math.inf)


def simulated_wiring(drone: Drone) -> Drone:
    """Return the drone as a simulator feeds it: `odom` in world coordinates, and `sensors/NAME`."""
    sensors = {
        name: dataclasses.replace(
            spec,
            topic=f"sensors/{name}",
            message="qute_ros/msg/ReadingPair" if spec.reference else "qute_ros/msg/Reading",
            field="value",
            select={},
            reference="reference" if spec.reference else None,
            reliable=True,
        )
        for name, spec in drone.sensors.items()
    }
    return dataclasses.replace(drone, sensors=sensors, position=_SIMULATED)


def make_locator(
    mission: Mission, drone: Drone, deliver: Callable[[Placed], None], *, table: bool = False
) -> Locator:
    """Return the Locator for a drone's settings. A `table` may join several flights."""
    spec = drone.position
    guard = frame = None
    delays = {n: round(s.delay * _SECOND) for n, s in drone.sensors.items() if s.covers == "cells"}
    if delays and mission.area and spec.max_speed < math.inf:
        follow = table or spec.in_degrees
        if spec.after_jump:
            follow = spec.after_jump == "follow"
        slack = mission.area.cell * (_HARMLESS if follow else _HARMLESS_FOR_GOOD)
        guard = JumpGuard(spec.max_speed, slack, follow=follow)
        if not (follow or spec.in_degrees):
            frame = FrameGuard(spec.origin, near=mission.area.cell * _HARMLESS, slack=slack)
    max_error = spec.max_error or (mission.area.cell * _HARMLESS if mission.area else math.inf)
    timeout = round(spec.timeout * _SECOND)
    use_stamps = spec.match == "stamp"
    return Locator(
        drone.index,
        delays,
        deliver,
        timeout=timeout,
        use_stamps=use_stamps,
        guard=guard,
        frame=frame,
        max_error=max_error,
    )


def observe_reading(agent: Agent, placed: PlacedFields) -> None:
    """Give an Agent a reading. One that has no cell still tells of the sensor's background."""
    (sensor, value, stamp, arrival, reference), where, x, y = placed
    place = (x, y) if math.isfinite(x + y) else None
    if isinstance(where, str):
        index, cause = None, where
    else:
        index, cause = where, ""
    time = (stamp or arrival) / _SECOND
    agent.observe(
        sensor, value, index, stamp=stamp, time=time, reference=reference, cause=cause, place=place
    )
