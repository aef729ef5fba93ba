"""The readings that the report draws round a find."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np

from qute_ros.record import Epoch, Event

_COLUMNS = ("times", "ids", "values", "backgrounds")

Row = tuple[Any, ...]


class Readings:
    """Each sensor's stretches of readings. Past a limit, those near strong evidence stay."""

    def __init__(self, epochs: list[Epoch]) -> None:
        least = np.min([epoch.p_values for epoch in epochs], axis=0)
        self._p = np.append(least, 1.0)  # the last is for an id of -1
        self._stretches: dict[tuple[int, str], list[Event]] = defaultdict(list)

    def take(self, event: Event) -> None:
        """Take a `readings` event."""
        self._stretches[event["drone"], event["sensor"]].append(event)

    def streams(self, most: int, notes: list[str]) -> list[dict[str, Any]]:
        """Return each drone's readings of each sensor, as parallel lists in order of time."""
        ranked = []
        for stretches in self._stretches.values():
            p = [self._p[stretch["ids"]].min(initial=1) for stretch in stretches]
            ranked += [(min(p[max(k - 1, 0) : k + 2]), s) for k, s in enumerate(stretches)]
        rows: dict[tuple[int, str], list[Row]] = defaultdict(list)
        for _, stretch in sorted(ranked, key=lambda pair: (pair[0], -pair[1]["t"])):
            most -= len(stretch["ids"])
            if most < 0:
                notes.append("Readings are kept only round the strongest evidence.")
                break
            columns = (stretch[column] for column in _COLUMNS)
            rows[stretch["drone"], stretch["sensor"]] += zip(*columns, strict=True)
        return [
            {"drone": drone, "sensor": sensor, **_as_columns(stream)}
            for (drone, sensor), stream in rows.items()
            if stream
        ]


def _as_columns(rows: list[Row]) -> dict[str, Row]:
    columns = zip(*sorted(rows, key=lambda row: row[0]), strict=True)
    return dict(zip(_COLUMNS, columns, strict=True))
