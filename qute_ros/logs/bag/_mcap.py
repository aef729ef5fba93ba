"""Walk an MCAP file: https://mcap.dev/spec"""

from __future__ import annotations

import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qute_ros.logs.bag._storage import CUT_SHORT, Connection, Damage, Entry, mapped, unpacked, zstd

MAGIC = b"\x89MCAP0\r\n"

_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _DATA_END = 0x02, 0x03, 0x04, 0x05, 0x06, 0x0F
_RECORD = struct.Struct("<BQ")  # its kind and its length
_MESSAGE_HEAD = struct.Struct("<HIQQ")  # channel, sequence, time recorded, time published
_CHUNK_HEAD = struct.Struct("<QQQI")  # first and last time, size unpacked, checksum


class McapWalk:
    """One pass through a file."""

    def __init__(self) -> None:
        self._schemas: dict[int, tuple[str, str, str]] = {}  # name, encoding and definition
        self._channels: dict[int, Connection] = {}

    def entries(self, path: Path) -> Iterator[Entry]:
        """Yield each message in the order in which it was written, and any damage."""
        with mapped(path) as (data, size):
            try:
                for kind, start, end in _records(data, len(MAGIC), size):
                    if kind in (_DATA_END, _FOOTER):
                        if data[size - len(MAGIC) : size] != MAGIC:
                            yield Damage("has lost only its index", until=0)
                        return
                    if kind == _CHUNK:
                        yield from self._chunk(data[start : min(end, size)], is_whole=end <= size)
                        if end > size:
                            return
                    elif end <= size:
                        yield from self._record(kind, data[start:end])
            except (struct.error, UnicodeError, KeyError):
                yield Damage("is damaged")
                return
        yield Damage(CUT_SHORT)

    def _chunk(self, body: bytes, *, is_whole: bool) -> Iterator[Entry]:
        if len(body) < _CHUNK_HEAD.size + 16 and not is_whole:
            yield Damage(CUT_SHORT)
            return
        _, last_time, size, checksum = _CHUNK_HEAD.unpack_from(body)
        compression, start = _text(body, _CHUNK_HEAD.size)
        records = body[start + 8 :]
        if compression:
            records = b"".join(unpacked(_decompressor(compression), records))
        if is_whole and (len(records) != size or checksum not in (0, zlib.crc32(records))):
            yield Damage("has a damaged chunk", last_time)
            return
        for kind, start, end in _records(records, 0, len(records)):
            if end <= len(records):
                yield from self._record(kind, records[start:end])
        if not is_whole:
            yield Damage(CUT_SHORT, last_time)

    def _record(self, kind: int, body: bytes) -> Iterator[Entry]:
        if kind == _MESSAGE:
            channel, _, time, _ = _MESSAGE_HEAD.unpack_from(body)
            yield self._channels[channel], time, body[_MESSAGE_HEAD.size :]
        elif kind == _SCHEMA:
            name, start = _text(body, 2)
            encoding, start = _text(body, start)
            definition = _text(body, start)[0] if encoding.endswith(("msg", "idl")) else ""
            self._schemas[struct.unpack_from("<H", body)[0]] = name, encoding, definition
        elif kind == _CHANNEL:
            channel, schema = struct.unpack_from("<HH", body)
            topic, start = _text(body, 4)
            name, form, definition = self._schemas.get(schema, ("", "", ""))
            encoding = _text(body, start)[0]
            self._channels[channel] = Connection(topic, name, encoding, definition, "idl" in form)


def _records(data: Any, start: int, size: int) -> Iterator[tuple[int, int, int]]:
    """Yield each record's kind, and where its body starts and ends. That may be past `size`."""
    while start + _RECORD.size <= size and data[start]:
        kind, length = _RECORD.unpack_from(data, start)
        start += _RECORD.size
        yield kind, start, start + length
        start += length


def _text(body: bytes, start: int) -> tuple[str, int]:
    end = start + 4 + struct.unpack_from("<I", body, start)[0]
    return body[start + 4 : end].decode(), end


def _decompressor(compression: str) -> Any:
    from lz4.frame import LZ4FrameDecompressor

    return {"lz4": LZ4FrameDecompressor, "zstd": zstd().ZstdDecompressor}[compression]()
