"""Give a scene's readings to the Agents, as their nodes would."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Sequence

from qute_ros.core import Agent, Placed, Pose, Sample
from qute_ros.logs import START, Recording
from qute_ros.mission import (
    Mission,
    make_locator,
    observe_reading,
    simulated_wiring,
    unused_readings,
)
from qute_ros.sim._scene import SceneReading

_SECOND = 1_000_000_000


class AgentInputs:
    """The inputs of every drone."""

    clock_offset = START / _SECOND  # the Agents' clock is ahead of mission time, as /clock is

    def __init__(
        self, mission: Mission, agents: Sequence[Agent], recording: Recording | None = None
    ) -> None:
        self._drones, self._agents, self._recording = mission.drones, agents, recording
        # A sensor with no delay reads where the drone is, so it needs no track.
        self._locators = {
            i: make_locator(
                mission, simulated_wiring(d), functools.partial(observe_reading, agents[i])
            )
            for i, d in enumerate(mission.drones)
            if any(spec.delay and spec.covers == "cells" for spec in d.sensors.values())
        }

    def deliver(self, readings: Iterable[SceneReading]) -> None:
        """Take the readings of one tick."""
        for reading in readings:
            number = reading.drone
            now = START + round(reading.time * _SECOND)
            if reading.where is not None:
                _observe_placed(self._agents[number], reading, now)
                continue
            sample = Sample(reading.sensor, reading.value, reading.stamp, now, reading.reference)
            if locator := self._locators.get(number):
                locator.add_pose(Pose(reading.x, reading.y, math.nan, now, now))
                locator.add_sample(sample)
            else:
                index = self._drones[number].index(reading.sensor, reading.x, reading.y)
                where = "outside" if index is None else index
                observe_reading(self._agents[number], Placed(sample, where, reading.x, reading.y))

    def concerns(self, number: int) -> list[str]:
        """Return a `subject: sentence` for what a drone's readings suffered, at the run's end."""
        names, found = None, {}
        if self._recording:
            names = self._recording.names.get(number)
            found = self._recording.concerns.get(number, {})
        unused = unused_readings(self._drones[number], self._agents[number].tally, names)
        return [f"{subject}: {text}" for subject, text in (unused | found).items()]


def _observe_placed(agent: Agent, reading: SceneReading, now: int) -> None:
    """Give an Agent a replayed reading, whose cell is known already."""
    _, sensor, value, time, x, y, reference, stamp, where, (east, north) = reading
    if math.isfinite(east):
        agent.measure_wind(east, north, time)
    assert where is not None
    observe_reading(agent, ((sensor, value, stamp, now, reference), where, x, y))
