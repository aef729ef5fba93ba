"""Which series of a file a user means, or probably wants, when there is no mission to say."""

from __future__ import annotations

import contextlib
import logging
import re
from collections.abc import Collection, Sequence

import numpy as np

from qute_ros._errors import InputError
from qute_ros.logs._formats import open_log_file
from qute_ros.logs._matching import Logs, given_logs
from qute_ros.logs._model import Channel, LogFile, NotInLog, Owner, SensorKeys, Series
from qute_ros.logs._selection import mixing_field, select, tags_in
from qute_ros.mission import LogSpec, same_tag
from qute_ros.tables import FilePath, words_of

_logger = logging.getLogger(__name__)

_USUAL = (  # words in the name of the series that a survey is for, the most telling first
    r"\b(ch 4|methane)\b",
    r"^(value|reading)$|reading value$",
    r"\b(count ?rate|cps|cpm|counts)\b",
    r"\b(dose ?(rate)?|gas|ppm|ppb|concentration)\b",
)
_NO_SENSOR = re.compile(
    r"\b(imu|mavros|fmu|battery|cmd vel|camera)\b"
    r"|\b(g?alt(itude)?|height|lat|long?|time|sec|fix|recs)\b|^z$"
)
_ANY_QUANTITY = re.compile(r"(value|data|reading)$", re.IGNORECASE)  # fields that series share
_NAMING = re.compile(r"(name|key)$", re.IGNORECASE)  # fields that say which series that is
_MOST_LISTED = 20


def keys_of(channel: Channel) -> SensorKeys:
    """Return the keys of a sensor that reads a channel."""
    return SensorKeys(channel.label, **channel.keys)


def named_channels(file: LogFile, word: str) -> list[Channel]:
    """Return the channels that a word means: by their own name, or by a tag such as CH4."""
    try:
        return [_plainest_tag(file, channel) for channel in file.channels(word)]
    except NotInLog:
        found = [channel for channel in tagged_channels(file) if same_tag(channel.label, word)]
        if not found:
            raise
        return found


def tagged_channels(file: LogFile) -> list[Channel]:
    """Return a channel for each of the series that share a field such as `value`."""
    shared = (channel for channel in file.channels() if _ANY_QUANTITY.search(channel.name))
    return [own for channel in shared for own in _by_tag(file, channel)]


def likeliest(file: LogFile, skip: Collection[str]) -> str:
    """Return a word for the one sensor that a file plainly has, or ask. `skip` are its position."""
    tags = list(dict.fromkeys(channel.label for channel in tagged_channels(file)))
    # A topic of several drones is one choice.
    names = [c.name.removeprefix(f"/{c.drone}/") for c in file.channels() if c.name not in skip]
    if tags:
        names = [name for name in names if not _ANY_QUANTITY.search(name)]
    spelt = {name: " ".join(words_of(name)) for name in (*tags, *names)}
    sensors = [name for name in spelt if not _NO_SENSOR.search(spelt[name])] or list(spelt)
    found = _usual(tags if file.logs_everything else sensors)
    if len(found) == 1:
        return found[0]
    if not sensors:
        raise NotInLog(file.path, f"no {file.noun} holds numbers that change, as readings do")
    listed = list(dict.fromkeys([*found, *sensors]))
    choices = ", ".join(listed[:_MOST_LISTED])
    if len(listed) > _MOST_LISTED:
        choices += ", ..."
    how = f"say which {file.noun} is the sensor's, with --column"
    cause = f"{how}. Choose from {choices} (--list says more)"
    raise InputError(file.path, cause)


def is_usual(word: str) -> bool:
    """Say whether a name is like that of a survey's sensor."""
    return any(re.search(words, " ".join(words_of(word))) for words in _USUAL)


def channel_names(logs: Logs, spec: LogSpec) -> dict[str, list[str]]:
    """Return, for each file, every series that could be a sensor's, as --column takes it."""
    found = {}
    for _, path in given_logs(logs):
        file = open_log_file(path, spec)
        tags = [f"{channel.label}  (in {channel.name})" for channel in tagged_channels(file)]
        channels = {channel.name: channel for channel in file.channels()}
        names = [name + _range(file, channel) for name, channel in channels.items()]
        found[path] = list(dict.fromkeys([*tags, *names]))
    return found


def every_series(
    path: FilePath, spec: LogSpec, words: Sequence[str]
) -> tuple[dict[str, Series], bool]:
    """Return a file's series by name, or those that `words` mean, and whether it has positions.

    A republished sample counts once.
    """
    file = open_log_file(path, spec)
    if (spec.time or spec.source) and "time" not in file.reads_keys:
        raise InputError(path, "only a table has columns to name. Choose with --channel.")
    found = file.series_named(words)
    if found is None:
        found = _series_of_channels(file, words)
    series = {}
    for name, whole in found.items():
        field = mixing_field(whole)
        if field:
            for tag in tags_in(whole, field):
                series[f"{name} {tag}"] = _fresh(select(file, whole, {field: tag}))
        else:
            series[name] = _fresh(whole)
    for note in file.notes.values():
        _logger.warning("qute: %s.", note)
    return series, file.has_positions()


def _series_of_channels(file: LogFile, words: Sequence[str]) -> dict[str, Series]:
    if file.logs_everything and not words:
        words = [likeliest(file, ())]
    named = [channel for word in words for channel in named_channels(file, word)]
    found = {}
    for channel in named or file.channels():
        wanted = keys_of(channel).select
        found[_with_drone(channel)] = select(file, _readings(file, channel), wanted)
    return found


def _readings(file: LogFile, channel: Channel) -> Series:
    return file.readings(Owner((channel.drone,)), keys_of(channel))


def _range(file: LogFile, channel: Channel) -> str:
    """Say what a column holds, since its name may be only a number."""
    if not file.has_few_series:
        return ""
    values = _readings(file, channel).values
    least, usual, most = np.percentile(values[np.isfinite(values)], (0, 50, 100))
    return f"  ({least:.8g} to {most:.8g}, usually {usual:.8g})"


def _with_drone(channel: Channel) -> str:
    is_named = not channel.drone or channel.name.startswith(f"/{channel.drone}/")
    return channel.name if is_named else f"{channel.drone}/{channel.name}"


def _fresh(series: Series) -> Series:
    if series.stamps is None:
        return series
    stamps = np.where(np.isfinite(series.stamps), series.stamps, series.times)
    return series[np.sort(np.unique(stamps, return_index=True)[1])]


def _usual(names: Sequence[str]) -> list[str]:
    """Return the names that are most like those of a survey's sensor, or else all."""
    for words in _USUAL:
        if found := [name for name in names if re.search(words, " ".join(words_of(name)))]:
            return found
    return list(names)


def _by_tag(file: LogFile, channel: Channel) -> list[Channel]:
    """Return a channel for each series in this one, if another field tells them apart."""
    with contextlib.suppress(InputError):
        series = _readings(file, channel)
        if field := mixing_field(series) or next(filter(_NAMING.search, series.tags), None):
            return [
                channel._replace(label=tag, keys=channel.keys | {"select": {field: tag}})
                for tag in tags_in(series, field)
                if tag
            ]
    return []


def _plainest_tag(file: LogFile, channel: Channel) -> Channel:
    """Return the one series in a shared field that is named like a survey's sensor, if one is."""
    if not _ANY_QUANTITY.search(channel.name):
        return channel
    tagged = {own.label: own for own in _by_tag(file, channel)}
    usual = _usual(list(tagged))
    return tagged[usual[0]] if len(usual) == 1 and len(tagged) > 1 else channel
