"""Catch a time unit that makes a logged flight absurd."""

from __future__ import annotations

import numpy as np

from qute_ros.logs._clocks import duration
from qute_ros.logs._model import Track
from qute_ros.mission import Drone, Mission

_CRAWL, _SOUND = 0.1, 340.0  # m/s
_RARE = 20  # ticks between two readings; a mission that means it has a lower rate
_YEAR = 365 * 86_400.0
_FAR_FUTURE = 1e11  # seconds since 1970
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
        is_absurd = speed > max(_SOUND, drone.position.max_speed) or (speed < _CRAWL and rare)
        if is_absurd and len(cells_visited(drone, track.x, track.y)) > 2:
            return _cure(f"the drone moves at {speed:.2g} m/s for {span}", rare)
    if rare and (times[0] > _FAR_FUTURE or interval * len(times) > _YEAR):
        return _cure(f"its readings are {duration(interval)} apart, and span {span}", rare)
    return None


def cells_visited(drone: Drone, x: np.ndarray, y: np.ndarray) -> set[int]:
    """Return the cells that some positions lie in."""
    if not (drone.surveys and drone.reach):
        return set()
    cells = set(map(drone.reach.index, x.tolist(), y.tolist()))
    return {cell for cell in cells if cell is not None}


def _usual_speed(track: Track) -> float | None:
    rows = np.column_stack((track.times, track.x, track.y))
    rows = rows[np.isfinite(rows).all(axis=1)]
    moved = rows[np.append(True, np.diff(rows[:, 1:], axis=0).any(axis=1))[: len(rows)]]
    steps = np.diff(moved[np.unique(moved[:, 0], return_index=True)[1]], axis=0)
    speeds = np.hypot(steps[:, 1], steps[:, 2]) / steps[:, 0]
    return float(np.median(speeds)) if len(speeds) > 2 else None


def _cure(fact: str, rare: bool) -> str:
    true = ". If it is true, lower the mission's `rate`" if rare else ""
    unit = f"Set `log.time_scale` to the seconds in one unit of its time column: {_UNITS}"
    return f"by its times, {fact}. {unit}{true}"
