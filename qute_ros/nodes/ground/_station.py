"""What every ground station does, whatever it listens to: keep the log, and show the run."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from rclpy.node import Node

from qute_ros.mission import Mission
from qute_ros.nodes.drone import steady_timer
from qute_ros.nodes.ground._markers import Markers
from qute_ros.nodes.ground._watchdog import Watchdog
from qute_ros.record import (
    Progress,
    Recorder,
    Run,
    Sensitivity,
    disagreements_of,
    open_log,
    progress_line,
    suspects_of,
)
from qute_ros.sim import predict_sensitivity

# The least silence after which a drone is lost: in flight, and at the end, which cannot wait.
TIMEOUT = 5.0
FINAL_TIMEOUT = 2.0
_STATUS_PERIOD = 0.7  # seconds, at least, between the log's `status` events
_WARM_UP = 30.0  # mission seconds in which a sensor may have nothing to show, with no warning


@dataclass(frozen=True, kw_only=True)
class MonitorOptions:
    """What the monitor is told of the run that it watches."""

    out: Path
    flight: str | None  # None: the first that it hears
    sim: str  # "none" for a real flight or a bag
    namespace: str  # of each drone, with {drone}
    duration: float | None
    log_start: float | None


class GroundStation(Node):
    """It only listens, and writes down what it hears. No decision depends on it."""

    def __init__(self, mission: Mission, options: MonitorOptions, *, timeout: float) -> None:
        super().__init__("monitor")
        self._mission, self._options = mission, options
        self._file = open_log(options.out)
        self._recorder: Recorder | None = None
        self._positions = np.full((len(mission.drones), 3), np.nan)
        self._watchdog = Watchdog(timeout)
        self._began = 0.0  # mission time 0, on the steady clock
        self._time = 0.0  # mission seconds, of the latest message
        self._markers = Markers(self, mission)
        self._progress = Progress()
        self._suspects: set[int] = set()  # the drones that have been named
        self._disagreeing: set[tuple[int, int]] = set()  # and the pairs
        self._next_status = 0.0  # on the steady clock
        self._predicted: dict[str, tuple[float, str]] | None = None  # by sensor
        steady_timer(self, 0.25, self._update)

    def finish(self) -> Run:
        """Close the log, and return the run."""
        raise NotImplementedError

    def _status(self) -> dict[str, Any]:
        """Return the summary's `warnings`, `finished` and `sensitivity`, as they stand."""
        raise NotImplementedError

    def _is_warm(self) -> bool:
        """Say whether every sensor should have begun to give evidence."""
        return self._time >= _WARM_UP

    def _silent(self) -> list[int]:
        """Return the drones that have been quiet for too long."""
        return self._watchdog.silent(self._arrival())

    def _cause(self, drone: int) -> str:
        return "fell silent"

    def _record(self, flight: str, link: str | None = None) -> Recorder:
        options = self._options
        self._recorder = Recorder(
            self._mission,
            flight=flight,
            sim=options.sim,
            duration=options.duration,
            log_start=options.log_start,
            file=self._file,
            link=link,
        )
        return self._recorder

    def _arrival(self) -> float:
        """Return the seconds since this was first asked. Real drones share no clock."""
        wall = time.monotonic()
        if not self._began:
            self._began = wall
        return wall - self._began

    def _hear(self, recorder: Recorder, drone: int, when: float) -> None:
        self._time = max(self._time, when)
        self._watchdog.hear(drone, when)
        recorder.back(when, drone)

    def _record_lost(self, recorder: Recorder, drones: list[int]) -> None:
        for drone in drones:
            if drone not in recorder.run.gone:
                when = self._watchdog.heard[drone].time
                cause = self._cause(drone)
                recorder.lost(when, drone, cause)
                name = self._mission.drones[drone].name
                self.get_logger().warning(f"{name} {cause} at {when:.1f} s")

    def _close(self, recorder: Recorder, **ending: Any) -> Run:
        self._progress.close()
        if not ending.get("sensitivity"):
            ending["sensitivity"] = self._predicted_sensitivity(recorder.run.header["flight"])
        recorder.finish(**self._contact(), **ending)
        self._file.close()
        return recorder.run

    def _contact(self) -> dict[str, Any]:
        """Return the summary's `unheard` and `last_heard`."""
        names = [drone.name for drone in self._mission.drones]
        heard = self._watchdog.heard
        return {
            "unheard": [name for i, name in enumerate(names) if i not in heard],
            "last_heard": {names[i]: self._last_heard(i) for i in sorted(heard)},
        }

    def _record_status(self, recorder: Recorder) -> None:
        """Log what only the end would tell, for the live map, and in case the monitor is killed."""
        now = time.monotonic()
        if now < self._next_status:
            return
        self._next_status = now + _STATUS_PERIOD
        silent_for: list[float | None] = [None] * len(self._mission.drones)
        for drone, last in self._watchdog.heard.items():
            silent_for[drone] = round(now - last.wall, 1)
        facts = self._contact() | self._status()
        if self._time < self._watchdog.timeout:  # the others may still be starting
            del facts["unheard"]
        if self._is_warm() and not facts.get("sensitivity"):
            facts["sensitivity"] = self._predicted_sensitivity(recorder.run.header["flight"])
        recorder.status(silent_for, **facts)

    def _predicted_sensitivity(self, flight: str) -> Sensitivity:
        """Return what the drones heard could have found. Packets and released drones do not say."""
        if self._predicted is None:
            self._predicted = self._predict(flight)
        drones = self._mission.drones
        return {
            i: {sensor: self._predicted[sensor] for sensor in drones[i].sensors}
            for i in self._watchdog.heard
        }

    def _predict(self, flight: str) -> dict[str, tuple[float, str]]:
        predicted = predict_sensitivity(self._mission, self._mission.agreement(flight))
        worst = {}  # the least sensitive of each name comes last, and so stays
        for sensor, told in sorted(predicted, key=lambda pair: (pair[1].deaf, pair[1].signal)):
            if told.deaf or math.isfinite(told.signal):
                sentence = f"{told.sentence} (going by the mission file alone)"
            else:
                sentence = "only the drone's own diagnostics say what it could have found"
            worst[sensor] = told.signal, sentence
        return worst

    def _last_heard(self, drone: int) -> dict[str, float | None]:
        place = self._positions[drone, :2]
        x, y = place.round(2).tolist() if (abs(place) < 1e100).all() else (None, None)
        return {"time": round(self._watchdog.heard[drone].time, 3), "x": x, "y": y}

    def _name_suspects(self, run: Run) -> None:
        for suspect in suspects_of(run, run.epochs()[-1]):
            if suspect.drone not in self._suspects:
                self._suspects.add(suspect.drone)
                self.get_logger().warning(suspect.warning(run.header["drones"]))
        for pair in disagreements_of(run, run.epochs()[-1]):
            if (pair.saw, pair.missed) not in self._disagreeing:
                self._disagreeing.add((pair.saw, pair.missed))
                self.get_logger().warning(pair.warning(run.header["drones"]))

    def _update(self) -> None:
        recorder = self._recorder
        if recorder and self._time:
            self._record_lost(recorder, self._silent())
            self._name_suspects(recorder.run)
            self._progress.show(lambda: progress_line(recorder.run))
            self._markers.publish(recorder.run, self._positions)
        else:
            heard = f"{len(self._watchdog.heard)} of {len(self._mission.drones)}"
            self._progress.show(lambda: f"waiting: {heard} drones are up")
        if recorder:
            self._record_status(recorder)
