"""Take a sensor's own readings from a field that several series share, and notice a mixture."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from qute_ros._errors import InputError
from qute_ros.core import without_placeholders
from qute_ros.logs._model import LogFile, NotInLog, Owner, SensorKeys, Series
from qute_ros.mission import mixed_series, name_series, nothing_selected, same_tag, take_turns

_APART = 3.0  # times the step between a series' own readings, by which another plainly differs
_ALTERNATES = 10.0  # the same, with no tags to tell which reading is whose
_STEADY = 4.0  # times the spread of either, by which two levels lie apart
_MOST_SHARERS = 6  # of one field, with no tags
_FEWEST = 30  # readings


def selected_readings(file: LogFile, owner: Owner, sensor: SensorKeys) -> Series:
    """Return a sensor's readings. It refuses those that plainly mix several series."""
    series = select(file, file.readings(owner, sensor), sensor.select)
    subject = f"series {sensor.name}"
    if field := mixing_field(series):
        sentence = mixed_series(series.title, field, tags_in(series, field))
        if _differ(series.values, series.tags[field].codes, _APART):
            raise InputError(file.path, f"{sentence}, or with --select")
        file.note(subject, sentence)
    elif sharers := _turns_in_values(series.values) or _levels(series.values):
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


def _differ(values: np.ndarray, codes: np.ndarray, times: float) -> bool:
    """Say whether readings step so many times further from one code to the next as within one."""
    is_finite = np.isfinite(values)
    values, codes = values[is_finite], codes[is_finite]
    between = abs(np.diff(values))[np.diff(codes) != 0]
    within = [abs(np.diff(values[codes == code])) for code in np.unique(codes)]
    usual = max((np.median(steps) for steps in within if len(steps)), default=np.inf)
    return bool(len(between) >= _FEWEST and np.median(between) > times * usual)


def _levels(values: np.ndarray) -> int | None:
    """Return 2, if readings keep leaping between two steady levels, in whatever rhythm.

    Peaks do not, since they differ in height. Nor does a coarse sensor, whose levels have no noise.
    """
    values = values[np.isfinite(values) & (values != 0)]  # a sensor may read 0 as it drops out
    # Placeholders are slow to find, and make a level of their own.
    return 2 if _has_two_levels(values) and _has_two_levels(without_placeholders(values)) else None


def _has_two_levels(values: np.ndarray) -> bool:
    if len(values) <= _FEWEST:
        return False
    leaps = np.argpartition(abs(np.diff(values)), -_FEWEST)[-_FEWEST:]
    is_high = values > np.median((values[leaps] + values[leaps + 1]) / 2)
    if not (take_turns(is_high) and _differ(values, is_high, _ALTERNATES)):
        return False
    low, high = values[~is_high], values[is_high]
    spread = max(np.ptp(np.percentile(side, (25, 75))) for side in (low, high))
    is_steady = np.median(high) - np.median(low) > _STEADY * spread
    has_noise = any(np.count_nonzero(np.diff(side)) > len(side) / 2 for side in (low, high))
    return bool(is_steady and has_noise)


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
