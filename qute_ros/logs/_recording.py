"""Logs' readings, matched to a mission's drones and sensors, on one clock."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from qute_ros._garbage import gc_paused
from qute_ros.logs._clocks import YEAR
from qute_ros.logs._formats import open_log_file
from qute_ros.logs._matching import Logs, given_logs, ids_of, match_logs
from qute_ros.logs._model import LogFile, Owner
from qute_ros.logs._placing import FURTHEST, SECOND, DroneLog, read_drone_log
from qute_ros.logs._sorties import sensor_keys
from qute_ros.mission import Drone, Mission

START = SECOND  # the stamp at mission time 0; ROS takes a time of 0 for "not set"


class Recording(NamedTuple):
    """The readings for one mission, in time order. Drones are ids."""

    start: float  # the log's own time of the first reading
    streams: list[tuple[int, str]]  # each drone and sensor
    stream: np.ndarray  # of each reading
    times: np.ndarray  # in mission seconds
    rows: np.ndarray  # with stamps that count from START
    tracks: dict[int, np.ndarray]  # mission seconds, x and y
    cells: dict[int, int]  # how many each track visits, but for a bag's; no value goes into it
    concerns: dict[int, dict[str, str]]  # a sentence for each subject
    names: dict[int, dict[str, str]]  # what the files call the mission's topics

    @property
    def labels(self) -> np.ndarray | None:
        """Whether each reading is of an event, if the logs tell."""
        return None if (self.rows["label"] < 0).any() else self.rows["label"] > 0

    @property
    def interval(self) -> float:
        """The usual seconds between two readings of the slowest sensor."""
        return max(self._intervals(), default=0.0)

    @property
    def shortest_interval(self) -> float:
        """The same, of the fastest."""
        return min(self._intervals(), default=0.0)

    def _intervals(self) -> list[float]:
        steps = (np.diff(self.times[self.stream == i]) for i in range(len(self.streams)))
        return [float(np.median(step[step > 0])) for step in steps if step.any()]


@gc_paused()
def load_recording(mission: Mission, logs: Logs) -> Recording:
    """Find every sensor of a mission in some recordings. A drone may have several."""
    given = given_logs(logs)
    drones = {i: drone for i, drone in enumerate(mission.drones) if drone.sensors}
    sensors = [sensor for drone in drones.values() for sensor in drone.sensors.values()]
    tag_fields = {field for sensor in sensors for field in sensor.select}
    files = [open_log_file(path, mission.log, tag_fields) for _, path in given]
    for file in files:
        file.suit(mission)
    is_for_all = len(files) == 1 and files[0].may_hold_any_drone and not given[0].drone
    if is_for_all:
        found = {drone.name: [0] for drone in drones.values()}
    else:
        found = match_logs(mission, given, [_inside(file, drones.values()) for file in files])

    drone_logs = {}
    users = Counter(number for numbers in found.values() for number in numbers)
    for i, drone in drones.items():
        own = [
            (files[number], Owner(ids_of(drone), is_alone=users[number] == 1 and not is_for_all))
            for number in found.get(drone.name, ())
        ]
        if own:
            drone_logs[i] = read_drone_log(mission, drone, own)
    if len(files) > 1:
        _align(drone_logs.values())
    recording = _merge(drone_logs, mission.log.time_scale)
    for i in drones.keys() - drone_logs.keys():
        recording.concerns[i] = {"no log": "no log holds the drone's readings, so it took none"}
    return recording


def _inside(file: LogFile, drones: Collection[Drone]) -> list[str]:
    """Return the drones that a log itself names. A topic that several share names none."""
    claims = {
        drone.name: file.claims(Owner(ids_of(drone)), sensor_keys(drone), drone.position)
        for drone in drones
    }
    users = Counter(claim for own in claims.values() for claim in own)
    return [name for name, own in claims.items() if any(users[claim] == 1 for claim in own)]


def _align(drone_logs: Collection[DroneLog]) -> None:
    """Start with the first any log whose clock is plainly another, as from boot and from 1970."""
    first = min(drone_log.start for drone_log in drone_logs)
    for drone_log in drone_logs:
        if drone_log.start - first > YEAR:
            drone_log.start = first


def _merge(drone_logs: dict[int, DroneLog], scale: float) -> Recording:
    start = min(drone_log.start for drone_log in drone_logs.values())
    streams, parts, tracks = [], [], {}
    for number, drone_log in drone_logs.items():
        later = min(drone_log.start - start, FURTHEST)
        if len(drone_log.track):
            tracks[number] = drone_log.track + np.array([later, 0, 0])
        for sensor, rows in drone_log.readings.items():
            rows["time"] += round(later * SECOND)
            if len(rows):
                rows["stamp"] += START + rows["time"][0] - rows["stamp"][0]
            streams.append((number, sensor))
            parts.append(rows)
    rows = np.concatenate(parts)
    order = rows["time"].argsort(kind="stable")
    return Recording(
        start=start / scale,
        streams=streams,
        stream=np.repeat(np.arange(len(parts)), [len(part) for part in parts])[order],
        times=rows["time"][order] / SECOND,
        rows=rows[order],
        tracks=tracks,
        cells={i: log.cells for i, log in drone_logs.items() if log.cells is not None},
        concerns={i: log.concerns for i, log in drone_logs.items() if log.concerns},
        names={i: log.names for i, log in drone_logs.items()},
    )
