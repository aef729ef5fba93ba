"""An Agent's end of the radio, whatever the wire version.

Packets come in through it between ticks, for the *merge* step, and go out in the *broadcast*.
"""

from __future__ import annotations

import abc
import math
from collections import Counter
from typing import NamedTuple

from ._agreement import Agreement
from ._ledger import Ledger
from ._packet import Packet, PacketError
from ._table import Changes, RankTable, Update
from ._wire_v2 import News

XY = tuple[float, float]


class LinkLimits(NamedTuple):
    """What limits a drone's packets. See `Agent`."""

    packet_bytes: int
    key: bytes
    rate: float
    bytes_per_second: float | None
    overhead: int
    frame_bytes: int | None


class OwnState(NamedTuple):
    """What a drone tells of itself, beside its table."""

    life: int
    spent: int  # the level of its purse
    position: XY | None
    goal: int | None  # the cell that it is making for


class Message(NamedTuple):
    """The contents of a sound packet."""

    update: Update
    news: News | None = None  # all of it, from version 2 on

    @property
    def has_ledger(self) -> bool:
        """Whether it tells what others have spent."""
        return self.news is not None and bool(self.news.ledger)


class Endpoint(abc.ABC):
    """Checks the packets that come in, keeps track of their senders, and makes our own.

    Attributes:
        sent: The bytes sent: as serialized messages in version 1, and on the air since.
        dropped: How many packets were dropped, by cause.
        heard: How many sound packets came, by sender.
        longest_silence: The most ticks between two packets of a sound drone.
        whereabouts, goals: Where each drone last said it was, and the cell it was making for.
    """

    tells_spending = False  # whether neighbours can remind a drone of what it has staked

    def __init__(self, agreement: Agreement, sender: int) -> None:
        self.sent = 0
        self.dropped: Counter[str] = Counter()
        self.heard: Counter[int] = Counter()
        self.longest_silence = 1
        self.whereabouts: dict[int, XY] = {}
        self.goals: dict[int, int | None] = {}
        self._agreement, self._sender = agreement, sender
        self._patience = 2  # ticks unheard, after which a drone is no neighbour
        self._last_heard: dict[int, int] = {}  # the tick, by drone

    def begin(self, epoch: int, table: RankTable) -> None:
        """Start on an epoch's table."""
        self._epoch, self._table = epoch, table
        self.ledger = Ledger()
        self.goals.clear()

    def accept(self, packet: Packet) -> Message | None:
        """Return what a packet says, or None if it is our own echo or must be dropped."""
        try:
            message = self._decode(packet)
            if message and packet.epoch < self._epoch:
                raise PacketError("old_epoch")
        except PacketError as error:
            self.dropped[error.args[0]] += 1
            return None
        return message

    def hear(self, sender: int, message: Message, now: int) -> None:
        """Note an accepted packet of this epoch."""
        is_newcomer = self._last_heard.get(sender, -math.inf) < now - self._patience
        self._note(sender, message, is_newcomer)
        self._last_heard[sender] = now
        self.heard[sender] += 1

    def neighbours(self, now: int) -> list[int]:
        """Return the ids of the drones in range."""
        return self.heard_since(now - self._patience)

    def heard_since(self, tick: int) -> list[int]:
        """Return the ids of the drones heard at this tick or later."""
        return sorted(drone for drone, last in self._last_heard.items() if last >= tick)

    def skip(self, ticks: int) -> None:
        """Let ticks pass that count for no one's silence."""
        self._last_heard = {drone: last + ticks for drone, last in self._last_heard.items()}

    def greetings(self, now: int) -> list[Packet]:
        """Return the packets that should not wait for a tick."""
        return []

    @abc.abstractmethod
    def learned(self, changes: Changes) -> None:
        """Note what is new in the table."""

    @abc.abstractmethod
    def next_packet(self, now: int) -> Packet | None:
        """Return this tick's packet, if it has one."""

    @abc.abstractmethod
    def _decode(self, packet: Packet) -> Message | None:
        """Return a packet's contents, or None for our own echo, or raise `PacketError`."""

    @abc.abstractmethod
    def _note(self, sender: int, message: Message, is_newcomer: bool) -> None:
        """Act on what a packet says beside its entries."""
