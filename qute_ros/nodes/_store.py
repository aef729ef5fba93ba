"""A drone's state on disk: STATE_DIR/FLIGHT/DRONE/epoch-N.state.

The epoch is in the name so that it is still known when the contents are damaged.
"""

from __future__ import annotations

import contextlib
import fcntl
import os
import re
import time
from pathlib import Path

from qute_ros._errors import InputError
from qute_ros.core import Agent
from qute_ros.core._wire import MAX_EPOCH
from qute_ros.record._folder import write_atomically


class Store:
    """Saves one drone's state, and gives it back after a restart."""

    def __init__(self, folder: Path, *, sync: bool) -> None:
        self._folder, self._sync = folder, sync
        self._path: Path | None = None
        self._epoch = -1
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._lock = os.open(folder, os.O_RDONLY)  # held until the process ends
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(folder, "this drone is running already, in this flight") from None
        except OSError:
            pass  # `save` fails too, and then the drone relays and says why

    def save(self, epoch: int, state: bytes) -> None:
        """Replace the stored state, or raise OSError."""
        if self._path and epoch == self._epoch:
            try:
                return write_atomically(self._path, state, sync=self._sync)
            except FileNotFoundError:
                pass  # someone removed the folder
        self._folder.mkdir(parents=True, exist_ok=True)
        path = self._folder / f"epoch-{epoch}.state"
        write_atomically(path, state, sync=self._sync)
        self._path, self._epoch = path, epoch
        for older, other in self._stored().items():
            if older < epoch:
                other.unlink()

    def resume(self, agent: Agent) -> str | None:
        """Give the agent what is stored, and return a line for the log if there was anything."""
        if not (stored := self._stored()):
            return None
        epoch = max(stored)
        path, state = stored[epoch], b""
        with contextlib.suppress(OSError):
            state = path.read_bytes()
        try:
            agent.resume(epoch, state)
        except ValueError:
            copy = path.with_suffix(f".unusable-{time.time_ns()}")
            with contextlib.suppress(OSError):
                os.link(path, copy)  # not a move: a crash now must still find the epoch
                return f"cannot resume from {path}, which is kept as {copy.name}"
            return f"cannot resume from {path}"
        return f"resumed epoch {epoch} from {path}"

    def _stored(self) -> dict[int, Path]:
        found = {}
        with contextlib.suppress(OSError):
            for path in self._folder.iterdir():
                match = re.fullmatch(r"epoch-([0-9]+)\.state", path.name)
                if match and int(match[1]) <= MAX_EPOCH:
                    found[int(match[1])] = path
        return found
