"""A progress line that suits both a terminal and a log file."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable


class Progress:
    """Redraws one line on a terminal, and prints one now and then elsewhere."""

    def __init__(self) -> None:
        self._live = sys.stderr.isatty()
        self._period = 0.2 if self._live else 3.0
        self._next = time.monotonic() + 0.2

    def show(self, line: Callable[[], str]) -> None:
        """Show the line, if it is time to."""
        if time.monotonic() >= self._next:
            self._next = time.monotonic() + self._period
            text = f"\033[K{line()}\r" if self._live else f"{line()}\n"
            print(text, end="", file=sys.stderr, flush=True)

    def close(self) -> None:
        """Wipe the line."""
        if self._live:
            print("\033[K", end="", file=sys.stderr, flush=True)
