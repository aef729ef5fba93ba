"""The files that make up a bag. Its metadata may be missing or wrong, so the folder decides."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from qute_ros.logs.bag import _mcap, _ros1, _sqlite
from qute_ros.logs.bag._storage import CUT_SHORT, ZSTD, Damage, Entry, mapped, unpacked, zstd

_METADATA = "metadata.yaml"
_CHECKSUM = 4  # bytes at the end of a sound archive, which may be zeros
_PART = re.compile(r".*\.(mcap|db3|bag|bag\.active)(\.zstd)?")
_MAGICS = (_mcap.MAGIC, _sqlite.MAGIC, _ros1.MAGIC, b"rosbag2_bagfile_information")


def is_bag(path: Path, head: bytes) -> bool:
    """Say whether a path is a bag, or a part of one, given its first bytes."""
    try:
        if path.is_dir():
            return any(_PART.fullmatch(f.name) or f.name == _METADATA for f in path.iterdir())
    except OSError:
        return False
    return path.is_file() and (bool(_PART.fullmatch(path.name)) or head.startswith(_MAGICS))


class Part:
    """One storage file, unpacked once. With no `path`, it is known to be missing."""

    def __init__(self, name: str, path: Path | None, scratch: Path) -> None:
        self.name, self._path, self._scratch = name, path, scratch
        self._is_cut = False
        head = _head(path)
        if path and head.startswith(ZSTD):
            self._path = scratch / name.removesuffix(".zstd")
            decompressor = zstd().ZstdDecompressor()
            with mapped(path) as (data, written), self._path.open("wb") as file:
                file.writelines(unpacked(decompressor, data, written + _CHECKSUM))
            self._is_cut, head = not decompressor.eof, _head(self._path)
        self._head = head
        self._database = None
        if self._path and head.startswith(_sqlite.MAGIC):
            self._database = _sqlite.SqliteWalk(self._path, scratch)

    def entries(self) -> Iterator[Entry]:
        """Yield its messages as they were written, and any damage."""
        walk: Any = self._database
        if self._head.startswith(_mcap.MAGIC):
            walk = _mcap.McapWalk()
        elif self._head.startswith(_ros1.MAGIC):
            walk = _ros1.Ros1Walk()
        if not self._path:
            yield Damage("is missing")
        elif walk:
            yield from walk.entries(self._path)
            if self._is_cut:
                yield Damage(CUT_SHORT)
        elif any(magic.startswith(self._head.rstrip(b"\0")) for magic in (*_MAGICS, ZSTD)):
            yield Damage(f"{CUT_SHORT}, and empty")
        else:
            yield Damage("is in no format of a bag")


class Listing(NamedTuple):
    """A bag's parts in order, and when its metadata says that it ends."""

    parts: list[Part]
    end: int | None  # in nanoseconds


def list_parts(path: Path, scratch: Path) -> Listing:
    """Return the parts of a bag's folder, or one file alone."""
    if path.suffix in (".yaml", ".zstd"):  # these stand for their folder
        path = path.parent
    if not path.is_dir():
        return Listing([Part(path.name, path, scratch)], None)
    listed, end = _metadata(path / _METADATA)
    files: dict[str, Path | None] = {}
    # Where both are there, the packing was cut short, and the plain file is the whole one.
    for file in sorted(path.iterdir(), reverse=True):
        if _PART.fullmatch(file.name) and file.is_file():
            files[file.name.removesuffix(".zstd")] = file
    if len(listed) > len(files):  # or they were only renamed
        files |= {name: None for name in listed if name not in files}
    files |= dict.fromkeys(_skipped_numbers(list(files)))
    ordered = sorted(files.items(), key=lambda item: _natural(item[0]))
    return Listing(
        [Part(file.name if file else name, file, scratch) for name, file in ordered], end
    )


def _metadata(path: Path) -> tuple[list[str], int | None]:
    try:
        about = yaml.safe_load(path.read_bytes())["rosbag2_bagfile_information"]
        names = [Path(name).name.removesuffix(".zstd") for name in about["relative_file_paths"]]
        start = about["starting_time"]["nanoseconds_since_epoch"]
        return names, int(start + about["duration"]["nanoseconds"])
    except (OSError, yaml.YAMLError, LookupError, TypeError, ValueError):
        return [], None


def _skipped_numbers(names: list[str]) -> list[str]:
    """Return the names that are missing from a run such as bag_0.mcap and bag_2.mcap."""
    found = [re.fullmatch(r"(.*_)(0|[1-9]\d{0,3})(\.\w+)", name) for name in names]
    matches = [match for match in found if match]
    if len(matches) < len(names) or len({(match[1], match[3]) for match in matches}) != 1:
        return []
    numbers = {int(match[2]) for match in matches}
    skipped = set(range(min(numbers), max(numbers))) - numbers
    return [f"{matches[0][1]}{number}{matches[0][3]}" for number in skipped]


def _natural(name: str) -> list[str]:
    """Return a key by which bag_2 comes before bag_10."""
    return [piece.zfill(30) if piece.isdecimal() else piece for piece in re.split(r"(\d+)", name)]


def _head(path: Path | None) -> bytes:
    if not path:
        return b""
    with path.open("rb") as file:
        return file.read(len(_sqlite.MAGIC))
