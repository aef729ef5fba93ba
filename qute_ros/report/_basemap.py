"""A base map's tiles, from an MBTiles file or from a server that the user names.

Tiles are those of web maps: Web Mercator, with x from the west and y from the north.
"""

from __future__ import annotations

import abc
import contextlib
import functools
import html
import http.client
import re
import sqlite3
import urllib.error
import urllib.parse
import urllib.request
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from qute_ros._errors import InputError
from qute_ros._version import VERSION as RELEASE

MOST_ZOOM = 24
_LARGEST_TILE = 4_000_000  # bytes
_TIMEOUT = 10.0  # seconds
_SIGNATURES = {
    "image/png": re.compile(rb"\x89PNG\r\n"),
    "image/jpeg": re.compile(rb"\xff\xd8\xff"),
    "image/webp": re.compile(rb"RIFF....WEBP", re.DOTALL),
}


class Tile(NamedTuple):
    """Which tile."""

    zoom: int
    x: int
    y: int


class Picture(NamedTuple):
    """What a tile holds."""

    media_type: str
    data: bytes


class TileError(Exception):
    """The tiles cannot be read. The message says why."""


class BaseMap(abc.ABC):
    """A source of tiles."""

    name: str  # for messages
    credit: str  # plain text
    zooms: tuple[int, int]  # the least and the most
    most_saved: int  # how many tiles a saved report may ask for

    def picture(self, tile: Tile) -> Picture | None:
        """Return a tile, or None if there is no such tile. It may raise `TileError`."""
        data = self._read(tile)
        if not data:
            return None
        for media_type, signature in _SIGNATURES.items():
            if signature.match(data):
                return Picture(media_type, data)
        raise TileError(
            "its tiles are not PNG, JPEG or WebP pictures. Vector tiles cannot be drawn"
        )

    def describe(self) -> dict[str, Any]:
        """Return what the page needs to know of it."""
        return {"credit": self.credit, "zooms": self.zooms}

    @abc.abstractmethod
    def _read(self, tile: Tile) -> bytes | None: ...


class MBTiles(BaseMap):
    """An SQLite file of tiles. It is only read."""

    most_saved = 2000

    def __init__(self, path: Path) -> None:
        self.name = str(path)
        if not path.is_file():
            cause = "there is no such file. Give an MBTiles file, or a URL with {z}, {x} and {y}"
            raise InputError(path, cause)
        self._uri = f"{path.absolute().as_uri()}?mode=ro"
        try:
            with self._database() as database:
                metadata = dict(database.execute("SELECT name, value FROM metadata"))
                ((least,),) = database.execute("SELECT min(zoom_level) FROM tiles")
                ((most,),) = database.execute("SELECT max(zoom_level) FROM tiles")
                first = database.execute("SELECT zoom_level, tile_column, tile_row FROM tiles")
                zoom, column, row = first.fetchone() or (-1, -1, -1)
            if not all(isinstance(n, int) and n >= 0 for n in (least, most, zoom, column, row)):
                raise TileError("it holds no tiles")
            if most > MOST_ZOOM:
                raise TileError(f"it has tiles of zoom {most}, and {MOST_ZOOM} is the most")
            self.picture(Tile(zoom, column, 2**zoom - 1 - row))
        except TileError as error:
            raise InputError(path, str(error)) from None
        self.zooms = least, most
        self.credit = _plain(metadata.get("attribution") or metadata.get("name") or path.name)

    def _read(self, tile: Tile) -> bytes | None:
        query = "SELECT tile_data FROM tiles WHERE zoom_level=? AND tile_column=? AND tile_row=?"
        row = 2**tile.zoom - 1 - tile.y  # MBTiles counts rows from the south
        with self._database() as database:
            found = database.execute(query, (tile.zoom, tile.x, row)).fetchone()
        return found[0] if found and isinstance(found[0], bytes) else None

    @contextlib.contextmanager
    def _database(self) -> Iterator[sqlite3.Connection]:
        """Connect anew each time, since threads and processes may not share a connection."""
        try:
            with contextlib.closing(sqlite3.connect(self._uri, uri=True)) as database:
                database.text_factory = lambda text: text.decode(errors="replace")
                yield database
        except sqlite3.Error as error:
            raise TileError(f"it cannot be read as an MBTiles file: {error}") from None


class TileServer(BaseMap):
    """A URL with {z}, {x} and {y}. It stays out of the page, since it may hold the user's key."""

    most_saved = 100  # public servers forbid downloads in bulk
    zooms = 0, 19

    def __init__(self, url: str) -> None:
        try:
            parts = urllib.parse.urlsplit(url)
            is_web = parts.scheme in ("http", "https") and parts.port != 0
        except ValueError:
            is_web = False
        if not (is_web and parts.hostname):
            raise InputError("basemap", "a tile URL begins with http:// or https://, and a host")
        fields = set(re.findall(r"\{(.*?)\}", url))
        if fields not in ({"z", "x", "y"}, {"z", "x", "-y"}):
            raise InputError("basemap", "a tile URL holds {z}, {x} and {y}, and no other {field}")
        self._url = url
        self.name = self.credit = parts.hostname

    def _read(self, tile: Tile) -> bytes | None:
        fields = {"z": tile.zoom, "x": tile.x, "y": tile.y, "-y": 2**tile.zoom - 1 - tile.y}
        try:
            return _fetch(self._url.format_map(fields))
        except (OSError, ValueError, http.client.HTTPException) as error:
            raise TileError(f"it did not give a tile: {error}") from None


@functools.lru_cache(maxsize=2000)
def _fetch(url: str) -> bytes | None:
    request = urllib.request.Request(url, headers={"User-Agent": f"qute_ros/{RELEASE}"})
    try:
        with urllib.request.urlopen(request, timeout=_TIMEOUT) as response:
            return bytes(response.read(_LARGEST_TILE))
    except urllib.error.HTTPError as error:
        error.close()
        if error.code == http.client.NOT_FOUND:
            return None
        raise


def _plain(markup: object) -> str:
    """Return the text of a credit, which MBTiles lets be HTML."""
    return " ".join(html.unescape(re.sub(r"<[^>]*>", "", str(markup))).split())
