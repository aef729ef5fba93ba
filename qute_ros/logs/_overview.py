"""What some logs hold, for one who has no mission yet: their drones, sensors and tracks."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qute_ros._errors import InputError
from qute_ros.logs._channels import is_usual, keys_of, likeliest, named_channels
from qute_ros.logs._clocks import overlap
from qute_ros.logs._formats import open_log_file
from qute_ros.logs._matching import Logs, given_logs
from qute_ros.logs._model import Channel, LogFile, NotInLog, Owner, Series, Track
from qute_ros.logs._selection import selected_readings
from qute_ros.logs._sorties import joined_tracks
from qute_ros.mission import LogSpec, Position

_LONGEST_TIMEOUT = 60  # seconds, that a mission's `position` takes

_TrackGuesser = Callable[[LogFile, Owner], tuple[Track, dict[str, Any]]]


@dataclass
class DroneOverview:
    """One drone in some logs. Times are in seconds, and `keys` are those of its mission."""

    name: str  # if the log, or the user, gives one
    files: list[LogFile]
    readings: dict[str, Series] = field(default_factory=dict)  # by the log's name for each
    sensors: dict[str, dict[str, Any]] = field(default_factory=dict)  # the keys of each
    track: Track | None = None
    keys: dict[str, Any] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    reference: Series | None = None  # the second count, if one was asked for
    is_told: bool = False  # whether it is the user who named it

    @property
    def path(self) -> str:
        """That of its first file."""
        return str(self.files[0].path)

    @property
    def columns(self) -> list[str]:
        """All those of its tables."""
        return list(dict.fromkeys(name for file in self.files for name in file.columns()))


def overview(
    logs: Logs,
    columns: Sequence[str],
    spec: LogSpec,
    reference: str | None = None,
    select: Mapping[str, str] | None = None,
) -> list[DroneOverview]:
    """Return the drones in some logs, with the series that `columns` name, or the likeliest.

    A `reference` is a second count for the one sensor in `columns`.
    """
    given, select = given_logs(logs), select or {}
    files = _open_all([path for _, path in given], spec, select)
    guess_track: _TrackGuesser = functools.cache(lambda file, owner: file.guess_track(owner))
    tracks = {file: _first_track(file, guess_track) for file in files}
    spans = [track.span for track in tracks.values() if track]
    for file in files:
        file.guess_time_unit(spans)
    words = list(columns or _unasked(tracks))
    if reference:
        words.append(reference)
    channels = _channels_by_drone(files, words)

    parts = []
    for (name, _), file in zip(given, files, strict=True):
        by_drone = channels[file] or {"": []}
        for inside, own in by_drone.items():
            owner = Owner((inside,), is_alone=len(by_drone) == 1)
            part = _with_track(file, owner, guess_track)
            _add_readings(part, owner, own, select)
            if name and owner.is_alone:
                part.name, part.is_told = name, True
            parts.append(part)
    if spec.position and not any(part.track for part in parts):
        files[0].guess_track(Owner((parts[0].keys.get("log_id", ""),)))  # which says why
    drones = [_merged(group) for group in _groups(parts)]
    for drone in drones:
        _allow_slow_positions(drone)
        if reference:
            _pair_counts(drone)
    return drones


def _open_all(paths: Sequence[str], spec: LogSpec, select: Mapping[str, str]) -> list[LogFile]:
    """Open the files. The options for a table's layout hold for those that they fit."""
    files, errors = [], []
    plain = dataclasses.replace(spec, names=(), time=None, source=None)
    for path in paths:
        try:
            files.append(open_log_file(path, spec, select))
        except InputError as error:
            errors.append(error)
            if plain == spec or len(paths) == 1:
                raise
            files.append(open_log_file(path, plain, select))
    tables = [file for file in files if "names" in file.reads_keys]
    if errors and len(errors) >= len(tables):
        raise errors[0]
    return files


def _first_track(file: LogFile, guess_track: _TrackGuesser) -> Track | None:
    """Return the track of a file's first drone."""
    first, *others = file.drones() or [""]
    try:
        track, _ = guess_track(file, Owner((first,), is_alone=not others))
    except InputError:  # any fault is met again, once the drones are known
        return None
    return track


def _unasked(tracks: Mapping[LogFile, Track | None]) -> list[str]:
    """Return a word for each sensor, from the instrument's own file if there is one."""
    untracked = [file for file, track in tracks.items() if not track]
    are_fixed_sensors = len(untracked) == len(tracks) and untracked[0].has_few_series
    if are_fixed_sensors and (channels := untracked[0].channels()):
        return list(dict.fromkeys(channel.name for channel in channels))
    candidates = untracked or list(tracks)
    if len(candidates) > 1:  # not a mere track, nor a weather station's file beside the sensor's
        candidates = [file for file in candidates if file.channels()] or candidates
        untracked_sensors = [file for file in untracked if _has_usual_sensor(file)]
        candidates = untracked_sensors or candidates
    file = candidates[0]
    track = tracks[file]
    return [likeliest(file, track.fields if track else ())]


def _has_usual_sensor(file: LogFile) -> bool:
    return any(is_usual(channel.name) for channel in file.channels())


