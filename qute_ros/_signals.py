"""Turn SIGINT and SIGTERM into a flag, so that a program stops where it chooses to."""

from __future__ import annotations

import ctypes
import signal
import sys
from types import FrameType

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_PR_SET_PDEATHSIG = 1


def stop_with_parent() -> None:
    """Have the kernel send this process SIGTERM when its parent dies, even of SIGKILL."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)


class StopSignal:
    """True once a signal has asked this process to stop. Make it in the main thread."""

    def __init__(self) -> None:
        self.received: list[int] = []
        self._before = {
            number: signal.signal(number, self._note)
            for number in STOP_SIGNALS
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN  # nohup
        }

    def __bool__(self) -> bool:
        return bool(self.received)

    def __enter__(self) -> StopSignal:
        return self

    def __exit__(self, *_: object) -> None:
        # After one signal the process is on its way out, and a second must not upset that.
        for number, handler in self._before.items():
            signal.signal(number, signal.SIG_IGN if self else handler)

    @property
    def exit_status(self) -> int:
        """What a shell expects of a program that this signal stopped, or 0."""
        return 128 + self.received[0] if self else 0

    def _note(self, number: int, frame: FrameType | None) -> None:
        self.received.append(number)
