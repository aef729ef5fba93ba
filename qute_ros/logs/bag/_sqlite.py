"""Walk a bag's SQLite file, with whatever its write-ahead log holds."""

from __future__ import annotations

import contextlib
import os
import shutil
import sqlite3
import struct
from collections.abc import Iterator
from pathlib import Path

from qute_ros.logs.bag._storage import CUT_SHORT, Connection, Damage, Entry, mapped

MAGIC = b"SQLite format 3\0"

_SIDE_FILES = ("-wal", "-journal")
_HEADER = struct.Struct(">16xH10xI")  # the size of a page, and the number of pages
_LARGEST_PAGE = 65_536  # which the header writes as 1


class SqliteWalk:
    """SQLite mends a file by writing to it, so one that needs that is copied to `scratch` first."""

    def __init__(self, path: Path, scratch: Path) -> None:
        self._path, self._damage = path, None
        beside = [end for end in _SIDE_FILES if _size(Path(f"{path}{end}"))]
        page, pages, whole_pages = _pages(path)
        if beside:
            self._damage = Damage(f"was never closed, so it is read with its {beside[0]} file")
        elif whole_pages < pages:
            self._damage = Damage(CUT_SHORT)
        if self._damage:
            self._path = scratch / f"mended-{path.name}"
            for end in ("", *beside):
                shutil.copyfile(f"{path}{end}", f"{self._path}{end}")
            if not beside:  # half a page would give messages that end in zeros
                os.truncate(self._path, whole_pages * page)

    def entries(self, _: Path) -> Iterator[Entry]:
        """Yield each message in the order in which it was written, and any damage."""
        uri = self._path.absolute().as_uri() + ("" if self._damage else "?immutable=1")
        with contextlib.closing(sqlite3.connect(uri, uri=True)) as database:
            try:
                database.execute("PRAGMA writable_schema = ON")  # lets it open a file cut short
                connections = _connections(database)
                query = "SELECT topic_id, timestamp, data FROM messages ORDER BY id"
                for topic, time, data in database.execute(query):
                    yield connections[topic], int(time), bytes(data)
            except (sqlite3.Error, KeyError, TypeError, ValueError) as error:
                is_foreign = "no such table" in str(error) and not self._damage
                yield self._damage or Damage("is no bag" if is_foreign else "is damaged")
                return
        if self._damage:
            yield self._damage


def _connections(database: sqlite3.Connection) -> dict[int, Connection]:
    definitions = {}
    with contextlib.suppress(sqlite3.OperationalError):  # bags from before Iron have none
        query = "SELECT topic_type, encoded_message_definition, encoding FROM message_definitions"
        definitions = {kind: (text, "idl" in form) for kind, text, form in database.execute(query)}
    topics = database.execute("SELECT id, name, type, serialization_format FROM topics")
    return {
        number: Connection(topic, kind, encoding, *definitions.get(kind, ("", False)))
        for number, topic, kind, encoding in topics
    }


def _pages(path: Path) -> tuple[int, int, int]:
    """Return the size of a page, how many the header announces, and how many are there."""
    with mapped(path) as (data, written):
        if len(data) < _HEADER.size:
            return 1, 1, 0
        page, pages = _HEADER.unpack_from(data)
        page = _LARGEST_PAGE if page == 1 else max(page, 512)
        # A sound page may end in zeros. But before a page of nothing else, one may be cut.
        is_zeroed = len(data) - written >= page
        return page, pages, (written if is_zeroed else len(data)) // page


def _size(path: Path) -> int:
    return path.stat().st_size if path.is_file() else 0
