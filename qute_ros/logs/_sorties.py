"""From one drone's files to its sorties: readings, each with the track that it was taken on."""

from __future__ import annotations

import dataclasses
import functools
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from qute_ros._errors import InputError
from qute_ros.logs._clocks import offset_to, overlap
from qute_ros.logs._join_check import check_join
from qute_ros.logs._model import (
    CALENDAR,
    LogFile,
    NotInLog,
    Owner,
    SensorKeys,
    Series,
    Span,
    Track,
    Wind,
    span_of,
)
from qute_ros.logs._selection import selected_readings
from qute_ros.mission import Drone, Mission

_MARGIN = 60.0  # seconds of track that are kept before and after the readings
_BETWEEN_SORTIES = 60.0  # seconds, where their clocks do not tell
_SEAM = 2.0  # seconds by which two parts of one recording may overlap

Found = TypeVar("Found")


@dataclass
class Sortie:
    """What one file holds of a drone. Once joined, its track may be from another."""

    file: LogFile
    readings: dict[str, Series]  # by sensor
    track: Track | None
    wind: Wind | None = None
    track_file: LogFile | None = None  # if that is another
    shift: float = 0.0  # seconds that put it after the sorties before it

    @property
    def span(self) -> Span:
        """The times of the first and the last reading."""
        starts, ends = zip(*(series.span for series in self.readings.values()), strict=True)
        return min(starts), max(ends)


def sensor_keys(drone: Drone) -> list[SensorKeys]:
    """Return where files have each of a drone's sensors."""
    keys = SensorKeys._fields[1:]
    return [
        SensorKeys(name, *(getattr(spec, key) for key in keys))
        for name, spec in drone.sensors.items()
    ]


def pick(mission: Mission, drone: Drone, files: Sequence[tuple[LogFile, Owner]]) -> list[Sortie]:
    """Return what each file holds. Some file must have each sensor, and a survey's track."""
    sorties = [Sortie(file, {}, None) for file, _ in files]

    def in_each(find: Callable[[LogFile, Owner], Found], *, needed: bool) -> list[Found | None]:
        found: list[Found | None] = []
        lacks = []
        for sortie, (file, owner) in zip(sorties, files, strict=True):
            try:
                found.append(find(file, owner))
            except NotInLog as error:
                found.append(None)
                lacks.append((sortie.track is not None, error))
        if needed and len(lacks) == len(files):
            raise min(lacks, key=lambda lack: lack[0])[1]  # of the file that is no mere track
        return found

    def track_in(file: LogFile, owner: Owner) -> Track | None:
        is_wanted = drone.surveys or file.spec.position or file.from_node
        return file.track(owner, drone.position, mission.origin) if is_wanted else None

    for sortie, track in zip(sorties, in_each(track_in, needed=False), strict=True):
        sortie.track = track
    for sensor in sensor_keys(drone):
        found = in_each(functools.partial(selected_readings, sensor=sensor), needed=True)
        for sortie, series in zip(sorties, found, strict=True):
            if series:
                sortie.readings[sensor.name] = series
    if (drone.surveys or mission.log.position) and not any(sortie.track for sortie in sorties):
        in_each(track_in, needed=True)
    if drone.surveys:
        winds = in_each(lambda file, owner: file.wind(owner, mission.wind), needed=True)
        for sortie, wind in zip(sorties, winds, strict=True):
            sortie.wind = wind
    return sorties


