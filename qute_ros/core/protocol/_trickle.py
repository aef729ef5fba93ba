"""Whether a version 2 drone sends in the *broadcast* step of a tick, and which entries.

News goes out at once. While the neighbours' digests agree with its own, a drone backs off to a
beacon, as Trickle (RFC 6206) does. While one differs, it repeats its table. All of it is paid for
from an allowance that grows by `bytes_per_second`.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from ._table import NO_IDS, Changes, RankTable, Update, in_turn
from ._wire_v2 import FIXED_BYTES, News, encode, most_entries

# Seconds between beacons: often enough that strangers meet within a second, though a third of the
# packets are lost. Unlike Trickle's, they are never suppressed, since a stranger may hear only one.
_BEACON = 0.4
_BEACON_BYTES = 26  # about what one takes, without a link's headers
_BEACON_SHARE = 1 / 3  # the most of an allowance that beacons may use
_SAVINGS = 10.0  # seconds of allowance that may be saved up, beyond the reserve
_TURNS = 5  # ticks over which neighbours' answers are spread, so that one can do for all
_REPAIR, _SLOWEST_REPAIR = 1.0, 8.0  # seconds between repeats of the table, while digests differ
_GREETING_TICKS = 3  # on each of which a newcomer that differs gets the table
_MOST_HEARD = 256  # digests held between ticks
_LAG = 0.6  # seconds within which a neighbour's digest is merely a little behind
# Every few beacons carry old entries too, for whoever listens and is not heard.
_DRIP_BEACONS, _DRIP_BYTES = 4, 18


class Allowance:
    """The bytes that a drone may send now. It starts with none, so no mean passes the rate."""

    def __init__(self, rate: float, bytes_per_second: float | None, overhead: int) -> None:
        self.overhead, self._rate = overhead, rate
        self._income = (bytes_per_second or math.inf) / rate
        beacon = overhead + _BEACON_BYTES
        self.worthwhile = 2.5 * beacon  # a packet that is not mostly headers
        self._reserve = 2 * self.worthwhile
        savings = max(self._income * rate * _SAVINGS, self.worthwhile + self._income)
        self._most = self._reserve + savings
        ticks_to_afford_beacon = math.ceil(beacon / _BEACON_SHARE / self._income)
        self.beacon_ticks = max(self.ticks(_BEACON), ticks_to_afford_beacon)
        self._earned = 0.0
        self.left = 0.0

    def ticks(self, seconds: float) -> int:
        """Return the most ticks that fit in a time, and at least one."""
        return max(math.floor(seconds * self._rate + 1e-9), 1)

    def earn(self, ticks: int = 1) -> None:
        """Let ticks pass."""
        self.left = min(self.left + ticks * self._income, self._most)
        self._earned += ticks * self._income

    @property
    def reserve(self) -> float:
        """What routine packets leave, for when a neighbour turns out to lack finds."""
        return min(self._reserve, self._earned / 3)


class _SendQueue:
    """What is owed of one part of the table, such as its ranks. `held()` gives that part's ids."""

    def __init__(self, held: Callable[[], np.ndarray], allowance: Allowance) -> None:
        self.news: set[int] = set()
        self.owed = 0  # old entries to repeat
        self.held = held
        self._allowance = allowance
        self._cursor = 0  # the id from which repeats go on
        self._own_digests: deque[int] = deque(maxlen=allowance.ticks(_LAG) + 1)  # by tick
        self._heard: deque[tuple[int, bool]] = deque(maxlen=_MOST_HEARD)
        self._greeting_ticks = 0  # still to come
        self._differs = False
        self._repaired = -math.inf  # the tick at which it last repeated all
        self._pause = _REPAIR

    def hear(self, digest: int, is_newcomer: bool) -> None:
        self._heard.append((digest, is_newcomer))

    def compare(self, digest: int, now: int) -> None:
        """Decide, once the tick's packets are merged, whether to repeat all that is held."""
        if self._own_digests and digest != self._own_digests[-1]:
            self._pause = _REPAIR
        self._own_digests.append(digest)
        if self._heard:
            self._differs = any(heard not in self._own_digests for heard, _ in self._heard)
            if any(is_newcomer and heard != digest for heard, is_newcomer in self._heard):
                self._greeting_ticks = _GREETING_TICKS
            elif all(heard == digest for heard, _ in self._heard):
                self._greeting_ticks = 0
            self._heard.clear()

        if self._greeting_ticks:
            self._greeting_ticks -= 1
            self._pause = _REPAIR
        elif self._differs and now - self._repaired >= self._allowance.ticks(self._pause):
            # If nothing changes, the other cannot hear us or has more to say: ease off.
            self._pause = min(1.5 * self._pause, _SLOWEST_REPAIR)
        else:
            return
        self._differs = False
        self._repaired = now
        self.repeat_all()

    def repeat_all(self) -> None:
        self.owed = len(self.held())

    def repeats(self, count: int) -> np.ndarray:
        """Return the next old entries that are not news."""
        if not count:
            return NO_IDS
        ids = in_turn(self.held(), self._cursor, count)
        if self.news and len(ids):
            return ids[[i not in self.news for i in ids.tolist()]]
        return ids

    def sent(self, news: np.ndarray, repeats: np.ndarray) -> None:
        self.news.difference_update(news.tolist())
        self.owed = max(self.owed - len(repeats) - len(news), 0)
        if len(repeats):
            self._cursor = repeats[-1] + 1


