"""Gazebo worlds made from a mission, and the processes that run them.

Either back end publishes `/clock` and each drone's `odom`, and takes each drone's `cmd_vel`.
"""

from __future__ import annotations

import itertools
import shlex
from pathlib import Path

from qute_ros._errors import InputError
from qute_ros.bringup._process import Process
from qute_ros.bringup.gazebo import _classic, _current
from qute_ros.bringup.gazebo._quadrotor import WIDTH, is_fixed
from qute_ros.mission import Mission

__all__: list[str] = []

_BACK_ENDS = {"gazebo": _current.processes, "gazebo-classic": _classic.processes}
_MOST_DRONES = 1000  # their states fit in one datagram of the Classic plugin


def processes(sim: str, mission: Mission, folder: Path, *, gui: bool) -> list[Process]:
    """Write the mission's world into the flight's folder, and return the processes that run it.

    `sim` is "gazebo" or "gazebo-classic". If it is not installed, SetupError says what to install.
    The folder also gets `gazebo.env`, which points Gazebo's own tools at this flight's server.
    """
    _check_room(mission)
    folder.mkdir(parents=True, exist_ok=True)
    found = _BACK_ENDS[sim](mission, folder.absolute(), gui=gui)
    with (folder / "gazebo.env").open("w") as file:
        for name, value in found[0].env.items():
            if name.startswith(("GAZEBO_", "GZ_", "IGN_")):
                print(f"export {name}={shlex.quote(value)}", file=file)
    return found


def _check_room(mission: Mission) -> None:
    """Refuse bodies that overlap, which a physics engine would throw apart."""
    if len(mission.drones) > _MOST_DRONES:
        cause = f"Gazebo takes {_MOST_DRONES:,} drones at most. `qute simulate` takes more"
        raise InputError(mission.path, cause)
    for one, other in itertools.combinations(mission.drones, 2):
        gap = max(abs(one.start[0] - other.start[0]), abs(one.start[1] - other.start[1]))
        if gap <= WIDTH and not (is_fixed(one) and is_fixed(other)):
            raise InputError(
                mission.path,
                f"{one.name} and {other.name} would stand on each other in Gazebo. "
                f"Give each a `start`, more than {WIDTH:g} m apart in x or y",
            )
