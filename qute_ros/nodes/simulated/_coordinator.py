"""The part of the world node that every simulator shares: start, readings, truth and end."""

from __future__ import annotations

import array
import functools
import math
import time
from collections.abc import Callable

from rclpy.node import Node

from qute_ros.mission import Mission
from qute_ros.msg import DroneStatus, Links, Reading, ReadingPair, RunState
from qute_ros.nodes.drone import FRAME, SECOND, latched, nanoseconds, reliable, to_stamp
from qute_ros.nodes.simulated._failures import Failures, has_failed
from qute_ros.nodes.simulated._search import SearchMonitor
from qute_ros.sim import Scene, SceneReading

_START_TIMEOUT = 45.0  # seconds to wait for the nodes, and one more for each drone
_LINGER = 0.3  # seconds between the last word and the exit


class RunCoordinator:
    """Starts the run when all its nodes have found each other, and ends it on time or when done."""

    def __init__(self, node: Node, mission: Mission, scene: Scene) -> None:
        self.mission, self.scene = mission, scene
        self.start: int | None = None  # on /clock
        self.status_stamps: dict[int, int] = {}  # by drone, for those that have not failed
        self.on_status: Callable[[], None] = lambda: None
        self.on_failure: Callable[[int], None] = lambda drone: None
        self._failures = Failures(node, mission)
        self._search = SearchMonitor(node, mission)
        self._logger = node.get_logger()
        self._deadline = time.monotonic() + _START_TIMEOUT + len(mission.drones)
        self._exit_time = math.inf
        self._radio_ready = False
        self._epoch = 0
        self._announced = (0, 0)  # the number of signals, and the epoch
        self._state = RunState(truth_known=scene.truth_known)
        self._run = node.create_publisher(RunState, "run", latched())
        self._sensors = {}
        self._messages = {Reading: Reading(), ReadingPair: ReadingPair()}
        for i, drone in enumerate(mission.drones):
            callback = functools.partial(self._on_status, i)
            node.create_subscription(DroneStatus, f"{drone.name}/status", callback, latched())
            for name, spec in drone.sensors.items():
                kind = ReadingPair if spec.reference else Reading
                topic = f"{drone.name}/sensors/{name}"
                self._sensors[i, name] = node.create_publisher(kind, topic, reliable(2000))
        node.create_subscription(Links, "links", self._on_links, latched(), raw=True)
        self._run.publish(self._state)

    @property
    def over(self) -> bool:
        """Whether the last tick has passed."""
        return bool(self._state.phase == RunState.DONE)

    @property
    def done(self) -> bool:
        """Whether the process may exit."""
        return time.monotonic() >= self._exit_time

    def ready(self, also_missing: list[str]) -> bool:
        """Say whether to start: everything is connected, or it is no use waiting longer."""
        drones = self.mission.drones
        unsubscribed = {
            i for (i, _), topic in self._sensors.items() if not topic.get_subscription_count()
        }
        missing = [
            d.name for i, d in enumerate(drones) if i in unsubscribed or i not in self.status_stamps
        ]
        missing += also_missing
        if not self._radio_ready:
            missing.append("the radio")
        missing += self._failures.unreachable()
        # The radio and the pilot subscribe to the run's state, and the monitor once it hears all.
        if self._run.get_subscription_count() < 3:
            missing.append("the pilot or the monitor")
        if missing and time.monotonic() < self._deadline:
            return False
        if missing:
            self._logger.warning(f"starting without {', '.join(missing)}")
        return True

    def begin(self, now: int) -> None:
        """Make `now` the mission's time 0."""
        self.start = now
        self._state.start = to_stamp(now)
        self._announce(RunState.RUNNING)

    def publish(self, reading: SceneReading, stamp: int) -> None:
        """Send one reading to its drone, unless that has failed."""
        if has_failed(self.mission.drones[reading.drone], reading.time):
            return
        publisher = self._sensors[reading.drone, reading.sensor]
        message = self._messages[publisher.msg_type]
        message.header.frame_id = FRAME
        if reading.where is not None:
            parts = "replay", reading.where, reading.x, reading.y, *reading.wind
            message.header.frame_id = "/".join(map(str, parts))
        message.header.stamp.sec, message.header.stamp.nanosec = divmod(stamp, SECOND)
        message.value = reading.value
        if publisher.msg_type is ReadingPair:
            message.reference = reading.reference
        publisher.publish(message)
        self._state.readings += 1

    def end_tick(self, tick: int) -> None:
        """Announce what this tick changed: the phase, the truth, or the epoch that it holds in."""
        for drone in self._failures.shut_down_due(tick / self.mission.rate):
            self.status_stamps.pop(drone, None)
            self.on_failure(drone)
        if tick < self.scene.reading_ticks and self._search.is_over(self.status_stamps):
            self.scene.stop_reading(tick)
        phase = RunState.RUNNING if tick < self.scene.reading_ticks else RunState.SETTLING
        if tick >= self.scene.ticks:
            phase = RunState.DONE
            self._exit_time = time.monotonic() + _LINGER
        if phase != self._state.phase or (self.scene.signal_count, self._epoch) != self._announced:
            self._announce(phase)

    def _announce(self, phase: int) -> None:
        state = self._state
        signals = self.scene.signals()
        self._announced = len(signals), self._epoch
        state.phase = phase
        state.signals = [self.mission.hypotheses[i].name for i, _, _ in signals]
        state.onsets = array.array("d", [onset for _, onset, _ in signals])
        state.ends = array.array("d", [end for _, _, end in signals])
        self._run.publish(state)

    def _on_status(self, drone: int, message: DroneStatus) -> None:
        if drone not in self._failures.failed:
            self.status_stamps[drone] = nanoseconds(message.header.stamp)
        self._epoch = max(self._epoch, message.epoch)
        self.on_status()

    def _on_links(self, _: bytes) -> None:
        self._radio_ready = True
