"""The one model of a recording: named series with times. Each format has a `LogFile`.

A `LogFile` only finds series in its file. Choosing among them, joining them by time and placing
them is the same for every format.
"""

from __future__ import annotations

import abc
import dataclasses
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from qute_ros._errors import InputError
from qute_ros.mission import LogSpec, Mission, Origin, Position, WindSpec
from qute_ros.tables import FilePath, legible

CALENDAR = 1e9  # seconds. A later time counts from 1970, and an earlier one from power-up.
LATEST_DATE = 1e11  # seconds. A time beyond this is no date, or is in a smaller unit.

Span = tuple[float, float]  # a first and a last time


def span_of(times: np.ndarray) -> Span:
    """Return the first and the last of some times that are in order."""
    return float(times[0]), float(times[-1])


def file_note(path: FilePath, sentence: str) -> str:
    """Return a sentence about a file, as the summary's warnings have it."""
    name = legible(os.path.basename(os.path.abspath(path)))
    return f"in {name}, {sentence}"


class NotInLog(InputError):
    """A file lacks a series, which another file may have."""


class TagColumn(NamedTuple):
    """What another field says of each reading: reading i has `words[codes[i]]`."""

    words: list[str]
    codes: np.ndarray

    @classmethod
    def of(cls, tags: Iterable[str]) -> TagColumn:
        """Return the column of these words."""
        numbers: dict[str, int] = {}
        codes = np.array([numbers.setdefault(tag, len(numbers)) for tag in tags], np.int32)
        return cls(list(numbers), codes)


@dataclass(frozen=True, eq=False)
class Series:
    """One drone's readings of one quantity, in order of time."""

    times: np.ndarray  # seconds on the file's clock, at which each was recorded
    values: np.ndarray  # NaN and inf are passed on, for the drone to skip and count
    labels: np.ndarray | None = None  # True during an event, if the log tells
    stamps: np.ndarray | None = None  # seconds at which each says that it was taken, or NaN
    references: np.ndarray | None = None  # the second count, of a sensor that has one
    tags: Mapping[str, TagColumn] = dataclasses.field(default_factory=dict)  # by field
    title: str = ""  # what the file calls it

    @property
    def span(self) -> Span:
        """The times of the first and the last reading."""
        return span_of(self.times)

    def __getitem__(self, rows: np.ndarray) -> Series:
        tags = {field: TagColumn(tag.words, tag.codes[rows]) for field, tag in self.tags.items()}
        return dataclasses.replace(self, **_rows_of(self, rows), tags=tags)


@dataclass(frozen=True, eq=False)
class Track:
    """Where a drone was: metres east and north, or longitude and latitude. NaN is no fix."""

    times: np.ndarray
    x: np.ndarray
    y: np.ndarray
    fields: tuple[str, str]  # that hold x and y, or twice the name of the message
    in_degrees: bool
    title: str = ""
    # These are as a `Pose` has them, where the file tells.
    stamps: np.ndarray | None = None
    z: np.ndarray | None = None
    resets: np.ndarray | None = None
    errors: np.ndarray | None = None
    power_up: float | None = None  # when that was, if the file's clock is the calendar's

    @property
    def span(self) -> Span:
        """The times of the first and the last position."""
        return span_of(self.times)

    @property
    def has_fix(self) -> np.ndarray:
        """Whether each row has a position."""
        return np.isfinite(self.x) & np.isfinite(self.y)

    @property
    def moves(self) -> bool:
        """Whether it has a fix in more than one place."""
        x, y = self.x[self.has_fix], self.y[self.has_fix]
        return bool(np.diff(x).any() or np.diff(y).any())

    def __getitem__(self, rows: np.ndarray) -> Track:
        return dataclasses.replace(self, **_rows_of(self, rows))

    def checked(self, is_valid: np.ndarray | bool = True) -> Track:
        """Return the track with NaN wherever the receiver had no fix.

        That is where the file says so, in `is_valid`, and where degrees are out of range or are
        the 0, 0 that receivers write for none. A longitude may count from 0 to 360.
        """
        has_fix = self.has_fix & is_valid
        if self.in_degrees:
            has_fix &= (abs(self.x) <= 360) & (abs(self.y) <= 90)
            has_fix &= (self.x != 0) | (self.y != 0)
        x, y = np.where(has_fix, (self.x, self.y), np.nan)
        return dataclasses.replace(self, x=x, y=y)


class Wind(NamedTuple):
    """The air's velocity, as it was measured."""

    times: np.ndarray
    east: np.ndarray
    north: np.ndarray


