"""The wire format: p-ranks to packets and back. msg/PRank.msg describes each field."""

from __future__ import annotations

import functools
import hashlib
import struct
from dataclasses import dataclass

import numpy as np

from qute_ros.core._agreement import Agreement

VERSION = 1
HEADER_BYTES = 32  # of a CDR-serialized PRank with no entries
MIN_PACKET_BYTES = 40
MAX_PACKET_BYTES = 65_000
# With the RTPS, UDP and IP headers, this fits one Ethernet or Wi-Fi frame.
DEFAULT_PACKET_BYTES = 1_200
MAX_EPOCH = 2**32 - 1

# Why a packet is dropped, and what that tells an operator.
DROP_CAUSES = {
    "other_version": "its wire format is from another release of qute_ros",
    "other_mission": "its flight id, drones, hypotheses, owners, alpha, guarantee or map differ",
    "truncated": "it is shorter than its header says",
    "oversized": "it is longer than its header says, or than packet_bytes allows",
    "bad_tag": "it was damaged on the way, or its sender has another mission key",
    "out_of_range": "it names a drone, hypothesis or p-rank that the mission does not have",
    "old_epoch": "its sender is still in an earlier epoch",
}

_SIGNED_FIELDS = struct.Struct("<BHII")
_FEW = 32  # entries up to which plain Python is faster than NumPy

Entries = list[int] | np.ndarray


class PacketError(Exception):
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


class Codec:
    """Packs and checks the packets of one flight."""

    def __init__(
        self, agreement: Agreement, packet_bytes: int = DEFAULT_PACKET_BYTES, key: bytes = b""
    ) -> None:
        if not MIN_PACKET_BYTES <= packet_bytes <= MAX_PACKET_BYTES:
            raise ValueError(f"packet_bytes must be {MIN_PACKET_BYTES} to {MAX_PACKET_BYTES}")
        self._agreement = agreement
        self._total = len(agreement.hypotheses)
        self.bits = (self._total - 1).bit_length()  # ceil(log2 N)
        room = (packet_bytes - HEADER_BYTES) // 4 * 4  # DDS pads a payload to 4 bytes
        self.capacity = min(self._total, 8 * room // max(2 * self.bits, 1))
        self._offsets, self._shifts = _layout(self.capacity, 2 * self.bits)
        # The tag covers the whole digest, so two fingerprints that collide do no harm.
        secret = hashlib.blake2b(key).digest() if key else b""
        self._hasher = hashlib.blake2b(agreement._digest, key=secret, digest_size=8)

    def encode(self, sender: int, epoch: int, ids: Entries, ranks: Entries) -> Packet:
        """Pack at most `capacity` entries. Ranks are in 1..N: N + 1 is never sent."""
        entries = (self._pack_few if len(ids) <= _FEW else self._pack)(ids, ranks)
        tag = self._tag(sender, epoch, len(ids), entries)
        return Packet(VERSION, sender, epoch, self._agreement.fingerprint, len(ids), tag, entries)

    def decode(self, packet: Packet) -> tuple[Entries, Entries]:
        """Return the ids and ranks in a packet, or raise `PacketError`."""
        count, entries = packet.count, packet.entries
        if packet.version != VERSION:
            raise PacketError("other_version")
        if packet.fingerprint != self._agreement.fingerprint:
            raise PacketError("other_mission")
        expected = (count * 2 * self.bits + 7) // 8
        if len(entries) < expected:
            raise PacketError("truncated")
        if len(entries) > expected or count > self.capacity:
            raise PacketError("oversized")
        known_sender = 0 <= packet.sender < len(self._agreement.drones)
        if not known_sender or count < 0 or not 0 <= packet.epoch <= MAX_EPOCH:
            raise PacketError("out_of_range")
        if packet.tag ^ self._tag(packet.sender, packet.epoch, count, entries):
            raise PacketError("bad_tag")
        ids, ranks, highest = (self._unpack_few if count <= _FEW else self._unpack)(entries, count)
        if highest >= self._total:
            raise PacketError("out_of_range")
        return ids, ranks

    def _pack_few(self, ids: Entries, ranks: Entries) -> bytes:
        bits, packed = self.bits, 0
        for place, (i, rank) in enumerate(zip(ids, ranks, strict=True)):
            packed |= (int(rank) - 1 << bits | int(i)) << place * 2 * bits
        return packed.to_bytes((len(ids) * 2 * bits + 7) // 8, "little")

    def _pack(self, ids: Entries, ranks: Entries) -> bytes:
        words = np.array(ranks, "<i8") - 1 << self.bits | np.array(ids, "<i8")
        bits = np.unpackbits(words.view(np.uint8).reshape(-1, 8), axis=1, bitorder="little")
        return np.packbits(bits[:, : 2 * self.bits], bitorder="little").tobytes()

    def _unpack_few(self, entries: bytes, count: int) -> tuple[Entries, Entries, int]:
        packed, mask = int.from_bytes(entries, "little"), (1 << self.bits) - 1
        halves = [packed >> i * self.bits & mask for i in range(2 * count)]
        return halves[::2], [half + 1 for half in halves[1::2]], max(halves, default=0)

    def _unpack(self, entries: bytes, count: int) -> tuple[Entries, Entries, int]:
        # Read 64 bits from the byte in which each entry starts, then shift the entry down.
        windows: np.ndarray = np.ndarray(len(entries), "<i8", entries + bytes(8), strides=(1,))
        words = windows[self._offsets[:count]] >> self._shifts[:count]
        halves = np.array((words, words >> self.bits)) & (1 << self.bits) - 1
        return halves[0], halves[1] + 1, halves.max()

    def _tag(self, sender: int, epoch: int, count: int, entries: bytes) -> int:
        hasher = self._hasher.copy()
        hasher.update(_SIGNED_FIELDS.pack(VERSION, sender, epoch, count) + entries)
        return int.from_bytes(hasher.digest(), "little")


@functools.lru_cache(maxsize=8)
def _layout(count: int, width: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the byte at which each entry starts, and the bit within that byte."""
    return np.divmod(np.arange(count) * width, 8)
