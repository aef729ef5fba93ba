"""Put a drone's state on its disk, as a whole record and then a record of each change.

The tick starts a write, and never waits for it.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, Protocol

import numpy as np

from ._format import encode

_SMALLEST_LOG, _GROWTH = 1 << 20, 4  # changes may add up to these bytes, or this many whole states


class Disk(Protocol):
    """Storage that need not answer at once. It is given one record at a time."""

    def write(self, epoch: int, record: bytes, *, whole: bool) -> None:
        """Start to replace all that is stored with a whole record, or else to add this one."""

    def written(self) -> bool:
        """Say whether the last record is safe. Raise OSError if it never will be."""


class Journal:
    """Writes to a `Disk` only what has changed, or gives `save` the whole state each time."""

    def __init__(self, disk: Disk | None, save: Callable[[int, bytes], None] | None) -> None:
        self.error: str | None = None
        self.has_storage = bool(disk or save)
        self._disk, self._save = disk, save
        self._facts: Mapping[str, Any] = {}
        self._arrays: Mapping[str, np.ndarray] | None = None  # as the disk has them, or soon will
        self._epoch = self._whole_bytes = self._added_bytes = 0
        self._busy = False

    def write(self, epoch: int, facts: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> None:
        """Start to store a state whose arrays no one will change. Wait for `settled` first."""
        overgrown = self._added_bytes > max(_SMALLEST_LOG, _GROWTH * self._whole_bytes)
        whole = not self._disk or self._arrays is None or epoch != self._epoch or overgrown
        if whole:
            record = encode(facts, arrays)
            self._whole_bytes, self._added_bytes = len(record), 0
        else:
            changed = {key: value for key, value in facts.items() if value != self._facts.get(key)}
            record = encode(changed, arrays, self._arrays)
            self._added_bytes += len(record)
        self._epoch, self._facts, self._arrays = epoch, facts, arrays
        try:
            if self._disk:
                self._disk.write(epoch, record, whole=whole)
                self._busy = True
            elif self._save:
                self._save(epoch, record)
                self.error = None
        except OSError as error:
            self._fail(error)

    def settled(self) -> bool:
        """Say whether the last write has ended. `error` then tells how."""
        if self._busy and self._disk:
            try:
                if self._disk.written():
                    self._busy, self.error = False, None
            except OSError as error:
                self._fail(error)
        return not self._busy

    def _fail(self, error: OSError) -> None:
        self._busy, self._arrays = False, None
        self.error = (
            f"cannot store its state ({error.strerror or error}), so it holds back its ranks"
        )
