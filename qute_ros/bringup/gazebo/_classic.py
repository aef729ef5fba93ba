"""Gazebo Classic 11, through this package's own plugin and relay node."""

from __future__ import annotations

import os
import secrets
import shutil
import socket
import sys
from pathlib import Path
from xml.etree.ElementTree import Element

from qute_ros._errors import SetupError
from qute_ros.bringup._process import Process
from qute_ros.bringup.gazebo._quadrotor import model_name, quadrotor, top_acceleration
from qute_ros.bringup.gazebo._scene import CLOCK_RATE, scene, viewpoint
from qute_ros.bringup.gazebo._sdf import tag, write
from qute_ros.mission import Mission

_PLUGIN = "libqute_swarm.so"
_STEP = 0.005  # seconds


def processes(mission: Mission, folder: Path, *, gui: bool) -> list[Process]:
    """Return the server, the relay and perhaps the window."""
    server = _program("gzserver")
    channel = f"qute-{secrets.token_hex(8)}"
    world_file = write(world(mission, _plugin(), channel), folder / "world.sdf")
    env = {
        "GAZEBO_MASTER_URI": f"http://127.0.0.1:{_free_port()}",
        "GAZEBO_IP": "127.0.0.1",
        "GAZEBO_IP_WHITE_LIST": "127.0.0.1",  # the master listens on every interface regardless
        "GAZEBO_MODEL_DATABASE_URI": "",  # download nothing
        "IGN_IP": "127.0.0.1",
        "IGN_PARTITION": channel,
    }
    relay = [sys.executable, "-m", "qute_ros.nodes", "gazebo_classic", channel]
    relay += [drone.name for drone in mission.drones]
    # The server needs no screen or sound. It logs under HOME, in a new folder for each port.
    headless = {"DISPLAY": "", "ALSOFT_DRIVERS": "null", "HOME": str(folder)}
    found = [
        Process("gazebo", [server, str(world_file)], env | headless, essential=True),
        Process("bridge", relay, {}, essential=True),
    ]
    if gui:
        found.append(Process("gazebo_gui", [_program("gzclient")], env, essential=False))
    return found


def world(mission: Mission, plugin: str, channel: str) -> Element:
    """Return the mission's world, whose plugin meets the relay on this channel."""
    root = scene(mission, _STEP, endless=True)
    root.append(tag("gui", tag("camera", name="user_camera", pose=viewpoint(mission))))
    steps = round(1 / (_STEP * CLOCK_RATE))
    swarm = tag("plugin", name="swarm", filename_=plugin, channel=channel, steps_per_report=steps)
    for number, drone in enumerate(mission.drones):
        root.append(quadrotor(drone, number, turning=False))
        swarm.append(tag("drone", model=model_name(drone), acceleration=top_acceleration(drone)))
    root.append(swarm)
    return root


def _program(name: str) -> str:
    if found := shutil.which(name):
        return found
    raise SetupError(
        f"The simulator 'gazebo-classic' needs Gazebo 11, and {name} was not found. Run this "
        "command through `scripts/with-gazebo`, which sets it up, or install the packages "
        "gazebo and libgazebo-dev and build qute_ros again."
    )


def _plugin() -> str:
    # A server that cannot load a plugin carries on without it, so look before it starts.
    for variable, under in ("GAZEBO_PLUGIN_PATH", ""), ("AMENT_PREFIX_PATH", "lib"):
        for folder in filter(None, os.environ.get(variable, "").split(os.pathsep)):
            path = Path(folder, under, _PLUGIN)
            if path.is_file():
                return str(path.absolute())
    raise SetupError(
        f"The simulator 'gazebo-classic' needs this package's plugin, and {_PLUGIN} was not found. "
        "Run this command through `scripts/with-gazebo`, which builds it, or install the package "
        "libgazebo-dev and build qute_ros again."
    )


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]