def join(sorties: Sequence[Sortie]) -> list[Sortie]:
    """Return those that have readings. One with no track gets that of the other files, by time."""
    read = [sortie for sortie in sorties if sortie.readings]
    only_tracks = [sortie for sortie in sorties if sortie.track and not sortie.readings]
    for sortie in read:
        if only_tracks and sortie.track and not sortie.track.moves:
            sortie.track = None  # as of an instrument whose own receiver is not connected
    tracked = [sortie for sortie in sorties if sortie.track]
    untracked = [sortie for sortie in read if not sortie.track]
    used = {sortie.file for sortie in read}
    for number, sortie in enumerate(untracked):
        sources = only_tracks or tracked
        if not sources:
            break  # no file has a track to give
        if not _follow_each_other([source.track for source in sources if source.track]):
            if len(sources) != len(untracked):
                cause = "several tracks cover the same times, so none can be chosen for it"
                raise InputError(sortie.file.path, f"{cause}. Give each track its own readings")
            sources = [sources[number]]  # each clock counts from power-up, so they pair in order
        _give_track(sortie, sources)
        used.update(source.file for source in sources)
    for sortie in read:
        for other in sorties:
            if sortie.wind or not other.wind:
                continue
            if overlap(sortie.span, span_of(other.wind.times)) > 0:
                sortie.wind = other.wind
                used.add(other.file)
    for sortie in sorties:
        if sortie.file not in used:
            sortie.file.note("unused log", "there is no reading of the drone's sensors")
    return read


def string_together(sorties: Sequence[Sortie], drone: str) -> list[Sortie]:
    """Return sorties in order of time, each shifted after the others unless it has a date.

    Those with dates come first. The others count from power-up, and keep the order given.
    """
    dated = sorted((s for s in sorties if s.span[0] > CALENDAR), key=lambda sortie: sortie.span)
    strung: list[Sortie] = []
    end = -math.inf
    for sortie in (*dated, *(s for s in sorties if s.span[0] <= CALENDAR)):
        for earlier in strung:
            _refuse_repeat(earlier, sortie, drone)
        start = sortie.span[0]
        if start <= CALENDAR and start < end - _SEAM:
            sortie.shift = end + _BETWEEN_SORTIES - start
        end = max(end, sortie.span[1] + sortie.shift)
        strung.append(sortie)
    return strung


def _refuse_repeat(earlier: Sortie, later: Sortie, drone: str) -> None:
    """Refuse a second copy of one flight, which would count its evidence twice."""
    for sensor in earlier.readings.keys() & later.readings.keys():
        one, other = earlier.readings[sensor], later.readings[sensor]
        is_dated = min(one.times[0], other.times[0]) > CALENDAR
        on_one_track = (earlier.track_file or earlier.file) is (later.track_file or later.file)
        shared = overlap(one.span, other.span)
        is_copy = np.array_equal(one.values, other.values) and np.ptp(one.values) > 0
        if is_copy or ((is_dated or on_one_track) and shared > _SEAM):
            cause = f"both it and {earlier.file.path} hold {drone}'s readings of the same time"
            cure = "Leave one out, or say whose each is, as in `--log DRONE=PATH`"
            raise InputError(later.file.path, f"{cause}. {cure}")


def _give_track(sortie: Sortie, sources: Sequence[Sortie]) -> None:
    tracks = sorted((s.track for s in sources if s.track), key=lambda track: track.span)
    track, sortie.track_file = joined_tracks(sortie.file, tracks), sources[0].file
    offset = offset_to(sortie.file, sortie.span, track, sortie.track_file)
    for sensor, series in sortie.readings.items():
        sortie.readings[sensor] = dataclasses.replace(series, times=series.times + offset)
    if sortie.wind:
        sortie.wind = sortie.wind._replace(times=sortie.wind.times + offset)

    start, end = sortie.span
    sortie.track = track[(track.times > start - _MARGIN) & (track.times < end + _MARGIN)]
    for series in sortie.readings.values():
        check_join(sortie.file, series, offset, sortie.track_file, tracks)


def joined_tracks(file: LogFile, tracks: Sequence[Track]) -> Track:
    """Return tracks one after another, with only what all of them tell."""
    if len({track.in_degrees for track in tracks}) > 1:
        raise InputError(file.path, "one log's position is in degrees and another's in metres")
    columns = {}
    for name in ("times", "x", "y", "stamps", "z", "resets", "errors"):
        parts = [getattr(track, name) for track in tracks]
        columns[name] = None if any(part is None for part in parts) else np.concatenate(parts)
    return dataclasses.replace(tracks[0], **columns)  # type: ignore[arg-type]


def _follow_each_other(tracks: Sequence[Track]) -> bool:
    spans = sorted(track.span for track in tracks)
    return all(overlap(one, other) <= _SEAM for one, other in itertools.pairwise(spans))
