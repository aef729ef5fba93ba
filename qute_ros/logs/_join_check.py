"""Warn where readings are joined to another file's track by times that may not mean the same.

None of this can be proved from the files, so it stops no replay. But each would move every find.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qute_ros._errors import InputError
from qute_ros.logs._clocks import ZONES, duration, moment
from qute_ros.logs._model import CALENDAR, LogFile, Series, Span, Track

_MOST_UNTRACKED = 0.1  # the share of a file's readings, before that is worth a warning
_AS_GOOD = 0.99  # of the readings that have a track, which must still have one in another zone
_TOGETHER = 2.0  # seconds within which two series of one log end
_COARSE = 1.5  # seconds between two distinct times
_LEAP = 10  # times the usual interval between readings
_SHORTEST_LEAP = 5.0  # seconds
_MOVED = 20.0  # metres
_FAR_SHORTER = 20  # times, as readings are whose minutes or hours were taken for seconds
_STATE_IT = "give `log.time_offset` or --time-offset, which is 0 if the clocks do agree"


def check_join(
    file: LogFile, series: Series, offset: float, track_file: LogFile, tracks: Sequence[Track]
) -> None:
    """Note each doubt about a series, whose times have had `offset` added to suit the tracks.

    Those are in metres.
    """
    spans = [track.span for track in tracks]
    tracked = _tracked_share(series.times, spans)
    if not tracked:
        cause = "its readings fall between the tracks. Check its clock, and `log.time_offset`"
        raise InputError(file.path, cause)
    if 1 - tracked > _MOST_UNTRACKED:
        file.note("untracked", f"{1 - tracked:.0%} of the readings have no track at their time")

    _check_resolution(file, series.times, series.values)
    for track in tracks:
        _check_resolution(track_file, track.times, track.x + track.y)
        _check_leaps(file, series.times, track)

    is_dated = series.span[1] - offset > CALENDAR
    if not is_dated:
        _check_length(file, series, spans)
    if file.spec.time_offset is not None:
        return
    if not is_dated:
        _check_zero(file, series, tracks[-1])
    elif file.names_no_zone or track_file.names_no_zone:
        _check_zone(file, series, spans, tracked)


def _tracked_share(times: np.ndarray, spans: Sequence[Span]) -> float:
    is_tracked = np.zeros(len(times), bool)
    for first, last in spans:
        is_tracked |= (times >= first) & (times <= last)
    return float(is_tracked.mean())


def _interval(times: np.ndarray) -> float:
    steps = np.diff(np.unique(times))
    return float(np.median(steps)) if len(steps) else 0.0


def _check_resolution(file: LogFile, times: np.ndarray, values: np.ndarray) -> None:
    """Notice times that are rounded, as to the minute by a spreadsheet, while the rows go on."""
    is_new = abs(np.diff(values)) > 0
    is_tied = np.diff(times) == 0
    if (is_new & is_tied).sum() <= is_new.sum() / 3:
        return
    interval = _interval(times)
    if interval > _COARSE:
        fact = f"the time moves on only every {duration(interval)}"
        cure = "Export the file again, with seconds"
        file.note("coarse times", f"{fact}, so the readings' places are that rough. {cure}")


def _check_leaps(file: LogFile, times: np.ndarray, track: Track) -> None:
    """A clock that is set on in flight looks like a pause in the readings."""
    track = track[track.has_fix]
    if not len(track.times):
        return
    leaps = np.flatnonzero(np.diff(times) > max(_LEAP * _interval(times), _SHORTEST_LEAP))
    ends = np.array([times[leaps], times[leaps + 1]])
    x, y = (np.interp(ends, track.times, axis, np.nan, np.nan) for axis in (track.x, track.y))
    is_in_flight = np.hypot(x[1] - x[0], y[1] - y[0]) > _MOVED
    if is_in_flight.any():
        start, end = ends[:, is_in_flight.argmax()]
        fact = f"the readings pause for {duration(end - start)} at {moment(start)}, on the move"
        risk = "If it is the clock that stepped, the finds on one side are in the wrong place"
        file.note("pause", f"{fact}. {risk}")


def _check_zero(file: LogFile, series: Series, track: Track) -> None:
    """Times with no date count from some moment. If that is the track's, the two end together."""
    apart = abs(series.span[1] - track.span[1])
    if apart > _TOGETHER + _interval(series.times) + _interval(track.times):
        fact = (
            "the times have no date, and are taken to count from the same moment as the track's. "
            f"But the two end {duration(apart)} apart, so every find may be in the wrong place"
        )
        file.note("clocks", f"{fact}. Check the time's unit, and {_STATE_IT}")


def _check_length(file: LogFile, series: Series, spans: Sequence[Span]) -> None:
    length = series.span[1] - series.span[0]
    flown = min(last - first for first, last in spans)
    if file.has_bare_times and file.spec.time_scale == 1 and _FAR_SHORTER * length < flown:
        fact = f"the readings last {duration(length)}, and the track {duration(flown)}"
        cure = "If the time is in minutes or hours, give `log.time_scale` or --time-scale"
        file.note("time unit", f"{fact}. {cure}")


def _check_zone(file: LogFile, series: Series, spans: Sequence[Span], tracked: float) -> None:
    """A track that is hours longer than the readings holds them in several time zones."""
    for shift in sorted(ZONES, key=abs):
        if _tracked_share(series.times + shift, spans) >= _AS_GOOD * tracked:
            fact = (
                "the readings fit the track as well if their times are moved by "
                f"{shift:+.0f} s, and one of the two files names no time zone, so UTC is assumed"
            )
            file.note("clocks", f"{fact}. To settle it, {_STATE_IT}")
            return
