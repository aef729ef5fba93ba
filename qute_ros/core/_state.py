"""The stored form of a drone's state.

    "QUTE" | version u16 | header length u32 | JSON header | arrays | CRC-32 of all before it

Integers are little-endian. The header lists each array's name, NumPy type and shape, in order.
"""

from __future__ import annotations

import functools
import json
import math
import operator
import struct
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

VERSION = 1
_MAGIC = b"QUTE"
_PREFIX = struct.Struct("<4sHI")
_type_code = functools.cache(operator.attrgetter("str"))  # NumPy formats it anew each time


def encode(facts: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> bytes:
    """Return JSON-able facts and numeric arrays as one checksummed record."""
    index = [(name, _type_code(array.dtype), array.shape) for name, array in arrays.items()]
    header = json.dumps({**facts, "arrays": index}).encode()
    prefix = _PREFIX.pack(_MAGIC, VERSION, len(header))
    body = b"".join([prefix, header, *(array.tobytes() for array in arrays.values())])
    return body + zlib.crc32(body).to_bytes(4, "little")


def decode(record: bytes) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """Undo `encode`, or raise ValueError with the reason."""
    if len(record) < _PREFIX.size + 4 or not record.startswith(_MAGIC):
        raise ValueError("it is cut short, or is no state file")
    _, version, length = _PREFIX.unpack_from(record)
    if version != VERSION:
        raise ValueError(f"it has format version {version}, and this release reads {VERSION}")
    if zlib.crc32(record[:-4]) != int.from_bytes(record[-4:], "little"):
        raise ValueError("its checksum is wrong")
    offset = _PREFIX.size + length
    facts = json.loads(record[_PREFIX.size : offset])
    arrays = {}
    for name, dtype, shape in facts.pop("arrays"):
        flat = np.frombuffer(record, dtype, math.prod(shape), offset)
        arrays[name] = flat.reshape(shape).copy()
        offset += flat.nbytes
    return facts, arrays
