"""Drones as points with a top speed and a top acceleration."""

from __future__ import annotations

import math

import numpy as np

from qute_ros.mission import Mission

_LONGEST_STEP = 0.2  # seconds; a pilot that steers less often overshoots


class PointMasses:
    """The position and velocity of every drone. Flying ones start on the ground."""

    def __init__(self, mission: Mission) -> None:
        drones = mission.drones
        fixed = np.array([drone.flight.pattern == "fixed" for drone in drones])
        self.positions = np.array([(*drone.start, drone.altitude) for drone in drones])
        self.positions[~fixed, 2] = 0.0
        self.velocities = np.zeros_like(self.positions)
        self.commands = np.zeros_like(self.positions)  # wanted velocities; the last one persists
        self.steps_per_tick = (
            1 if fixed.all() else math.ceil(1 / mission.rate / _LONGEST_STEP - 1e-9)
        )
        self._speeds = np.array([drone.flight.speed for drone in drones])
        self._accelerations = np.array([drone.flight.acceleration for drone in drones])
        self._halted: list[int] = []

    def halt(self, drone: int) -> None:
        """Stop a failed drone where it is, whatever it is told from now on."""
        self.velocities[drone] = 0.0
        self._halted.append(drone)

    def step(self, seconds: float) -> None:
        """Move every drone on."""
        self.commands[self._halted] = 0.0
        wanted = _limited(self.commands, self._speeds)
        change = _limited(wanted - self.velocities, self._accelerations * seconds)
        self.positions += (self.velocities + change / 2) * seconds
        self.velocities += change
        self.positions[:, 2] = np.maximum(self.positions[:, 2], 0.0)


def _limited(vectors: np.ndarray, limits: np.ndarray) -> np.ndarray:
    lengths = np.sqrt((vectors * vectors).sum(axis=1))
    return vectors * (limits / np.maximum(lengths, limits))[:, None]