class SensorKeys(NamedTuple):
    """The keys of a mission's sensor that say where a file has its readings."""

    name: str
    column: str | None = None
    reference_column: str | None = None
    topic: str | None = None
    message: str = ""
    field: str = ""
    reference: str | None = None
    select: Mapping[str, str] = {}


class Owner(NamedTuple):
    """The drone whose series are sought."""

    ids: tuple[str, ...]  # what a file may call it, with its name in the mission last
    is_alone: bool = True  # in this file, so that it may go by any name there


class Channel(NamedTuple):
    """A series that may be a sensor's, for one who has no mission yet."""

    name: str  # by which a user may ask for it
    label: str  # short, and the same for every drone
    drone: str  # if the file names one
    keys: dict[str, Any]  # of a mission's sensor that reads it


class LogFile(abc.ABC):
    """One recording. A method raises `NotInLog` if the file lacks what it is asked for.

    Attributes:
        spec: The mission's `log` keys, for this file.
        notes: A sentence, by subject, on what was damaged, skipped or assumed.
        remarks: Sentences on what was passed over in a guess.
    """

    noun = "series"  # what a user calls one
    has_bare_times = False  # whether the unit of its times is for the user to say
    names_no_zone = False  # whether its times are a wall clock's, which may be local
    logs_everything = False  # whether it has so many series that names alone single out no sensor
    has_few_series = False  # whether all are read at once, and any may be a sensor's
    may_hold_any_drone = False  # whether it can serve a whole mission without naming its drones
    reads_keys: tuple[str, ...] = ()  # those of the mission's `log` that bear on it
    from_node = False  # whether it holds the very messages that the drone's node was given

    def __init__(self, path: FilePath, spec: LogSpec) -> None:
        self.path, self.spec = path, spec
        self.notes: dict[str, str] = {}
        self.remarks: list[str] = []

    def note(self, subject: str, sentence: str) -> None:
        """Keep a sentence for the summary's warnings, unless the subject has one."""
        self.notes.setdefault(subject, file_note(self.path, sentence))

    def suit(self, mission: Mission) -> None:  # noqa: B027 (most formats leave nothing open)
        """Read it as this mission expects."""

    def claims(self, owner: Owner, sensors: list[SensorKeys], position: Position) -> set[str]:
        """Return whatever in the file bears a drone's name."""
        return set()

    @abc.abstractmethod
    def channels(self, word: str | None = None) -> list[Channel]:
        """Return those that a user may mean by a word, or all that could be a sensor's."""

    @abc.abstractmethod
    def readings(self, owner: Owner, sensor: SensorKeys) -> Series:
        """Return a sensor's readings, with their tags. `select` is not yet applied."""

    @abc.abstractmethod
    def track(self, owner: Owner, position: Position, origin: Origin | None) -> Track:
        """Return a drone's positions."""

    def wind(self, owner: Owner, wind: WindSpec) -> Wind | None:
        """Return the measured wind, or None if the mission names none for this kind of file."""
        return None

    # The rest is for one who has no mission yet.

    def drones(self) -> list[str]:
        """Return the drones that the file names."""
        return []

    def columns(self) -> list[str]:
        """Return the names of its columns, if it has any."""
        return []

    def series_named(self, words: Sequence[str]) -> dict[str, Series] | None:
        """Return the series that `words` mean, or all. None leaves that to its `channels`."""
        return None

    def has_positions(self) -> bool:
        """Say whether it seems to hold a position, with a fix or not."""
        return True

    def mission_keys(self) -> dict[str, Any]:
        """Return the keys of a mission's `log` that read the file as it has been read."""
        keys = {key: getattr(self.spec, key) for key in self.reads_keys}
        given = {key: value for key, value in keys.items() if value != getattr(LogSpec(), key)}
        return {key: list(v) if isinstance(v, tuple) else v for key, v in given.items()}

    def guess_track(self, owner: Owner) -> tuple[Track, dict[str, Any]]:
        """Return the likeliest track, and the keys of a drone's `position` that would read it."""
        return self.track(owner, Position(), None), {}

    def guess_time_unit(self, tracks: Sequence[Span]) -> None:  # noqa: B027 (most formats tell it)
        """Settle the unit of its times, if that is still open, by the tracks in other files."""


def _rows_of(columns: Series | Track, rows: np.ndarray) -> dict[str, Any]:
    fields = vars(columns).items()
    return {name: value[rows] for name, value in fields if isinstance(value, np.ndarray)}
