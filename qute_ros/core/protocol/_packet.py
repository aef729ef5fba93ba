"""A broadcast, as a ROS message's fields and as the few bytes that a radio link carries.

A packet is what the *broadcast* step of one drone's tick gives to the *merge* step of another's.
"""

from __future__ import annotations

import hashlib
import struct
from dataclasses import dataclass

from ._agreement import Agreement

HEADER_BYTES = 32  # of a CDR-serialized PRank with no entries
MIN_PACKET_BYTES = 40
MAX_PACKET_BYTES = 65_000
# With the RTPS, UDP and IP headers, this fits one Ethernet or Wi-Fi frame.
DEFAULT_PACKET_BYTES = 1_200
UDP_BYTES = 42  # the Ethernet, IP and UDP headers of a datagram
MAX_EPOCH = 2**32 - 1

# Why a packet is dropped, and what that tells an operator.
DROP_CAUSES = {
    "other_version": "its wire format is from another release or mission version",
    "other_mission": "its flight id, drones, hypotheses, owners, alpha, guarantee or map differ",
    "truncated": "it is shorter than its header says",
    "oversized": "it is longer than its header says, or than packet_bytes allows",
    "bad_tag": "it was damaged on the way, or its sender has another mission key",
    "out_of_range": "it names a drone, hypothesis or p-rank that the mission does not have",
    "old_epoch": "its sender is still in an earlier epoch",
}

_SIGNED_FIELDS = struct.Struct("<BHII")
_TAG_BYTES = {1: 8, 2: 6, 3: 6}  # by wire version
# Of a frame's sender, epoch and, if it has one, count.
_NUMBER_BITS = {1: (16, 32, 32), 2: (16, 32), 3: (16, 32)}
_FRAME = 0xB0  # a frame's first byte is this plus the wire version


class PacketError(ValueError):
    """A peer sent something unusable. The argument is a key of `DROP_CAUSES`."""


@dataclass(frozen=True, slots=True)
class Packet:
    """One broadcast, field for field as in `qute_ros/msg/PRank`."""

    version: int
    sender: int
    epoch: int
    fingerprint: int
    count: int
    tag: int
    entries: bytes

    @property
    def size(self) -> int:
        """The bytes that it takes as a serialized ROS message."""
        return HEADER_BYTES + len(self.entries)

    def to_bytes(self) -> bytes:
        """Return the frame for a link. Raise ValueError for a packet that no Agent would make.

        The tag covers the whole mission, so one byte of the fingerprint is enough to say why a
        stranger's packet is dropped.
        """
        if self.version not in _TAG_BYTES:
            raise PacketError("other_version")
        if self.tag >> (8 * _TAG_BYTES[self.version]):
            raise PacketError("bad_tag")
        numbers = (self.sender, self.epoch, self.count)[: len(_NUMBER_BITS[self.version])]
        head = bytes([_FRAME + self.version, self.fingerprint & 0xFF, *_varints(numbers)])
        return head + self.tag.to_bytes(_TAG_BYTES[self.version], "little") + self.entries

    @classmethod
    def from_bytes(cls, frame: bytes, fingerprint: int) -> Packet:
        """Undo `to_bytes` for the flight with this fingerprint, or raise ValueError.

        This does not check the tag: `Agent.receive` does.
        """
        if len(frame) < 2:
            raise PacketError("truncated")
        version = frame[0] - _FRAME
        if version not in _TAG_BYTES:
            raise PacketError("other_version")
        numbers, at = [0, 0, 0], 2
        for i, bits in enumerate(_NUMBER_BITS[version]):
            numbers[i], at = _read_varint(frame, at)
            if numbers[i] >> bits:
                raise PacketError("out_of_range")
        sender, epoch, count = numbers
        end = at + _TAG_BYTES[version]
        if end > len(frame):
            raise PacketError("truncated")
        tag = int.from_bytes(frame[at:end], "little")
        fingerprint = (fingerprint & ~0xFF) | frame[1]
        return cls(version, sender, epoch, fingerprint, count, tag, bytes(frame[end:]))


class Authenticator:
    """Tags the packets of one flight, and checks that others' belong to it."""

    def __init__(self, agreement: Agreement, key: bytes = b"") -> None:
        self._agreement, self._version = agreement, agreement.wire_version
        # The tag covers the whole digest, so two fingerprints that collide do no harm.
        secret = hashlib.blake2b(key).digest() if key else b""
        size = _TAG_BYTES[self._version]
        self._hasher = hashlib.blake2b(agreement.digest, key=secret, digest_size=size)

    def close(self, sender: int, epoch: int, count: int, entries: bytes) -> Packet:
        """Return the packet with these contents."""
        tag = self._tag(sender, epoch, count, entries)
        return Packet(
            self._version, sender, epoch, self._agreement.fingerprint, count, tag, entries
        )

    def check_flight(self, packet: Packet) -> None:
        """Raise `PacketError` unless a packet claims to be of this flight."""
        if packet.version != self._version:
            raise PacketError("other_version")
        if packet.fingerprint != self._agreement.fingerprint:
            raise PacketError("other_mission")

    def check_tag(self, packet: Packet) -> None:
        """Raise `PacketError` unless a packet is whole, and from a drone of this flight."""
        known_sender = 0 <= packet.sender < len(self._agreement.drones)
        if not (known_sender and 0 <= packet.count < 2**32 and 0 <= packet.epoch <= MAX_EPOCH):
            raise PacketError("out_of_range")
        if packet.tag != self._tag(packet.sender, packet.epoch, packet.count, packet.entries):
            raise PacketError("bad_tag")

    def _tag(self, sender: int, epoch: int, count: int, entries: bytes) -> int:
        hasher = self._hasher.copy()
        hasher.update(_SIGNED_FIELDS.pack(self._version, sender, epoch, count) + entries)
        return int.from_bytes(hasher.digest(), "little")


def frame_header_bytes(version: int, sender: int, epoch: int, count: int = 0) -> int:
    """Return what a frame takes beside its entries."""
    return len(Packet(version, sender, epoch, 0, count, 0, b"").to_bytes())


def _varints(numbers: tuple[int, ...]) -> list[int]:
    """Write each number in 7-bit groups, low ones first. A top bit says that more follow."""
    groups = []
    for number in numbers:
        while number >= 0x80:
            groups.append(number & 0x7F | 0x80)
            number >>= 7
        groups.append(number)
    return groups


def _read_varint(frame: bytes, at: int) -> tuple[int, int]:
    """Read one number of up to five groups. Return it, and the place of the next byte."""
    number = 0
    for shift in range(0, 35, 7):
        if at >= len(frame):
            raise PacketError("truncated")
        group = frame[at]
        at += 1
        number |= (group & 0x7F) << shift
        if group < 0x80:
            break
    return number, at
