"""The live map's own process, which lasts as long as the monitor that started it."""

from __future__ import annotations

import contextlib
import multiprocessing
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from multiprocessing.connection import Connection
from pathlib import Path

from qute_ros._signals import STOP_SIGNALS
from qute_ros.live._address import Address, announcement, listen
from qute_ros.live._server import LiveServer
from qute_ros.live._view import LiveView
from qute_ros.record import Run, archive_results
from qute_ros.report import BaseMap

_PERIOD = 0.1  # seconds between looks at the log
_FAREWELL = 2.0  # seconds in which a page that was watching asks again, and is told the end
_LONGEST_FAREWELL = 10.0


@contextlib.contextmanager
def serving(
    address: Address, folder: Path, waiting: Run, basemap: BaseMap | None = None
) -> Iterator[int]:
    """Serve the run that is about to be logged in `folder`, and yield the port.

    It forks, so enter it before any thread is started or any link is opened.
    """
    context = multiprocessing.get_context("fork")
    with listen(address) as listener:
        archive_results(folder)  # or an earlier run would be shown for this one
        child_end, own_end = context.Pipe(duplex=False)
        view = LiveView(folder, waiting, basemap)
        arguments = listener, address.host, view, child_end, own_end
        process = context.Process(target=_serve, args=arguments, name="live map")
        process.start()
        child_end.close()
        print(announcement(address, listener), file=sys.stderr, flush=True)
        port = listener.getsockname()[1]
    try:
        yield port
    finally:
        own_end.close()
        process.join(_LONGEST_FAREWELL)
        process.kill()
        process.join()


def _serve(
    listener: socket.socket, host: str, view: LiveView, pipe: Connection, parents_end: Connection
) -> None:
    """Serve until the parent closes its end of the pipe, or dies."""
    parents_end.close()
    for number in STOP_SIGNALS:  # they reach the whole group, and the end is still to be shown
        signal.signal(number, signal.SIG_IGN)
    server = LiveServer(listener, host, view)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    while not pipe.poll(_PERIOD):
        view.work()
    view.work()
    deadline = time.monotonic() + _LONGEST_FAREWELL
    while view.run.has_ended and time.monotonic() < deadline:
        if not server.answering and time.monotonic() > server.watched + _FAREWELL:
            break
        time.sleep(_PERIOD)
