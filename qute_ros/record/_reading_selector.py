"""Choose the readings that a run log keeps: all at first, then those round strong evidence."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

# Mission time, hypothesis id or -1, value, and background or NaN.
Row = tuple[float, int, float, float]

_FREE, _MOST = 20_000, 300_000  # readings kept whatever they show, and in all
_SECONDS, _FEWEST, _LONGEST = 5.0, 20, 5000  # a stretch's least length, and bounds on its readings
_THINNED = 100  # readings left of a stretch


@dataclass
class _SensorBuffer:
    before: list[Row] = field(default_factory=list)  # the last stretch, if it was not kept
    rows: list[Row] = field(default_factory=list)
    wanted: int = 0  # stretches still to keep


class ReadingSelector:
    """Cuts each sensor's readings into stretches, and gives `write` those worth keeping."""

    def __init__(self, write: Callable[[int, str, list[Row]], None]) -> None:
        self._write = write
        self._kept = 0
        self._streams: dict[int, dict[str, _SensorBuffer]] = defaultdict(
            lambda: defaultdict(_SensorBuffer)
        )

    def add(self, drone: int, rows: Iterable[tuple[str, float, int, float, float]]) -> None:
        """Take a drone's latest readings."""
        for sensor, time, hypothesis, value, background in rows:
            if not (math.isfinite(time) and math.isfinite(value)):
                continue
            stream = self._streams[drone][sensor]
            stream.rows.append((time, hypothesis, value, background))
            count = len(stream.rows)
            if count >= _LONGEST or (count >= _FEWEST and time - stream.rows[0][0] >= _SECONDS):
                self._cut(drone, sensor, stream)

    def want(self, drone: int, sensor: str) -> None:
        """Keep a sensor's present stretch, and the one on either side of it."""
        stream = self._streams[drone][sensor]
        self._keep(drone, sensor, stream.before)
        stream.before = []
        stream.wanted = 2

    def close(self) -> None:
        """End every stretch."""
        for drone, streams in self._streams.items():
            for sensor, stream in streams.items():
                self._cut(drone, sensor, stream)

    def _cut(self, drone: int, sensor: str, stream: _SensorBuffer) -> None:
        stream.before = _thin(stream.rows)
        stream.rows = []
        if stream.wanted or self._kept < _FREE:
            self._keep(drone, sensor, stream.before)
            stream.before = []
            stream.wanted = max(stream.wanted - 1, 0)

    def _keep(self, drone: int, sensor: str, rows: list[Row]) -> None:
        if rows and self._kept < _MOST:
            self._kept += len(rows)
            self._write(drone, sensor, rows)


def _thin(rows: list[Row]) -> list[Row]:
    """Return the lowest and the highest reading of each short run, so that no peak is lost."""
    if len(rows) <= _THINNED:
        return rows
    step = math.ceil(2 * len(rows) / _THINNED)
    runs = (range(k, min(k + step, len(rows))) for k in range(0, len(rows), step))
    kept = {pick(run, key=lambda k: rows[k][2]) for run in runs for pick in (min, max)}
    return [rows[k] for k in sorted(kept)]
