"""Timers that survive bad clocks."""

from __future__ import annotations

import time
from collections.abc import Callable

from rclpy.clock import Clock, ClockType, JumpThreshold, TimeJump
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.timer import Timer

from qute_ros.nodes.drone._topics import SECOND

_SLACK = 1_000  # nanoseconds by which a simulator's rounding may fall short of a tick


def steady_timer(node: Node, period: float, callback: Callable[[], None]) -> Timer:
    """Call back by a clock that no one can set or pause."""
    return node.create_timer(period, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))


class Ticker:
    """Calls back once a period, with the node's time in nanoseconds.

    With `use_sim_time` it follows /clock: it pauses with it, never makes up missed ticks, and
    goes straight on after a jump back. Otherwise it follows the steady clock, so setting the
    wall clock changes only the stamps.
    """

    def __init__(self, node: Node, period: float, callback: Callable[[int], None]) -> None:
        self.overruns = 0  # ticks that came a whole period late
        self.last_call = time.monotonic()
        self._period = round(period * SECOND)
        self._callback, self._clock = callback, node.get_clock()
        self._last: int | None = None
        if node.get_parameter("use_sim_time").value:
            threshold = JumpThreshold(
                min_forward=Duration(nanoseconds=1), min_backward=Duration(nanoseconds=-1)
            )
            self._handle = self._clock.create_jump_callback(threshold, post_callback=self._on_clock)
        else:
            steady_timer(node, period, self._on_timer)

    def _on_clock(self, _: TimeJump) -> None:
        now = self._clock.now().nanoseconds
        if self._last is None or now < self._last - _SLACK:
            self._last = now
        else:
            periods = (now - self._last + _SLACK) // self._period
            if periods == 0:
                return
            self._last += periods * self._period
            if periods > 1:
                self.overruns += 1
        self._call(now)

    def _on_timer(self) -> None:
        now = time.monotonic_ns()
        if self._last is not None and now - self._last >= 2 * self._period:
            self.overruns += 1
        self._last = now
        self._call(self._clock.now().nanoseconds)

    def _call(self, now: int) -> None:
        self.last_call = time.monotonic()
        self._callback(now)
