"""Warn where a track fails for part of a survey, which leaves a hole in the map or moves a find."""

from __future__ import annotations

import numpy as np

from qute_ros.core import UNPLACED
from qute_ros.logs._clocks import duration
from qute_ros.mission import Position

_NO_PLACE = [~UNPLACED.index(cause) for cause in ("no_position", "no_fix")]
_MOST_LOST = 0.1  # the share of the readings, once there has been a fix
_HOLE = 2  # cells across a stretch with no position, from which it is worth a warning
_LEAP = 3.0  # times the usual speed


def lost_readings(rows: np.ndarray, cell: float) -> str | None:
    """Say how many of a sensor's readings have no position, unless they were only the first."""
    is_lost = np.isin(rows["where"], _NO_PLACE)
    placed = np.flatnonzero(np.isfinite(rows["x"]))
    if is_lost.mean() > 0.5 or not len(placed):  # the run itself warns of most going unused
        return None
    lost = is_lost[placed[0] :]
    follows_loss = np.diff(is_lost.cumsum()[placed]) > 0
    steps = np.hypot(np.diff(rows["x"][placed]), np.diff(rows["y"][placed]))
    widest = steps[follows_loss].max(initial=0.0)
    fact = f"{lost.sum():,} of {len(rows):,} readings have no position, and are not on the map"
    if widest > _HOLE * cell:
        return f"{fact}. The track has a gap of {widest:,.0f} m, in which a source would be missed"
    return fact if lost.mean() > _MOST_LOST else None


def frozen_position(track: np.ndarray, position: Position, cell: float) -> str | None:
    """Say where rows of seconds, x and y repeat an old fix, and then leap to catch up."""
    waits, steps = np.diff(track[:, 0]), np.hypot(np.diff(track[:, 1]), np.diff(track[:, 2]))
    moves = np.flatnonzero((steps > 0) & (waits > 0))
    if not len(moves):
        return None
    speeds = steps[moves] / waits[moves]
    since = np.append(0, moves[:-1] + 1)  # the first row of the position that each move ends
    held = track[moves, 0] - track[since, 0]
    is_leap = speeds > min(_LEAP * np.median(speeds), position.max_speed)
    is_frozen = (held > position.timeout) & (steps[moves] > cell) & is_leap
    if not is_frozen.any():
        return None
    return (
        f"the position stands still and then leaps, {is_frozen.sum():,} time(s), by up to "
        f"{steps[moves][is_frozen].max():,.0f} m after up to {duration(held[is_frozen].max())}. "
        "If the logger repeated an old fix, finds there are in the wrong place: empty those cells"
    )
