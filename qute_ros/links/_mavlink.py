"""One broadcast TUNNEL message a frame, among whatever else is on the line."""

from __future__ import annotations

import contextlib
import math
import re
import time
from collections import Counter
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from qute_ros.links._address import TUNNEL_PAYLOAD, Address
from qute_ros.links._mavlink_ids import MavlinkIds
from qute_ros.links._ports import open_port

_START = re.compile(b"[\xfd\xfe]")  # of a message in MAVLink 2, and in 1
_HELLO_PERIOD, _HELLO_PERIOD_IF_SERVED = 2.0, 20.0  # seconds


class Parser:
    """Finds messages in a stream. After damage it looks again from the very next byte.

    pymavlink's own parser trusts a damaged length, and so loses the sound messages that follow.
    """

    def __init__(self, counts: Counter[str]) -> None:
        self._counts = counts
        self._held = b""
        self._codec = mavlink.MAVLink(None)

    def feed(self, data: bytes) -> list[Any]:
        """Return the messages that these bytes complete."""
        held = self._held + data
        messages = []
        done = 0  # the end of the last message taken
        at = 0  # where to search next
        waiting = None  # the start of a message that may yet be whole
        while found := _START.search(held, at):
            start, at = found.span()
            size = _size(held[start : start + 10])
            if size == 0:
                continue
            if start + size > len(held):
                if waiting is None:
                    waiting = start
                continue
            with contextlib.suppress(mavlink.MAVError):
                message = self._codec.decode(bytearray(held[start : start + size]))
                # Others may be nested in a message that is still coming, as in a log file.
                if waiting is None or message.get_type() == "TUNNEL":
                    messages.append(message)
                    self._counts["stray bytes"] += start - done
                    done = at = start + size
                    waiting = None
        keep = len(held) if waiting is None else waiting
        self._counts["stray bytes"] += keep - done
        self._held = held[keep:]
        return messages


def _size(head: bytes) -> int:
    """Return the length of the message that begins so, or 0 if none can."""
    is_version_1 = head[0] == 0xFE
    if len(head) < (6 if is_version_1 else 10):
        return 12  # more than has come, so the caller waits
    payload = head[1]
    if is_version_1:
        return 8 + payload if head[5] in mavlink.mavlink_map else 0
    flags = head[2]  # the only one defined is 1, for a signature
    if flags > 1 or int.from_bytes(head[7:10], "little") not in mavlink.mavlink_map:
        return 0
    signature = 13 if flags else 0
    return 12 + payload + signature


class MavlinkTransport:
    """Sends nothing but TUNNEL messages, so that no autopilot takes it for a part of its own.

    A router learns of a drone from its frames. One that only `listens` says hello with an empty
    message, and seldom once frames come, since that costs airtime.
    """

    def __init__(
        self, address: Address, counts: Counter[str], ids: MavlinkIds, *, listens: bool
    ) -> None:
        self._counts, self._ids, self._listens = counts, ids, listens
        self._type = address.type
        self._parser = Parser(counts)
        self._codec = mavlink.MAVLink(None)
        self._unsent = b""
        self._hello_time = self._frame_time = -math.inf
        self._port = open_port(address)
        self.name = address.text.removeprefix("mavlink:")
        self.problem = ""

    def fileno(self) -> int:
        return self._port.fileno()

    def read(self) -> list[bytes]:
        frames = []
        with contextlib.suppress(BlockingIOError):
            for message in self._parser.feed(self._port.read()):
                if message.get_type() != "TUNNEL" or message.payload_type != self._type:
                    self._note_other(message)
                elif message.payload_length:  # or it is a listener's hello
                    frames.append(bytes(message.payload[: message.payload_length]))
                    self._frame_time = time.monotonic()
        return frames

    def _note_other(self, message: Any) -> None:
        counts, data = self._counts, message.get_msgbuf()
        counts["other messages"] += 1
        if data[0] == mavlink.PROTOCOL_MARKER_V1:
            counts["MAVLink 1 messages"] += 1
        elif data[2] & mavlink.MAVLINK_IFLAG_SIGNED:
            counts["signed messages"] += 1
        if message.get_type() == "TUNNEL":
            counts["other tunnels"] += 1
        else:
            self._ids.avoid(message.get_srcSystem())

    def is_busy(self) -> bool:
        if self._unsent:  # half a message would cost the next one too
            written = self._put(self._unsent)
            self._unsent = self._unsent[written:]
        return bool(self._unsent) or self._port.is_busy()

    def write(self, frame: bytes) -> int:
        payload = frame.ljust(TUNNEL_PAYLOAD, b"\0")  # MAVLink 2 does not send the zeros
        return self._send(self._codec.tunnel_encode(0, 0, self._type, len(frame), payload))

    def maintain(self) -> None:
        self.problem = self._port.check()
        is_busy = self.is_busy()  # which also goes on with a message that is half sent
        now = time.monotonic()
        is_served = now - self._frame_time < _HELLO_PERIOD_IF_SERVED
        period = _HELLO_PERIOD_IF_SERVED if is_served else _HELLO_PERIOD
        if self._listens and not is_busy and now - self._hello_time >= period:
            self._hello_time = now
            self.write(b"")

    def close(self) -> None:
        self._port.close()

    def _send(self, message: Any) -> int:
        self._codec.srcSystem, self._codec.srcComponent = self._ids.system, self._ids.component
        data = bytes(message.pack(self._codec))
        count = self._put(data)
        if count == 0:
            return 0
        self._codec.seq = (self._codec.seq + 1) % 256
        self._unsent = data[count:]
        return len(data)

    def _put(self, data: bytes) -> int:
        try:
            count = self._port.write(data)
        except BlockingIOError:
            return 0
        self._counts["bytes sent"] += count
        return count
