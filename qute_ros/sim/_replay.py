"""Readings from a recorded log."""

from __future__ import annotations

import logging
import math
import os
from typing import NamedTuple

import numpy as np

from qute_ros._errors import InputError
from qute_ros.mission import Mission
from qute_ros.mission._log import Series, read_log
from qute_ros.sim._scene import Reading, Scene

_log = logging.getLogger(__name__)

_MOST_TICKS_A_READING = 100
_FEW_TICKS = 100_000
_LEAST_SETTLE_TICKS = 15  # enough for a lost packet to be repeated


class Recording(NamedTuple):
    """A log's readings for one mission, as parallel arrays in time order."""

    start: float  # the log's own time of the first reading
    streams: list[tuple[int, str]]  # each drone's id and sensor
    stream: np.ndarray
    times: np.ndarray
    values: np.ndarray
    labels: np.ndarray | None
    tracks: dict[int, list[tuple[np.ndarray, np.ndarray]]]  # times and values of x, then of y


def load_recording(mission: Mission, path: str | os.PathLike[str]) -> Recording:
    """Find every sensor of a mission in a log."""
    spec = mission.log
    if not spec.position and any(hypothesis.is_cell for hypothesis in mission.hypotheses):
        cause = "to replay a survey of cells, name the log's columns with `log: {position: [x, y]}`"
        raise InputError(mission.path, cause)
    log = read_log(path, time=spec.time, source=spec.source, label=spec.label)
    ids = [tuple(dict.fromkeys((drone.log_id, drone.name))) for drone in mission.drones]
    streams = [(i, name) for i, drone in enumerate(mission.drones) for name in drone.sensors]
    found = [log.series(mission.drones[i].sensors[s].column or s, ids[i]) for i, s in streams]
    found = [_once(series, path) for series in found]
    times = np.concatenate([series.times for series in found])
    if len(times) == 0:
        raise InputError(path, "it holds no reading of the mission's sensors")
    order, start = times.argsort(kind="stable"), float(times.min())

    def seconds(log_times: np.ndarray) -> np.ndarray:
        return (log_times - start) * spec.time_scale

    span = float(seconds(times.max()))
    if min(span, mission.duration or span) * mission.rate > max(
        _FEW_TICKS, _MOST_TICKS_A_READING * len(times)
    ):
        cause = f"its {len(times):,} readings span {span:.3g} s, at {mission.rate:g} ticks a second"
        raise InputError(path, f"{cause}. Lower the mission's `rate`, or set `log.time_scale`")
    tracks = {}
    for i in {i for i, _ in streams} if spec.position else ():
        axes = [log.series(column, ids[i]) for column in spec.position or ()]
        tracks[i] = [(seconds(axis.times), axis.values) for axis in axes]
    labels = [series.labels for series in found if series.labels is not None]
    return Recording(
        start=start,
        streams=streams,
        stream=np.repeat(np.arange(len(found)), [len(series.times) for series in found])[order],
        times=seconds(times[order]),
        values=np.concatenate([series.values for series in found])[order],
        labels=np.concatenate(labels)[order] if len(labels) == len(found) else None,
        tracks=tracks,
    )


def _once(series: Series, path: str | os.PathLike[str]) -> Series:
    """Count a republished sample once, as a drone does. Coarse times alone are no repeat."""
    again = np.append(False, series.times[1:] == series.times[:-1])[: len(series.times)]
    repeated = series.values[again], series.values[again.nonzero()[0] - 1]
    if not again.any() or not np.array_equal(*repeated, equal_nan=True):
        return series
    _log.warning(f"qute: {path}: {again.sum():,} rows repeat a time and value, and count once")
    labels = None if series.labels is None else series.labels[~again]
    return Series(series.times[~again], series.values[~again], labels)


class Replay(Scene):
    """Gives each reading once, at the first tick that is not before it."""

    def __init__(self, mission: Mission, recording: Recording) -> None:
        whole = (math.ceil(recording.times[-1] * mission.rate) + 1) / mission.rate
        duration = min(whole, mission.duration or whole)
        settle = max(
            mission.world.settle, (len(mission.drones) + _LEAST_SETTLE_TICKS) / mission.rate
        )
        super().__init__(mission, duration, settle, recording.labels is not None)
        self.log_start = recording.start
        self._drones, self._recording, self._next = mission.drones, recording, 0

    def read(self, time: float, positions: np.ndarray) -> list[Reading]:
        """Return the readings up to `time` that have not been given yet."""
        log, readings = self._recording, []
        stop = int(log.times.searchsorted(time + 1e-7, "right"))
        for row in range(self._next, stop):
            (number, sensor), when = log.streams[log.stream[row]], float(log.times[row])
            x, y = self._fix(number, when) or positions[number, :2].tolist()
            readings.append(Reading(number, sensor, float(log.values[row]), when, x, y))
            drone = self._drones[number]
            if (
                log.labels is not None
                and log.labels[row]
                and (i := drone.index(sensor, x, y)) is not None
            ):
                self._mark(self._ids[drone.hypotheses[sensor][i]], when)
        self._next = stop
        return readings

    def steer(self, time: float, positions: np.ndarray) -> None:
        """Put the drones where the log has them."""
        for number, axes in self._recording.tracks.items():
            positions[number, :2] = [np.interp(time, times, values) for times, values in axes]

    def _fix(self, number: int, time: float) -> list[float]:
        """Return where the log has a drone, or NaN if it has no fresh position on either side."""
        place = []
        for times, values in self._recording.tracks.get(number, ()):
            before, after = times.searchsorted(time, "right") - 1, times.searchsorted(time)
            known = before >= 0 and after < len(times)
            fresh = known and times[after] - times[before] <= self._drones[number].position.timeout
            place.append(float(np.interp(time, times, values)) if fresh else math.nan)
        return place
