"""The one model of a recording: named series with times. Each format has a `LogFile`.

A `LogFile` only finds series in its file. Choosing among them, joining them by time and placing
them is the same for every format.
"""

from __future__ import annotations

import abc
import dataclasses
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from qute_ros._errors import InputError
from qute_ros.mission import LogSpec, Origin, Position, WindSpec
from qute_ros.tables import FilePath, legible

CALENDAR = 1e9  # seconds. A later time counts from 1970, and an earlier one from power-up.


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

    def __getitem__(self, rows: np.ndarray) -> Track:
        return dataclasses.replace(self, **_rows_of(self, rows))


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
    logs_everything = False  # whether it has so many series that names alone single out no sensor
    reads_keys: tuple[str, ...] = ()  # those of the mission's `log` that bear on it
    from_node = False  # whether it holds the very messages that the drone's node was given

    def __init__(self, path: FilePath, spec: LogSpec) -> None:
        self.path, self.spec = path, spec
        self.notes: dict[str, str] = {}
        self.remarks: list[str] = []

    def note(self, subject: str, sentence: str) -> None:
        """Keep a sentence for the summary's warnings, unless the subject has one."""
        name = legible(os.path.basename(os.path.abspath(self.path)))
        self.notes.setdefault(subject, f"in {name}, {sentence}")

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


def _rows_of(columns: Series | Track, rows: np.ndarray) -> dict[str, Any]:
    return {k: value[rows] for k, value in vars(columns).items() if isinstance(value, np.ndarray)}
