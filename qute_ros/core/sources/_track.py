"""A sensor's readings with their places, kept for the estimates of sources.

The *observe* step of the tick adds each reading that it accepts. Those of a short stretch of track
are averaged into one *track point*, so the memory grows with the ground covered, and not with the
sensor's rate.
"""

from __future__ import annotations

import array
import math
from typing import NamedTuple

import numpy as np

from ._site import Site, Vector

_STRETCH = 1 / 8  # of a cell's side: the most track in one point
_SECONDS = 4.0  # the most time in one
_MOST_POINTS = 50_000  # of one sensor on a drone: the last 6,000 cells that it crossed
_WIND_MEMORY = 30.0  # seconds over which measured wind is averaged, as a plume averages it
_UNKNOWN = math.nan, math.nan


class TrackPoint(NamedTuple):
    """The mean of some readings. What is not known is NaN."""

    time: float  # seconds, on the drone's own clock
    x: float
    y: float
    height: float
    readings: float  # how many
    value: float
    reference: float
    wind_east: float  # the air's velocity, as measured
    wind_north: float


_WIDTH = len(TrackPoint._fields)
_READINGS = TrackPoint._fields.index("readings")
TRACK = np.dtype([("drone", "i4"), *((name, "f8") for name in TrackPoint._fields)])


def as_track(drone: int, points: np.ndarray) -> np.ndarray:
    """Turn one drone's track points, one in each row, into an array of `TRACK`."""
    track = np.empty(len(points), TRACK)
    track["drone"] = drone
    for name, column in zip(TrackPoint._fields, points.T, strict=True):
        track[name] = column
    return track


def mean_wind(track: np.ndarray) -> Vector | None:
    """Return the mean of the wind that was measured along a track, if any was."""
    measured = track[np.isfinite(track["wind_east"] + track["wind_north"])]
    if not len(measured):
        return None
    return float(measured["wind_east"].mean()), float(measured["wind_north"].mean())


class WindAverage:
    """The wind that one drone has measured lately."""

    def __init__(self) -> None:
        self.velocity: Vector | None = None
        self._time = -math.inf
        self._weight = 0.0

    def add(self, east: float, north: float, time: float) -> None:
        """Take a measurement. One that is not finite is ignored."""
        if not math.isfinite(east + north):
            return
        kept = self._weight * math.exp(-abs(time - self._time) / _WIND_MEMORY)
        old_east, old_north = self.velocity or (0.0, 0.0)
        self._time, self._weight = time, kept + 1
        self.velocity = (
            (kept * old_east + east) / self._weight,
            (kept * old_north + north) / self._weight,
        )


class TrackLog:
    """One sensor's track points in one epoch."""

    def __init__(self, side: float) -> None:
        self._numbers = array.array("d")  # point after point, so that a copy is quick
        self._stretch = _STRETCH * side
        self._readings: list[TrackPoint] = []  # of the point that is still growing
        self._untaken = 0

    def add(self, reading: TrackPoint) -> None:
        """Take one reading."""
        if self._readings:
            first = self._readings[0]
            is_far = math.hypot(reading.x - first.x, reading.y - first.y) > self._stretch
            if is_far or abs(reading.time - first.time) > _SECONDS:
                self._end_point()
        self._readings.append(reading)

    def take_new(self) -> list[TrackPoint]:
        """Return the points made since the last call."""
        count, self._untaken = min(self._untaken * _WIDTH, len(self._numbers)), 0
        numbers = self._numbers[len(self._numbers) - count :]
        return [TrackPoint(*numbers[i : i + _WIDTH]) for i in range(0, count, _WIDTH)]

    def points(self) -> np.ndarray:
        """Return a copy of them all, one in each row."""
        return np.array(self._numbers).reshape(-1, _WIDTH)

    def _end_point(self) -> None:
        readings, self._readings = self._readings, []
        point = list(readings[0])
        if len(readings) > 1:
            point = [sum(column) / len(readings) for column in zip(*readings, strict=True)]
            point[_READINGS] = len(readings)
        if len(self._numbers) >= _MOST_POINTS * _WIDTH:
            del self._numbers[: _MOST_POINTS // 10 * _WIDTH]
        self._numbers.extend(point)
        self._untaken += 1


class Tracks:
    """One drone's `TrackLog` for each sensor, with the height and wind of its next readings."""

    def __init__(self, site: Site) -> None:
        self.height = math.nan
        self.wind = WindAverage()
        self._site = site
        self._logs: dict[str, TrackLog] = {}

    @property
    def wind_now(self) -> Vector | None:
        """The wind, as measured or else as stated, unless it is calm or unknown."""
        return self._site.wind_given(self.wind.velocity)

    def add(self, sensor: str, time: float, place: Vector, value: float, reference: float) -> None:
        """Take one reading."""
        if sensor not in self._logs:
            self._logs[sensor] = TrackLog(self._site.layout.side)
        wind = self.wind.velocity or _UNKNOWN
        self._logs[sensor].add(TrackPoint(time, *place, self.height, 1, value, reference, *wind))

    def restart(self) -> None:
        """Begin a new epoch."""
        self._logs = {}

    def take_new(self) -> dict[str, list[TrackPoint]]:
        """Return the points made since the last call, for each sensor that has any."""
        new = {sensor: log.take_new() for sensor, log in self._logs.items()}
        return {sensor: points for sensor, points in new.items() if points}

    def copy(self, drone: int) -> dict[str, np.ndarray]:
        """Return each sensor's points as an array of `TRACK`."""
        return {sensor: as_track(drone, log.points()) for sensor, log in self._logs.items()}
