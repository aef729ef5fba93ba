"""Who hears whom: a hard range, log-distance fading, or a table of links."""

from __future__ import annotations

from collections import deque
from typing import Any

import numpy as np

from qute_ros.mission import FadingRadio, Mission, RangeRadio, TableRadio
from qute_ros.sim._channel import SharedChannel
from qute_ros.sim._random import stream

_LINKED = 0.5  # a fading link counts as up while most packets would beat the fading
_ROUNDING = 1e-9  # seconds


class RadioNetwork:
    """The air between the drones. It takes packets in `send`, and hands them over in `arrived`."""

    def __init__(self, mission: Mission, run: int = 0) -> None:
        self._spec = mission.radio
        self._rng = stream(mission.seed, run, "radio")
        self._count = len(mission.drones)
        self._alive = np.ones(self._count, dtype=bool)
        self._in_the_air: deque[tuple[float, Any, list[int]]] = deque()
        self._channel = None
        if channel := self._spec.channel:
            rng = stream(mission.seed, run, "channel")
            self._channel = SharedChannel(channel, 1 / mission.rate, self._in_range, rng)
        table: dict[tuple[int, int], float] = {}
        if isinstance(self._spec, TableRadio):
            ids = {drone.name: i for i, drone in enumerate(mission.drones)}
            for link in self._spec.links:
                a, b = ids[link.sender], ids[link.receiver]
                table[a, b] = link.delivery
                if not link.one_way:
                    table[b, a] = link.delivery
        table = {(a, b): p for (a, b), p in table.items() if a != b and p > 0}
        self._connect(np.array(list(table), dtype=int).reshape(-1, 2), np.array([*table.values()]))

    def move(self, positions: np.ndarray) -> None:
        """Work out the links between drones at these positions. One at NaN has none."""
        spec = self._spec
        if not isinstance(spec, RangeRadio):
            return
        from scipy.spatial import KDTree  # slow to load, and of the nodes only the radio needs it
        from scipy.special import ndtr

        placed = np.isfinite(positions).all(axis=1).nonzero()[0]
        pairs = placed[KDTree(positions[placed]).query_pairs(spec.range, output_type="ndarray")]
        pairs = np.concatenate((pairs, pairs[:, ::-1]))
        delivery = np.ones(len(pairs))
        if isinstance(spec, FadingRadio):
            distance = np.linalg.norm(positions[pairs[:, 0]] - positions[pairs[:, 1]], axis=1)
            loss = spec.reference_loss + 10 * spec.exponent * np.log10(np.maximum(distance, 1.0))
            delivery = ndtr((spec.power - loss - spec.sensitivity) / spec.sigma)
        self._connect(pairs, delivery)

    def links(self) -> tuple[list[int], list[int]]:
        """Return the sender and the receiver of each link."""
        pairs = self._pairs
        if isinstance(self._spec, FadingRadio):
            pairs = pairs[self._delivery >= _LINKED]
        senders, receivers = pairs.T
        return senders.tolist(), receivers.tolist()

    def drop(self, drone: int) -> None:
        """Cut a failed drone's links for good."""
        self._alive[drone] = False
        self._connect(self._pairs, self._delivery)

    def send(self, time: float, sender: int, packet: Any, size: int) -> None:
        """Broadcast a packet. Its size in bytes matters only on a shared channel."""
        if self._channel:
            self._channel.send(time, sender, packet, size)
        else:
            self._in_the_air.append((time, packet, self.receivers(sender)))

    def arrived(self, time: float) -> list[tuple[Any, list[int]]]:
        """Return the packets that have arrived since the last call, each with those who hear it."""
        if self._channel:
            for sent in self._channel.ended(time):
                reached = self.receivers(sent.sender, sent.frames)
                receivers = [i for i in reached if i not in sent.jammed]
                self._in_the_air.append((sent.end, sent.packet, receivers))
        sent_by = time - self._spec.delay + _ROUNDING
        packets = []
        while self._in_the_air and self._in_the_air[0][0] <= sent_by:
            _, packet, receivers = self._in_the_air.popleft()
            packets.append((packet, receivers))
        return packets

    def receivers(self, sender: int, frames: int = 1) -> list[int]:
        """Draw the drones that every frame of one broadcast reaches, if none collides."""
        span = slice(self._starts[sender], self._starts[sender + 1])
        chances = self._chances[span] if frames == 1 else self._chances[span] ** frames
        return self._pairs[span, 1][self._rng.random(len(chances)) < chances].tolist()

    def _in_range(self, sender: int) -> set[int]:
        return set(self._pairs[self._starts[sender] : self._starts[sender + 1], 1].tolist())

    def _connect(self, pairs: np.ndarray, delivery: np.ndarray) -> None:
        order = (pairs[:, 0] * self._count + pairs[:, 1]).argsort()
        if not self._alive.all():
            order = order[self._alive[pairs[order]].all(axis=1)]
        self._pairs, self._delivery = pairs[order], delivery[order]
        self._chances = self._delivery * (1 - self._spec.loss)
        self._starts = self._pairs[:, 0].searchsorted(np.arange(self._count + 1)).tolist()
