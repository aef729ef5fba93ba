"""Catch a time unit that makes a logged flight absurd."""

from __future__ import annotations

import numpy as np

from qute_ros.logs._cells import cells_along, count_cells
from qute_ros.logs._clocks import YEAR, duration
from qute_ros.logs._model import LATEST_DATE, Track
from qute_ros.mission import Drone, Mission

CRAWL = 0.1  # m/s, slower than any survey
_SOUND = 340.0  # m/s
_RARE = 20  # ticks between two readings; a mission that means it has a lower rate
_UNITS = "0.001 for milliseconds, 1e-6 for microseconds, 60 for minutes, 86400 for days"


def implausible_times(
    mission: Mission, drone: Drone, times: np.ndarray, track: Track | None
) -> str | None:
    """Say what cannot be true of the times of a file's readings, and of its track in metres."""
    times = np.unique(times)
    interval = float(np.median(np.diff(times))) if len(times) > 1 else 0.0
    rare = interval * mission.rate > _RARE
    span = duration(times[-1] - times[0])
    speed = _usual_speed(track) if track else None
    if track and speed is not None:
        is_absurd = speed > max(_SOUND, drone.position.max_speed) or (speed < CRAWL and rare)
        if is_absurd and count_cells(cells_along(drone, track.x, track.y)) > 2:
            return _cure(f"the drone moves at {speed:.2g} m/s for {span}", rare)
    if rare and (times[0] > LATEST_DATE or interval * len(times) > YEAR):
        return _cure(f"its readings are {duration(interval)} apart, and span {span}", rare)
    return None


def _usual_speed(track: Track) -> float | None:
    """Return the median speed between the positions that are new, in place and in time."""
    track = track[track.has_fix]
    has_moved = np.ones(len(track.times), bool)
    has_moved[1:] = (np.diff(track.x) != 0) | (np.diff(track.y) != 0)
    track = track[has_moved]
    _, first_at_each_time = np.unique(track.times, return_index=True)
    track = track[first_at_each_time]
    speeds = np.hypot(np.diff(track.x), np.diff(track.y)) / np.diff(track.times)
    return float(np.median(speeds)) if len(speeds) > 2 else None


def _cure(fact: str, rare: bool) -> str:
    true = ". If it is true, lower the mission's `rate`" if rare else ""
    unit = f"Set `log.time_scale` to the seconds in one unit of its time column: {_UNITS}"
    return f"by its times, {fact}. {unit}{true}"
