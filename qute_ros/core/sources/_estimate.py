"""From finds to sources: pick each sensor's estimator, and give it what readings there are.

An estimate is a pure function of the table and of the track at hand. A drone has its own track, a
replay has every drone's, and a station on the radio has none, and so gives a wider radius. It takes
far longer than a tick, so it runs beside the tick and never in it.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping, Sequence

import numpy as np

from qute_ros.core.fdr import NO_CELL, Find, Layout, State

from ._crossings import crossings_of, crossings_of_cells, meets_gas
from ._excess import Excess, excess_of
from ._glitches import without_saturated
from ._local import place_local
from ._plume import place_plumes
from ._point import place_points
from ._site import Site, Vector
from ._source import Source, from_cells
from ._track import TRACK, mean_wind

_ENOUGH = 0.5  # the share of a find's cells that a track must enter, to say more than they do
_ROUND = 2  # cells round a find whose readings show where its signal ends
_UPWIND_SEARCH = 8  # cells round a plume's finds in which clean air may tell of its source
_LOW = 2.0  # metres: a sensor's height, if that is not known
_HIGHEST = 2.0  # cells, above which a height is taken to count from somewhere else
_NO_WIND = 3.0  # cells beyond a plume's find, in which its source is sought if there is no wind


def estimate_sources(
    site: Site, finds: Sequence[Find], states: np.ndarray, tracks: Mapping[str, np.ndarray]
) -> list[Source]:
    """Return the sources of the finds among cells, in the finds' order. A channel has none.

    `states` has each hypothesis's `State`, and `tracks` each sensor's array of `TRACK`.
    """
    sources = []
    finds = [find for find in finds if site.layout.is_cell[find.strongest]]
    for sensor in dict.fromkeys(find.sensor for find in finds):
        own = [find for find in finds if find.sensor == sensor]
        track = tracks.get(sensor, np.zeros(0, TRACK))
        try:
            with np.errstate(over="ignore", invalid="raise"):
                sources += _of_sensor(site, own, states, track)
        except (ArithmeticError, ValueError):
            # Absurd readings must not cost the finds their places.
            sources += _of_sensor(site, own, states, track[:0])
    order = {find: number for number, find in enumerate(finds)}
    return sorted(sources, key=lambda source: order[source.finds[0]])


def wind_at(site: Site, track: np.ndarray) -> Vector | None:
    """Return the mean wind, as measured or else as stated, unless it is calm or unknown."""
    return site.wind_given(mean_wind(track))


def _of_sensor(
    site: Site, finds: list[Find], states: np.ndarray, track: np.ndarray
) -> list[Source]:
    sensor = finds[0].sensor
    layout, model = site.layout, site.model(sensor)
    rejected = np.concatenate([find.cells for find in finds])
    if model.spread == "plume":
        excess = excess_of(track, layout, sensor, model, rejected)
        sources = _of_plumes(site, finds, states, excess, wind_at(site, track))
    else:
        skirts = _skirts(finds, layout) if model.spread == "point" else None
        excess = excess_of(without_saturated(track), layout, sensor, model, rejected, skirts)
        sources = _of_local_or_point(site, finds, excess)
    if not all(math.isfinite(source.x + source.y + source.radius) for source in sources):
        raise ArithmeticError("an estimate is not finite")
    return sources


def _skirts(finds: list[Find], layout: Layout) -> np.ndarray:
    """Return the cells that point sources still raise: as far round each find as it is wide."""
    skirts = []
    for find in finds:
        cells_across = round(np.ptp(layout.centres[find.cells], axis=0).max() / layout.side) + 1
        skirts.append(layout.grown(find.cells, cells_across))
    return np.concatenate(skirts)


def _of_local_or_point(site: Site, finds: list[Find], track: Excess) -> list[Source]:
    layout = site.layout
    is_point = site.model(finds[0].sensor).spread == "point"
    is_read = np.zeros(len(layout.centres) + 1, bool)  # the last is for NO_CELL
    is_read[track.cell] = True

    sources = []
    read = []  # the finds of which the track says more than their cells do
    for find in finds:
        if is_read[find.cells].mean() >= _ENOUGH:
            read.append(find)
        else:
            strength = math.nan if is_point else _greatest_excess(find, track)
            sources.append(from_cells(find, layout, site.position_accuracy, strength))
    if not read:
        return sources
    if is_point:
        return sources + place_points(read, site, track)

    is_near_a_find = np.zeros(len(layout.centres), bool)
    is_near_a_find[layout.grown(np.concatenate([find.cells for find in finds]))] = True
    for find in read:
        near, around = layout.grown(find.cells), layout.grown(find.cells, _ROUND)
        ground = np.union1d(near, around[~is_near_a_find[around]])
        sources += place_local(find, site, track.in_cells(ground))
    return sources


def _of_plumes(
    site: Site, finds: list[Find], states: np.ndarray, track: Excess, wind: Vector | None
) -> list[Source]:
    layout = site.layout
    if wind is None:
        return [_somewhere_upwind(find, layout, track) for find in finds]
    signal_side = site.model(finds[0].sensor).side
    crossings = crossings_of(track, wind, layout.side, signal_side)

    # Where the readings are missing, or too weak one by one, the table stands in for them.
    rejected = np.concatenate([find.cells for find in finds])
    unread = np.setdiff1d(layout.grown(rejected, _UPWIND_SEARCH), track.cell)
    peak_cells = np.unique(crossings["cell"][crossings["cell"] >= 0])
    gas_cells = track.cell[meets_gas(track, signal_side)]
    faint = np.setdiff1d(rejected, np.union1d(layout.grown(peak_cells), gas_cells))
    for find in finds:
        if not np.isin(find.cells, peak_cells).any():
            faint = np.union1d(faint, find.cells)
    is_clean = np.isnan(crossings["peak_xy"][:, 0])
    is_deaf = is_clean & np.isin(layout.cells_at(finds[0].sensor, crossings["xy"]), faint)
    from_table = crossings_of_cells(np.union1d(unread, faint), states, layout, wind)
    crossings = np.concatenate((crossings[~is_deaf], from_table))

    heights = track.height[(track.height > 0.1) & (track.height < _HIGHEST * layout.side)]
    height = float(np.median(heights)) if len(heights) else min(_LOW, layout.side / 5)
    sources = place_plumes(finds, site, crossings, track, height)
    return [
        source
        if _has_quiet_ground_upwind(source, layout, states, wind)
        else dataclasses.replace(source, basis="open_upwind")
        for source in sources
    ]


def _has_quiet_ground_upwind(
    source: Source, layout: Layout, states: np.ndarray, wind: Vector
) -> bool:
    """Say whether a cell with no find was visited at a source, or straight upwind of it."""
    distances = layout.side * np.arange(0, _UPWIND_SEARCH, 0.5)
    points = (source.x, source.y) - np.outer(distances, wind) / math.hypot(*wind)
    cells = layout.cells_at(source.finds[0].sensor, points)
    return bool(np.isin(states[cells[cells != NO_CELL]], (State.UNDECIDED, State.CLEAR)).any())


def _somewhere_upwind(find: Find, layout: Layout, track: Excess) -> Source:
    source = from_cells(find, layout, 0.0, _greatest_excess(find, track))
    extent = np.linalg.norm(layout.centres[find.cells] - (source.x, source.y), axis=1).max()
    radius = float(extent + _NO_WIND * layout.side)
    return dataclasses.replace(source, radius=radius, basis="no_wind")


def _greatest_excess(find: Find, track: Excess) -> float:
    inside = track.in_cells(find.cells).excess
    return float(inside[abs(inside).argmax()]) if len(inside) else math.nan
