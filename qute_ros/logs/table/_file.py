"""A table as a `LogFile`."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from qute_ros._errors import InputError, suggest
from qute_ros.logs._model import (
    Channel,
    LogFile,
    NotInLog,
    Owner,
    SensorKeys,
    Series,
    Span,
    Track,
    Wind,
)
from qute_ros.logs._names import in_degrees, in_metres
from qute_ros.logs._wind import measured_wind
from qute_ros.logs.table._rows import own_names, read_log
from qute_ros.logs.table._time_unit import likely_unit
from qute_ros.logs.table._track import beside, column, find_track, looks_like_degrees
from qute_ros.mission import LogSpec, Mission, Origin, Position, WindSpec
from qute_ros.tables import FilePath, key

_NO_TRACK = (
    "no columns are named like x and y, or latitude and longitude. Name them with --position or "
    "`log: {position: [x, y]}`, or give the track's own file with another --log"
)
_SPOT = 2.0  # metres across, in which no survey lies


class TableFile(LogFile):
    """Its series are its columns.

    Attributes:
        scale: The seconds in one unit of its time column.
    """

    noun = "column"
    has_bare_times = True
    has_few_series = True
    may_hold_any_drone = True
    reads_keys = (
        "names",
        "time",
        "time_scale",
        "time_offset",
        "dates",
        "source",
        "position",
        "position_unit",
    )

    def __init__(self, path: FilePath, spec: LogSpec, tag_fields: Collection[str] = ()) -> None:
        super().__init__(path, spec)
        self.log = read_log(
            path,
            time=spec.time,
            source=spec.source,
            label=spec.label,
            dates=spec.dates,
            scaled=spec.time_scale != 1,
            names=spec.names,
            tag_fields=tag_fields,
        )
        self.notes = self.log.notes
        self.scale = spec.time_scale if spec.time_scale != 1 else self.log.clock.unit or 1.0
        self.names_no_zone = self.log.clock.names_no_zone
        self._cell: float | None = None
        self._is_unit_known = spec.time_scale != 1 or self.log.clock.unit is not None
        self._position: tuple[str, str] | None = None  # the columns that were found to hold it

    def suit(self, mission: Mission) -> None:
        self._cell = mission.area.cell if mission.area else None
        if mission.version == 1 and not mission.area:  # there, only the user gives time a unit
            self.scale = self.spec.time_scale

    def claims(self, owner: Owner, sensors: list[SensorKeys], position: Position) -> set[str]:
        columns = [sensor.column or sensor.name for sensor in sensors]
        if self.log.sources:
            is_inside = self.log.has_rows_of(owner.ids)
        else:
            names = [*owner.ids, *own_names(columns, owner.ids)]
            is_inside = any(self.log.has(name) for name in names if not name.isdecimal())
        return {owner.ids[-1]} if is_inside else set()

    def channels(self, word: str | None = None) -> list[Channel]:
        drones = self.log.sources or self._drones_in_headings(word) or [""]
        if word:
            name = self.log.name_of(word)
            self.log.series(name, drones[:1])
            return [Channel(name, name, drone, {"column": name}) for drone in drones]
        return [
            Channel(name, name, drone, {"column": name})
            for drone in drones
            for name in self.log.names
            if self._changes(name, drone)
        ]

    def readings(self, owner: Owner, sensor: SensorKeys) -> Series:
        ids, name = self._ids(owner), sensor.column or sensor.name
        series = self.log.series(name, ids)
        references = None
        if reference := sensor.reference_column or sensor.reference:
            references = beside(series.times, column(self.log, reference, ids))
        tags = dict(series.tags)
        for field in sensor.select:
            spelt = [own for own in series.tags if key(own) == key(field)]
            if not spelt:
                hint = suggest(field, self.log.names)
                raise NotInLog(self.path, f"there is no column {field!r} to select by. {hint}")
            tags[field] = series.tags[spelt[0]]
        times, title = series.times * self.scale, f"column {name.removeprefix('column ')}"
        return dataclasses.replace(
            series, times=times, references=references, tags=tags, title=title
        )

    def track(self, owner: Owner, position: Position, origin: Origin | None) -> Track:
        track = self._unscaled_track(owner, origin)
        is_in_doubt = self._cell and not (track.in_degrees or self.spec.position_unit)
        if is_in_doubt and looks_like_degrees(track, min(self._cell or _SPOT, _SPOT)):
            cause = (
                "columns {!r} and {!r} look like degrees: as metres, the whole track lies in one "
                "spot. Say which with `log: {{position_unit: degrees}}` or `metres`."
            )
            raise InputError(self.path, cause.format(*track.fields))
        return self._in_seconds(track)

    def wind(self, owner: Owner, wind: WindSpec) -> Wind | None:
        if not self.spec.wind_direction:
            return None
        ids, speeds = self._ids(owner), None
        directions = column(self.log, self.spec.wind_direction, ids)
        if self.spec.wind_speed:
            speeds = beside(directions.times, column(self.log, self.spec.wind_speed, ids))
        return measured_wind(directions.times * self.scale, directions.values, speeds)

    def guess_track(self, owner: Owner) -> tuple[Track, dict[str, Any]]:
        track = self._unscaled_track(owner, None)
        if not (track.in_degrees or self.spec.position_unit) and looks_like_degrees(track):
            self.spec = dataclasses.replace(self.spec, position_unit="degrees")
            track = self._unscaled_track(owner, None)
        self._settle_time_unit(track, [])
        return self._in_seconds(track), {}

    def guess_time_unit(self, tracks: Sequence[Span]) -> None:
        self._settle_time_unit(None, tracks)

    def drones(self) -> list[str]:
        return self.log.sources

    def columns(self) -> list[str]:
        return self.log.names

    def has_positions(self) -> bool:
        return any(all(find(self.log.names, ())) for find in (in_degrees, in_metres))

    def mission_keys(self) -> dict[str, Any]:
        clock = self.log.clock
        found = {
            "time": clock.name,
            "time_scale": None if self.scale == (clock.unit or 1) else self.scale,
            "position": self._position and list(self._position),
        }
        keys = super().mission_keys() | found
        return {key: keys[key] for key in self.reads_keys if keys.get(key) not in (None, "")}

    def series_named(self, words: Sequence[str]) -> dict[str, Series]:
        """Return the numeric columns whose names end in one of `words`, or else all of them."""
        channels = self.log.channels()
        if not channels:
            raise InputError(self.path, "no column holds readings.")
        chosen: dict[str, Series] = {}
        for word in words:
            ending = f"/{self.log.name_of(word)}".casefold()
            found = {n: s for n, s in channels.items() if f"/{n}".casefold().endswith(ending)}
            if not found:
                raise InputError(
                    self.path, f"there is no channel {word!r}. {suggest(word, channels)}"
                )
            chosen |= found
        return chosen or channels

    def _unscaled_track(self, owner: Owner, origin: Origin | None) -> Track:
        track = find_track(self.log, self._ids(owner), self.spec, origin)
        if not track:
            raise NotInLog(self.path, _NO_TRACK)
        self._position = track.fields
        return track

    def _in_seconds(self, track: Track) -> Track:
        return dataclasses.replace(track, times=track.times * self.scale)

    def _settle_time_unit(self, own_track: Track | None, other_tracks: Sequence[Span]) -> None:
        if not self._is_unit_known:
            self.scale = likely_unit(self.log.clock.times, own_track, other_tracks)
            self._is_unit_known = bool(own_track) or self.scale != 1

    def _ids(self, owner: Owner) -> Sequence[str]:
        sources = self.log.sources
        if owner.is_alone and len(sources) == 1 and not self.log.has_rows_of(owner.ids):
            return sources
        return owner.ids

    def _drones_in_headings(self, word: str | None) -> list[str]:
        """Return the drones in names such as alfa_gas and bravo_gas, if the word is "gas"."""
        if not word or self.log.has(word):
            return []
        pattern = re.compile(rf"(.+)[-_ ./]{re.escape(word)}|{re.escape(word)}[-_ ./](.+)", re.I)
        found = (pattern.fullmatch(name) for name in self.log.names)
        names = [match[1] or match[2] for match in found if match]
        return names if len(names) > 1 else []

    def _changes(self, name: str, drone: str) -> bool:
        try:
            values = self.log.series(name, [drone]).values
        except InputError:
            return False
        return len(np.unique(values[np.isfinite(values)])) > 1
