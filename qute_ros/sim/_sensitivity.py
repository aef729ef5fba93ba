"""What a mission's sensors could find, worked out before it flies."""

from __future__ import annotations

import contextlib

import numpy as np

from qute_ros._errors import InputError
from qute_ros.core import CHANNEL_PASS, Agreement, Evidence, Sensitivity, sensitivity
from qute_ros.mission import Drone, Mission
from qute_ros.sim._noise import NoiseBank, noise_of
from qute_ros.sim._random import stream

_VISITS, _LONGEST_PASS = 40, 256  # of quiet ground, from which a test of visits learns the noise


def predict_sensitivity(mission: Mission, agreement: Agreement) -> list[tuple[str, Sensitivity]]:
    """Return each sensor's name and sensitivity, at its drone's speed and one reading a tick."""
    found = {}
    for drone in mission.drones:
        for name, spec in drone.sensors.items():
            purse = agreement.purse(name, drone.name)
            readings = CHANNEL_PASS
            if mission.area and spec.covers == "cells":
                readings = max(round(mission.area.cell / drone.flight.speed * mission.rate), 1)
            p = agreement.lone_threshold
            if purse:
                p *= round(purse.offer(), 6)
            key = name, id(spec.test), spec.noise, readings, p
            if key not in found:
                found[key] = name, _predict(mission, drone, name, readings, p)
    return list(found.values())


def _predict(mission: Mission, drone: Drone, name: str, readings: int, p: float) -> Sensitivity:
    spec = drone.sensors[name]
    cell_size = mission.area.cell if mission.area else 1.0
    evidence = Evidence(spec.test, _VISITS, fixed=spec.covers == "channel", cell_size=cell_size)
    if evidence.track:
        with contextlib.suppress(InputError):  # the mission does not say what its noise is
            noise = noise_of(mission, drone, name)
            bank = NoiseBank([noise, noise], stream(mission.seed, 0, "sensors"))
            cells = np.arange(_VISITS).repeat(min(readings, _LONGEST_PASS))
            level = np.array([noise.mean, noise.reference], float)
            values, references = np.array([bank.draw(level) for _ in cells]).T
            if evidence.fixed:
                cells = np.zeros_like(cells)  # a channel has one hypothesis
            evidence.observe(cells, values, None, references)
    pooled = mission.version > 1 and not evidence.fixed
    return sensitivity(
        spec.test, p, readings, fixed=evidence.fixed, track=evidence.track, pooled=pooled
    )
