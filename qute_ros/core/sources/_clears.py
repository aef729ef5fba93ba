"""Withdraw the clears that would hide a source.

A test clears a cell if no signal showed there. A user reads that as "no source here", which says
more. Marks only rise, so this is worked out afresh from the table whenever the map is shown.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping

import numpy as np

from qute_ros.core.fdr import Layout, State

from ._plume_fit import rising_distance
from ._site import CALM, Site, Vector
from ._source import Source

_CEILING = 120.0  # metres, above which a height is taken to count from somewhere else


def blind_distance(site: Site) -> float:
    """Return the metres downwind of a leak on the ground, in which the drones may miss its gas."""
    return float(_blind_distances(np.array(site.height), site.layout.side))


def without_unsampled_plumes(states: np.ndarray, site: Site, wind: Vector | None) -> np.ndarray:
    """Return the states, with no clear whose plume would have shown in a find, or not at all.

    Gas shows downwind of its source, once it has risen to the drones. With no wind given, that
    may be any way. This needs only the table.
    """
    layout, blind = site.layout, blind_distance(site)
    for sensor in _plume_sensors(site):
        cells = layout.cells_of(sensor)
        clear = cells[states[cells] == State.CLEAR]
        is_visited = np.append(states != State.UNVISITED, False)  # the last is for NO_CELL
        is_doubted = np.zeros(len(clear), bool)
        for direction in _directions(wind):
            for distance in {layout.side, blind}:
                downwind = layout.cells_at(sensor, layout.centres[clear] + distance * direction)
                is_doubted |= ~is_visited[downwind]
        found = cells[states[cells] == State.REJECTED]
        is_doubted |= np.isin(clear, _upwind_of(found, sensor, layout, wind, blind + layout.side))
        states = _undecided(states, clear[is_doubted])
    return states


def without_plumes_off_the_track(
    states: np.ndarray, site: Site, wind: Vector | None, tracks: Mapping[str, np.ndarray]
) -> np.ndarray:
    """Return the states, with no clear whose air missed the track, by the wind of the moment.

    The table goes by the mean wind and the stated height. A track has each point's own.
    """
    layout = site.layout
    for sensor in _plume_sensors(site):
        track = tracks.get(sensor)
        if track is None or wind is None:
            continue
        xy = np.column_stack((track["x"], track["y"]))
        winds = np.column_stack((track["wind_east"], track["wind_north"]))
        is_measured = np.linalg.norm(winds, axis=1) >= CALM
        winds = np.where(is_measured[:, None], winds, wind)
        heights = np.where(track["height"] <= _CEILING, track["height"], site.height)

        # A cell that another drone has visited stands for a point at its centre.
        cells = layout.cells_of(sensor)
        others = np.setdiff1d(cells[states[cells] != State.UNVISITED], layout.cells_at(sensor, xy))
        xy = np.concatenate((xy, layout.centres[others]))
        winds = np.concatenate((winds, np.tile(wind, (len(others), 1))))
        heights = np.concatenate((heights, np.full(len(others), site.height)))

        downwind = winds / np.linalg.norm(winds, axis=1, keepdims=True)
        distances = _blind_distances(heights, layout.side)
        sampled = layout.cells_at(sensor, xy - distances[:, None] * downwind)
        states = _undecided(states, np.setdiff1d(cells[states[cells] == State.CLEAR], sampled))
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


def _plume_sensors(site: Site) -> list[str]:
    return [sensor for sensor, model in site.models.items() if model.spread == "plume"]


def _blind_distances(heights: np.ndarray, side: float) -> np.ndarray:
    """Return the blind distance for each height. It is one cell at least, also for NaN."""
    believed = np.where(heights <= _CEILING, heights, 0.0)
    return np.fmax(rising_distance(believed), side)


def _upwind_of(
    found: np.ndarray, sensor: str, layout: Layout, wind: Vector | None, distance: float
) -> np.ndarray:
    """Return the cells within a distance upwind of these. With no wind, that is all round."""
    steps = round(distance / layout.side)
    if wind is None:
        return layout.grown(found, steps)
    (direction,) = _directions(wind)
    offsets = layout.side * np.arange(1, steps + 1)[:, None] * direction
    return layout.cells_at(sensor, (layout.centres[found, None] - offsets).reshape(-1, 2))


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
