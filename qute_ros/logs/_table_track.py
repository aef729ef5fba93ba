"""Find a drone's track in a table, in metres or in degrees."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qute_ros._errors import InputError, suggest
from qute_ros.logs._table_log import Log, Series
from qute_ros.logs._table_names import angle_of, in_degrees, in_metres, is_fix
from qute_ros.mission import LogSpec, Mission, Origin, south_west, to_local
from qute_ros.tables import words_of

_NEAR = 1.0  # degrees from the origin
_HOME = 4.0  # a local frame starts this near to zero, where the Earth has only sea
_TINY_STEP, _TINY_SPAN = 3e-3, 0.5  # no survey in metres keeps under both


class Track(NamedTuple):
    """Where a drone was: metres east and north, or longitude and latitude. NaN is no fix."""

    times: np.ndarray
    x: np.ndarray
    y: np.ndarray
    columns: tuple[str, str]
    in_degrees: bool


def find_track(
    log: Log, ids: Sequence[str], spec: LogSpec, origin: Origin | None = None
) -> Track | None:
    """Return the track in the columns that `spec` names, or whose own names say so."""
    columns = spec.position or _by_name(log, ids, degrees_first=origin is not None)
    if not columns:
        return None
    angles = [angle_of(name) for name in columns]
    if spec.position_unit != "metres" and ("latitude" in angles[:1] or "longitude" in angles[1:]):
        columns = columns[1], columns[0]
    first, second = (column(log, name, ids) for name in columns)
    if len(np.intersect1d(first.times, second.times)):
        y = beside(first.times, second)
    else:  # each on rows of its own
        y = np.interp(first.times, second.times, second.values, math.nan, math.nan)
    track = Track(first.times, first.values, y, columns, False)
    if spec.position_unit == "metres":
        return track
    if not any(angles):
        turned = Track(track.times, track.y, track.x, (columns[1], columns[0]), False)
        near = [t for t in (track, turned) if origin and _lies_near(t, origin)]
        if not (near or spec.position_unit):
            return track
        if near:
            track = near[0]
        elif abs(_middle(track)[1]) > 90:  # that can be no latitude
            track = turned
    return _as_degrees(log, ids, track)


def local_track(log: Log, track: Track, mission: Mission) -> Track:
    """Return a track in the mission's frame."""
    spec, origin, area = mission.log, mission.origin, mission.area
    both = "columns {!r} and {!r}".format(*track.columns)
    if not track.in_degrees:
        if area and not spec.position_unit and looks_like_degrees(track, min(area.cell, 2.0)):
            cause = (
                f"{both} look like degrees: as metres, the whole track lies in one spot. Say which "
                "with `log: {position_unit: degrees}` or `metres`."
            )
            raise InputError(log.path, cause)
        return track
    if not origin:
        if not np.isfinite(track.x).any():
            raise InputError(log.path, f"{both} never hold a fix.")
        corner = south_west(track.y, track.x)
        line = f"origin: {{latitude: {corner.latitude}, longitude: {corner.longitude}}}"
        cause = (
            f"{both} are in degrees, so the mission needs an origin. The track's south-west corner "
            f"is `{line}`. `qute init --log` writes a whole mission."
        )
        raise InputError(log.path, cause)
    x, y, _ = to_local(origin, track.y, track.x, origin.altitude)
    return Track(track.times, x, y, track.columns, False)


def looks_like_degrees(track: Track, span: float = _TINY_SPAN) -> bool:
    """Say whether a track moves, but far too little for metres."""
    places = _fixes(track)
    steps = np.hypot(*np.diff(places, axis=0).T)
    if np.count_nonzero(steps) < 3 or (np.sort(np.abs(_middle(track))) > (90, 360)).any():
        return False
    if np.abs(_middle(track)).sum() < _HOME:
        span = min(span, _TINY_SPAN / 25)
    spans = np.ptp(np.percentile(places, [2, 98], axis=0), axis=0)
    return np.median(steps[steps > 0]) < _TINY_STEP and spans.max() < span


def column(log: Log, name: str, ids: Sequence[str]) -> Series:
    """Return a column by its own name, and never another that a sensor would make do with."""
    if not log.has(name, ids):
        whose = f" for {ids[-1]!r}" if ids[-1] else ""
        raise InputError(
            log.path, f"there is no column {name!r}{whose}. {suggest(name, log.names)}"
        )
    return log.series(name, ids)


def beside(times: np.ndarray, other: Series) -> np.ndarray:
    """Return another column's value in each of these rows, or NaN."""
    rows = other.times.searchsorted(times) + np.arange(len(times)) - times.searchsorted(times)
    rows = np.minimum(rows, len(other.times) - 1)
    return np.where(other.times[rows] == times, other.values[rows], math.nan)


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
    if {"rad", "radians"} & set(words_of(track.columns[0])):
        angles = np.degrees(angles)
    elif max(east, north) > 1e7:  # as MAVLink and PX4 count them
        angles = angles / 1e7
    elif east > 360 or north > 90:
        if east > 18_000 or north > 9000 or (np.abs(_fixes(track)) % 100 >= 60).mean() > 0.01:
            cause = (
                "columns {!r} and {!r} are out of range for longitude and latitude. If they hold "
                "metres, say `log: {{position_unit: metres}}`."
            )
            raise InputError(log.path, cause.format(*track.columns))
        angles = np.trunc(angles / 100) + np.fmod(angles, 100) / 60  # NMEA's ddmm.mmmm
    fixed = (np.abs(angles[0]) <= 360) & (np.abs(angles[1]) <= 90) & angles.any(axis=0)
    for name in filter(is_fix, log.names):
        with contextlib.suppress(InputError):  # it may hold words, or nothing for this drone
            fixed &= ~_lost(name, beside(track.times, log.series(name, ids)))
    x, y = np.where(fixed, angles, math.nan)
    return Track(track.times, x, y, track.columns, True)


def _lost(name: str, status: np.ndarray) -> np.ndarray:
    """Say where a status means no fix: below 0 in ROS, 0 in NMEA, and below 2 in MAVLink."""
    if (status < 0).any():
        return status < 0
    lost = status < 2 if "type" in words_of(name) and (status > 2).any() else status == 0
    return lost & (status > 0).any()  # a column of zeros is unused
