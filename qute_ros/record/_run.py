"""What a run's events add up to. docs/outputs.md describes the events."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qute_ros.core import bh

Event = dict[str, Any]

PROCEDURES = ("qute", "central", "bonferroni")


@dataclass
class Epoch:
    """The evidence and the rejections of one epoch. Drones and hypotheses are ids."""

    number: int
    start: float
    p_values: np.ndarray
    per_drone: dict[int, set[int]] = field(default_factory=lambda: defaultdict(set))
    # For each procedure, when it first rejected each hypothesis.
    first: dict[str, dict[int, float]] = field(default_factory=lambda: {p: {} for p in PROCEDURES})
    first_drone: dict[int, int] = field(default_factory=dict)
    unjudged: float | None = None  # the time of p-values that the baselines have yet to see


class Run:
    """The state of a run after the events given to `apply`."""

    def __init__(self, header: Event) -> None:
        self.header = header
        self.time = 0.0
        self.links: set[tuple[int, int]] = set()
        self.link_changes = 0
        self.payload_bytes = 0
        self.signals: dict[int, tuple[float, float]] | None = None  # first and last time present
        self.end: Event = {}
        self._epochs: dict[int, Epoch] = {}

    def apply(self, event: Event) -> None:
        """Take one event. One of an unknown type changes only the time."""
        kind, time = event["type"], event["t"]
        self.time = max(self.time, time)
        if kind == "p_values":
            epoch = self.epoch(event["epoch"], time)
            if epoch.unjudged != time:
                self._judge(epoch)
            epoch.p_values[event["ids"]] = event["p"]
            epoch.unjudged = time
        elif kind == "rejections":
            epoch = self.epoch(event["epoch"], time)
            epoch.per_drone[event["drone"]].update(event["new"])
            for i in event["new"]:
                if time < epoch.first["qute"].get(i, math.inf):
                    epoch.first["qute"][i], epoch.first_drone[i] = time, event["drone"]
        elif kind == "links":
            self.links.update(map(tuple, event["up"]))
            self.links.difference_update(map(tuple, event["down"]))
            if not event.get("initial"):
                self.link_changes += len(event["up"]) + len(event["down"])
        elif kind == "frame":
            self.payload_bytes = event["payload_bytes"]
        elif kind == "truth":
            self.signals = {i: (onset, end) for i, onset, end in event["signals"]}
        elif kind == "end":
            self.end = event

    def epoch(self, number: int, time: float) -> Epoch:
        """Return an epoch, which begins at `time` if it is new."""
        if number not in self._epochs:
            total = len(self.header["hypotheses"]["names"])
            self._epochs[number] = Epoch(number, time, np.ones(total))
        return self._epochs[number]

    def epochs(self) -> list[Epoch]:
        """Return the epochs in order, less any that began too late to take a reading."""
        epochs = [self._epochs[number] for number in sorted(self._epochs)] or [self.epoch(0, 0.0)]
        for epoch in epochs:
            self._judge(epoch)
        deadline = (self.header["duration"] or math.inf) - 2.5 / self.header["rate"]
        return epochs[:1] + [epoch for epoch in epochs[1:] if epoch.start < deadline]

    def truth(self, epoch: Epoch) -> set[int] | None:
        """Return the hypotheses that held a signal during an epoch, if that is known."""
        if self.signals is None:
            return None
        later = [other.start for other in self._epochs.values() if other.number > epoch.number]
        end = min(later, default=math.inf)
        return {i for i, (a, b) in self.signals.items() if a < end and b >= epoch.start}

    def _judge(self, epoch: Epoch) -> None:
        """Run what a base station that heard every p-value at once would run."""
        if epoch.unjudged is None:
            return
        p, alpha = epoch.p_values, self.header["alpha"]
        central = bh(p, alpha=alpha, guarantee=self.header["guarantee"])
        for name, rejected in (("central", central), ("bonferroni", p <= 1 / len(p) * alpha)):
            first = epoch.first[name]
            if np.count_nonzero(rejected) > len(first):  # the sets only grow
                for i in rejected.nonzero()[0].tolist():
                    first.setdefault(i, epoch.unjudged)
        epoch.unjudged = None
