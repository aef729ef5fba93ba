"""Wire format 1: p-ranks of a fixed width. docs/wire-format.md gives the layout.

It packs a version 1 drone's *broadcast*, and unpacks it for another's *merge*.
"""

from __future__ import annotations

import functools

import numpy as np
from numpy.typing import ArrayLike

from ._agreement import Agreement
from ._packet import (
    DEFAULT_PACKET_BYTES,
    HEADER_BYTES,
    MAX_PACKET_BYTES,
    MIN_PACKET_BYTES,
    Authenticator,
    Packet,
    PacketError,
)
from ._table import NO_IDS


class Codec:
    """Packs and checks the packets of one flight."""

    def __init__(
        self, agreement: Agreement, packet_bytes: int = DEFAULT_PACKET_BYTES, key: bytes = b""
    ) -> None:
        if not MIN_PACKET_BYTES <= packet_bytes <= MAX_PACKET_BYTES:
            raise ValueError(f"packet_bytes must be {MIN_PACKET_BYTES} to {MAX_PACKET_BYTES}")
        self._total, self._authenticator = len(agreement.hypotheses), Authenticator(agreement, key)
        self.bits = (self._total - 1).bit_length()  # ceil(log2 N)
        self.capacity = self.fitting((packet_bytes - HEADER_BYTES) // 4 * 4)  # DDS pads to 4 bytes

    def fitting(self, room: int) -> int:
        """Return how many entries fit in so many bytes."""
        return min(self._total, 8 * room // max(2 * self.bits, 1))

    def encode(self, sender: int, epoch: int, ids: ArrayLike, ranks: ArrayLike) -> Packet:
        """Pack at most `capacity` entries. Ranks are in 1..N: N + 1 is never sent."""
        words = ((np.array(ranks, "<i8") - 1) << self.bits) | np.array(ids, "<i8")
        bits = np.unpackbits(words.view(np.uint8), bitorder="little").reshape(-1, 64)
        entries = np.packbits(bits[:, : 2 * self.bits].ravel(), bitorder="little").tobytes()
        return self._authenticator.close(sender, epoch, len(words), entries)

    def decode(self, packet: Packet) -> tuple[np.ndarray, np.ndarray]:
        """Return the ids and ranks in a packet, or raise `PacketError`."""
        self._authenticator.check_flight(packet)
        expected = (packet.count * 2 * self.bits + 7) // 8
        if len(packet.entries) < expected:
            raise PacketError("truncated")
        if len(packet.entries) > expected or packet.count > self.capacity:
            raise PacketError("oversized")
        self._authenticator.check_tag(packet)
        return _unpack(packet.entries, packet.count, self._total)


@functools.lru_cache(maxsize=4)  # in a simulator, each hearer of a packet gets it in turn
def _unpack(entries: bytes, count: int, total: int) -> tuple[np.ndarray, np.ndarray]:
    if not count:
        return NO_IDS, NO_IDS
    # Read 64 bits from the byte in which each entry starts, then shift the entry down.
    bits = (total - 1).bit_length()
    offsets, shifts = np.divmod(np.arange(count) * 2 * bits, 8)
    windows: np.ndarray = np.ndarray(len(entries) + 1, "<i8", entries + bytes(8), strides=(1,))
    words = windows[offsets] >> shifts
    halves = np.array((words, words >> bits)) & ((1 << bits) - 1)
    if halves.max() >= total:
        raise PacketError("out_of_range")
    return halves[0], halves[1] + 1