def _channels_by_drone(
    files: Sequence[LogFile], words: Sequence[str]
) -> dict[LogFile, dict[str, list[Channel]]]:
    """Return the channel for each word, by file and drone. Some file must have each."""
    found: dict[LogFile, dict[str, list[Channel]]] = {file: {} for file in files}
    for word in words:
        lacks = []
        for file in files:
            try:
                channels = named_channels(file, word)
            except NotInLog as error:
                lacks.append((file.has_positions(), error))
                continue
            by_drone: dict[str, Channel] = {}
            for channel in channels:
                if (rival := by_drone.setdefault(channel.drone, channel)) != channel:
                    cause = f"{rival.name} and {channel.name} could both be {word!r}"
                    raise InputError(file.path, f"{cause}. Give more of its name to --column")
                found[file].setdefault(channel.drone, []).append(channel)
        if len(lacks) == len(files):
            raise min(lacks, key=lambda lack: lack[0])[1]
    return found


def _with_track(file: LogFile, owner: Owner, guess_track: _TrackGuesser) -> DroneOverview:
    """Return a drone's part of one file, as yet with no readings."""
    (name,) = owner.ids
    part = DroneOverview(name, [file], keys={"log_id": name} if name else {})
    try:
        part.track, position = guess_track(file, owner)
    except NotInLog as error:
        if file.has_positions():
            part.remarks.append(error.args[1])
    else:
        if position:
            part.keys["position"] = position
    return part


def _add_readings(
    part: DroneOverview, owner: Owner, channels: Sequence[Channel], select: Mapping[str, str]
) -> None:
    (file,) = part.files
    for channel in channels:
        if select:
            tag = next(iter(select.values()))
            label = tag if tag[:1].isalpha() and len(channels) == 1 else channel.label
            channel = channel._replace(label=label, keys=channel.keys | {"select": dict(select)})
        label = channel.label
        if label in part.sensors:
            label = "/".join(channel.name.split("/")[-2:])
        part.readings[label] = selected_readings(file, owner, keys_of(channel))
        part.sensors[label] = channel.keys


def _groups(parts: Sequence[DroneOverview]) -> list[list[DroneOverview]]:
    """Return the parts of each drone. Those that nothing links are taken for separate drones."""
    groups: list[list[DroneOverview]] = []
    for part in parts:
        for group in groups:
            is_later = part.is_told or not any(_fly_at_once(part, other) for other in group)
            if part.name and part.name == group[0].name and is_later:
                group.append(part)
                break
        else:
            groups.append([part])
    only_tracks = [group for group in groups if not any(part.readings for part in group)]
    if not only_tracks:
        return groups
    if len({part.name for part in parts if part.name}) > 1:
        cause = "it has no readings, and nothing says whose track it is"
        raise InputError(only_tracks[0][0].path, f"{cause}. Give each log as `--log DRONE=PATH`")
    return [list(parts)]


def _fly_at_once(one: DroneOverview, other: DroneOverview) -> bool:
    shared = one.readings.keys() & other.readings.keys()
    return any(overlap(one.readings[name].span, other.readings[name].span) > 0 for name in shared)


def _merged(parts: Sequence[DroneOverview]) -> DroneOverview:
    """Return one drone, with the series of its parts one after another."""
    name = next((part.name for part in parts if part.name), "")
    drone = DroneOverview(name, [file for part in parts for file in part.files])
    for part in parts:
        drone.keys = part.keys | drone.keys
        drone.sensors = drone.sensors | part.sensors
        drone.remarks += [*part.remarks, *part.files[0].remarks, *part.files[0].notes.values()]
        for label, series in part.readings.items():
            if earlier := drone.readings.get(label):
                times = _after(earlier.times, series.times)
                values = np.append(earlier.values, series.values)
                series = Series(np.append(earlier.times, times), values)
            drone.readings[label] = series
        if part.track and drone.track:
            times = _after(drone.track.times, part.track.times)
            later = dataclasses.replace(part.track, times=times)
            drone.track = joined_tracks(part.files[0], [drone.track, later])
        else:
            drone.track = drone.track or part.track
    return drone


def _after(earlier: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Return times that follow the `earlier` ones, after a pause if they had to be moved."""
    start, end = times[0], earlier[-1]
    if start > end:
        return times
    return times - start + end + _LONGEST_TIMEOUT


def _allow_slow_positions(drone: DroneOverview) -> None:
    """Give a drone a longer `timeout`, if its readings fall between sparse positions."""
    if not drone.track or len(drone.track.times) < 2:
        return
    times = drone.track.times
    interval = float(np.median(np.diff(times)))
    is_between = any(not np.isin(series.times, times).all() for series in drone.readings.values())
    if is_between and interval > Position().timeout / 1.5:
        timeout = min(round(2 * interval, 1), _LONGEST_TIMEOUT)
        drone.keys["position"] = drone.keys.get("position", {}) | {"timeout": timeout}


def _pair_counts(drone: DroneOverview) -> None:
    """Make a drone's second sensor the reference of its first."""
    if len(drone.sensors) != 2:
        raise InputError(drone.path, "--reference and --column must name two different counts")
    first, second = drone.sensors
    keys, other = drone.sensors[first], drone.sensors.pop(second)
    drone.reference = drone.readings.pop(second)
    if "column" in keys:
        keys["reference_column"] = other["column"]
        keys |= {"message": "qute_ros/msg/ReadingPair", "reference": "reference"}
    elif keys["topic"] == other["topic"]:
        keys["reference"] = other["field"]
    else:
        raise InputError(drone.path, "--reference must be a field of the same topic as --column")
