"""The stored form of a drone's state: a whole record, and then records of what has changed.

    "QUTE" | version u16 | header length u32 | JSON header | arrays | CRC-32 of all before it

Integers are little-endian. In version 1 there is one record, whose header lists each array's name,
NumPy type and shape, in order. In version 2 it lists only arrays that changed, each with the number
of its changed items and the value that new items start from. Their flat places (u32) and their
values follow, or, where the number is null, the whole array. One record is written in each
tick that has changed anything, between the *observe* step and the *merge* of its results.
"""

from __future__ import annotations

import json
import math
import struct
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

VERSION = 2
_MAGIC = b"QUTE"
_PREFIX = struct.Struct("<4sHI")
_PLACE = np.dtype("<u4")
_SMALL = 16  # items, up to which an array is always stored whole

Arrays = Mapping[str, np.ndarray]


def encode(facts: Mapping[str, Any], arrays: Arrays, before: Arrays | None = None) -> bytes:
    """Return JSON-able facts, and how these arrays differ from those `before`, as one record."""
    index: list[tuple[str, str, tuple[int, ...], int | None]] = []
    parts = []
    for name, array in arrays.items():
        old = before.get(name) if before else None
        flat = array.ravel()
        if old is not None and old.shape == array.shape and not (old != array).any():
            continue
        fill, places = flat[-1:], np.zeros(0, np.intp)
        if flat.size > _SMALL:
            places = (_resized(old, flat.size, fill) != flat).nonzero()[0]
        if flat.size <= _SMALL or len(places) * (_PLACE.itemsize + flat.itemsize) >= flat.nbytes:
            index.append((name, array.dtype.str, array.shape, None))
            parts.append(flat.tobytes())
        else:
            index.append((name, array.dtype.str, array.shape, len(places)))
            parts += fill.tobytes(), places.astype(_PLACE).tobytes(), flat[places].tobytes()
    header = json.dumps({**facts, "arrays": index}, separators=(",", ":")).encode()
    body = b"".join([_PREFIX.pack(_MAGIC, VERSION, len(header)), header, *parts])
    return body + zlib.crc32(body).to_bytes(4, "little")


def decode(records: bytes) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """Return what a whole record and the changes after it add up to, or raise ValueError."""
    facts: dict[str, Any] = {}
    arrays: dict[str, np.ndarray] = {}
    start = 0
    while start == 0 or start < len(records):  # there must be at least one record
        if len(records) < start + _PREFIX.size + 4 or not records.startswith(_MAGIC, start):
            raise ValueError("it is cut short, or is no state file")
        _, version, length = _PREFIX.unpack_from(records, start)
        if not 1 <= version <= VERSION:
            raise ValueError(f"it has format version {version}, and this release reads {VERSION}")
        try:
            start = _apply(records, start, length, facts, arrays)
        except (ValueError, LookupError, TypeError, OverflowError, SyntaxError, RecursionError):
            raise ValueError("its checksum is wrong") from None
    return facts, arrays


def _apply(
    records: bytes, start: int, length: int, facts: dict[str, Any], arrays: dict[str, np.ndarray]
) -> int:
    """Check and take in one record, and return where the next begins."""
    offset = start + _PREFIX.size + length

    def read(dtype: Any, count: int) -> np.ndarray:
        nonlocal offset
        items = np.frombuffer(records, dtype, count, offset)
        offset += items.nbytes
        return items

    header = json.loads(records[start + _PREFIX.size : offset])
    changes: list[tuple[Any, ...]] = []
    for name, dtype, shape, *counts in header["arrays"]:
        count = counts[0] if counts else None  # version 1 has no such number
        if count is None:
            changes.append((name, shape, None, None, read(dtype, math.prod(shape))))
        else:
            changes.append((name, shape, read(dtype, 1), read(_PLACE, count), read(dtype, count)))
    if zlib.crc32(records[start:offset]).to_bytes(4, "little") != records[offset : offset + 4]:
        raise ValueError
    for name, shape, fill, places, values in changes:
        if fill is None:
            arrays[name] = values.reshape(shape).copy()
        else:
            flat = _resized(arrays.get(name), math.prod(shape), fill)
            flat[places] = values
            arrays[name] = flat.reshape(shape)
    facts.update({key: value for key, value in header.items() if key != "arrays"})
    return offset + 4


def _resized(old: np.ndarray | None, size: int, fill: np.ndarray) -> np.ndarray:
    """Return an array's items, cut or padded to this many. It may share their memory."""
    kept = fill[:0] if old is None else old.ravel()[:size]
    return kept if len(kept) == size else np.append(kept, np.repeat(fill, size - len(kept)))
