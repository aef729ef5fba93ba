"""Radios that share one frequency: airtime, listening first, collisions and a duty cycle."""

from __future__ import annotations

import heapq
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qute_ros.mission import Channel

_WINDOW = 32  # a radio that found the channel busy waits for up to this many slots more
_END, _ARRIVE, _TRY = range(3)


@dataclass
class Transmission:
    """One packet on the air."""

    sender: int
    packet: Any
    frames: int
    start: float
    end: float
    reach: set[int]  # the radios that it occupies, with the sender's own
    jammed: set[int] = field(default_factory=set)  # those that another occupied meanwhile


class SharedChannel:
    """A radio hears nothing while it sends, and neither of two packets that overlap at it.

    Each radio keeps only its newest packet waiting. Real drones do not tick together, so a packet
    reaches its radio at a random moment of the tick's `period`.
    """

    def __init__(
        self,
        spec: Channel,
        period: float,
        in_range: Callable[[int], set[int]],
        rng: np.random.Generator,
    ) -> None:
        self._spec, self._period, self._in_range, self._rng = spec, period, in_range, rng
        self._waiting: dict[int, tuple[Any, int]] = {}  # a packet and its size, by sender
        self._may_send_at: dict[int, float] = defaultdict(float)  # when each may send again
        self._on_air: dict[int, Transmission] = {}
        self._queued: dict[int, deque[tuple[Any, int]]] = defaultdict(deque)
        self._events: list[tuple[float, int, int]] = []  # a heap of time, kind and sender

    def send(self, time: float, sender: int, packet: Any, size: int) -> None:
        """Hand a packet to a radio."""
        self._queued[sender].append((packet, size))
        self._schedule(_ARRIVE, sender, time, self._period)

    def ended(self, time: float) -> Iterator[Transmission]:
        """Run the channel up to `time`, and yield each transmission as it ends."""
        while self._events and self._events[0][0] <= time:
            when, kind, sender = heapq.heappop(self._events)
            if kind == _END:
                yield self._on_air.pop(sender)
            elif kind == _ARRIVE:
                if sender not in self._waiting:
                    self._schedule(_TRY, sender, when)
                self._waiting[sender] = self._queued[sender].popleft()
            elif (free := self._free_at(when, sender)) > when:
                self._schedule(_TRY, sender, free, _WINDOW * self._spec.slot)
            else:
                self._transmit(when, sender)

    def _schedule(self, kind: int, sender: int, time: float, within: float = 0.0) -> None:
        heapq.heappush(self._events, (time + within * self._rng.random(), kind, sender))

    def _free_at(self, now: float, radio: int) -> float:
        """Return when a radio may send. It has not yet noticed what has only just begun."""
        noticed = now - self._spec.slot
        others = self._on_air.values() if self._spec.listens else ()
        heard = (other.end for other in others if radio in other.reach and other.start <= noticed)
        return max([self._may_send_at[radio], *heard])

    def _transmit(self, now: float, sender: int) -> None:
        spec = self._spec
        packet, size = self._waiting.pop(sender)
        airtime = spec.airtime(size)
        reach = self._in_range(sender) | {sender}
        new = Transmission(sender, packet, spec.frames(size), now, now + airtime, reach)
        for other in self._on_air.values():
            both = reach & other.reach
            new.jammed |= both
            other.jammed |= both
        self._on_air[sender] = new
        self._may_send_at[sender] = now + airtime / spec.duty_cycle
        self._schedule(_END, sender, new.end)
