"""One broadcast TUNNEL message a frame, among whatever else is on the line."""

from __future__ import annotations

import contextlib
import re
import time
from collections import Counter
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from qute_ros.links._address import TUNNEL_PAYLOAD, Address
from qute_ros.links._ports import open_port

PAYLOAD_TYPE = 51_000  # from the range that needs no registration
_START = re.compile(b"[\xfd\xfe]")  # of a message in MAVLink 2, and in 1
_SYSTEMS = 250  # those above are ground stations', whose heartbeats hold off a failsafe
_FIRST_COMPONENT = mavlink.MAV_COMP_ID_USER1 + 40
_LISTENER = mavlink.MAV_COMP_ID_USER1 + 39
_HEARTBEAT_PERIOD = 5.0  # seconds
_RADIO_FULL = 50  # a radio is full while less than this percent of its buffer is free
_RADIO_REPORT = 2.0  # seconds for which its report holds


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
                if waiting is None or is_ours(message):  # others may be nested, as in a log file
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


def is_ours(message: Any) -> bool:
    """Say whether a message holds a frame."""
    return message.get_type() == "TUNNEL" and message.payload_type == PAYLOAD_TYPE


class MavlinkTransport:
    """Each drone has ids of its own, since routers send nothing back to where its sender is.

    A router learns of a drone from its frames. One that only listens sends heartbeats instead, but
    only while it hears no frames, since they would cost airtime.
    """

    def __init__(self, address: Address, counts: Counter[str], sender: int | None) -> None:
        self._counts = counts
        self._parser = Parser(counts)
        self._listens = sender is None
        component, system = divmod(sender or 0, _SYSTEMS)
        component = _LISTENER if self._listens else _FIRST_COMPONENT + component % 30
        ids = address.system or system + 1, address.component or component
        self._codec = mavlink.MAVLink(None, *ids)
        self._unsent = b""
        self._heartbeat_at = 0.0
        self._full_until = 0.0
        self._port = open_port(address)
        self.name = address.text.removeprefix("mavlink:")
        self.problem = ""

    def fileno(self) -> int:
        return self._port.fileno()

    def read(self) -> list[bytes]:
        frames = []
        now = time.monotonic()
        with contextlib.suppress(BlockingIOError):
            for message in self._parser.feed(self._port.read()):
                if is_ours(message):
                    frames.append(bytes(message.payload[: message.payload_length]))
                    self._heartbeat_at = now + 3 * _HEARTBEAT_PERIOD
                    continue
                self._counts["other messages"] += 1
                if message.get_type() == "RADIO_STATUS":
                    is_full = message.txbuf < _RADIO_FULL
                    self._full_until = now + _RADIO_REPORT if is_full else now
        return frames

    def is_busy(self) -> bool:
        if self._unsent:  # half a message would cost the next one too
            written = self._put(self._unsent)
            self._unsent = self._unsent[written:]
        return bool(self._unsent) or time.monotonic() < self._full_until or self._port.is_busy()

    def write(self, frame: bytes) -> int:
        payload = frame.ljust(TUNNEL_PAYLOAD, b"\0")  # MAVLink 2 does not send the zeros
        return self._send(self._codec.tunnel_encode(0, 0, PAYLOAD_TYPE, len(frame), payload))

    def maintain(self) -> None:
        self.problem = self._port.check()
        if not self.is_busy() and self._listens and time.monotonic() >= self._heartbeat_at:
            self._heartbeat_at = time.monotonic() + _HEARTBEAT_PERIOD
            kinds = mavlink.MAV_TYPE_ONBOARD_CONTROLLER, mavlink.MAV_AUTOPILOT_INVALID
            self._send(self._codec.heartbeat_encode(*kinds, 0, 0, mavlink.MAV_STATE_ACTIVE))

    def close(self) -> None:
        self._port.close()

    def _send(self, message: Any) -> int:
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
