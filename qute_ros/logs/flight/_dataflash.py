"""ArduPilot's onboard log, as .bin or as text, read with `pymavlink`."""

from __future__ import annotations

import functools
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qute_ros.logs._model import CALENDAR
from qute_ros.logs.flight._file import FlightLog, Messages, PositionMessage, as_messages

_ABOUT_THE_LOG = {"FMT", "FMTU", "UNIT", "MULT", "PARM", "MSG", "FILE", "VER"}
_ARMED, _DISARMED = 10, 11  # EV.Id
_LETTERS = "nNZa"  # the formats of fields that are no number
_SLACK = 528  # bytes of padding that a log from a flash chip may end in


class DataFlashFile(FlightLog):
    """Whatever a message calls the number of its device, that is its `instance`."""

    format_name = "DataFlash log"
    payloads = ("NVF",)
    positions = (
        PositionMessage("POS", "Lng", "Lat"),
        PositionMessage("GPS", "Lng", "Lat", fix="Status"),
        PositionMessage("AHR2", "Lng", "Lat"),
    )

    def _open(self) -> dict[str, list[str]]:
        # The compiled indexer ends the whole process at a damaged message.
        os.environ["PYMAVLINK_FAST_INDEX"] = "0"
        from pymavlink import DFReader

        data = Path(self.path).read_bytes()
        is_text = self._is_text = data.startswith(b"FMT")
        kind = DFReader.DFReader_text if is_text else DFReader.DFReader_binary
        reader = self._reader = kind(os.fspath(self.path))
        if is_text:
            self._end = data.rfind(b"\n") + 1
            is_cut = self._end < len(data)
            formats = list({each.get_type(): each.fmt for each in self._each()}.values())
        else:
            formats = [f for number, f in reader.formats.items() if reader.counts[number]]
            is_cut = self._check_bytes(data, formats)

        is_armed, last = False, 0.0
        for message in self._each("EV", "ARM", *(position.name for position in self.positions)):
            last = message._timestamp
            if message.get_type() == "ARM":
                is_armed = bool(message.ArmState)
            elif message.get_type() == "EV" and message.Id in (_ARMED, _DISARMED):
                is_armed = message.Id == _ARMED
            if last > CALENDAR and hasattr(message, "TimeUS"):
                self.power_up = last - message.TimeUS / 1e6
        self._note_ending(is_cut=is_cut, is_armed=is_armed, last=last)
        return {
            f.name: [
                name
                for name, letter in zip(f.columns, f.format, strict=False)
                if letter not in _LETTERS
            ]
            for f in formats
            if f.name not in _ABOUT_THE_LOG
        }

    def _check_bytes(self, data: bytes, formats: list[Any]) -> bool:
        """Note bytes that belong to no message, and say whether the last message is cut."""
        offsets = self._reader.offsets
        start, end = max((offsets[f.type][-1], offsets[f.type][-1] + f.len) for f in formats)
        is_zeroed = end < len(data) and not data[end - 1 :].strip(b"\0")
        is_cut = end > len(data) or is_zeroed or data[end : end + 1] == b"\xa3"
        self._end = start if end > len(data) or is_zeroed else end
        unread = len(data.rstrip(b"\0\xff")) - sum(len(offsets[f.type]) * f.len for f in formats)
        if unread > _SLACK:
            self.note("skipped", f"{unread:,} of its {len(data):,} bytes are damaged")
        return is_cut

    def _read(self, message: str) -> Messages:
        about = next(f for f in self._reader.formats.values() if f.name == message)
        columns = about.columns[: len(about.format)]
        times, rows = [], []
        for each in self._each(message):
            times.append(each._timestamp)
            rows.append([getattr(each, column) for column in columns])
        instance = (
            about.instance_field if about.instance_field in ("I", "Instance", "C", "IMU") else "I"
        )
        return as_messages(times, ["instance" if c == instance else c for c in columns], rows)

    def _each(self, *names: str) -> Iterator[Any]:
        """Yield the whole messages of some kinds, or of all."""
        self._reader.rewind()
        read = self._reader.recv_msg  # older releases of pymavlink cannot index a text log
        if not self._is_text:
            read = functools.partial(self._reader.recv_match, type=list(names))
        while (message := read()) is not None:
            if self._reader.offset <= self._end and (not names or message.get_type() in names):
                yield message
