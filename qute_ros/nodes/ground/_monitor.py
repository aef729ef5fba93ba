"""The monitor of the drones' own topics, in a simulated run, a real flight or a bag."""

from __future__ import annotations

import copy
import functools
import math
import time
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from rclpy.subscription import Subscription

from qute_ros.mission import Mission, new_flight_id, unused_readings
from qute_ros.msg import DroneStatus, Evidence, Limits, Links, Rejections, RunState, Track
from qute_ros.nodes.drone import SECOND, has_publisher, latched, nanoseconds
from qute_ros.nodes.ground._evidence import EvidenceReceiver
from qute_ros.nodes.ground._station import FINAL_TIMEOUT, TIMEOUT, GroundStation, MonitorOptions
from qute_ros.nodes.ground._track import TrackReceiver
from qute_ros.nodes.ground._watchdog import LastHeard, Watchdog
from qute_ros.record import LOG_NAME, Concerns, Recorder, Run, Sensitivity, open_log

_DEPTH = 2000  # messages that may wait, so that a slow monitor still sees each in turn
_TICKS = 3  # that a drone may miss. It speaks on every one.
_LAST_STAMPS = 0.6  # seconds that it may be behind at the end of a simulated run
_DISCOVERY = 40.0  # seconds to wait for a simulated drone, which is less than the world does


