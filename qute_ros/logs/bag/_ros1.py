"""Walk a ROS 1 bag: https://wiki.ros.org/Bags/Format/2.0"""

from __future__ import annotations

import bz2
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qute_ros.logs.bag._storage import CUT_SHORT, Connection, Damage, Entry, mapped, unpacked

MAGIC = b"#ROSBAG V2.0\n"

_MESSAGE, _BAG_HEADER, _CHUNK, _CHUNK_INFO, _CONNECTION = b"\2", b"\3", b"\5", b"\6", b"\7"

Fields = dict[bytes, bytes]


class Ros1Walk:
    """One pass through a file."""

    def __init__(self) -> None:
        self._connections: dict[bytes, Connection] = {}

    def entries(self, path: Path) -> Iterator[Entry]:
        """Yield each message in the order in which it was written, and any damage."""
        chunks = indexed = 0  # how many the header announces, and how many the index lists
        index_at = None
        with mapped(path) as (data, written):
            is_closed, start = False, 0
            try:
                for fields, start, end in _records(data, len(MAGIC), len(data)):
                    kind = fields[b"op"]
                    if kind == _BAG_HEADER:
                        index_at = int.from_bytes(fields[b"index_pos"], "little")
                        chunks = int.from_bytes(fields[b"chunk_count"], "little")
                        is_closed = 0 < index_at < written
                    elif kind == _CHUNK:
                        size = len(data) if is_closed else written
                        is_open = start == end  # its length is written when it is closed
                        body = data[start : size if is_open else min(end, size)]
                        yield from self._chunk(fields[b"compression"], body)
                        if is_open:
                            break
                    elif kind == _CHUNK_INFO and end <= len(data):
                        indexed += 1
            except (struct.error, KeyError, ValueError):
                if not is_closed or start < (index_at or 0):
                    yield Damage("is damaged" if is_closed else CUT_SHORT)
                    return
        if not is_closed:
            yield Damage(CUT_SHORT)
        elif indexed < chunks:
            yield Damage("has lost only its index", until=0)

    def _chunk(self, compression: bytes, body: bytes) -> Iterator[Entry]:
        if compression != b"none":
            body = b"".join(unpacked(_decompressor(compression), body))
            if not body:
                yield Damage("has a damaged chunk")
        for fields, start, end in _records(body, 0, len(body)):
            if end > len(body):
                return
            if fields[b"op"] == _MESSAGE:
                seconds, nanoseconds = struct.unpack("<II", fields[b"time"])
                time = seconds * 1_000_000_000 + nanoseconds
                yield self._connections[fields[b"conn"]], time, body[start:end]
            elif fields[b"op"] == _CONNECTION:
                about = _fields(body[start:end])
                kind = about[b"type"].decode().replace("/", "/msg/")
                definition = about[b"message_definition"].decode(errors="replace")
                topic = fields[b"topic"].decode()
                self._connections[fields[b"conn"]] = Connection(topic, kind, "ros1", definition)


def _records(data: Any, start: int, size: int) -> Iterator[tuple[Fields, int, int]]:
    """Yield each record's fields, and where its data starts and ends. That may be past `size`."""
    while start + 4 <= size:
        header_end = start + 4 + struct.unpack_from("<I", data, start)[0]
        if header_end + 4 > size:
            return
        end = header_end + 4 + struct.unpack_from("<I", data, header_end)[0]
        yield _fields(data[start + 4 : header_end]), header_end + 4, end
        start = end


def _fields(header: bytes) -> Fields:
    fields, start = {}, 0
    while start < len(header):
        end = start + 4 + struct.unpack_from("<I", header, start)[0]
        name, value = header[start + 4 : end].split(b"=", 1)
        fields[name], start = value, end
    return fields


def _decompressor(compression: bytes) -> Any:
    from lz4.frame import LZ4FrameDecompressor

    kinds: dict[bytes, Any] = {b"bz2": bz2.BZ2Decompressor, b"lz4": LZ4FrameDecompressor}
    return kinds[compression]()
