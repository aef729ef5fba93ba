"""What a mission says of its ground, its sensors' signals and its wind.

It is fixed before the first tick. The search and the estimates of sources read it.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from qute_ros.core.fdr import Layout

Spread = Literal["local", "point", "plume"]
Vector = tuple[float, float]  # east and north
CALM = 0.05  # m/s, under which the wind has no direction
ERROR_MEMORY = 30.0  # seconds for which an error of position, or of the background, lasts


@dataclass(frozen=True)
class SignalModel:
    """How one sensor's signal spreads from its source, and how it shows in the readings.

    Attributes:
        side: "upper" if it raises them, "lower", or "both".
        quiet_level: What the sensor reads with no signal, or NaN if that must be measured.
    """

    spread: Spread = "local"
    side: str = "upper"
    quiet_level: float = math.nan


@dataclass(frozen=True, eq=False)
class Site:
    """All that an estimate needs beside the table and the readings.

    Attributes:
        models: By sensor. One that is left out is `local`.
        wind: The air's velocity in m/s, as stated. Wind that is measured beats it.
        wind_error: The standard deviation of the error in the wind's direction, in degrees.
        position_accuracy: The standard deviation of the error in a drone's x and y, in metres.
        height: That of the highest drone that surveys, in metres, or NaN if none is stated.
    """

    layout: Layout
    models: Mapping[str, SignalModel] = field(default_factory=dict)
    wind: Vector | None = None
    wind_error: float = 10.0
    position_accuracy: float = 0.0
    height: float = math.nan

    def model(self, sensor: str) -> SignalModel:
        """Return a sensor's model."""
        return self.models.get(sensor, SignalModel())

    def wind_given(self, measured: Vector | None) -> Vector | None:
        """Return the wind as measured or else as stated, unless it is calm or unknown."""
        wind = measured or self.wind
        return wind if wind and math.hypot(*wind) >= CALM else None


def wind_velocity(speed: float, direction: float) -> Vector:
    """Return the air's velocity, given where it comes from in degrees clockwise from north.

    >>> [round(part) for part in wind_velocity(3, 270)]  # a west wind blows to the east
    [3, 0]
    """
    angle = math.radians(direction)
    return -speed * math.sin(angle), -speed * math.cos(angle)


def wind_direction(velocity: Vector) -> float:
    """Return where the air comes from, in degrees clockwise from north."""
    east, north = velocity
    return math.degrees(math.atan2(-east, -north)) % 360
