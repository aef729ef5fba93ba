"""Start a plan's processes, say when one dies, and leave none behind."""

from __future__ import annotations

import contextlib
import os
import signal
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence

from qute_ros._errors import SetupError
from qute_ros._signals import StopSignal, stop_with_parent
from qute_ros.bringup._process import Process

GRACE = 10.0  # seconds between SIGTERM and SIGKILL
LAST_GRACE = 60.0  # for a process that has results to write


class Runner:
    """A context in which the processes run. Each has a session of its own, so Ctrl-C reaches only
    the runner, which stops them in order."""

    def __init__(self, processes: Sequence[Process], env: Mapping[str, str] | None = None) -> None:
        self.children: dict[str, subprocess.Popen[bytes]] = {}
        self.failed: dict[str, int] = {}  # exit statuses; negative for a signal
        self._running: list[tuple[Process, subprocess.Popen[bytes]]] = []
        self._processes = processes
        self._env = {**os.environ, **(env or {})}

    def __enter__(self) -> Runner:
        try:
            for process in self._processes:
                self.start(process)
        except BaseException:
            self.stop()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    @property
    def exit_status(self) -> int:
        """2 if a process refused its input, 1 if one died, else 0."""
        if 2 in self.failed.values():
            return 2
        return 1 if self.failed else 0

    def start(self, process: Process) -> None:
        """Start one more process."""
        try:
            child = subprocess.Popen(
                process.argv,
                env={**self._env, **process.env},
                stdin=subprocess.DEVNULL,
                start_new_session=True,
                preexec_fn=stop_with_parent,
            )
        except OSError as error:
            raise SetupError(f"cannot start {process.name}: {error}") from None
        self.children[process.name] = child
        self._running.append((process, child))

    def poll(self) -> bool:
        """Report any process that has died. Return whether the run goes on."""
        goes_on = True
        for process, child in [pair for pair in self._running if pair[1].poll() is not None]:
            self._running.remove((process, child))
            _signal_group(child, signal.SIGKILL)  # whatever it started
            if process.ends_run(child.returncode):
                goes_on = False
            if child.returncode or not process.essential:
                self.failed[process.name] = child.returncode
                rest = "the rest flies on" if goes_on and self._running else "stopping"
                _say(f"{process.name} {fate(child.returncode)}; {rest}")
        return goes_on and bool(self._running)

    def wait(self, stop: StopSignal) -> None:
        """Return when the run is over, or a signal has come."""
        while not stop and self.poll():
            time.sleep(0.05)

    def stop(self) -> None:
        """Ask every process to stop, and kill any that will not."""
        for last, grace in ((False, GRACE), (True, LAST_GRACE)):
            stopping = [(p, child) for p, child in self._running if p.last == last]
            for _, child in stopping:
                _signal_group(child, signal.SIGTERM)
            deadline = time.monotonic() + grace
            for process, child in stopping:
                with contextlib.suppress(subprocess.TimeoutExpired):
                    child.wait(max(deadline - time.monotonic(), 0))
                _signal_group(child, signal.SIGKILL)
                if child.wait() not in (0, -signal.SIGTERM, 128 + signal.SIGTERM):
                    self.failed[process.name] = child.returncode
                    _say(f"{process.name} {fate(child.returncode)} while stopping")
        self._running.clear()


def _signal_group(child: subprocess.Popen[bytes], number: int) -> None:
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(child.pid, number)


def fate(status: int) -> str:
    if status < 0:
        return f"died of signal {-status} ({signal.strsignal(-status)})"
    return f"exited with status {status}"


def _say(text: str) -> None:
    with contextlib.suppress(OSError):  # the terminal may be gone
        print(f"qute: {text}", file=sys.stderr, flush=True)
