"""The map's layer of the readings less their background, along each drone's track.

A track is cut into legs, and a leg's background comes from itself and the points just beside it. So
a leg is worked out once, and again only if a cell on it is found, however long the flight goes on.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from qute_ros.core import TrackPoint, as_track, excess_of
from qute_ros.record import Epoch, Event, Run

_LEG = 192  # track points: about 24 cells
_BESIDE = 96  # points on each side of a leg that also show its background

Columns = dict[str, Any]


class _Leg(NamedTuple):
    points: int  # how many it was worked out from
    cells: set[int]  # that those lie in
    rejected: int  # how many of those cells were
    stride: int
    columns: Columns


class ExcessLayer:
    """Past a limit, it keeps the greatest excess among neighbouring points in one cell."""

    def __init__(self, run: Run, most: int) -> None:
        self._run, self._most = run, most
        # By epoch, and then by sensor and drone.
        self._tracks: dict[int, dict[tuple[str, int], list[list[Any]]]] = defaultdict(dict)
        self._legs: dict[tuple[int, str, int, int], _Leg] = {}

    def take(self, event: Event) -> None:
        """Take a `track` event."""
        tracks = self._tracks[event["epoch"]]
        points = [point for point in event["points"] if _is_placed(TrackPoint(*point))]
        tracks.setdefault((event["sensor"], event["drone"]), []).extend(points)

    def stride(self, epochs: list[Epoch], notes: list[str]) -> int:
        """Return how many points must share one place on the page."""
        total = sum(len(track) for e in epochs for track in self._tracks[e.number].values())
        stride = 1
        while total > stride * self._most:
            stride *= 2
        if stride > 1:
            notes.append(f"Along the tracks, each reading is the greatest of up to {stride}.")
        return stride

    def legs(self, epoch: Epoch, stride: int) -> dict[str, dict[str, Columns]]:
        """Return each sensor's legs, by a name that lasts."""
        legs: dict[str, dict[str, Columns]] = {}
        rejected = epoch.first["qute"].keys()
        for (sensor, drone), track in self._tracks[epoch.number].items():
            for start in range(0, len(track), _LEG):
                key = epoch.number, sensor, drone, start
                first, end = max(start - _BESIDE, 0), min(start + _LEG + _BESIDE, len(track))
                leg = self._legs.get(key)
                if leg is None or not _is_current(leg, end - first, rejected, stride):
                    leg = self._leg(sensor, track[first:end], start - first, rejected, stride)
                    self._legs[key] = leg
                legs.setdefault(sensor, {})[f"{drone}.{start}"] = leg.columns
        return legs

    def _leg(
        self,
        sensor: str,
        points: list[list[Any]],
        start: int,
        rejected: Collection[int],
        stride: int,
    ) -> _Leg:
        site = self._run.site
        track = as_track(0, np.array(points, float))
        times = track["time"].copy()
        track["time"] = np.arange(len(track))  # so that they stay in order if a clock steps back
        places = np.column_stack((track["x"], track["y"]))
        cells = site.layout.cells_at(sensor, places)
        crossed = set(cells.tolist())
        found = np.array([cell for cell in crossed if cell in rejected], np.intp)
        with np.errstate(all="ignore"):
            excess = excess_of(track, site.layout, sensor, site.model(sensor), found).excess

        rows = np.arange(start, min(start + _LEG, len(track)))
        rows = rows[np.isfinite(excess[rows])]
        rows = rows[_greatest(excess[rows], cells[rows], stride)]
        columns = {
            "times": times[rows].round(1).tolist(),
            "x": places[rows, 0].round(2).tolist(),
            "y": places[rows, 1].round(2).tolist(),
            "cells": cells[rows].tolist(),
            "excess": [float(f"{value:.3g}") for value in excess[rows].tolist()],
        }
        return _Leg(len(points), crossed, len(found), stride, columns)


def _is_placed(point: TrackPoint) -> bool:
    return None not in (point.time, point.x, point.y, point.readings, point.value)


def _is_current(leg: _Leg, points: int, rejected: Collection[int], stride: int) -> bool:
    found = sum(cell in rejected for cell in leg.cells)
    return (leg.points, leg.rejected, leg.stride) == (points, found, stride)


def _greatest(excess: np.ndarray, cells: np.ndarray, stride: int) -> np.ndarray:
    """Return the place of the greatest in each group of `stride`. No group spans two cells."""
    places = np.arange(len(cells))
    enters_cell = np.diff(cells, prepend=-2) != 0
    since_entry = places - np.maximum.accumulate(np.where(enters_cell, places, 0))
    begins_group = since_entry % stride == 0
    return np.lexsort((-abs(excess), begins_group.cumsum()))[begins_group]
