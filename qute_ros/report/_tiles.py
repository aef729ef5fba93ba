"""Which tiles of a base map cover a run, and which of them a saved report takes along."""

from __future__ import annotations

import base64
import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from qute_ros._errors import InputError
from qute_ros.record import Event, in_degrees
from qute_ros.report._basemap import BaseMap, MBTiles, Tile, TileError, TileServer

_MOST_BYTES = 3_000_000  # of pictures in one report
_MARGIN = 0.6  # of the area's longer side, on every side: the map's frame has a shape of its own
_LEAST_SIDE = 100.0  # metres of ground that are always taken
_NEAR_SOURCE = 60.0  # metres round a source that are taken in more detail
_MOST_SOURCES = 24
_MERCATOR_LATITUDE = 85.0511  # the furthest from the equator that tiles reach


class Bounds(NamedTuple):
    """A rectangle in Web Mercator, in which the world runs from 0 to 1. East may run past that."""

    west: float
    north: float
    east: float
    south: float

    def count(self, zoom: int) -> int:
        """Return how many tiles cover it."""
        columns, rows = self._ranges(zoom)
        return len(columns) * len(rows)

    def tiles(self, zoom: int) -> Iterator[Tile]:
        """Yield the tiles that cover it."""
        columns, rows = self._ranges(zoom)
        return (Tile(zoom, x % 2**zoom, y) for x in columns for y in rows)

    def holds(self, tile: Tile) -> bool:
        """Say whether a tile is one of those that cover it."""
        columns, rows = self._ranges(tile.zoom)
        is_in_columns = (tile.x - columns.start) % 2**tile.zoom < len(columns)
        return tile.x < 2**tile.zoom and is_in_columns and tile.y in rows

    def _ranges(self, zoom: int) -> tuple[range, range]:
        west, north, east, south = (math.floor(edge * 2**zoom) for edge in self)
        return range(west, east + 1), range(max(north, 0), min(south + 1, 2**zoom))


def bounds_of(header: Event, margin: float = 0.0) -> Bounds:
    """Return the ground of a run that has an origin, and a `margin` as a share of its size."""
    if area := header["area"]:
        corners = np.array([area["corner"], np.add(area["corner"], area["size"])])
    else:
        corners = np.array([place for place in header["hypotheses"]["places"] if place] or [(0, 0)])
    low, high = corners.min(axis=0), corners.max(axis=0)
    extra = margin * max((high - low).max(), _LEAST_SIDE)
    return _between(header, low - extra, high + extra)


def basemap_for(header: Event, source: str | None, credit: str | None = None) -> BaseMap | None:
    """Return the base map that the user named for a run, if any. No server is asked yet."""
    if not source:
        if credit:
            raise InputError("basemap", "a credit was given, but no base map")
        return None
    basemap = TileServer(source) if "://" in source else MBTiles(Path(source).expanduser())
    basemap.credit = credit or basemap.credit
    if not header["origin"]:
        raise InputError("basemap", "the mission needs an `origin`, to say where on Earth it is")
    if isinstance(basemap, MBTiles):
        _check_coverage(basemap, header)
    return basemap


def _check_coverage(basemap: MBTiles, header: Event) -> None:
    bounds = bounds_of(header)
    least, most = basemap.zooms
    zooms = [z for z in range(least, most + 1) if bounds.count(z) <= basemap.most_saved]
    try:
        if zooms and not any(basemap.picture(t) for zoom in zooms for t in bounds.tiles(zoom)):
            place = "{latitude}, {longitude}".format_map(header["origin"])
            raise TileError(f"it has no tile of the mission's ground, near {place}")
    except TileError as error:
        raise InputError(basemap.name, str(error)) from None


def embedded_tiles(
    basemap: BaseMap, header: Event, sources: Sequence[dict[str, Any]]
) -> tuple[dict[str, Any] | None, list[str]]:
    """Return the page's base map with its tiles inside, if there are any, and any trouble."""
    tiles: dict[str, str] = {}
    troubles = []
    room = _MOST_BYTES
    try:
        for tile in _wanted(basemap, header, sources):
            if picture := basemap.picture(tile):
                room -= len(picture.data)
                if room < 0:
                    break
                text = base64.b64encode(picture.data).decode()
                tiles["/".join(map(str, tile))] = f"data:{picture.media_type};base64,{text}"
    except TileError as error:
        troubles.append(f"{basemap.name}: {error}")
    if not tiles:
        cause = troubles[0] if troubles else f"{basemap.name} has no tile of this ground"
        return None, [f"{cause}, so the report has no base map"]
    return basemap.describe() | {"tiles": tiles}, troubles


def _wanted(basemap: BaseMap, header: Event, sources: Sequence[dict[str, Any]]) -> list[Tile]:
    """Return tiles, the most useful first: all the ground, then the sources, then more detail."""
    wide, area = bounds_of(header, _MARGIN), bounds_of(header)
    least, most = basemap.zooms
    zooms = range(least, most + 1)
    # Of the zooms that show it all in a few tiles, only the closest is of use.
    overview = max((zoom for zoom in zooms if wide.count(zoom) <= 20), default=least)
    places = [np.array((source["x"], source["y"])) for source in sources[:_MOST_SOURCES]]
    near = [_between(header, xy - _NEAR_SOURCE, xy + _NEAR_SOURCE) for xy in places]
    closer = range(overview, most + 1)

    steps: list[tuple[Bounds, int]] = [(wide, overview)]
    steps += [(area, zoom) for zoom in closer[:2]]
    steps += [(bounds, zoom) for zoom in closer for bounds in near if bounds.count(zoom) <= 9]
    steps += [(area, zoom) for zoom in closer[2:]]
    return list(_at_most(basemap.most_saved, steps))


def _at_most(most: int, steps: Iterable[tuple[Bounds, int]]) -> dict[Tile, None]:
    """Return the tiles of each step that there is room for, in order."""
    tiles: dict[Tile, None] = {}
    for bounds, zoom in steps:
        if len(tiles) + bounds.count(zoom) <= most:
            tiles |= dict.fromkeys(bounds.tiles(zoom))
    return tiles


def _between(header: Event, low: np.ndarray, high: np.ndarray) -> Bounds:
    corners = [(x, y) for x in (low[0], high[0]) for y in (low[1], high[1])]
    latitudes, longitudes = np.array(in_degrees(header, corners), float).T
    longitudes = np.unwrap(longitudes, period=360)  # the ground may span the antimeridian
    latitudes = np.radians(latitudes.clip(-_MERCATOR_LATITUDE, _MERCATOR_LATITUDE))
    x = longitudes / 360 + 0.5
    y = 0.5 - np.arcsinh(np.tan(latitudes)) / (2 * math.pi)
    return Bounds(x.min(), y.min(), x.max(), y.max())
