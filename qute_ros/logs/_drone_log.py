"""One drone's recorded readings, each placed as its node would have placed it."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from qute_ros.core import UNPLACED, Placed, Pose, Sample
from qute_ros.mission import Drone, Mission, jump_concerns, make_locator

SECOND = 1_000_000_000
ROW = np.dtype(
    [
        ("time", "i8"),  # when it arrived, in nanoseconds
        ("stamp", "i8"),  # when it was taken; a republished sample repeats it
        ("value", "f8"),
        ("reference", "f8"),
        ("where", "i4"),  # which of its sensor's hypotheses it informs, or ~n for UNPLACED[n]
        ("x", "f8"),
        ("y", "f8"),
        ("label", "i1"),  # 1 during an event, 0 outside, and -1 if the log does not tell
        ("wind_east", "f8"),  # the air's velocity, or NaN
        ("wind_north", "f8"),
    ]
)


@dataclass
class DroneLog:
    """What one file holds of one drone. Times count from `start`."""

    start: float  # on the log's own clock
    readings: dict[str, np.ndarray]  # rows, by sensor
    track: np.ndarray = field(default_factory=lambda: np.empty((0, 3)))  # seconds, x and y
    concerns: dict[str, str] = field(default_factory=dict)
    names: dict[str, str] = field(default_factory=dict)  # what the file calls the mission's topics
    cells: int | None = None  # how many the track visits, if that may be known before the flight


def add_wind(drone_log: DroneLog, times: np.ndarray, east: np.ndarray, north: np.ndarray) -> None:
    """Give each reading the latest wind that was measured, at these times on its own clock."""
    for rows in drone_log.readings.values():
        latest = times.searchsorted(rows["time"], "right") - 1
        known = latest >= 0
        rows["wind_east"][known] = east[latest[known]]
        rows["wind_north"][known] = north[latest[known]]


def ids_of(drone: Drone) -> tuple[str, ...]:
    """Return what a log may call a drone."""
    return tuple(dict.fromkeys((drone.log_id, drone.name)))


def locate_readings(
    mission: Mission,
    drone: Drone,
    events: Iterable[Pose | Sample],
    names: dict[str, str],
    *,
    table: bool = False,
) -> DroneLog:
    """Place a drone's readings, given with its positions in the order of their arrival."""
    rows: dict[str, list[tuple[float, ...]]] = {sensor: [] for sensor in drone.sensors}
    track = []

    def keep(placed: Placed) -> None:
        (sensor, value, stamp, arrival, reference), where, x, y = placed
        code = ~UNPLACED.index(where) if isinstance(where, str) else where
        row = arrival, stamp or arrival, value, reference, code, x, y, -1, math.nan, math.nan
        rows[sensor].append(row)

    locator = make_locator(mission, drone, keep, table=table)
    for event in events:
        if isinstance(event, Sample):
            locator.add_sample(event)
        elif locator.add_pose(event):
            track.append((event.arrival / SECOND, event.x, event.y))
    locator.settle(math.inf)
    readings = {sensor: np.array(found, ROW) for sensor, found in rows.items()}
    concerns = jump_concerns(locator, names.get(drone.position.topic, drone.position.topic))
    return DroneLog(0.0, readings, np.reshape(track, (-1, 3)), concerns, names)
