"""The wind, from a series of directions and one of speeds."""

from __future__ import annotations

import numpy as np

from qute_ros.core import wind_velocity
from qute_ros.logs._model import Wind

_STRONGEST = 150.0  # m/s


def measured_wind(times: np.ndarray, directions: np.ndarray, speeds: np.ndarray | None) -> Wind:
    """Return the air's velocity at those times. A placeholder such as -9999 gives NaN."""
    if speeds is None:
        speeds = np.ones(len(times))
    is_sound = (speeds >= 0) & (speeds < _STRONGEST) & (abs(directions) <= 720)
    velocities = np.full((len(times), 2), np.nan)
    for row in np.flatnonzero(is_sound):
        velocities[row] = wind_velocity(speeds[row], directions[row])
    return Wind(times, *velocities.T)
