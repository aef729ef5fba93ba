"""Turn a plan into launch actions that stop as `qute swarm` does, and leave nothing behind.

A signal sent to `ros2 launch` alone needs help. Launch does not pass SIGINT on when it has a
terminal, since it expects the terminal to have done so. And it dies of SIGTERM on the spot.
"""

from __future__ import annotations

import contextlib
import functools
import os
import shutil
import signal
import tempfile
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from launch import Action, LaunchContext
from launch.actions import EmitEvent, ExecuteProcess, RegisterEventHandler, Shutdown
from launch.event_handlers import OnShutdown
from launch.events.process import ProcessExited, SignalProcess
from launch.logging import launch_config
from launch.substitutions import LaunchConfiguration

from qute_ros.bringup._plan import Plan, write_parameters
from qute_ros.bringup._process import Process
from qute_ros.bringup._runner import GRACE, LAST_GRACE, fate
from qute_ros.bringup.launching._arguments import repeated_values, was_passed

__all__ = [
    "die_with_launch",
    "parameter_file",
    "pass_on_sigint",
    "plan_actions",
    "repeated_values",
    "was_passed",
]


def plan_actions(plan: Plan, tools: Sequence[Process] = ()) -> list[Action]:
    """Return the actions that run a plan, with these tools beside it."""
    children = [_execute(process, plan) for process in (*tools, *plan.processes)]
    if signal.getsignal(signal.SIGTERM) == signal.SIG_DFL:
        signal.signal(signal.SIGTERM, lambda *_: _terminate(children))
    return [pass_on_sigint(children), *children]


def parameter_file(parameters: Mapping[str, object]) -> Path:
    """Write a node's parameters beside launch's log. Launch's own writer makes 1e3 a number."""
    folder = tempfile.mkdtemp(prefix="qute-", dir=launch_config.log_dir)
    return write_parameters(Path(folder, "parameters.yaml"), parameters)


def die_with_launch() -> list[Any]:
    """Return a command prefix that has the kernel stop a process when launch is gone."""
    tether = "setpriv --pdeathsig TERM " if shutil.which("setpriv") else ""
    return [tether, LaunchConfiguration("launch-prefix", default="")]


def pass_on_sigint(children: Sequence[ExecuteProcess]) -> Action:
    """Return a handler that interrupts these processes when launch will not."""

    def on_shutdown(event: Any, context: LaunchContext) -> Action | None:
        if not event.due_to_sigint or context.noninteractive:
            return None
        started = [child for child in children if "pid" in (child.process_details or {})]
        interrupt = SignalProcess(signal_number=signal.SIGINT, process_matcher=started.__contains__)
        return EmitEvent(event=interrupt)

    return RegisterEventHandler(OnShutdown(on_shutdown=on_shutdown))


def _execute(process: Process, plan: Plan) -> ExecuteProcess:
    return ExecuteProcess(
        cmd=list(process.argv),
        name=process.name,
        prefix=die_with_launch(),
        additional_env={**plan.env, **process.env},
        output="screen",
        sigterm_timeout=str(LAST_GRACE if process.last else GRACE),
        on_exit=functools.partial(_on_exit, process, plan),
    )


def _on_exit(
    process: Process, plan: Plan, event: ProcessExited, context: LaunchContext
) -> Action | None:
    if context.is_shutdown or not process.ends_run(event.returncode):
        return None
    if event.returncode:  # Only an exception makes launch exit with a failure.
        raise RuntimeError(f"{process.name} {fate(event.returncode)}")
    return Shutdown(reason=f"flight {plan.flight} is over")


def _terminate(children: Sequence[ExecuteProcess]) -> None:
    """Die of SIGTERM as launch would, but last, so that the results and the ports are ready."""
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    details = [child.process_details or {} for child in children if child.return_code is None]
    pids = [detail["pid"] for detail in details if "pid" in detail]
    for number, grace in ((signal.SIGTERM, LAST_GRACE), (signal.SIGKILL, GRACE)):
        for pid in filter(_is_running, pids):
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, number)
        deadline = time.monotonic() + grace
        while any(map(_is_running, pids)) and time.monotonic() < deadline:
            time.sleep(0.05)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.raise_signal(signal.SIGTERM)


def _is_running(child: int) -> bool:
    try:
        return os.waitid(os.P_PID, child, os.WEXITED | os.WNOHANG | os.WNOWAIT) is None
    except ChildProcessError:  # Launch has reaped it.
        return False
