"""Read a run log while it is being written."""

from __future__ import annotations

import os
import time
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from qute_ros.record._log import LOG_NAME, LineParser
from qute_ros.record._run import Event


class LogFollower:
    """Yields each line once. If a new log takes the old one's place, its header comes next."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / LOG_NAME
        self._file: BinaryIO | None = None
        self._parser = LineParser(self._path)

    def read(self) -> Iterator[Event]:
        """Yield what has been written since the last call. A line waits until it is whole."""
        self._open_latest()
        if self._file is None:
            return
        size = os.fstat(self._file.fileno()).st_size  # so that a fast writer cannot keep us here
        while self._file.tell() < size:
            line = self._file.readline()
            if not line.endswith(b"\n"):
                self._file.seek(-len(line), os.SEEK_CUR)
                return
            if event := self._parser.parse(line.decode("utf-8-sig", "surrogateescape")):
                yield event

    def idle_seconds(self) -> float:
        """Return how long ago the log last grew, or 0 if there is none yet."""
        if self._file is None:
            return 0.0
        return max(time.time() - os.fstat(self._file.fileno()).st_mtime, 0.0)

    def close(self) -> None:
        """Close the log."""
        if self._file:
            self._file.close()
            self._file = None

    def _open_latest(self) -> None:
        try:
            if self._file and os.path.samestat(self._path.stat(), os.fstat(self._file.fileno())):
                return
            file = self._path.open("rb")
        except FileNotFoundError:
            return
        self.close()
        self._file, self._parser = file, LineParser(self._path)
