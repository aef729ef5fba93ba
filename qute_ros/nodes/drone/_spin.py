"""Run nodes until they finish or a signal comes."""

from __future__ import annotations

import math
import signal
import time
from collections.abc import Callable, Sequence
from typing import TypeVar

import rclpy
from rclpy.executors import Executor, SingleThreadedExecutor
from rclpy.node import Node
from rclpy.task import Future
from rclpy.utilities import remove_ros_args

from qute_ros._signals import STOP_SIGNALS, StopSignal, exit_within
from qute_ros.links import turn_type_lookup_off
from qute_ros.nodes.drone._command_line import init_ros
from qute_ros.nodes.drone._ticker import steady_timer

_POLL_SECONDS = 1.0  # between looks at the stop flag
# Tearing down DDS can be very slow, or hang, while many peers leave at once. By then all that
# matters is on disk, and the teardown is only a goodbye to the peers.
_TEARDOWN_SECONDS = 4

_Node = TypeVar("_Node", bound=Node)


def spin(
    make_nodes: Callable[[list[str]], Sequence[_Node]],
    stop: StopSignal,
    *,
    argv: list[str],
    linger: float = 0.0,
    finish: Callable[[_Node], None] = lambda node: None,
) -> None:
    """Make nodes from the arguments that are not ROS's own, and run them, as a process's last act.

    A node ends the run by setting its `done`. After a stop, messages are still taken for `linger`
    seconds, and then each node is given to `finish`.
    """
    turn_type_lookup_off()
    init_ros(argv)
    try:
        nodes = make_nodes(remove_ros_args(argv)[1:])
        finished: Future = Future()
        deadline = math.inf

        def check_for_stop() -> None:
            nonlocal deadline
            if stop or getattr(nodes[0], "done", False):
                deadline = min(deadline, time.monotonic() + linger)
            if time.monotonic() >= deadline and not finished.done():
                finished.set_result(None)

        steady_timer(nodes[0], linger or _POLL_SECONDS, check_for_stop)
        executor = _executor()
        for node in nodes:
            executor.add_node(node)
        while not finished.done():
            # With no timeout, rclpy 9.1.2 hangs.
            executor.spin_until_future_complete(finished, timeout_sec=10.0)
        for node in nodes:
            finish(node)
        exit_within(_TEARDOWN_SECONDS)
        executor.shutdown()
        for node in nodes:
            node.destroy_node()
    finally:
        for number in STOP_SIGNALS:  # Python would restore the fatal defaults as it exits
            signal.signal(number, signal.SIG_IGN)
        rclpy.try_shutdown()


def _executor() -> Executor:
    """Prefer the events executor, whose cost does not grow with the number of subscriptions."""
    try:
        from rclpy.experimental import EventsExecutor
    except ImportError:  # early releases of Jazzy
        return SingleThreadedExecutor()
    return EventsExecutor()
