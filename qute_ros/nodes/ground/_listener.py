"""The ground station on the drones' own radio. It knows only what their packets say."""

from __future__ import annotations

import time
from typing import Any

import numpy as np

from qute_ros.core import DROP_CAUSES, Packet, State
from qute_ros.links import Link, likely_causes, silence_warning
from qute_ros.mission import Mission
from qute_ros.nodes.drone import steady_timer
from qute_ros.nodes.ground._station import FINAL_TIMEOUT, TIMEOUT, GroundStation, MonitorOptions
from qute_ros.record import Run

_POLL = 0.05  # seconds
_PACKETS = 8  # that may be lost in a row before their drone is
_OLD_PACKETS = (
    "version 1: its packets say neither where a drone is nor where it has looked, so a cell with "
    "no evidence shows as unvisited"
)


class ListenerNode(GroundStation):
    """One more neighbour, which merges every table that it hears and sends none."""

    def __init__(self, mission: Mission, options: MonitorOptions, link: Link, key: bytes) -> None:
        assert options.flight
        self._agreement = mission.agreement(options.flight)
        self._agent = mission.listener(self._agreement, key=key, overhead=link.address.overhead)
        self._quiet = _PACKETS * self._agent.longest_silence
        super().__init__(mission, options, timeout=max(TIMEOUT, self._quiet))
        self._link = link
        self._log = self._record(options.flight, link=link.address.text)
        self._states: np.ndarray | None = None  # the Agent replaces them when its table changes
        self._looked = 0, 0  # the epoch and the revision of the table whose looks are recorded
        self._bytes = 0
        self._opened = time.monotonic()
        self._problem = ""
        self._stakers: set[int] = set()  # in any epoch
        steady_timer(self, _POLL, self._poll)

    def finish(self) -> Run:
        self._poll()
        margin = max(FINAL_TIMEOUT, self._quiet)
        heard = self._watchdog.heard
        self._record_lost(
            self._log, [d for d, last in heard.items() if self._time - last.time > margin]
        )
        self._frame()
        return self._close(
            self._log,
            warnings=self._warnings(is_final=True),
            complete=True,
            real_time_factor=None,
            finished=self._agent.finished,
            dropped=dict(self._agent.dropped),
            stray_bytes=self._link.counts["stray bytes"],
        )

    def _status(self) -> dict[str, Any]:
        return {"warnings": self._warnings(is_final=False), "finished": self._agent.finished}

    def _poll(self) -> None:
        if self._link.problem not in ("", self._problem):
            self._problem = self._link.problem
            self.get_logger().warning(self._problem)
        for frame in self._link.receive():
            try:
                packet = Packet.from_bytes(frame, self._agreement.fingerprint)
            except ValueError as error:
                self._agent.dropped[error.args[0]] += 1
                continue
            before = self._agent.heard[packet.sender]
            self._agent.receive(packet)
            if self._agent.heard[packet.sender] > before:
                self._bytes += len(frame) + self._link.address.overhead
                self._learn(packet.sender)
        for warning in self._drops() or self._silence():
            self.get_logger().warning(warning, throttle_duration_sec=30.0)
        if self._watchdog.heard and self._log.frame_due(self._time):
            self._frame()

    def _learn(self, sender: int) -> None:
        """Record what a packet changed, as its sender's news."""
        agent, log = self._agent, self._log
        when = self._arrival()
        self._hear(log, sender, when)
        if place := agent.whereabouts.get(sender):
            self._positions[sender] = *place, 0.0
        epoch = agent.tick().epoch
        if self._agreement.second_look and (epoch, agent.revision) != self._looked:
            self._looked = epoch, agent.revision
            log.looks(when, epoch, agent.looks)
        if agent.states is not self._states or sender not in log.run.state_reporters:
            self._states = agent.states
            ranks = agent.ranks
            # A rank says only that the p-value is at most its threshold.
            ids = (ranks <= len(ranks)).nonzero()[0]
            bounds = list(map(self._agreement.thresholds.threshold, ranks[ids].tolist()))
            log.evidence(when, sender, epoch, ids, np.array(bounds))
            # The table holds what every drone has said. Only what is new came from this one.
            is_new = agent.states > log.run.epoch(epoch, when).states
            log.states(when, sender, epoch, np.where(is_new, agent.states, State.UNVISITED))

    def _frame(self) -> None:
        self._stakers |= self._agent.stakers
        self._log.frame(self._time, self._positions, [0] * len(self._positions), self._bytes)

    def _warnings(self, *, is_final: bool) -> list[str]:
        problems = [f"link: at one time, {self._problem}"] if self._problem else []
        problems += self._drops() or self._silence()
        if self._mission.version == 1:
            return [*problems, _OLD_PACKETS]
        if not (self._is_warm() or is_final):
            return problems
        heard = (
            self._mission.drones[i] for i in sorted(self._watchdog.heard.keys() - self._stakers)
        )
        return problems + [
            f"no readings: {drone.name} was heard, but used none for a cell. Its own log says why"
            for drone in heard
            if drone.surveys
        ]

    def _silence(self) -> list[str]:
        """Return a warning if no drone has ever been heard, and one should have been."""
        seconds = time.monotonic() - self._opened
        period = self._agent.longest_silence
        if self._agent.heard or not silence_warning(seconds, period, ever_heard=False):
            return []
        causes = likely_causes(self._link.address, self._link.counts)
        return [f"link: no drone has been heard in {seconds:.0f} s. {causes}"]

    def _drops(self) -> list[str]:
        """A radio always damages a few packets. Many are a fault."""
        return [
            f"dropped packets: {number:,}, each because {DROP_CAUSES[cause]}"
            for cause, number in self._agent.dropped.items()
            if number > self._agent.heard.total() / 4 and cause != "old_epoch"
        ]
