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
        self._epoch, self._lock, self._resumed = -1, -1, False
        try:
            self._claim()
        except BlockingIOError:
            raise InputError(folder, "this drone is running already, in this flight") from None
        except OSError:
            pass  # `save` fails too, and then the drone relays and says why

    def save(self, epoch: int, state: bytes) -> None:
        """Replace the stored state, or raise OSError."""
        if self._path and epoch == self._epoch:
            with contextlib.suppress(FileNotFoundError):  # unless someone removed the folder
                return write_atomically(self._path, state, sync=self._sync)
        self._claim()
        stored = self._stored()
        if stored and not self._resumed:
            raise OSError("earlier state turned up after the start: restart the node to resume it")
        path = self._folder / f"epoch-{epoch}.state"
        self._resumed = True  # whatever is there from now on is ours
        write_atomically(path, state, sync=self._sync)
        self._path, self._epoch = path, epoch
        for older in stored.keys() - {epoch}:
            stored[older].unlink()

    def resume(self, agent: Agent) -> str | None:
        """Give the agent what is stored, and return a line for the log if there was anything."""
        stored = {}
        with contextlib.suppress(OSError):
            stored = self._stored()
        if not stored:
            return None
        self._resumed = True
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

    def _claim(self) -> None:
        """Make the folder, and lock it until the process ends."""
        self._folder.mkdir(parents=True, exist_ok=True)
        if self._lock < 0:
            self._lock = os.open(self._folder, os.O_RDONLY)
        fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)

    def _stored(self) -> dict[int, Path]:
        matches = (
            re.fullmatch(r"epoch-([0-9]+)\.state", name) for name in os.listdir(self._folder)
        )
        return {int(m[1]): self._folder / m[0] for m in matches if m and int(m[1]) <= MAX_EPOCH}
