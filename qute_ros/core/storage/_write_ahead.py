"""Hold a drone's own results back until the evidence behind them is on disk.

The tick stores after every reading, not only for a better rank. Otherwise a crash would roll a test
back to its best moment so far, which is a second chance at a false alarm.
"""

from __future__ import annotations

from collections.abc import Callable

from qute_ros.core.sensing import Results

from ._journal import Disk, Journal
from ._snapshot import Snapshot


class WriteAhead:
    """Takes results with the state that holds them, and gives them back once that is stored.

    Attributes:
        has_changes: The Agent sets this whenever its state changes.
        stalled_ticks: For how long the last write has been on its way.
    """

    def __init__(self, disk: Disk | None, save: Callable[[int, bytes], None] | None) -> None:
        self.has_changes = True
        self.stalled_ticks = 0
        self._journal = Journal(disk, save)
        self._held: Results = {}

    @property
    def error(self) -> str | None:
        """A sentence, while the last write has failed."""
        return self._journal.error

    @property
    def is_storing(self) -> bool:
        """Whether results are on their way to the disk."""
        return bool(self._held) and not self.error

    @property
    def is_sound(self) -> bool:
        """Whether the disk keeps up."""
        return not (self.stalled_ticks or self.error)

    @property
    def write_is_due(self) -> bool:
        """Whether the disk is free, and lacks something."""
        return not self.stalled_ticks and (self.has_changes or bool(self.error))

    def restart(self) -> None:
        """Begin a new epoch, in which the results that are held do not count."""
        self.has_changes = True
        self._held = {}

    def poll(self) -> Results:
        """Let a tick pass, and return the results that have been stored."""
        if not self._journal.settled():
            self.stalled_ticks += 1
            return {}
        self.stalled_ticks = 0
        return self._release()

    def write(self, epoch: int, results: Results, snapshot: Callable[[], Snapshot]) -> Results:
        """Start to store the state. Return the results, if that took no time."""
        self.has_changes = False
        self._held |= results
        if self._journal.has_storage:
            self._journal.write(epoch, *snapshot().to_record())
        return self._release() if self._journal.settled() else {}

    def _release(self) -> Results:
        if self.error:
            return {}
        results, self._held = self._held, {}
        return results
