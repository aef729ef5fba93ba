"""What `qute init` makes of a track: whether it moves, and what cells would suit it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from qute_ros.core import MIDDLE, fresh
from qute_ros.mission import Origin, to_local

_SAMPLES, _SECONDS = 7, 3.5  # that a pass over a cell should last
_FEWEST_ACROSS, _MOST_CELLS = 4, 40_000
_CELLS_IN_AN_OUTLINE = 400
_GPS_ERROR = 5.0  # metres
_OUTLIER = 10  # times as far out as nine in ten fixes
_FEWEST_SAMPLES = 3  # in a cell that the spacing of the lines has made smaller
_PARKED = 5 * _GPS_ERROR  # metres from its middle, within which a track may be standing still
_WANDER = 0.2  # m/s, under which a satellite fix may drift along a line by itself
_WINDOWS = (1.0, 2.0, 4.0, 8.0)  # seconds over which a track is averaged, to see it hold a course
_SAME_WAY = 0.8  # the cosine of the angle between two steps that hold a course
_ON_COURSE = 0.3  # of its path, for which a survey holds a course. Jitter does so for under 0.1.
_PROBES, _MOST_SEGMENTS = 200, 20_000
_BETWEEN_LINES = 0.4  # of a track, which must have lines on both sides for it to have a spacing
_OFFSETS = 10  # places within a cell at which the grid is tried
_WORTH_SHIFTING = 0.4  # of the track, which a shift of the grid must bring into cells' middles


def round_number(number: float) -> float:
    """Return the nearest of ..., 0.5, 1, 2, 5, 10, ..."""
    power = math.floor(math.log10(number))
    choices = (float(f"{digit}e{power}") for digit in (1, 2, 5, 10))
    return min(choices, key=lambda choice: abs(math.log(choice / number)))


def stands_still(times: np.ndarray, x: np.ndarray, y: np.ndarray, *, in_degrees: bool) -> bool:
    """Say whether a position only wanders about one place, as a parked car's or a hover's does."""
    has_fix = np.isfinite(x + y)
    times, x, y = times[has_fix], x[has_fix], y[has_fix]
    if not len(x):
        return False
    if in_degrees:
        x, y, _ = to_local(Origin(latitude=np.median(y), longitude=np.median(x)), y, x, 0.0)
    if np.hypot(x - np.median(x), y - np.median(y)).max() > _PARKED:
        return False
    track = np.column_stack([times, x, y])
    least_speed = _WANDER if in_degrees else 0.0
    return not any(_holds_a_course(_averaged(track, window), least_speed) for window in _WINDOWS)


def _averaged(track: np.ndarray, seconds: float) -> np.ndarray:
    """Return a track's mean time and place in each so many seconds."""
    _, windows = np.unique((track[:, 0] - track[0, 0]) // seconds, return_inverse=True)
    sums = [np.bincount(windows, column) for column in track.T]
    return np.column_stack(sums) / np.bincount(windows)[:, None]


def _holds_a_course(track: np.ndarray, least_speed: float) -> bool:
    """Say whether much of a path goes the same way for three steps in a row."""
    steps = np.diff(track, axis=0)
    lengths = np.hypot(steps[:, 1], steps[:, 2])
    is_step = lengths > 1e-6  # a fix may be repeated until the next
    steps, lengths = steps[is_step], lengths[is_step]
    if len(steps) < 3:
        return False
    headings = steps[:, 1:] / lengths[:, None]
    goes_on = (headings[:-1] * headings[1:]).sum(axis=1) > _SAME_WAY
    is_fast = lengths[1:-1] >= least_speed * steps[1:-1, 0]
    on_course = goes_on[:-1] & goes_on[1:] & is_fast
    return bool(lengths[1:-1][on_course].sum() > _ON_COURSE * lengths[1:-1].sum())


def without_outliers(track: np.ndarray) -> np.ndarray:
    """Return the rows of seconds, x and y that have a fix, and not one far from all the rest."""
    track = track[np.isfinite(track).all(axis=1)]
    places = np.unique(track[:, 1:], axis=0)  # so that a long wait counts once
    if len(places) < 2:
        return track
    middle = np.median(places, axis=0)
    usual = np.sort(np.hypot(*(places - middle).T))[9 * (len(places) - 1) // 10]
    return track[np.hypot(*(track[:, 1:] - middle).T) <= _OUTLIER * usual]


def cell_for_tracks(tracks: Sequence[np.ndarray], interval: float, *, by_gps: bool) -> float:
    """Return a cell that takes some seconds and some samples to cross, one each `interval`.

    If the tracks are lines side by side, it is no wider than their spacing.
    """
    spans = np.ptp(np.concatenate(tracks)[:, 1:], axis=0)
    speeds = np.concatenate([_speeds(track) for track in tracks])
    # The speed at which most of the ground was covered, however long it stood still.
    speed = 0.0
    if len(speeds):
        speeds = np.sort(speeds[speeds <= 3 * np.percentile(speeds, 98)])
        speed = speeds[speeds.cumsum().searchsorted(speeds.sum() / 2)]
    cell = speed * max(_SECONDS, _SAMPLES * interval)
    if by_gps:
        cell = max(cell, _GPS_ERROR)
    largest = spans.max() / _FEWEST_ACROSS
    if cell == 0 or cell > largest:
        cell = largest
    smallest = max(math.sqrt(spans.prod() / _MOST_CELLS), 0.01)
    cell = round_number(max(cell, smallest))
    spacing = line_spacing(tracks)
    if spacing is None or spacing >= cell:
        return cell
    smallest = max(smallest, _FEWEST_SAMPLES * speed * interval)
    return min(cell, float(f"{spacing:.2g}") if spacing >= smallest else round_number(smallest))


def line_spacing(tracks: Sequence[np.ndarray]) -> float | None:
    """Return the distance between a survey's lines, or None if its tracks are not such lines."""
    coarse = [_averaged(track, 2.0)[:, 1:] for track in tracks]
    every = math.ceil(sum(map(len, coarse)) / _MOST_SEGMENTS)
    starts = np.concatenate([points[::every][:-1] for points in coarse])
    steps = np.concatenate([np.diff(points[::every], axis=0) for points in coarse])
    lengths = np.hypot(*steps.T)
    if not lengths.any():
        return None

    # From points spread evenly along the path, look to both sides for the nearest parallel line.
    along = (np.arange(_PROBES) + 0.5) / _PROBES * lengths.sum()
    spacings = []
    for probe in lengths.cumsum().searchsorted(along).tolist():
        ahead = steps[probe] / lengths[probe]
        to_left = np.array([-ahead[1], ahead[0]])
        offsets = starts - (starts[probe] + steps[probe] / 2)
        begins, advances = offsets @ ahead, steps @ ahead
        is_parallel = np.abs(advances) > _SAME_WAY * lengths
        is_beside = is_parallel & (begins * (begins + advances) <= 0)
        is_beside[probe] = False
        shares = -begins[is_beside] / advances[is_beside]
        sideways = (offsets[is_beside] + shares[:, None] * steps[is_beside]) @ to_left
        left = sideways[sideways > 0].min(initial=math.inf)
        right = (-sideways[sideways < 0]).min(initial=math.inf)
        if max(left, right) < 2 * min(left, right):
            spacings.append((left + right) / 2)
    return float(np.median(spacings)) if len(spacings) >= _BETWEEN_LINES * _PROBES else None


def grid_offsets(places: np.ndarray, cell: float) -> np.ndarray:
    """Return the x and y at which cells should begin: 0, unless lines would run along borders."""
    squares = np.floor(places / cell * _OFFSETS)
    places = places[np.unique(squares, axis=0, return_index=True)[1]]  # a long wait counts once
    shifts = np.arange(_OFFSETS) / _OFFSETS
    offsets = np.zeros(2)
    for axis, coordinates in enumerate(places.T):
        off_centre = np.abs((coordinates / cell - shifts[:, None]) % 1 - 0.5)
        in_middle = (off_centre < MIDDLE).mean(axis=1)
        best = off_centre.mean(axis=1).argmin()
        if in_middle[best] > in_middle[0] + _WORTH_SHIFTING:
            offsets[axis] = shifts[best] * cell
    return offsets


def _speeds(track: np.ndarray) -> np.ndarray:
    """Return speeds over a second or more, in which a fix's jitter counts for little."""
    _, first_of_each_second = np.unique(np.floor(track[:, 0] - track[0, 0]), return_index=True)
    coarse = track[first_of_each_second]
    steps = np.diff(coarse, axis=0)
    return np.hypot(steps[:, 1], steps[:, 2]) / steps[:, 0]


def cell_for_ground(ground: Any) -> float:
    """Return a cell that cuts a shapely geometry into some hundreds, and fits its narrow parts."""
    cell = max(math.sqrt(ground.area / _CELLS_IN_AN_OUTLINE), _GPS_ERROR)
    return round_number(max(min(cell, ground.area / ground.length), 0.01))


def sample_interval(times: np.ndarray, values: np.ndarray) -> float:
    """Return the usual seconds between two new samples."""
    times = times[fresh(values)]
    steps = np.diff(np.unique(times))
    return float(np.median(steps)) * (len(steps) + 1) / len(times) if len(steps) else 0.0
