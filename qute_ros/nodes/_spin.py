"""Run nodes until they finish or a signal comes."""

from __future__ import annotations

import signal
import sys
from collections.abc import Callable, Sequence
from typing import TypeVar

import rclpy
from rclpy.executors import Executor, SingleThreadedExecutor
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future
from rclpy.utilities import remove_ros_args

from qute_ros._errors import InputError
from qute_ros._signals import STOP_SIGNALS, StopSignal

_POLL = 0.25  # seconds between looks at the stop flag
_Node = TypeVar("_Node", bound=Node)


def spin(
    make_nodes: Callable[[list[str]], Sequence[_Node]],
    stop: StopSignal,
    *,
    argv: list[str] | None = None,
    linger: float = 0.0,
) -> Sequence[_Node]:
    """Make nodes from the arguments that are not ROS's own, run them, and return them.

    A node ends the process by setting its `done`. After a stop, messages are still taken for
    `linger` seconds.
    """
    argv = sys.argv if argv is None else argv
    try:
        rclpy.init(args=argv, signal_handler_options=SignalHandlerOptions.NO)
    except (rclpy_implementation.RCLError, rclpy_implementation.UnknownROSArgsError) as error:
        raise InputError("--ros-args", str(error)) from None
    try:
        nodes = make_nodes(remove_ros_args(argv)[1:])
        executor = _executor()
        for node in nodes:
            executor.add_node(node)
        while not stop and not any(getattr(node, "done", False) for node in nodes):
            executor.spin_until_future_complete(Future(), _POLL)
        if linger:
            executor.spin_until_future_complete(Future(), linger)
        executor.shutdown()
        for node in nodes:
            node.destroy_node()
        return nodes
    finally:
        for number in STOP_SIGNALS:  # Python restores the deadly defaults as it exits
            signal.signal(number, signal.SIG_IGN)
        rclpy.try_shutdown()


def _executor() -> Executor:
    """Prefer the events executor, whose cost does not grow with the number of subscriptions."""
    try:
        from rclpy.experimental import EventsExecutor
    except ImportError:  # early releases of Jazzy
        return SingleThreadedExecutor()
    return EventsExecutor()
