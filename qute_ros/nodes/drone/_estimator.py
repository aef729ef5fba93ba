"""Estimate sources on another thread, so that no tick waits for them."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future

from qute_ros.core import Clues, Findings

_busy = threading.Lock()  # the nodes of one process take turns, so that they use at most one core


class BackgroundEstimator:
    """Weighs clues one lot at a time, and then rests, so that it takes a small share of the CPU."""

    def __init__(self, report_error: Callable[[str], object]) -> None:
        self._report_error = report_error
        self._running: Future[Findings] | None = None
        self._ended = 0.0  # on the steady clock
        self._took = 0.0  # seconds of CPU

    def is_ready(self, least_rest: float, cpu_share: float) -> bool:
        """Say whether it has rested for `least_rest` seconds, and enough to keep to its share."""
        rest = max(least_rest, self._took * (1 / cpu_share - 1))
        return (
            self._running is None and not _busy.locked() and time.monotonic() >= self._ended + rest
        )

    def start(self, clues: Clues) -> None:
        """Begin to weigh some clues. Ask `is_ready` first."""
        self._running = Future()
        threading.Thread(target=self._weigh, args=(clues, self._running), daemon=True).start()

    def take(self) -> Findings | None:
        """Return the findings, once, when they are ready."""
        if self._running is None or not self._running.done():
            return None
        finished, self._running = self._running, None
        if error := finished.exception():  # no estimate is worth stopping a drone for
            self._report_error(f"the sources could not be estimated: {error!r}")
            return None
        return finished.result()

    def _weigh(self, clues: Clues, future: Future[Findings]) -> None:
        with _busy:
            began = time.thread_time()
            try:
                findings: Findings | Exception = clues.weigh()
            except Exception as error:
                findings = error
            self._took, self._ended = time.thread_time() - began, time.monotonic()
        if isinstance(findings, Exception):
            future.set_exception(findings)
        else:
            future.set_result(findings)
