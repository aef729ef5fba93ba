"""The readings that the report draws round a find."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np

from qute_ros.record import Epoch, Event

_KEYS = ("drone", "sensor", "times", "ids", "values", "backgrounds")


class Readings:
    """Each sensor's stretches of readings. Past a limit, those near strong evidence stay."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._stretches: list[dict[str, Any]] = []
        self._count = 0
        self._ids: list[np.ndarray] = []  # the hypotheses that each stretch is about
        self._streams: dict[tuple[int, str], list[int]] = defaultdict(list)  # by drone and sensor

    def take(self, event: Event) -> None:
        """Take a `readings` event."""
        if event["ids"]:
            self._streams[event["drone"], event["sensor"]].append(len(self._stretches))
            self._stretches.append({key: event[key] for key in _KEYS})
            self._ids.append(np.array(event["ids"]))
            self._count += len(event["ids"])

    def stretches(self, epochs: list[Epoch], notes: list[str]) -> dict[int, dict[str, Any]]:
        """Return those that there is room for, by a serial number."""
        if self._count <= self._most:
            return dict(enumerate(self._stretches))
        notes.append("Readings are kept only round the strongest evidence.")
        sizes = np.array([len(ids) for ids in self._ids])
        least = np.min([epoch.p_values for epoch in epochs], axis=0)
        p_values = np.append(least, 1.0)[np.concatenate(self._ids)]  # the last is for an id of -1
        own = np.minimum.reduceat(p_values, sizes.cumsum() - sizes)
        # A stretch also matters as much as those before and after it.
        nearby = own.copy()
        for stream in self._streams.values():
            earlier, later = stream[:-1], stream[1:]
            nearby[later] = np.minimum(nearby[later], own[earlier])
            nearby[earlier] = np.minimum(nearby[earlier], own[later])
        order = np.lexsort((-np.arange(len(sizes)), nearby))  # among equals, the latest first
        kept = order[sizes[order].cumsum() <= self._most]
        return {number: self._stretches[number] for number in sorted(kept.tolist())}
