"""A drone's state on disk: STATE_DIR/FLIGHT/DRONE/epoch-N.state.

The epoch is in the name so that it is still known when the contents are damaged. The file is

    "QUTL" | version u16 | length u64 | CRC-32 of those | that many bytes of the Agent's records

The length grows only once a record is on the disk, so a power cut leaves at most a tail to ignore,
and any other damage shows. A file of version 1 is one record, with nothing before it.
"""

from __future__ import annotations

import contextlib
import fcntl
import os
import re
import struct
import time
import zlib
from concurrent.futures import Future, ThreadPoolExecutor, wait
from pathlib import Path
from typing import BinaryIO

from qute_ros._errors import InputError
from qute_ros.core import MAX_EPOCH, Agent

_VERSION = 2
_MAGIC = b"QUTL"
_HEAD = struct.Struct("<4sHQ")
_START = _HEAD.size + 4
_WRITE_WAIT = 0.02  # seconds that a tick gives a write, so that a sound disk delays no rank


def default_state_dir() -> Path:
    """Return where a real drone stores its state."""
    return Path(os.environ.get("ROS_HOME") or Path.home() / ".ros") / "qute"


class Store:
    """One drone's `Disk`. With `sync`, a thread of its own writes and waits for the hardware."""

    def __init__(self, folder: Path, *, sync: bool) -> None:
        self._folder = folder
        self._length = 0  # of the records in the file
        self._writer = ThreadPoolExecutor(1, "store") if sync else None
        self._writing: Future[None] | None = None
        self._lock = -1  # the folder's file descriptor, once it is open
        self._resumed = False
        try:
            self._claim()
        except BlockingIOError:
            raise InputError(folder, "this drone is running already, in this flight") from None
        except OSError:
            pass  # `write` fails too, and then the drone relays and says why

    def write(self, epoch: int, record: bytes, *, whole: bool) -> None:
        """Start to replace what is stored, or to add to it."""
        job = self._replace if whole else self._append
        if not self._writer:
            return job(epoch, record)
        self._writing = self._writer.submit(job, epoch, record)
        wait([self._writing], _WRITE_WAIT)

    def written(self) -> bool:
        """Say whether the last record is on the disk, or raise OSError."""
        writing = self._writing
        if writing is None:
            return True
        if not writing.done():
            return False
        self._writing = None
        writing.result()  # raises what the write raised
        return True

    def resume(self, agent: Agent) -> str | None:
        """Give the agent what is stored, and return a line for the log if there was anything."""
        stored = {}
        with contextlib.suppress(OSError):
            stored = self._stored()
        if not stored:
            return None
        self._resumed = True
        epoch = max(stored)
        path = stored[epoch]
        state = b""
        with contextlib.suppress(OSError):
            state = path.read_bytes()
        try:
            agent.resume(epoch, _records(state))
        except ValueError:
            copy = path.with_suffix(f".unusable-{time.time_ns()}")
            with contextlib.suppress(OSError):
                copy.write_bytes(state)  # not a move: a crash now must still find the epoch
                return f"cannot resume from {path}, which is kept as {copy.name}"
            return f"cannot resume from {path}"
        return f"resumed epoch {epoch} from {path}"

    def _replace(self, epoch: int, record: bytes) -> None:
        self._claim()
        stored = self._stored()
        if stored and not self._resumed:
            raise OSError("earlier state turned up after the start: restart the node to resume it")
        self._resumed = True  # whatever is there from now on is ours
        spare = self._folder / "spare"
        with spare.open("wb") as file:
            file.write(_head(len(record)) + record)
            self._sync(file)
        spare.replace(self._folder / f"epoch-{epoch}.state")
        self._length = len(record)
        if self._writer:
            folder = os.open(self._folder, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)
        for older in stored.keys() - {epoch}:
            stored[older].unlink()

    def _append(self, epoch: int, record: bytes) -> None:
        with open(f"{self._folder}/epoch-{epoch}.state", "r+b") as file:
            file.seek(_START + self._length)
            file.write(record)
            self._sync(file)
            # The length grows only now that the record is on the disk.
            file.seek(0)
            file.write(_head(self._length + len(record)))
            self._sync(file)
        self._length += len(record)

    def _sync(self, file: BinaryIO) -> None:
        file.flush()
        if self._writer:
            os.fsync(file.fileno())

    def _claim(self) -> None:
        """Make the folder, and lock it until the process ends."""
        self._folder.mkdir(parents=True, exist_ok=True)
        if self._lock < 0:
            self._lock = os.open(self._folder, os.O_RDONLY)
        fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)

    def _stored(self) -> dict[int, Path]:
        files = {}
        for name in os.listdir(self._folder):
            match = re.fullmatch(r"epoch-([0-9]+)\.state", name)
            if match and int(match[1]) <= MAX_EPOCH:
                files[int(match[1])] = self._folder / name
        return files


def _head(length: int) -> bytes:
    head = _HEAD.pack(_MAGIC, _VERSION, length)
    return head + zlib.crc32(head).to_bytes(4, "little")


def _records(stored: bytes) -> bytes:
    """Return a file's records. Anything else goes on whole, for the Agent to read or refuse."""
    if stored.startswith(_MAGIC) and len(stored) >= _START:
        _, version, length = _HEAD.unpack_from(stored)
        if version != _VERSION:
            return b"QUTE" + stored[4:]  # so that the Agent names the version
        if stored.startswith(_head(length)) and len(stored) >= _START + length:
            return stored[_START : _START + length]
    return stored
