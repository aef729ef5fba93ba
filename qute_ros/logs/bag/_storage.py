"""What the three kinds of storage have in common.

`rosbags` reads only a file that was closed, through the index at its end. A pulled battery leaves
none, so we walk each file from its start, and leave only the decoding of messages to `rosbags`.
"""

from __future__ import annotations

import contextlib
import importlib
import mmap
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

ZSTD = b"\x28\xb5\x2f\xfd"
_BLOCK = 1 << 16


class Connection(NamedTuple):
    """A topic, as one file describes it."""

    topic: str
    kind: str
    encoding: str  # of its messages: "cdr" or "ros1"
    definition: str = ""
    is_idl: bool = False


class Damage(NamedTuple):
    """Messages are missing here, or may be."""

    cause: str  # follows the file's name in a sentence
    until: int | None = None  # the nanosecond up to which, if the file tells


# What a walk through a file yields: a message with the nanosecond of its recording, or damage.
Entry = tuple[Connection, int, bytes] | Damage

CUT_SHORT = "is cut short"


def zstd() -> Any:
    """Return the module that `rosbags` brings for that compression."""
    return importlib.import_module(
        "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
    )


def unpacked(decompressor: Any, data: bytes, size: int = sys.maxsize) -> Iterator[bytes]:
    """Yield as much as can be unpacked, piece by piece. Each library has errors of its own."""
    size = min(size, len(data))
    with contextlib.suppress(Exception):
        for start in range(0, size, _BLOCK):
            yield decompressor.decompress(data[start : min(start + _BLOCK, size)])


@contextlib.contextmanager
def mapped(path: Path) -> Iterator[tuple[Any, int]]:
    """Yield a file's bytes, and how many come before any zeros that a power cut left at its end."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        size = len(data)
        while size and not data[max(size - _BLOCK, 0) : size].strip(b"\0"):
            size = max(size - _BLOCK, 0)
        start = max(size - _BLOCK, 0)
        yield data, start + len(data[start:size].rstrip(b"\0"))
