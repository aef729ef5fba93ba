"""What flight logs have in common: each kind of message is a table, with a series in each field."""

from __future__ import annotations

import abc
import contextlib
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from qute_ros._errors import InputError, suggest
from qute_ros.logs._clocks import moment
from qute_ros.logs._model import (
    Channel,
    LogFile,
    NotInLog,
    Owner,
    SensorKeys,
    Series,
    TagColumn,
    Track,
    Wind,
)
from qute_ros.logs._names import angle_of
from qute_ros.logs._wind import measured_wind
from qute_ros.mission import LogSpec, Origin, Position, WindSpec, as_tag, may_hold_tags
from qute_ros.tables import FilePath

_TIME_FIELD = re.compile(r"time|_dt$|^(seq|GMS|GWk)$", re.IGNORECASE)
_SENSES = re.compile(  # the names of messages about the world outside
    r"adc|hygro|baro$|pressure|^mag$|_mag$|distance_sensor|range|rfnd|temp|rssi|wind", re.IGNORECASE
)
_FIX_3D = 3  # as MAVLink, PX4 and ArduPilot all number the kinds of fix
_WHOLE_DEGREES = 1e7  # in an angle that is stored as an integer


class Messages(NamedTuple):
    """All the messages of one kind."""

    times: np.ndarray  # seconds
    fields: Mapping[str, np.ndarray]  # of numbers, or of words


class PositionMessage(NamedTuple):
    """Where one kind of message holds a position. Only `east` and `north` must be there."""

    name: str
    east: str  # or longitude
    north: str
    fix: str = ""  # the kind of fix
    valid: str = ""
    resets: str = ""
    error: str = ""


