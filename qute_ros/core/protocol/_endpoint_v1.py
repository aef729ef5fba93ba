"""A version 1 drone's *broadcast*: a packet every tick, of new ranks and then old ones in turn."""

from __future__ import annotations

import math

import numpy as np

from ._agreement import Agreement
from ._endpoint import Endpoint, LinkLimits, Message
from ._packet import MAX_EPOCH, Packet, frame_header_bytes
from ._table import NO_IDS, Changes, Entries, RankTable, Update, in_turn
from ._wire_v1 import Codec

_LEAST_ROOM = 8  # bytes for entries in a frame
# Old entries go out in turn, all of them once in this many ticks if the budget allows.
_REPEAT_TICKS = 10
_MIN_REPEATS = 4


class EndpointV1(Endpoint):
    """Sends and hears only ranks."""

    def __init__(self, agreement: Agreement, sender: int, limits: LinkLimits) -> None:
        super().__init__(agreement, sender)
        self._codec = Codec(agreement, limits.packet_bytes, limits.key)
        self._capacity = self._codec.capacity
        if limits.frame_bytes:
            header = frame_header_bytes(1, max(sender, 0), MAX_EPOCH, self._capacity)
            room = limits.frame_bytes - header
            if room < _LEAST_ROOM:
                raise ValueError(f"a frame of {limits.frame_bytes} bytes is too small")
            self._capacity = min(self._capacity, self._codec.fitting(room))

    def begin(self, epoch: int, table: RankTable) -> None:
        super().begin(epoch, table)
        self._is_news = np.zeros(len(table.ranks), bool)
        self._cursor = 0  # the id from which repeats go on
        self._owed = 0  # repeats to send at full speed, for a newcomer

    def learned(self, changes: Changes) -> None:
        self._is_news[changes.ranks] = True

    def next_packet(self, now: int) -> Packet:
        news = self._lowest_news()
        ids = np.concatenate((news, self._repeats(len(news))))
        self._is_news[news] = False
        packet = self._codec.encode(self._sender, self._epoch, ids, self._table.ranks[ids])
        self.sent += packet.size
        return packet

    def _decode(self, packet: Packet) -> Message | None:
        if packet.sender == self._sender and packet.fingerprint == self._agreement.fingerprint:
            return None
        return Message(Update(ranks=Entries(*self._codec.decode(packet))))

    def _note(self, sender: int, message: Message, is_newcomer: bool) -> None:
        if is_newcomer:
            self._owed = len(self._table.known)

    def _lowest_news(self) -> np.ndarray:
        """Return as many ids with a new rank as fit in a packet, lowest ranks first."""
        news = self._is_news.nonzero()[0]
        if not len(news):
            return news
        # With the rank in the high half of a number and the id in the low, one sort orders both.
        keys = (self._table.ranks[news].astype(np.int64) << 32) | news
        if len(news) > self._capacity:
            keys = np.partition(keys, self._capacity)[: self._capacity]
        return np.sort(keys) & 0xFFFFFFFF

    def _repeats(self, news: int) -> np.ndarray:
        """Return the next old entries, for a packet that holds so many new ones."""
        known, room = self._table.known, self._capacity - news
        if not (room and len(known)):
            return NO_IDS
        wanted = max(self._owed, _MIN_REPEATS, math.ceil(len(known) / _REPEAT_TICKS))
        count = min(room, len(known), wanted)
        self._owed = max(self._owed - count, 0)
        repeats = in_turn(known, self._cursor, count + news)
        repeats = repeats[~self._is_news[repeats]][:count]
        self._cursor = repeats[-1] + 1 if len(repeats) else 0
        return repeats
