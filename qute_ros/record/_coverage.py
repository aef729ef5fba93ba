"""Which ground a drone has visited, judged from its track. Older drones and logs say no more."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from qute_ros.record._places import grid_cell

_LONGEST_STEP = 20  # cells. A longer step is a gap in the track, and no pass.


class TrackCoverage:
    """When each drone first passed over each cell of its own, or was there for its channels."""

    def __init__(self, header: dict[str, Any]) -> None:
        self._area = header["area"]
        table = header["hypotheses"]
        self._owned: dict[tuple[int, tuple[int, int] | None], list[int]] = defaultdict(list)
        for i, (owner, place) in enumerate(zip(table["owners"], table["places"], strict=True)):
            cell = grid_cell(self._area, place) if table["is_cell"][i] else None
            self._owned[owner, cell].append(i)
        self._last: dict[int, Sequence[float] | None] = {}
        self.times: dict[int, dict[int, dict[int, float]]] = {}  # by epoch, drone and hypothesis

    def add(self, epoch: int, time: float, drone: int, place: Sequence[float] | None) -> None:
        """Take a drone's next position."""
        times = self.times.setdefault(epoch, {}).setdefault(drone, {})
        for cell in (None, *self._crossed(self._last.get(drone) or place, place)):
            for i in self._owned.get((drone, cell), ()):
                times.setdefault(i, time)
        self._last[drone] = place

    def _crossed(
        self, start: Sequence[float] | None, end: Sequence[float] | None
    ) -> Iterator[tuple[int, int]]:
        if self._area and start and end and max(map(abs, (*start, *end))) < 1e100:
            cells = math.dist(start, end) / self._area["cell"]
            steps = math.ceil(2 * cells) if 0 < cells <= _LONGEST_STEP else 1
            for k in range(steps):
                place = [b + (a - b) * (k / steps) for a, b in zip(start, end, strict=True)]
                yield grid_cell(self._area, place)
