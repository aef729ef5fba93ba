"""Readings from a recorded log."""

from __future__ import annotations

import math

import numpy as np

from qute_ros.core import UNPLACED
from qute_ros.logs import Recording
from qute_ros.mission import Mission
from qute_ros.sim._pilot import is_piloted
from qute_ros.sim._scene import Scene, SceneReading
from qute_ros.sim._schedule import skips, strides

_LEAST_SETTLE_TICKS = 15  # enough for a lost packet to be repeated
# A test of visits judges its last ones once the sensor has been silent for both of these.
_SILENT_SECONDS, _SILENT_INTERVALS = 1.0, 4
_STEPS = 1000  # ticks that are run of a lone drone's long survey
_MOST_IN_A_STEP = 10_000  # readings
_SLACK = 1e-7  # seconds of rounding


class Replay(Scene):
    """Gives each reading once, at the first tick that is run and is not before it."""

    def __init__(self, mission: Mission, recording: Recording) -> None:
        rate = mission.rate
        whole = (math.ceil(recording.times[-1] * rate) + 1) / rate
        duration = min(whole, mission.duration or whole)
        spread = max(mission.world.settle, (len(mission.drones) + _LEAST_SETTLE_TICKS) / rate)
        silence = max(_SILENT_SECONDS, _SILENT_INTERVALS * recording.interval)
        super().__init__(mission, duration, silence + spread, recording.labels is not None)
        due = np.ceil((recording.times - _SLACK) * rate).astype(np.int64)
        due = due[due < self.reading_ticks]
        epoch = max(1, round(mission.epoch_period * rate)) if mission.epoch_period else self.ticks
        # An epoch with no reading would only wipe the result.
        self.ticks = min(self.ticks, math.ceil(self.reading_ticks / epoch) * epoch)
        spread_ticks = math.ceil(spread * rate)
        silence_ticks = math.ceil(silence * rate)
        relay_flies = any(is_piloted(drone) and not drone.sensors for drone in mission.drones)
        self._skips: dict[int, int] = {}
        if not relay_flies:
            self._skips = skips(due, spread_ticks, silence_ticks, epoch, self.ticks)
        self.is_solo = len(mission.drones) == 1
        self._strides: dict[int, int] = {}
        if self.is_solo and mission.drones[0].surveys and not mission.epoch_period:
            self._strides = _solo_strides(recording, due, rate)
        self.log_start = recording.start
        self._drones = mission.drones
        self._recording = recording
        self._next = 0  # the first reading not given yet
        self._tracks = {i: np.ascontiguousarray(track.T) for i, track in recording.tracks.items()}

    def read(self, time: float, positions: np.ndarray) -> list[SceneReading]:
        """Return the readings up to `time` that have not been given yet."""
        log = self._recording
        readings = []
        due = slice(self._next, int(log.times.searchsorted(time + _SLACK, "right")))
        self._next = due.stop
        for stream, row in zip(log.stream[due].tolist(), log.rows[due].tolist(), strict=True):
            number, sensor = log.streams[stream]
            when, stamp, value, reference, code, x, y, label, east, north = row
            where = code if code >= 0 else UNPLACED[-1 - code]  # -1 is the first cause
            readings.append(
                SceneReading(
                    number, sensor, value, when / 1e9, x, y, reference, stamp, where, (east, north)
                )
            )
            if label > 0 and code >= 0:
                self._mark(self._ids[self._drones[number].hypotheses[sensor][code]], when / 1e9)
        return readings

    def tick_after(self, tick: int) -> int:
        """Return the next tick in which anything can happen."""
        return self._skips.get(tick, tick + 1)

    def stride_from(self, tick: int) -> int:
        """Return how many ticks, with all their readings, the next may stand for if `is_solo`."""
        return self._strides.get(tick, tick + 1) - tick

    def steer(self, time: float, positions: np.ndarray) -> None:
        """Put the drones where the log has them."""
        for number, (times, x, y) in self._tracks.items():
            positions[number, :2] = np.interp(time, times, x), np.interp(time, times, y)


def _solo_strides(recording: Recording, due: np.ndarray, rate: float) -> dict[int, int]:
    """Let a tick stand for several, in a long survey. Only the time of a find is less exact."""
    interval = recording.shortest_interval * rate  # in ticks
    ticks = np.count_nonzero(np.diff(due)) * max(interval, 1)  # that are not in a gap
    stride = int(min(ticks / _STEPS, _MOST_IN_A_STEP * interval))
    if stride < 2:
        return {}
    rows, stream = recording.rows[: len(due)], recording.stream[: len(due)]
    counts = (rows["where"] >= 0) & np.isfinite(rows["value"])
    streams = [due[counts & (stream == number)] for number in range(len(recording.streams))]
    patience = max(_SILENT_SECONDS, (_SILENT_INTERVALS - 1) * recording.shortest_interval)
    return strides(streams, stride, math.floor(patience * rate))
