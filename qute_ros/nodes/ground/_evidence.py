"""What the monitor makes of one drone's `evidence`."""

from __future__ import annotations

from collections import Counter

import numpy as np

from qute_ros.core import Limits, State
from qute_ros.mission import Drone
from qute_ros.msg import Evidence
from qute_ros.msg import Limits as LimitsMessage
from qute_ros.nodes.ground._clock import ReadingClock
from qute_ros.record import Recorder


class EvidenceReceiver:
    """Passes one drone's evidence to the recorder, and keeps its counts across restarts."""

    def __init__(self, number: int, drone: Drone, hypotheses: int) -> None:
        self._number = number
        self._sensors = list(drone.sensors)
        self._total = hypotheses
        self.sensitivity: dict[str, tuple[float, str]] = {}
        self.finished = False
        self._received, self._received_before = 0, 0
        self._tally: Counter[tuple[str, str]] = Counter()
        self._tally_before: Counter[tuple[str, str]] = Counter()
        self._clock = ReadingClock()

    @property
    def received(self) -> int:
        """The number of readings, by its status."""
        return self._received_before + self._received

    @property
    def tally(self) -> dict[str, dict[str, int]]:
        """The number of readings, by sensor and fate."""
        tally: dict[str, dict[str, int]] = {sensor: {} for sensor in self.sensitivity}
        for (sensor, fate), number in (self._tally_before + self._tally).items():
            tally.setdefault(sensor, {})[fate] = number
        return tally

    def count_readings(self, received: int) -> bool:
        """Take the number of readings since the node started. Return whether it has restarted."""
        restarted = received < self._received
        if restarted:
            self._received_before += self._received
        self._received = received
        return restarted

    def is_valid(self, m: Evidence) -> bool:
        """Say whether a message's lists agree with each other, and with the mission."""
        readings = m.reading_times, m.reading_ids, m.reading_values, m.reading_backgrounds
        parallel = (
            (m.ids, m.p_values),
            (m.visited, m.states),
            (m.reading_sensors, *readings),
            (m.smallest_signals, m.sensitivities),
            (m.tally_sensors, m.tally_fates, m.tally_counts),
        )
        ranges = (
            (m.ids, 0, self._total - 1),
            (m.p_values, 0, 1),
            (m.visited, 0, self._total - 1),
            (m.states, 0, State.REJECTED),
            (m.reading_ids, -1, self._total - 1),
            (m.reading_sensors, 0, len(self._sensors) - 1),
            (m.tally_sensors, 0, len(self._sensors) - 1),
        )
        for lists in parallel:
            if len({len(values) for values in lists}) > 1:
                return False
        for values, least, most in ranges:
            if len(values) and not least <= np.min(values) <= np.max(values) <= most:
                return False
        return True

    def limits_in(self, m: LimitsMessage) -> Limits | None:
        """Return a message's limits, or None if its lists do not fit each other or the mission."""
        if not len(m.ids) == len(m.sizes) == len(m.doubts) or max(m.ids, default=0) >= self._total:
            return None
        return Limits(np.array(m.ids, int), np.array(m.sizes), np.array(m.doubts, int))

    def record(self, recorder: Recorder, when: float, m: Evidence) -> None:
        """Record a valid message."""
        recorder.evidence(when, self._number, m.epoch, np.array(m.ids, int), np.array(m.p_values))
        states = np.zeros(self._total, np.uint8)
        states[np.array(m.visited, int)] = m.states
        recorder.states(when, self._number, m.epoch, states)
        if len(m.reading_times):
            sensors = [self._sensors[i] for i in m.reading_sensors]
            times = self._clock.mission_times(when, m.header.stamp, m.reading_times)
            columns = times, m.reading_ids, m.reading_values, m.reading_backgrounds
            recorder.readings(self._number, zip(sensors, *columns, strict=True))

        self.finished = m.finished
        said = zip(m.smallest_signals, m.sensitivities, strict=True)
        self.sensitivity.update(zip(self._sensors, said, strict=False))
        fates = zip((self._sensors[i] for i in m.tally_sensors), m.tally_fates, strict=True)
        tally = Counter(dict(zip(fates, m.tally_counts, strict=True)))
        restarted = any(
            tally[sensor, fate] < before
            for (sensor, fate), before in self._tally.items()
            if fate == "received"
        )
        if restarted:
            self._tally_before += self._tally
        self._tally = tally