class FlightLog(LogFile):
    """Its series are named MESSAGE/FIELD.

    Attributes:
        power_up: When the autopilot's own clock read 0, if the log's times are dates.
    """

    format_name: str
    logs_everything = True
    reads_keys = ("position", "position_unit", "time_offset")
    positions: Sequence[PositionMessage] = ()  # the most telling first
    payloads: Sequence[str] = ()  # the messages that carry a user's own numbers

    def __init__(self, path: FilePath, spec: LogSpec) -> None:
        super().__init__(path, spec)
        self.power_up: float | None = None
        self._tables: dict[str, Messages] = {}
        with self._quietly():
            self._fields = self._open()
        if not self._fields:
            raise InputError(
                path, f"the {self.format_name} holds no message: it is empty, or cut short."
            )

    @abc.abstractmethod
    def _open(self) -> dict[str, list[str]]:
        """Return the fields of each kind of message that the file holds, and note any damage."""

    @abc.abstractmethod
    def _read(self, message: str) -> Messages:
        """Return all the messages of one kind."""

    def channels(self, word: str | None = None) -> list[Channel]:
        if word:
            found = self._named(word)
        else:
            tracks = {position.name for position in self.positions}
            found = [(m, f) for m, f in self._series() if m not in tracks and not may_hold_tags(f)]
            found.sort(key=lambda pair: (pair[0] not in self.payloads, not _SENSES.search(pair[0])))
        return [
            Channel(f"{message}/{field}", field, drone, {"column": f"{message}/{field}"})
            for message, field in found
            for drone in self.drones() or [""]
        ]

    def readings(self, owner: Owner, sensor: SensorKeys) -> Series:
        message, field = self._one(sensor.column or sensor.name)
        messages = self._own(owner, message)
        references = None
        if reference := sensor.reference_column or sensor.reference:
            references = self._numbers(messages, message, re.split("[/.]", reference)[-1])
        tags = {}
        for name in {*sensor.select, *filter(may_hold_tags, messages.fields)} - {field}:
            words, codes = np.unique(self._field(messages, message, name), return_inverse=True)
            tags[name] = TagColumn([as_tag(word) for word in words], codes)
        values, title = self._numbers(messages, message, field), f"{message}/{field}"
        tags = dict(sorted(tags.items()))
        return Series(messages.times, values, references=references, tags=tags, title=title)

    def track(self, owner: Owner, position: Position, origin: Origin | None) -> Track:
        layouts = [self._named_position()] if self.spec.position else self.positions
        for layout in layouts:
            if {layout.east, layout.north} <= set(self._fields.get(layout.name, ())):
                with contextlib.suppress(NotInLog):
                    track = self._track(self._own(owner, layout.name), layout)
                    if track.has_fix.any():
                        return track
        names = ", ".join(dict.fromkeys(layout.name for layout in layouts))
        cure = "Name two fields with --position, or give the track's own file with another --log"
        raise NotInLog(self.path, f"it has no position with a fix, in {names}. {cure}")

    def wind(self, owner: Owner, wind: WindSpec) -> Wind | None:
        if not self.spec.wind_direction:
            return None
        message, field = self._one(self.spec.wind_direction)
        messages, speeds = self._own(owner, message), None
        if self.spec.wind_speed:
            speeds = self._numbers(messages, message, self._one(self.spec.wind_speed)[1])
        return measured_wind(messages.times, self._numbers(messages, message, field), speeds)

    def _own(self, owner: Owner, message: str) -> Messages:
        """Return a drone's messages of one kind."""
        messages = self._messages(message)
        if not len(messages.times):
            raise NotInLog(self.path, f"none of its {message} messages is whole")
        return messages

    def _messages(self, message: str) -> Messages:
        if message not in self._tables:
            with self._quietly():
                times, fields = self._read(message)
            self._tables[message] = rows_of(Messages(times, fields), times.argsort(kind="stable"))
        return self._tables[message]

    def _note_ending(self, *, is_cut: bool, is_armed: bool, last: float) -> None:
        """These formats have no mark at their end, but a whole log ends on the ground."""
        if is_armed:
            lost = "so the rest of that flight is lost, and nothing says how much that is"
            self.note("damaged", f"the log ends at {moment(last)} with the motors armed, {lost}")
        elif is_cut:
            self.note("damaged", f"the log breaks off in a message, at {moment(last)}")

    def _track(self, messages: Messages, layout: PositionMessage) -> Track:
        if "instance" in messages.fields:  # of several receivers, the first
            instances = messages.fields["instance"]
            messages = rows_of(messages, instances == instances.min())
        fields = messages.fields
        x, y = (self._numbers(messages, layout.name, name) for name in (layout.east, layout.north))
        in_degrees = bool(angle_of(layout.east)) and self.spec.position_unit != "metres"
        latitudes = np.abs(y[np.isfinite(y) & (y != 0)])
        if in_degrees and len(latitudes) and np.median(latitudes) > 1000:  # one may be corrupt
            x, y = x / _WHOLE_DEGREES, y / _WHOLE_DEGREES
        is_valid = np.ones(len(x), bool)
        if layout.fix in fields:
            is_valid &= fields[layout.fix] >= _FIX_3D
        if layout.valid in fields:
            is_valid &= fields[layout.valid] > 0
        track = Track(
            messages.times,
            x,
            y,
            (layout.name, layout.name),
            in_degrees,
            layout.name,
            resets=fields.get(layout.resets),
            errors=fields.get(layout.error),
            power_up=self.power_up,
        )
        return track.checked(is_valid)

    def _named_position(self) -> PositionMessage:
        """Return what `position` names: a known message, or two fields of any."""
        assert self.spec.position
        first, second = self.spec.position
        for layout in self.positions:
            is_there = layout.east in self._fields.get(layout.name, ())
            if is_there and first.casefold() == second.casefold() == layout.name.casefold():
                return layout
        (message, east), (other, north) = self._one(first), self._one(second)
        if message != other or east == north:
            raise InputError(self.path, "the position must be two fields of one kind of message")
        if angle_of(east) == "latitude":
            east, north = north, east
        known = (p for p in self.positions if (p.name, p.east, p.north) == (message, east, north))
        return next(known, PositionMessage(message, east, north))

    def _series(self) -> list[tuple[str, str]]:
        return [
            (m, f)
            for m, fields in self._fields.items()
            for f in fields
            if not _TIME_FIELD.search(f)
        ]

    def _named(self, word: str) -> list[tuple[str, str]]:
        """Return the series that a word may mean: MESSAGE/FIELD, a field, or a message's value."""
        with_slash = word if "/" in word else word.replace(".", "/", 1)  # or MESSAGE.FIELD
        wanted, series = with_slash.casefold(), self._series()
        found = [(m, f) for m, f in series if wanted in (f"{m}/{f}".casefold(), f.casefold())]
        found = found or [
            (m, f) for m, f in series if (m.casefold(), f.casefold()) == (wanted, "value")
        ]
        if not found:
            hint = suggest(word, (channel.name for channel in self.channels()))
            raise NotInLog(self.path, f"there is no series {word!r}. {hint}")
        return [pair for pair in found if pair[0] in self.payloads] or found

    def _one(self, word: str) -> tuple[str, str]:
        found = self._named(word)
        if len(found) > 1:
            both = " and ".join("/".join(pair) for pair in found[:2])
            cure = "Give the sensor's `column` as MESSAGE/FIELD"
            raise InputError(self.path, f"{both} could both be {word!r}. {cure}")
        return found[0]

    def _field(self, messages: Messages, message: str, field: str) -> np.ndarray:
        by_fold = {name.casefold(): name for name in messages.fields}
        if field.casefold() not in by_fold:
            raise NotInLog(
                self.path, f"{message} has no field {field!r}. {suggest(field, messages.fields)}"
            )
        return messages.fields[by_fold[field.casefold()]]

    def _numbers(self, messages: Messages, message: str, field: str) -> np.ndarray:
        values = self._field(messages, message, field)
        if values.dtype.kind not in "fiub" or values.ndim != 1:
            raise NotInLog(self.path, f"{message}/{field} is not a number")
        with np.errstate(invalid="ignore"):
            return values.astype(float)

    @contextlib.contextmanager
    def _quietly(self) -> Iterator[None]:
        """The libraries print a line for each damaged byte, and may fail anywhere on one."""
        try:
            with (
                contextlib.redirect_stdout(io.StringIO()),
                contextlib.redirect_stderr(io.StringIO()),
            ):
                yield
        except InputError:
            raise
        except Exception as error:
            cause = str(error).rstrip(".") or type(error).__name__
            raise InputError(
                self.path, f"the {self.format_name} is damaged or cut short: {cause}."
            ) from None


def rows_of(messages: Messages, rows: np.ndarray) -> Messages:
    """Return some of the messages."""
    return Messages(messages.times[rows], {name: f[rows] for name, f in messages.fields.items()})


def as_messages(
    times: Sequence[float], names: Sequence[str], rows: Sequence[Sequence[Any]]
) -> Messages:
    """Return messages that were read one by one. Each element of an array is a field."""
    fields = {}
    for name, values in zip(names, zip(*rows, strict=True), strict=False):
        is_text = isinstance(values[0], str | bytes)
        column = np.array([as_tag(value) for value in values] if is_text else values)
        if column.ndim == 1:
            fields[name] = column
        else:
            fields |= {f"{name}[{i}]": element for i, element in enumerate(column.T)}
    return Messages(np.array(times, float), fields)