class MonitorNode(GroundStation):
    """Hears each drone's `status` and `rejections`, and whatever more its release publishes."""

    def __init__(self, mission: Mission, options: MonitorOptions) -> None:
        super().__init__(mission, options, timeout=max(TIMEOUT, _TICKS / mission.rate))
        owners = Counter(hypothesis.owner for hypothesis in mission.hypotheses)
        self._owned = [owners[drone.name] for drone in mission.drones]
        self._state = RunState()
        self._simulated = options.sim != "none"
        self._has_radio = False
        self._latest = 0.0  # when mission time last moved on, on the steady clock
        self._done = LastHeard(math.inf, math.inf)  # when the run ended
        self._last: dict[str, Callable[[], None]] = {}  # takes each topic's last message again
        self._forget()
        if options.flight:
            self._recording(options.flight)

        self._status_topics: list[Subscription] = []
        for i, drone in enumerate(mission.drones):
            space = options.namespace.replace("{drone}", drone.name).rstrip("/")
            status = self._listen(DroneStatus, f"{space}/status", self._on_status, i)
            self._status_topics.append(status)
            self._listen(Rejections, f"{space}/rejections", self._on_rejections, i)
            self._listen(Evidence, f"{space}/evidence", self._on_evidence, i)
            self._listen(Track, f"{space}/track", self._on_track, i)
            self._listen(Limits, f"{space}/limits", self._on_limits, i)
        self._listen(Links, "links", self._on_links)
        self._joined = False
        self._join_by = time.monotonic()
        if self._simulated:
            self._join_by += _DISCOVERY
        self._join()

    def finish(self) -> Run:
        recorder = self._recorder or self._recording(new_flight_id())
        self._record_lost(recorder, self._missing())
        self._frame(recorder)
        state, receivers = self._state, self._receivers
        wall = self._latest - self._began
        running = state.phase != RunState.WAITING
        return self._close(
            recorder,
            warnings=self._all_concerns().warnings(self._calibrating()),
            complete=state.phase == RunState.DONE or not self._simulated,
            real_time_factor=self._time / wall if running and wall > 0 else None,
            readings={
                "sent": state.readings if state.phase >= RunState.SETTLING else None,
                "received": sum(receiver.received for receiver in receivers),
            },
            sensitivity=self._sensitivity(),
            tally={i: a.tally for i, a in enumerate(receivers) if a.tally},
            finished=any(receiver.finished for receiver in receivers),
        )

    def _status(self) -> dict[str, Any]:
        concerns = self._all_concerns()
        for name in self._calibrating():
            concerns.add(name, ["calibration: it is still going on, so there is no evidence yet"])
        return {
            "warnings": concerns.warnings([]),
            "sensitivity": self._sensitivity() if self._is_warm() else {},
            "finished": any(receiver.finished for receiver in self._receivers),
        }

    def _all_concerns(self) -> Concerns:
        """Return what the drones have complained of, and what their tallies show now."""
        concerns = copy.deepcopy(self._concerns)
        for drone, receiver in zip(self._mission.drones, self._receivers, strict=True):
            unused = unused_readings(drone, receiver.tally)
            concerns.add(drone.name, [f"{topic}: {text}" for topic, text in unused.items()])
        return concerns

    def _calibrating(self) -> list[str]:
        drones = self._mission.drones
        return [drones[i].name for i, status in self._statuses.items() if status.calibrating]

    def _sensitivity(self) -> Sensitivity:
        return {i: each.sensitivity for i, each in enumerate(self._receivers) if each.sensitivity}

    def _update(self) -> None:
        self._join()
        super()._update()

    def _join(self) -> None:
        """Subscribe to `run`. The world starts on that, so first hear every simulated drone."""
        heard_all = len(self._statuses) == len(self._mission.drones)
        if not self._joined and (heard_all or time.monotonic() >= self._join_by):
            self._joined = True
            self.create_subscription(RunState, "run", self._on_run, latched(10))

    def _listen(
        self, kind: Any, topic: str, take: Callable[..., None], *drone: int
    ) -> Subscription:
        def callback(message: Any) -> None:
            self._last[topic] = functools.partial(take, *drone, message)
            if self._recorder:
                take(*drone, message)
            elif flight := getattr(message, "flight", None):
                self._recording(flight)

        return self.create_subscription(kind, topic, callback, latched(_DEPTH))

    def _forget(self) -> None:
        """Know nothing of any drone."""
        drones, total = self._mission.drones, len(self._mission.hypotheses)
        self._receivers = [EvidenceReceiver(i, drone, total) for i, drone in enumerate(drones)]
        self._tracks = [TrackReceiver(self._mission, i) for i in range(len(drones))]
        self._statuses: dict[int, DroneStatus] = {}
        self._sets = [(0, 0)] * len(drones)  # each drone's epoch and number of rejections
        self._concerns = Concerns()
        self._watchdog = Watchdog(self._watchdog.timeout)
        self._time = self._began = 0.0

    def _recording(self, flight: str) -> Recorder:
        """Begin the log, with what has been heard already."""
        self._agreement = self._mission.agreement(flight)
        self._log = self._record(flight)
        self._record_truth()
        for take in self._last.values():
            take()
        return self._log

    def _mission_time(self, stamp: Time) -> float:
        if self._state.phase != RunState.WAITING:
            when = max(nanoseconds(stamp) - nanoseconds(self._state.start), 0) / SECOND
        else:
            when = 0.0 if self._simulated else self._arrival()
        if when > self._time:
            self._time = when
            self._latest = time.monotonic()
        return when

    def _on_run(self, message: RunState) -> None:
        before = self._state
        self._state = message
        if not self._simulated:
            self._simulated = True
            self._start_again()
        if before.phase == RunState.WAITING and message.phase != RunState.WAITING:
            self._began = time.monotonic()
        if message.phase == RunState.DONE and before.phase != RunState.DONE:
            self._done = LastHeard(self._time, time.monotonic())
        self._record_truth()

    def _start_again(self) -> None:
        """Drop a log that was timed by arrival: the run turns out to have a clock of its own."""
        if self._recorder:
            self._file.close()
            if self._time < TIMEOUT or not self._recorder.run.epochs()[-1].undecided:
                (self._options.out / LOG_NAME).unlink()  # else it is moved aside
            self._file = open_log(self._options.out)
            self._forget()
            self._recording(self._agreement.flight)

    def _record_truth(self) -> None:
        state = self._state
        if self._recorder and state.truth_known and state.phase != RunState.WAITING:
            try:
                ids = list(map(self._agreement.hypothesis_id, state.signals))
            except ValueError:
                return self._ignore("the world")
            self._recorder.truth(self._time, list(zip(ids, state.onsets, state.ends, strict=True)))

    def _on_status(self, drone: int, message: DroneStatus) -> None:
        name = self._mission.drones[drone].name
        p_values = np.array(message.p_values)
        fits = len(p_values) in (0, self._owned[drone])
        if message.fingerprint != self._agreement.fingerprint or not fits:
            return self._ignore(name)
        when = self._mission_time(message.header.stamp)
        if self._receivers[drone].count_readings(message.readings):
            self._log.lost(self._watchdog.heard[drone].time, drone, "stopped")
        self._hear(self._log, drone, when)
        self._statuses[drone] = message
        self._concerns.add(name, message.concerns)
        self._positions[drone] = message.position.x, message.position.y, message.position.z
        if len(p_values):
            self._log.p_values(when, drone, message.epoch, p_values.clip(0, 1))
        if self._log.frame_due(when) and (when or len(self._statuses) == len(self._positions)):
            self._frame(self._log)

    def _on_evidence(self, drone: int, message: Evidence) -> None:
        receiver = self._receivers[drone]
        if message.fingerprint != self._agreement.fingerprint or not receiver.is_valid(message):
            return self._ignore(self._mission.drones[drone].name)
        receiver.record(self._log, self._mission_time(message.header.stamp), message)

    def _on_limits(self, drone: int, message: Limits) -> None:
        limits = self._receivers[drone].limits_in(message)
        if message.fingerprint != self._agreement.fingerprint or limits is None:
            return self._ignore(self._mission.drones[drone].name)
        self._log.limits(self._mission_time(message.header.stamp), drone, message.epoch, limits)

    def _on_track(self, drone: int, message: Track) -> None:
        receiver = self._tracks[drone]
        if message.fingerprint != self._agreement.fingerprint or not receiver.is_valid(message):
            return self._ignore(self._mission.drones[drone].name)
        receiver.record(self._log, self._mission_time(message.header.stamp), message)

    def _on_rejections(self, drone: int, message: Rejections) -> None:
        if message.flight != self._agreement.flight:
            return self._ignore(self._mission.drones[drone].name)
        when = self._mission_time(message.header.stamp)
        if drone in self._statuses:
            self._hear(self._log, drone, when)
        if (message.epoch, len(message.names)) == self._sets[drone]:
            return
        try:
            ids = list(map(self._agreement.hypothesis_id, message.names))
        except ValueError:
            return self._ignore(self._mission.drones[drone].name)
        self._sets[drone] = message.epoch, len(ids)
        self._log.rejections(when, drone, message.epoch, ids)

    def _on_links(self, message: Links) -> None:
        self._has_radio = True
        ends = [*message.senders, *message.receivers]
        fits = len(message.senders) == len(message.receivers)
        if fits and max(ends, default=0) < len(self._mission.drones):
            self._log.links(self._mission_time(message.stamp), message.senders, message.receivers)

    def _frame(self, recorder: Recorder) -> None:
        statuses = self._statuses
        count = len(self._mission.drones)
        known = [statuses[i].known if i in statuses else 0 for i in range(count)]
        sent = sum(status.payload_bytes for status in statuses.values())
        recorder.frame(self._time, self._positions, known, sent)
        if not self._has_radio:  # then a link is one drone hearing another
            fresh = [b for b in statuses if b not in recorder.run.gone]
            pairs = [(a, b) for b in fresh for a in statuses[b].neighbours if a < count]
            recorder.links(self._time, [a for a, _ in pairs], [b for _, b in pairs])

    def _publisher_is_gone(self, drone: int) -> bool:
        """Say whether its publisher is gone. A killed or cut-off one seems to stay a while."""
        return not has_publisher(self, self._status_topics[drone])

    def _silent(self) -> list[int]:
        """Drones that all sign off together, as at the end of a bag, are not lost."""
        outlived = self._watchdog.silent(min(self._time, self._done.time))
        if self._simulated:
            return outlived
        quiet = set(self._watchdog.silent(self._arrival())) - set(self._log.run.gone)
        return outlived + [drone for drone in quiet if not self._publisher_is_gone(drone)]

    def _missing(self) -> list[int]:
        """Return the drones that did not last to the end."""
        if not self._time:
            return []
        heard = self._watchdog.heard
        allowed = _TICKS / self._mission.rate  # seconds
        latest = max((last.wall for last in heard.values()), default=0.0)
        missing = []
        for drone, last in heard.items():
            behind = 0.0  # in mission time
            if self._state.phase == RunState.DONE:
                end = self._done.wall
                behind = self._done.time - last.time
            elif self._simulated or self._publisher_is_gone(drone):
                end = latest
            else:
                end = time.monotonic()
            if end - last.wall > max(FINAL_TIMEOUT, allowed) or behind > max(_LAST_STAMPS, allowed):
                missing.append(drone)
        return missing

    def _cause(self, drone: int) -> str:
        fails = self._mission.drones[drone].flight.fails
        last = self._watchdog.heard[drone].time
        planned = (
            self._simulated and fails is not None and abs(last - fails) < self._watchdog.timeout
        )
        return "failed" if planned else super()._cause(drone)

    def _ignore(self, sender: str) -> None:
        self._concerns.add(sender, ["ignored: messages came from another flight or mission"])
        text = f"ignoring {sender}, which is in another flight or mission"
        self.get_logger().warning(text, throttle_duration_sec=30.0)
