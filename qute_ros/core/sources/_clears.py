"""Withdraw the clears that would hide a source.

A test clears a cell if no signal showed there. A user reads that as "no source here", which says
more. Marks only rise, so this is worked out afresh from the table whenever the map is shown.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from qute_ros.core.fdr import NO_CELL, Layout, State

from ._site import Site, Vector
from ._source import Source

_SAMPLED = 1  # cells downwind that must have been visited
_SURFACES = 2  # cells downwind within which a plume from a cell would first show


def without_unsampled_plumes(states: np.ndarray, site: Site, wind: Vector | None) -> np.ndarray:
    """Return the states, with no clear whose plume would have shown in a find, or not at all.

    Gas shows downwind of its source. With no wind given, that may be any way.
    """
    layout = site.layout
    for sensor, model in site.models.items():
        if model.spread != "plume":
            continue
        cells = layout.cells_of(sensor)
        clear = cells[states[cells] == State.CLEAR]
        is_doubted = np.zeros(len(clear), bool)
        for direction in _directions(wind):
            for steps in range(1, _SURFACES + 1):
                points = layout.centres[clear] + steps * layout.side * direction
                downwind = layout.cells_at(sensor, points)
                there = np.where(downwind == NO_CELL, State.UNVISITED, states[downwind])
                is_doubted |= there == State.REJECTED
                if steps <= _SAMPLED:
                    is_doubted |= there == State.UNVISITED
        states = _undecided(states, clear[is_doubted])
    return states


def without_sources(states: np.ndarray, layout: Layout, sources: Iterable[Source]) -> np.ndarray:
    """Return the states, with no clear in a cell that reaches into a source's radius.

    That goes for every sensor's cells, since the source is there whichever sensor felt it.
    """
    clear = np.flatnonzero((states == State.CLEAR) & layout.is_cell)
    is_doubted = np.zeros(len(clear), bool)
    for source in sources:
        to_edges = abs(layout.centres[clear] - (source.x, source.y)) - layout.side / 2
        is_doubted |= np.linalg.norm(to_edges.clip(min=0), axis=1) < source.radius
    return _undecided(states, clear[is_doubted])


def _directions(wind: Vector | None) -> np.ndarray:
    if wind is None:
        angles = np.arange(8) * math.pi / 4
        return np.column_stack((np.cos(angles), np.sin(angles)))
    return np.array([wind]) / math.hypot(*wind)


def _undecided(states: np.ndarray, ids: np.ndarray) -> np.ndarray:
    if not len(ids):
        return states
    states = states.copy()
    states[ids] = State.UNDECIDED
    states.flags.writeable = False
    return states
