"""A drone's health, on /diagnostics and in the log."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Callable, Collection, Sequence

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from qute_ros.core import DROP_CAUSES, SKIP_CAUSES, Agent
from qute_ros.mission import CAUSES, UnusedReadingsMonitor, jump_concerns
from qute_ros.nodes.drone._inputs import Inputs
from qute_ros.nodes.drone._parameters import declare
from qute_ros.nodes.drone._ticker import Ticker, steady_timer
from qute_ros.nodes.drone._topics import reliable

_PERIOD = 1.0
_WARNING_GAP = 30.0  # seconds between two warnings on one subject
_ERRORS = ("storage", "testing", "frame restarted")  # subjects that mean it adds no evidence


class Diagnostics:
    """Reports once a second of real time, whatever /clock does. It never logs `quiet` subjects.

    Each of `checks` returns more problems, as a sentence for each subject.
    """

    def __init__(
        self,
        node: Node,
        agent: Agent,
        inputs: Inputs,
        ticker: Ticker,
        quiet: Collection[str],
        checks: Sequence[Callable[[], dict[str, str]]],
    ) -> None:
        self._node, self._agent, self._inputs, self._ticker = node, agent, inputs, ticker
        self._quiet, self._checks = quiet, checks
        self._sim_time = node.get_parameter("use_sim_time").value
        self._counts: dict[str, int] = {}
        self._heard = {name: (0, time.monotonic()) for name in inputs.latest}
        self._warned: dict[str, float] = {}
        self._unused = UnusedReadingsMonitor(inputs.drone, inputs.names)
        about = "Seconds without a message after which a sensor, or /clock, is reported silent."
        declare(node, "silence", 5.0, about, within=(0.1, 86_400.0), read_only=False)
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", reliable(10))
        self._timer = steady_timer(node, _PERIOD, self._report)

    def stop(self) -> None:
        """Report no more."""
        self._timer.cancel()

    def _report(self) -> None:
        agent = self._agent
        now = time.monotonic()
        silence = self._node.get_parameter("silence").value
        fates = sum(agent.tally.values(), Counter[str]())
        counts = {"readings used": fates.pop("used", 0), "tick overruns": self._ticker.overruns}
        counts |= {f"dropped {cause}": n for cause, n in agent.dropped.items()}
        counts |= {f"skipped {cause}": n for cause, n in fates.items() if cause != "received"}
        silent = self._silent_sensors(now, silence)

        problems = agent.problems
        if counts != self._counts:
            problems |= _explain(Counter(counts) - Counter(self._counts))
            self._counts = counts
        if self._sim_time and now - self._ticker.last_call > silence:
            problems["clock"] = "no tick lately: /clock is paused or missing"
        problems |= self._of_inputs([] if "clock" in problems else silent)
        for subject, text in problems.items():
            if subject not in self._quiet and now >= self._warned.get(subject, now):
                self._warned[subject] = now + _WARNING_GAP
                self._node.get_logger().warning(f"{subject}: {text}")
        if self._publisher.get_subscription_count():
            self._publish(problems, silent)

    def _of_inputs(self, silent: list[str]) -> dict[str, str]:
        """Return the problems that the Agent cannot know of, and pass them on to the monitor."""
        inputs = self._inputs
        found = inputs.mismatches()
        found |= jump_concerns(inputs.locator, inputs.names[inputs.drone.position.topic])
        for check in self._checks:
            found |= check()
        if silent and inputs.active:
            named = ", ".join(f"{name} on {inputs.topics[name]}" for name in silent)
            found["silent"] = f"no new readings from {named}"
        kept_back = (*self._quiet, "alone")  # the first drone to be switched on is always alone
        inputs.concerns = [f"{s}: {text}" for s, text in found.items() if s not in kept_back]
        if not inputs.active:
            return found
        # These may pass, so the monitor judges them for itself, at the end.
        deaf = {f"deaf {name}": s.sentence for name, s in self._agent.sensitivity.items() if s.deaf}
        return deaf | self._unused.update(self._agent.tally) | found

    def _silent_sensors(self, now: float, silence: float) -> list[str]:
        for name, stamp in self._inputs.latest.items():  # so a frozen stamp is silence too
            if stamp != self._heard[name][0]:
                self._heard[name] = stamp, now
        return [name for name, (_, when) in self._heard.items() if now - when > silence]

    def _publish(self, problems: dict[str, str], silent: list[str]) -> None:
        agent = self._agent
        values = {
            "epoch": agent.epoch,
            "taking readings": self._inputs.active,
            "calibrating": agent.calibrating,
            "readings": self._inputs.received,
            "readings waiting": self._inputs.locator.waiting,
            **{f"sensitivity {name}": s.sentence for name, s in agent.sensitivity.items()},
            "neighbours": ", ".join(agent.agreement.drones[i] for i in agent.neighbours),
            "bytes sent": agent.payload_bytes,
            "silent sensors": ", ".join(silent),
            **{f"dropped {cause}": 0 for cause in DROP_CAUSES},
            **{f"skipped {cause}": 0 for cause in CAUSES},
            **self._counts,
        }
        if problems.keys() & _ERRORS:
            level = DiagnosticStatus.ERROR
        elif problems:
            level = DiagnosticStatus.WARN
        else:
            level = DiagnosticStatus.OK
        status = DiagnosticStatus(
            level=level,
            name=f"qute: {agent.drone}",
            message="; ".join(map(": ".join, problems.items())) or "ok",
            hardware_id=agent.drone,
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        array = DiagnosticArray(status=[status])
        array.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(array)


def _explain(new: Counter[str]) -> dict[str, str]:
    """Return a sentence for each count that has grown."""
    found = {}
    for cause, why in DROP_CAUSES.items():
        if count := new[f"dropped {cause}"]:
            found[cause] = f"dropped {count} packet(s), because {why}"
    for cause, why in SKIP_CAUSES.items():
        if count := new[f"skipped {cause}"]:
            found[f"reading {cause}"] = f"skipped {count} reading(s), because {why}"
    if count := new["tick overruns"]:
        found["overrun"] = f"{count} tick(s) came late; news may spread more slowly"
    return found
