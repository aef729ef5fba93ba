"""Take a sensor's own readings from a field that several series share, and notice a mixture."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from qute_ros._errors import InputError
from qute_ros.logs._model import LogFile, NotInLog, Owner, SensorKeys, Series
from qute_ros.mission import mixed_series, name_series, nothing_selected, same_tag, take_turns

_APART = 3.0  # times the step between a series' own readings, by which another plainly differs
_ALTERNATES = 10.0  # the same, with no tags to tell which reading is whose
_MOST_SHARERS = 6  # of one field, with no tags
_FEWEST = 30  # readings


def selected_readings(file: LogFile, owner: Owner, sensor: SensorKeys) -> Series:
    """Return a sensor's readings. It refuses those that plainly mix several series."""
    series = select(file, file.readings(owner, sensor), sensor.select)
    subject = f"series {sensor.name}"
    if field := mixing_field(series):
        sentence = mixed_series(series.title, field, tags_in(series, field))
        if _differ(series, field):
            raise InputError(file.path, f"{sentence}, or with --select")
        file.note(subject, sentence)
    elif sharers := _turns_in_values(series.values):
        cure = "If so, give each a field of its own, or choose one with the sensor's `select`"
        file.note(subject, f"{series.title} reads like {sharers} series that take turns. {cure}")
    return series


def select(file: LogFile, series: Series, wanted: Mapping[str, str]) -> Series:
    """Return the readings whose other fields have the `wanted` values."""
    for field, tag in wanted.items():
        words, codes = series.tags[field]
        is_wanted = np.array([same_tag(word, tag) for word in words])[codes]
        if not is_wanted.any():
            cause = nothing_selected(series.title, {field: tag}, tags_in(series, field))
            raise NotInLog(file.path, cause)
        series = series[is_wanted]
    return series


def mixing_field(series: Series) -> str | None:
    """Return a field whose tags show that several series take turns, if there is one."""
    for field, tag in series.tags.items():
        if take_turns(tag.codes) and name_series(field, tags_in(series, field)):
            return field
    return None


def tags_in(series: Series, field: str) -> list[str]:
    """Return the values that a field takes."""
    words, codes = series.tags[field]
    return [words[code] for code in np.unique(codes)]


def _differ(series: Series, field: str) -> bool:
    """Say whether readings step much further from one tag to the next than within any one."""
    series = series[np.isfinite(series.values)]
    codes = series.tags[field].codes
    between = abs(np.diff(series.values))[np.diff(codes) != 0]
    within = [abs(np.diff(series.values[codes == code])) for code in np.unique(codes)]
    usual = max((np.median(steps) for steps in within if len(steps)), default=np.inf)
    return bool(len(between) >= _FEWEST and np.median(between) > _APART * usual)


def _turns_in_values(values: np.ndarray) -> int | None:
    """Return n, if each reading is far from the one before it, but near the one n before."""
    values = values[np.isfinite(values)]
    if len(values) < _FEWEST:
        return None
    step = np.median(abs(np.diff(values)))
    for sharers in range(2, _MOST_SHARERS + 1):
        if 0 < _ALTERNATES * np.mean(abs(values[sharers:] - values[:-sharers])) < step:
            return sharers
    return None
