"""What the monitor makes of one drone's `track`."""

from __future__ import annotations

import numpy as np

from qute_ros.core import Look, Stage, TrackPoint
from qute_ros.mission import Mission
from qute_ros.msg import Track
from qute_ros.nodes.ground._clock import ReadingClock
from qute_ros.record import Recorder

_WIDTH = len(TrackPoint._fields)
_LARGEST = 1e100  # that a run log holds


class TrackReceiver:
    """Passes one drone's track points and looks to the recorder."""

    def __init__(self, mission: Mission, number: int) -> None:
        self._number, self._sensors = number, list(mission.drones[number].sensors)
        self._drones, self._total = len(mission.drones), len(mission.hypotheses)
        self._clock = ReadingClock()

    def is_valid(self, m: Track) -> bool:
        """Say whether a message's lists agree with each other, and with the mission."""
        looks = m.look_drones, m.look_ids, m.look_ranks, m.look_stages
        return (
            len(m.points) == _WIDTH * len(m.sensors)
            and len({len(column) for column in looks}) == 1
            and max(m.sensors, default=-1) < len(self._sensors)
            and max(m.look_drones, default=0) < self._drones
            and max(m.look_ids, default=0) < self._total
            and min(m.look_ranks, default=1) >= 1
            and max(m.look_stages, default=0) <= max(Stage)
        )

    def record(self, recorder: Recorder, when: float, m: Track) -> None:
        """Record a valid message."""
        points, sensors = np.reshape(m.points, (-1, _WIDTH)).copy(), np.array(m.sensors)
        points[abs(points) > _LARGEST] = np.nan
        if len(points):
            points[:, 0] = self._clock.mission_times(when, m.header.stamp, points[:, 0].tolist())
        for sensor in np.unique(sensors).tolist():
            own = points[sensors == sensor].tolist()
            recorder.track(when, self._number, m.epoch, self._sensors[sensor], own)
        looks = map(Look, m.look_drones, m.look_ids, m.look_ranks, m.look_stages)
        recorder.looks(when, m.epoch, looks)
