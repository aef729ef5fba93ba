"""Catch a time unit that makes a logged flight absurd."""

from __future__ import annotations

import numpy as np

from qute_ros.logs._drone_log import SECOND, DroneLog
from qute_ros.mission import Drone, Mission

_CRAWL, _SOUND = 0.1, 340.0  # m/s
_RARE = 20  # ticks between two readings; a mission that means it has a lower rate
_DAY, _YEAR = 86_400.0, 365 * 86_400.0
_FAR_FUTURE = 1e11  # seconds since 1970
_UNITS = "0.001 for milliseconds, 1e-6 for microseconds, 60 for minutes, 86400 for days"


def implausible_times(
    mission: Mission, drone: Drone, drone_log: DroneLog, track: np.ndarray
) -> str | None:
    """Say what cannot be true of a table's times. `track` has rows of seconds, x and y."""
    times = (
        np.unique(np.concatenate([rows["time"] for rows in drone_log.readings.values()])) / SECOND
    )
    interval = float(np.median(np.diff(times))) if len(times) > 1 else 0.0
    rare = interval * mission.rate > _RARE
    track = track[np.isfinite(track).all(axis=1)]
    moved = track[np.append(True, np.diff(track[:, 1:], axis=0).any(axis=1))[: len(track)]]
    moved = moved[np.unique(moved[:, 0], return_index=True)[1]]
    steps = np.diff(moved, axis=0)
    speeds = np.hypot(steps[:, 1], steps[:, 2]) / steps[:, 0]
    if len(speeds) > 2 and (drone_log.cells or 0) > 2:
        speed = float(np.median(speeds))
        if speed > max(_SOUND, drone.position.max_speed) or (speed < _CRAWL and rare):
            return _cure(f"the drone moves at {speed:.2g} m/s for {_span(times[-1])}", rare)
    future = drone_log.start * mission.log.time_scale > _FAR_FUTURE
    if rare and (future or interval * len(times) > _YEAR):
        return _cure(f"its readings are {_span(interval)} apart, and span {_span(times[-1])}", rare)
    return None


def _cure(fact: str, rare: bool) -> str:
    true = ". If it is true, lower the mission's `rate`" if rare else ""
    unit = f"Set `log.time_scale` to the seconds in one unit of its time column: {_UNITS}"
    return f"by its times, {fact}. {unit}{true}"


def _span(seconds: float) -> str:
    for length, unit in ((_YEAR, "years"), (_DAY, "days"), (3600.0, "hours")):
        if seconds >= 2 * length:
            return f"{seconds / length:.3g} {unit}"
    return f"{seconds:.3g} s"
