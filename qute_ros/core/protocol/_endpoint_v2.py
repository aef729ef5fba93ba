"""The *broadcast* from wire version 2 on: its table, position and spending, when there is cause.

`Trickle` chooses when to send, and which entries. This adds what the drone says of itself.
"""

from __future__ import annotations

from collections.abc import Callable

from ._agreement import Agreement
from ._endpoint import XY, Endpoint, LinkLimits, Message, OwnState
from ._packet import (
    HEADER_BYTES,
    MAX_EPOCH,
    MAX_PACKET_BYTES,
    Authenticator,
    Packet,
    PacketError,
    frame_header_bytes,
)
from ._table import Changes, RankTable
from ._trickle import Allowance, Trickle
from ._wire_v2 import MAX_STEPS, MIN_NEWS_PACKET_BYTES, News, decode, encode

_GREETINGS = 3  # packets, of which one is nearly sure to arrive
_LOST_BEACONS = 5  # after which a drone is no neighbour
_MOST_LIVES = 16  # rows of the ledger that may wait to be sent


class EndpointV2(Endpoint):
    """Sends and hears ranks, marks, positions and spending. `own_state()` gives the sender's."""

    tells_spending = True

    def __init__(
        self,
        agreement: Agreement,
        sender: int,
        limits: LinkLimits,
        own_state: Callable[[], OwnState],
    ) -> None:
        if not MIN_NEWS_PACKET_BYTES <= limits.packet_bytes <= MAX_PACKET_BYTES:
            raise ValueError(f"packet_bytes must be {MIN_NEWS_PACKET_BYTES} to {MAX_PACKET_BYTES}")
        super().__init__(agreement, sender)
        self._own_state = own_state
        self._authenticator = Authenticator(agreement, limits.key)
        self._largest = (limits.packet_bytes - HEADER_BYTES) // 4 * 4  # DDS pads to 4 bytes
        self._room = self._largest
        if limits.frame_bytes:
            header = frame_header_bytes(agreement.wire_version, max(sender, 0), MAX_EPOCH)
            self._room = min(self._room, limits.frame_bytes - header)
            if self._room < MIN_NEWS_PACKET_BYTES - HEADER_BYTES:
                raise ValueError(f"a frame of {limits.frame_bytes} bytes is too small")
        self._allowance = Allowance(limits.rate, limits.bytes_per_second, limits.overhead)
        self.longest_silence = self._allowance.beacon_ticks
        self._patience = _LOST_BEACONS * self.longest_silence
        self._paid_until = 0  # the tick up to which the allowance has been earned

    def begin(self, epoch: int, table: RankTable) -> None:
        super().begin(epoch, table)
        self._header = frame_header_bytes(self._agreement.wire_version, max(self._sender, 0), epoch)
        self._trickle = Trickle(
            table,
            self._allowance,
            self._sender,
            self._describe,
            self._header,
            self._room,
            with_looks=self._agreement.wire_version >= 3,
        )
        self._owes_greeting = False
        self._urgent_rows: set[tuple[int, int, int]] = set()  # of the ledger

    def learned(self, changes: Changes) -> None:
        self._trickle.learned(changes)

    def next_packet(self, now: int) -> Packet | None:
        self._allowance.earn(now - self._paid_until)
        self._paid_until = now
        self._owes_greeting = False
        entries = self._trickle.next_entries(now)
        return self._packet(entries) if entries else None

    def greetings(self, now: int) -> list[Packet]:
        if not self._owes_greeting:
            return []
        self._owes_greeting = False
        packets = []
        for _ in range(_GREETINGS):
            if entries := self._trickle.greeting(now):
                packets.append(self._packet(entries))
        return packets

    def _decode(self, packet: Packet) -> Message | None:
        self._authenticator.check_flight(packet)
        if len(packet.entries) > self._largest:
            raise PacketError("oversized")
        self._authenticator.check_tag(packet)
        total, drones = len(self._table.ranks), len(self._agreement.drones)
        news = decode(packet.entries, total, drones, packet.version)
        # Our name with another life is no echo: it is this drone before it lost its state.
        if packet.sender == self._sender and news.life == self._own_state().life:
            return None
        return Message(news.update, news)

    def _note(self, sender: int, message: Message, is_newcomer: bool) -> None:
        news = message.news
        assert news is not None
        self.ledger.note(sender, news.life, news.spent)
        for row in news.ledger:
            self.ledger.note(*row)
        if len(self.ledger.levels[sender]) > 1 and len(self._urgent_rows) < _MOST_LIVES:
            # A drone that has lost its state must learn what it spent. It echoes that when it has.
            earlier_lives = set(self.ledger.others(sender, news.life))
            self._urgent_rows.update(earlier_lives - set(news.ledger))
            if self._urgent_rows:
                self._trickle.urgent = True
        if news.position:
            x, y, step = self._agreement.ruler
            self.whereabouts[sender] = x + news.position[0] * step, y + news.position[1] * step
        self.goals[sender] = news.goal
        self._trickle.hear(news, is_newcomer)
        if is_newcomer and news.digests != self._trickle.digests:
            self._owes_greeting = True

    def _describe(self, with_gossip: bool) -> News:
        """Return all of a packet but the table's entries. Gossip is a row of others' spending."""
        own = self._own_state()
        rows = [*sorted(self._urgent_rows), *self.ledger.others(self._sender, own.life)]
        if with_gossip:
            rows += self.ledger.next_row()
        rows = list(dict.fromkeys(rows))
        news = News(
            self._trickle.digests,
            own.life,
            own.spent,
            len(self._table.rejected),
            self._in_steps(own.position) if own.position else None,
            own.goal,
            ledger=tuple(rows),
        )
        while news.ledger and len(rows) > 1 and len(encode(news)) > 0.75 * self._room:
            news = news._replace(ledger=news.ledger[:-1])
        self._offered_rows = news.ledger
        return news

    def _in_steps(self, position: XY) -> tuple[int, int] | None:
        x, y, step = self._agreement.ruler
        east, north = round((position[0] - x) / step), round((position[1] - y) / step)
        return (east, north) if max(abs(east), abs(north)) <= MAX_STEPS else None

    def _packet(self, entries: bytes) -> Packet:
        self._urgent_rows.difference_update(self._offered_rows)
        self.sent += self._allowance.overhead + self._header + len(entries)
        return self._authenticator.close(self._sender, self._epoch, 0, entries)
