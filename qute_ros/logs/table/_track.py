"""Find a drone's track in a table, in metres or in degrees."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from qute_ros._errors import InputError, suggest
from qute_ros.logs._model import NotInLog, Series, Track
from qute_ros.logs._names import angle_of, in_degrees, in_metres, is_fix
from qute_ros.logs.table._rows import Log
from qute_ros.mission import LogSpec, Origin
from qute_ros.tables import words_of

_NEAR = 1.0  # degrees from the origin
_HOME = 4.0  # a local frame starts this near to zero, where the Earth has only sea
_TINY_STEP, _TINY_SPAN = 3e-3, 0.5  # no survey in metres keeps under both


def find_track(
    log: Log, ids: Sequence[str], spec: LogSpec, origin: Origin | None = None
) -> Track | None:
    """Return the track in the columns that `spec` names, or whose own names say so."""
    columns = spec.position or _by_name(log, ids, degrees_first=origin is not None)
    if not columns:
        return None
    columns = log.name_of(columns[0]), log.name_of(columns[1])
    if columns[0] == columns[1]:
        raise NotInLog(log.path, "a table's position is in two columns. Give --position both.")
    angles = [angle_of(name) for name in columns]
    if spec.position_unit != "metres" and ("latitude" in angles[:1] or "longitude" in angles[1:]):
        columns = columns[1], columns[0]
    first, second = (column(log, name, ids) for name in columns)
    if len(np.intersect1d(first.times, second.times)):
        y = beside(first.times, second)
    else:  # each on rows of its own
        y = np.interp(first.times, second.times, second.values, math.nan, math.nan)
    track = _track(first.times, first.values, y, columns)
    if spec.position_unit == "metres":
        return track
    if not any(angles):
        turned = _track(track.times, track.y, track.x, (columns[1], columns[0]))
        near = [t for t in (track, turned) if origin and _lies_near(t, origin)]
        if not (near or spec.position_unit):
            return track
        if near:
            track = near[0]
        elif abs(_middle(track)[1]) > 90:  # that can be no latitude
            track = turned
    return _as_degrees(log, ids, track)


def looks_like_degrees(track: Track, span: float = _TINY_SPAN) -> bool:
    """Say whether a track moves, but far too little for metres."""
    places = _fixes(track)
    steps = np.hypot(*np.diff(places, axis=0).T)
    smaller, larger = sorted(np.abs(_middle(track)))
    if np.count_nonzero(steps) < 3 or smaller > 90 or larger > 360:
        return False
    if smaller + larger < _HOME:
        span = min(span, _TINY_SPAN / 25)
    spans = np.ptp(np.percentile(places, [2, 98], axis=0), axis=0)
    return np.median(steps[steps > 0]) < _TINY_STEP and spans.max() < span


def column(log: Log, name: str, ids: Sequence[str]) -> Series:
    """Return a column by its own name, and never another that a sensor would make do with."""
    if not log.has(name, ids):
        whose = f" for {ids[-1]!r}" if ids[-1] else ""
        raise NotInLog(log.path, f"there is no column {name!r}{whose}. {suggest(name, log.names)}")
    return log.series(name, ids)


def beside(times: np.ndarray, other: Series) -> np.ndarray:
    """Return another column's value in each of these rows, or NaN."""
    among_ties = np.arange(len(times)) - times.searchsorted(times)  # rows may share a time
    rows = np.minimum(other.times.searchsorted(times) + among_ties, len(other.times) - 1)
    return np.where(other.times[rows] == times, other.values[rows], math.nan)


def _track(times: np.ndarray, x: np.ndarray, y: np.ndarray, columns: tuple[str, str]) -> Track:
    return Track(times, x, y, columns, False, f"columns {' and '.join(columns)}")


def _by_name(log: Log, ids: Sequence[str], *, degrees_first: bool) -> tuple[str, str] | None:
    finders = (in_degrees, in_metres) if degrees_first else (in_metres, in_degrees)
    for find in finders:
        east, north = find(log.names, ids)
        if east and north:
            rivals = max(east, north, key=len)
            if len(rivals) > 1:
                cause = f"{rivals[0]!r} and {rivals[1]!r} could both be the position"
                cure = (
                    f"Choose with `log: {{position: [{east[0]}, {north[0]}]}}`, or with --position"
                )
                raise InputError(log.path, f"{cause}. {cure}.")
            return east[0], north[0]
    return None


def _fixes(track: Track) -> np.ndarray:
    places = np.column_stack([track.x, track.y])
    return places[np.isfinite(places).all(axis=1) & places.any(axis=1)]


def _middle(track: Track) -> np.ndarray:
    places = _fixes(track)
    return np.sort(places, axis=0)[(len(places) - 1) // 2] if len(places) else np.zeros(2)


def _lies_near(track: Track, origin: Origin) -> bool:
    x, y = _middle(track)
    apart = abs((x - origin.longitude + 180) % 360 - 180) + abs(y - origin.latitude)
    return apart < _NEAR and looks_like_degrees(track, 360.0)


def _as_degrees(log: Log, ids: Sequence[str], track: Track) -> Track:
    """Return a track in plain degrees, with NaN wherever the receiver had no fix."""
    angles, (east, north) = np.array([track.x, track.y]), np.abs(_middle(track))
    if {"rad", "radians"} & set(words_of(track.fields[0])):
        angles = np.degrees(angles)
    elif max(east, north) > 1e7:  # as MAVLink and PX4 count them
        angles = angles / 1e7
    elif east > 360 or north > 90:
        if east > 18_000 or north > 9000 or (np.abs(_fixes(track)) % 100 >= 60).mean() > 0.01:
            cause = (
                "columns {!r} and {!r} are out of range for longitude and latitude. If they hold "
                "metres, say `log: {{position_unit: metres}}`."
            )
            raise InputError(log.path, cause.format(*track.fields))
        angles = np.trunc(angles / 100) + np.fmod(angles, 100) / 60  # NMEA's ddmm.mmmm
    is_valid = np.ones(len(track.times), bool)
    for name in filter(is_fix, log.names):
        with contextlib.suppress(InputError):  # it may hold words, or nothing for this drone
            is_valid &= ~_lost(name, beside(track.times, log.series(name, ids)))
    return dataclasses.replace(track, x=angles[0], y=angles[1], in_degrees=True).checked(is_valid)


def _lost(name: str, status: np.ndarray) -> np.ndarray:
    """Say where a status means no fix: below 0 in ROS, 0 in NMEA, and below 2 in MAVLink."""
    if (status < 0).any():
        return status < 0
    if not (status > 0).any():  # a column of zeros is unused
        return np.zeros(len(status), bool)
    if "type" in words_of(name) and (status > 2).any():
        return status < 2
    return status == 0
