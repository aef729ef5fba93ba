"""Find one drone's readings and track in a table."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterable, Iterator, Sequence
from operator import attrgetter
from typing import Any

import numpy as np

from qute_ros._errors import InputError
from qute_ros.core import Pose, Sample, wind_velocity
from qute_ros.logs._drone_log import ROW, SECOND, DroneLog, add_wind, ids_of, locate_readings
from qute_ros.logs._table_log import Log, Series
from qute_ros.logs._table_track import beside, column, find_track, local_track
from qute_ros.logs._time_check import implausible_times
from qute_ros.mission import Drone, Mission, SensorSpec

_NO_TRACK = (
    "no columns are named like x and y, or latitude and longitude. To replay a survey of cells, "
    "name them with `log: {position: [x, y]}`"
)
_STRONGEST_WIND = 150.0  # m/s
_ZERO = 1_000_000 * SECOND  # the first reading's stamp: 0 is none, and a track may begin earlier


def in_table(log: Log, drone: Drone) -> bool:
    """Say whether a table has rows or columns in a drone's name."""
    ids, columns = ids_of(drone), [spec.column or n for n, spec in drone.sensors.items()]
    if log.sources:
        return log.has_rows_of(ids)
    return any(log.has(n) for i in ids for c in columns for n in (i, f"{i}_{c}", f"{c}_{i}"))


def table_drone_log(mission: Mission, drone: Drone, log: Log, *, alone: bool) -> DroneLog:
    """Read a drone's part of a table. If it is `alone` there, it may go by any name."""
    ids = ids_of(drone)
    if alone and len(log.sources) == 1 and not in_table(log, drone):
        ids = tuple(log.sources)
    found = {name: log.series(spec.column or name, ids) for name, spec in drone.sensors.items()}
    # In a version 1 mission with no map, only the user gives the time a unit.
    told = mission.log.time_scale != 1 or not (mission.area or mission.version > 1)
    unit = 1.0 if told else log.clock.unit or 1.0
    clock = _Timebase(min(float(s.times[0]) for s in found.values()), mission.log.time_scale * unit)
    rows = {n: _rows(log, ids, drone.sensors[n], series, clock) for n, series in found.items()}
    names = {str(s.topic): f"column {s.column or name}" for name, s in drone.sensors.items()}
    drone_log, track = DroneLog(clock.start * unit, rows, names=names), np.empty((0, 3))
    if drone.surveys or mission.log.position:
        if not (logged := find_track(log, ids, mission.log, mission.origin)):
            raise InputError(log.path, _NO_TRACK)
        times, x, y, columns, _ = local_track(log, logged, mission)
        names[drone.position.topic] = f"columns {' and '.join(columns)}"
        _place(mission, drone, drone_log, clock.stamps(times), x, y)
        track = np.column_stack([clock.times(times) / SECOND, x, y])
    if mission.log.wind_direction:
        directions = column(log, mission.log.wind_direction, ids)
        speeds = np.ones(len(directions.times))
        if mission.log.wind_speed:
            speeds = beside(directions.times, column(log, mission.log.wind_speed, ids))
        add_wind(drone_log, clock.times(directions.times), *_velocities(speeds, directions.values))
    if cause := implausible_times(mission, drone, drone_log, track):
        raise InputError(log.path, cause)
    drone_log.concerns |= log.notes
    return drone_log


class _Timebase:
    """Turns a log's times into nanoseconds."""

    def __init__(self, start: float, scale: float) -> None:
        self.start, self._scale = start, scale

    def times(self, times: np.ndarray) -> np.ndarray:
        seconds = np.clip((times - self.start) * self._scale, -1e5, 4e9)
        return (seconds * SECOND).round().astype(np.int64)

    def stamps(self, times: np.ndarray) -> np.ndarray:
        """Give rows that share a time a nanosecond each: coarse times alone are no repeat."""
        order = np.arange(len(times))
        return _ZERO + np.maximum.accumulate(self.times(times) - order) + order


def _velocities(speeds: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """Return the wind's velocities east and north. A placeholder such as -9999 gives NaN."""
    is_sound = (speeds >= 0) & (speeds < _STRONGEST_WIND) & (abs(directions) <= 720)
    velocities = np.full((len(speeds), 2), math.nan)
    for row in np.flatnonzero(is_sound):
        velocities[row] = wind_velocity(speeds[row], directions[row])
    return velocities.T


def _rows(
    log: Log, ids: Sequence[str], spec: SensorSpec, series: Series, clock: _Timebase
) -> np.ndarray:
    rows = np.zeros(len(series.times), ROW)
    rows["time"], rows["stamp"] = clock.times(series.times), clock.stamps(series.times)
    again = (series.times[1:] == series.times[:-1]).nonzero()[0]
    if np.array_equal(series.values[again], series.values[again + 1], equal_nan=True):
        rows["stamp"] = _ZERO + rows["time"]  # samples were republished
    rows["value"], rows["label"] = series.values, -1 if series.labels is None else series.labels
    rows["reference"] = rows["x"] = rows["y"] = math.nan
    rows["wind_east"] = rows["wind_north"] = math.nan
    if name := spec.reference_column or spec.reference:
        rows["reference"] = beside(series.times, column(log, name, ids))
    return rows


def _place(mission: Mission, drone: Drone, drone_log: DroneLog, *track: np.ndarray) -> None:
    """Give each reading its cell, from the stamps, x and y of the positions."""
    stamps, x, y = (column.tolist() for column in track)
    sensors = drone.surveys
    poses = (Pose(east, north, 0.0, t, t) for t, east, north in zip(stamps, x, y, strict=True))
    samples = (_samples(name, drone_log.readings[name]) for name in sensors)
    events: Iterable[Any] = heapq.merge(poses, *samples, key=attrgetter("arrival"))
    placed = locate_readings(mission, drone, events, drone_log.names, table=True)
    for name in sensors:
        for field in ("where", "x", "y"):
            drone_log.readings[name][field] = placed.readings[name][field]
    drone_log.track, drone_log.concerns = placed.track - [_ZERO / SECOND, 0, 0], placed.concerns
    if sensors:
        drone_log.cells = len(
            {drone.index(sensors[0], *xy) for xy in zip(x, y, strict=True)} - {None}
        )


def _samples(name: str, rows: np.ndarray) -> Iterator[Sample]:
    return (Sample(name, 0.0, stamp, stamp) for stamp in rows["stamp"].tolist())
