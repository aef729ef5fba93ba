"""What `qute init` chooses for a new mission: its cells, its area and its test."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from qute_ros.core import fresh
from qute_ros.mission import Origin, to_local
from qute_ros.tables import words_of

_SAMPLES, _SECONDS = 7, 3.5  # that a pass over a cell should last
_FEWEST_ACROSS, _MOST_CELLS = 4, 40_000
_CELLS_IN_AN_OUTLINE = 400
_GPS_ERROR = 5.0  # metres
_OUTLIER = 10  # times as far out as nine in ten fixes
_RADIATION = re.compile(r"\b(cp[sm]|counts?|dos[elg]?|\w?sv(ph)?|\w?gy(ph)?|gamma|geiger)\b")
_GAS = re.compile(r"\b(ch 4|methane|co 2|pp[mb])\b")


class SignalEstimate(NamedTuple):
    """A sensor's usual level and noise, and the test that suits it."""

    level: float
    noise: float
    rise: str
    side: str


def round_number(number: float) -> float:
    """Return the nearest of ..., 0.5, 1, 2, 5, 10, ..."""
    power = math.floor(math.log10(number))
    choices = (float(f"{digit}e{power}") for digit in (1, 2, 5, 10))
    return min(choices, key=lambda choice: abs(math.log(choice / number)))


def stands_still(x: np.ndarray, y: np.ndarray, *, in_degrees: bool) -> bool:
    """Say whether a position never changes, or by no more than a satellite fix wanders."""
    has_fix = np.isfinite(x + y)
    x, y = x[has_fix], y[has_fix]
    if not len(x):
        return False
    if not in_degrees:
        return not (np.ptp(x) or np.ptp(y))
    east, north, _ = to_local(Origin(latitude=np.median(y), longitude=np.median(x)), y, x, 0.0)
    distances = np.hypot(east, north)
    return bool(np.median(distances) < _GPS_ERROR and distances.max() < 3 * _GPS_ERROR)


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
    """Return a cell that takes some seconds and some samples to cross, one each `interval`."""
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
    return round_number(max(cell, math.sqrt(spans.prod() / _MOST_CELLS), 0.01))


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


def estimate_signal(name: str, values: np.ndarray) -> SignalEstimate:
    """Return the least rise that is usually worth finding in readings of this kind."""
    values = values[fresh(values)]
    words = " ".join(words_of(name))
    level = float(np.median(values))
    steps = np.abs(np.diff(values))
    noise = float(np.percentile(steps, 68)) / math.sqrt(2) if len(steps) else 0.0
    noise = noise or float(values.std())
    whole = level > 0 and (values % 1 == 0).all()
    if _GAS.search(words) and level > 3 * noise:
        return SignalEstimate(level, noise, "2%", "upper")
    if level > 0 and (_RADIATION.search(words) or (whole and noise**2 > level / 3)):
        return SignalEstimate(
            level, noise, "20%", "upper"
        )  # rock and height change counts by that much
    if abs(level) <= 10 * noise:  # a share of next to nothing means nothing
        return SignalEstimate(level, noise, f"{round_number(2 * noise or 1):g}", "upper")
    if whole and level > 1000:  # a converter's raw counts, which a signal may move either way
        return SignalEstimate(level, noise, f"{round_number(level / 200):g}", "both")
    return SignalEstimate(level, noise, "2%", "upper")