class Trickle:
    """Chooses the packets of one epoch.

    `describe(with_gossip)` gives all of a packet but the table's entries. A frame has `header`
    bytes, and then up to `room`.
    """

    def __init__(
        self,
        table: RankTable,
        allowance: Allowance,
        sender: int,
        describe: Callable[[bool], News],
        header: int,
        room: int,
        *,
        with_looks: bool,
    ) -> None:
        self.urgent = False  # whether there is something to say beside the table
        self._table, self._allowance, self._sender = table, allowance, sender
        self._describe, self._header, self._room = describe, header, room
        self._ranks = _SendQueue(lambda: table.known, allowance)
        self._marks = _SendQueue(lambda: table.marked, allowance)
        self._queues = [self._ranks, self._marks]  # in the order of an `Update`, and of worth
        self._sends_looks = with_looks
        if with_looks:
            self._queues.append(_SendQueue(lambda: table.looked, allowance))
        self._told = 0  # how many rejections it had when it last sent all its ranks
        self._behind: int | None = None  # the fewest that a neighbour had, since one had them all
        self._last_sent = -math.inf
        self._beacons = 0

    @property
    def digests(self) -> tuple[int, ...]:
        """That of each part of the table that it sends."""
        table = self._table
        if self._sends_looks:
            return table.rank_digest, table.mark_digest, table.look_digest
        return table.rank_digest, table.mark_digest

    def learned(self, changes: Changes) -> None:
        """Note what is new in the table."""
        for queue, ids in zip(self._queues, changes, strict=False):
            queue.news.update(ids.tolist())

    def hear(self, news: News, is_newcomer: bool) -> None:
        """Note what a neighbour holds."""
        for queue, digest in zip(self._queues, news.digests, strict=True):
            queue.hear(digest, is_newcomer)
        has_all = news.rejects >= len(self._table.rejected)
        sent_all = len(news.update.ranks.ids) >= news.rejects
        if self._behind is None or (has_all and sent_all):
            self._behind = news.rejects
        else:
            self._behind = min(self._behind, news.rejects)

    def next_entries(self, now: int) -> bytes | None:
        """Return this tick's entries, or None to stay silent."""
        for queue, digest in zip(self._queues, self.digests, strict=True):
            queue.compare(digest, now)
        keep = self._bytes_to_keep(now)
        if self.urgent or any(queue.owed or queue.news for queue in self._queues):
            owed = [queue.owed for queue in self._queues]
            if entries := self._fill(now, self._room, owed, keep):
                return entries
        if now - self._last_sent < self._allowance.beacon_ticks:
            return None
        return self._beacon(now)

    def greeting(self, now: int) -> bytes | None:
        """Return as much of the table as fits, for a newcomer, if the bytes can be spared."""
        allowance = self._allowance
        if allowance.left < allowance.reserve + 3 * allowance.worthwhile:
            return None
        return self._fill(now, self._room, [len(queue.held()) for queue in self._queues])

    def _bytes_to_keep(self, now: int) -> float:
        """Return what to leave of the allowance. To spend it all, it queues all its ranks."""
        allowance, rejections = self._allowance, len(self._table.rejected)
        keep = allowance.reserve / 2 if rejections > self._told else allowance.reserve
        if self._behind is not None and self._behind >= rejections - rejections // 20:
            self._behind = None  # a neighbour that lacks a twentieth can wait
        is_short = allowance.left < keep + allowance.worthwhile
        is_our_turn = (now + self._sender) % _TURNS == 0
        if self.urgent or (is_short and self._behind is not None and is_our_turn):
            self._ranks.repeat_all()
            self._behind = None
            return 0.0
        return keep

    def _beacon(self, now: int) -> bytes | None:
        self._beacons += 1
        repeats = [0] * len(self._queues)
        if self._beacons % _DRIP_BEACONS == 0:
            turn = self._beacons // _DRIP_BEACONS % len(self._queues)
            repeats[turn] = most_entries(_DRIP_BYTES) // 3
        room = min(self._room, len(encode(self._describe(False))) + _DRIP_BYTES)
        return self._fill(now, room, repeats)

    def _fill(
        self, now: int, room: int, repeats: list[int], keep: float | None = None
    ) -> bytes | None:
        """Fill a packet. With bytes to `keep`, rather save up than send one that is cramped."""
        allowance = self._allowance
        headers = self._header + allowance.overhead
        affordable = int(min(room, allowance.left - headers - (keep or 0)))
        saves_up = keep is not None and affordable < min(room, allowance.worthwhile - headers)
        waiting = sum(repeats) + sum(len(queue.news) for queue in self._queues)
        if affordable <= FIXED_BYTES or (saves_up and waiting > affordable):
            return None

        news = self._describe(waiting > 0 and (keep is None or now % 4 == 0))
        most = most_entries(room)
        candidates = self._candidates(repeats, most)
        count = min(sum(map(len, candidates)), most)
        while True:
            taken = _first(candidates, count)
            entries = encode(news._replace(update=self._update_of(taken)))
            if len(entries) <= affordable:
                break
            if saves_up or not count:
                return None
            count = min(count - 1, count * affordable // len(entries))

        for queue, new, old in zip(self._queues, taken[0::2], taken[1::2], strict=True):
            queue.sent(new, old)
        self._last_sent = now
        self.urgent = False
        if not (self._ranks.news or self._ranks.owed):
            self._told = len(self._table.rejected)
            self._behind = None
        allowance.left -= headers + len(entries)
        return entries

    def _candidates(self, repeats: list[int], most: int) -> list[np.ndarray]:
        """Return the ids worth sending: each queue's new ones, and then its old ones."""
        candidates: list[np.ndarray] = []
        for queue, count in zip(self._queues, repeats, strict=True):
            new = np.fromiter(sorted(queue.news), np.intp)
            if queue is self._ranks:
                new = new[self._table.ranks[new].argsort(kind="stable")]  # the lowest first
            candidates += new[:most], queue.repeats(min(count, most))
        return candidates

    def _update_of(self, taken: list[np.ndarray]) -> Update:
        ids = map(np.concatenate, zip(taken[0::2], taken[1::2], strict=True))
        return self._table.entries(*ids)


def _first(lists: list[np.ndarray], count: int) -> list[np.ndarray]:
    """Cut lists down to their first `count` items in all."""
    taken = []
    for items in lists:
        taken.append(items[:count])
        count -= len(taken[-1])
    return taken
