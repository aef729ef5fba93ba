"""A ground station's .tlog: MAVLink messages, each after the microsecond at which it came."""

from __future__ import annotations

import functools
import re
from array import array
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from qute_ros._errors import InputError
from qute_ros.logs._model import NotInLog, Owner, SensorKeys
from qute_ros.logs.flight._file import FlightLog, Messages, PositionMessage, as_messages, rows_of
from qute_ros.mission import Position

_TIME = 8  # bytes
_VERSION_1 = 0xFE  # the first byte of such a message
_SIGNED, _SIGNATURE = 1, 13  # the flag, and the bytes that it adds
_ENTRY = re.compile(rb"\0[\0-\x0e].{6}[\xfd\xfe]", re.DOTALL)  # a time before 2100, and a start
_NO_AUTOPILOT, _ARMED = 8, 128  # in a HEARTBEAT's autopilot, and in its base_mode
_SLACK = 300  # stray bytes, that are not worth a warning


class TelemetryFile(FlightLog):
    """If it heard several vehicles, each is a drone, named by its MAVLink system id."""

    format_name = "telemetry log"
    payloads = ("NAMED_VALUE_FLOAT", "NAMED_VALUE_INT", "DEBUG", "DEBUG_VECT")
    positions = (
        PositionMessage("GLOBAL_POSITION_INT", "lon", "lat"),
        PositionMessage("GPS_RAW_INT", "lon", "lat", fix="fix_type"),
        PositionMessage("LOCAL_POSITION_NED", "y", "x"),
    )

    def claims(self, owner: Owner, sensors: list[SensorKeys], position: Position) -> set[str]:
        return set(owner.ids) & set(self._systems)

    def _open(self) -> dict[str, list[str]]:
        from pymavlink.dialects.v20 import ardupilotmega as mavlink

        self._mavlink, self._data = mavlink, Path(self.path).read_bytes()
        self._starts: dict[str, array[int]] = defaultdict(lambda: array("q"))  # of each entry
        kinds, end, stray = {}, 0, 0
        while entry := _ENTRY.search(self._data, end):
            start, frame = entry.start(), _frame(self._data, entry.start())
            if frame is None:
                break
            stray += start - end
            number, end = frame
            if (
                end < len(self._data)
                and not _ENTRY.match(self._data, end)
                and not self._decode(start)
            ):
                stray, end = stray + 1, start + 1  # its length may be the damaged byte
            elif kind := mavlink.mavlink_map.get(number):
                kinds[kind.msgname] = kind
                self._starts[kind.msgname].append(start)
        if stray > _SLACK:
            self.note("skipped", f"{stray:,} of its {len(self._data):,} bytes are damaged")
        if kinds:
            last = self._time(max(starts[-1] for starts in self._starts.values()))
            self._note_ending(is_cut=end < len(self._data), is_armed=self._ends_armed(), last=last)
        return {name: _number_fields(kind) for name, kind in kinds.items()}

    def _read(self, message: str) -> Messages:
        times, rows, names = [], [], []
        for time, each in self._each(message):
            names = [*each.get_fieldnames(), "system", "component"]
            times.append(time)
            values = [getattr(each, name) for name in each.get_fieldnames()]
            rows.append([*values, each.get_srcSystem(), each.get_srcComponent()])
        if damaged := len(self._starts[message]) - len(times):
            self.note("skipped", f"{damaged:,} of its {message} messages are damaged")
        return as_messages(times, names, rows)

    def drones(self) -> list[str]:
        return self._systems if len(self._systems) > 1 else []

    def _own(self, owner: Owner, message: str) -> Messages:
        messages = super()._own(owner, message)
        if not self.drones():
            return messages
        systems = [int(system) for system in self._systems if system in owner.ids]
        if not systems:
            cause = f"it holds the MAVLink systems {', '.join(self._systems)}"
            raise InputError(self.path, f"{cause}. Give {owner.ids[-1]} one as its `log_id`")
        own = rows_of(messages, np.isin(messages.fields["system"], systems))
        if not len(own.times):
            raise NotInLog(self.path, f"system {systems[0]} sent no {message}")
        return own

    @functools.cached_property
    def _systems(self) -> list[str]:
        """Those that sent a position."""
        for position in self.positions:
            if position.name in self._fields:
                systems = self._messages(position.name).fields.get("system", np.zeros(0))
                return [str(system) for system in np.unique(systems)]
        return []

    def _ends_armed(self) -> bool:
        is_armed = {
            heartbeat.get_srcSystem(): heartbeat.base_mode & _ARMED
            for _, heartbeat in self._each("HEARTBEAT")
            if heartbeat.autopilot != _NO_AUTOPILOT
        }
        return any(is_armed.values())

    def _each(self, message: str) -> Iterator[tuple[float, Any]]:
        for start in self._starts.get(message, ()):
            if decoded := self._decode(start):
                yield self._time(start), decoded

    def _decode(self, start: int) -> Any:
        """Return the message of the entry there, or None if its checksum is wrong."""
        _, end = _frame(self._data, start) or (0, 0)
        try:
            return self._codec.decode(bytearray(self._data[start + _TIME : end]))
        except self._mavlink.MAVError:
            return None

    @functools.cached_property
    def _codec(self) -> Any:
        return self._mavlink.MAVLink(None)

    def _time(self, start: int) -> float:
        return int.from_bytes(self._data[start : start + _TIME], "big") / 1e6


def _frame(data: bytes, start: int) -> tuple[int, int] | None:
    """Return the number of an entry's kind of message, and its end, unless it is cut short."""
    head = data[start + _TIME : start + _TIME + 10].ljust(10, b"\0")
    if head[0] == _VERSION_1:
        number, length = head[5], 8 + head[1]
    else:
        number, length = int.from_bytes(head[7:10], "little"), 12 + head[1]
        if head[2] & _SIGNED:
            length += _SIGNATURE
    end = start + _TIME + length
    return (number, end) if end <= len(data) else None


def _number_fields(kind: Any) -> list[str]:
    """Return a message's fields that are numbers, with each element of an array."""
    lengths = dict(zip(kind.ordered_fieldnames, kind.array_lengths, strict=True))
    names = []
    for name, type_name in zip(kind.fieldnames, kind.fieldtypes, strict=True):
        if type_name != "char":
            names += [f"{name}[{i}]" for i in range(lengths[name])] if lengths[name] else [name]
    return names
