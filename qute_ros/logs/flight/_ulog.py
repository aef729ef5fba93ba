"""PX4's ULog, read with `pyulog`: https://docs.px4.io/main/en/dev_log/ulog_file_format.html"""

from __future__ import annotations

import io
import re
import struct
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from qute_ros.logs._clocks import duration
from qute_ros.logs._model import CALENDAR
from qute_ros.logs.flight._file import FlightLog, Messages, PositionMessage
from qute_ros.mission import as_tag

_FILE_HEADER = 16  # bytes
_MESSAGE_HEADER = struct.Struct("<HB")  # its length, and its kind as a capital letter
_ARMED = 2  # vehicle_status.arming_state
_RECEIVERS = ("vehicle_gps_position", "sensor_gps")
_LEAST_DROPOUT = 1.0  # seconds in all, that are worth a warning


class ULogFile(FlightLog):
    """Its messages are uORB topics. A topic's `instance` tells several of one kind apart."""

    format_name = "ULog"
    payloads = ("debug_key_value", "debug_value", "debug_vect", "debug_array")
    positions = (
        PositionMessage(
            "vehicle_global_position",
            "lon",
            "lat",
            valid="lat_lon_valid",
            resets="lat_lon_reset_counter",
            error="eph",
        ),
        *(
            PositionMessage(name, east, north, fix="fix_type", error="eph")
            for name in _RECEIVERS
            for east, north in (("longitude_deg", "latitude_deg"), ("lon", "lat"))
        ),
        PositionMessage(
            "vehicle_local_position", "y", "x", valid="xy_valid", resets="xy_reset_counter"
        ),
    )

    def _open(self) -> dict[str, list[str]]:
        from pyulog import ULog

        data = Path(self.path).read_bytes()
        size = _whole_messages(data)
        log = ULog(io.BytesIO(data[:size]))
        self._topics: dict[str, list[Any]] = defaultdict(list)
        for topic in log.data_list:
            self._topics[topic.name].append(topic)
        self.power_up = self._power_up()

        is_armed = False
        for status in self._topics.get("vehicle_status", ())[:1]:
            is_armed = status.data["arming_state"][-1] == _ARMED
        for detector in self._topics.get("vehicle_land_detected", ())[:1]:
            is_armed &= not detector.data["landed"][-1]  # by default the log stops as it disarms
        last = log.last_timestamp / 1e6 + (self.power_up or 0)
        self._note_ending(is_cut=size < len(data), is_armed=is_armed, last=last)
        if log.file_corruption:
            self.note("damaged", "some messages are damaged, and are skipped")
        if (lost := sum(dropout.duration for dropout in log.dropouts) / 1000) >= _LEAST_DROPOUT:
            self.note("dropouts", f"the autopilot could not write {duration(lost)} of the log")
        return {name: list(_fields(topics[0], rows=1)) for name, topics in self._topics.items()}

    def _read(self, message: str) -> Messages:
        topics = self._topics[message]
        parts = [_fields(topic) for topic in topics]
        fields = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        counts = [len(part["timestamp"]) for part in parts]
        fields["instance"] = np.repeat([topic.multi_id for topic in topics], counts)
        return Messages(fields["timestamp"] / 1e6 + (self.power_up or 0), fields)

    def _power_up(self) -> float | None:
        for name in _RECEIVERS:
            for topic in self._topics.get(name, ()):
                dates = topic.data.get("time_utc_usec", np.zeros(1)) / 1e6
                if (is_dated := dates > CALENDAR).any():
                    return float(np.median((dates - topic.data["timestamp"] / 1e6)[is_dated]))
        return None


def _fields(topic: Any, rows: int | None = None) -> dict[str, np.ndarray]:
    """Return a topic's fields. pyulog gives text letter by letter, as key[0], key[1] and so on."""
    fields = {}
    letters = defaultdict(list)
    for about in topic.field_data:
        values = topic.data[about.field_name][:rows]
        if about.type_str == "char":
            letters[re.sub(r"\[\d+\]$", "", about.field_name)].append(values)
        elif "_padding" not in about.field_name:
            fields[about.field_name] = values
    for name, columns in letters.items():
        words, codes = np.unique(np.column_stack(columns), axis=0, return_inverse=True)
        fields[name] = np.array([as_tag(word) for word in words])[codes.ravel()]
    return fields


def _whole_messages(data: bytes) -> int:
    """Return how many bytes to read, so that no message is cut, or filled up with zeros."""
    written = len(data.rstrip(b"\0"))
    start = before = _FILE_HEADER
    while start + _MESSAGE_HEADER.size <= len(data):
        if start >= written:
            return before  # the zeros of a power cut may have begun within the last one
        length, kind = _MESSAGE_HEADER.unpack_from(data, start)
        if not chr(kind).isupper():
            return len(data)  # pyulog finds the next sound one, and says that it had to
        if start + _MESSAGE_HEADER.size + length > len(data):
            break
        before, start = start, start + _MESSAGE_HEADER.size + length
    return min(start, len(data))
