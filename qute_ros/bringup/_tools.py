"""ROS's own tools, as processes that join a run: the bag recorder and RViz."""

from __future__ import annotations

import importlib.util
import shutil
from pathlib import Path

from qute_ros._errors import SetupError
from qute_ros._install import config_dir, is_humble
from qute_ros.bringup._process import Process
from qute_ros.mission import Mission

_SWARM_TOPICS = ("clock", "diagnostics", "links", "markers", "run")
_DRONE_TOPICS = (
    *("cmd_vel", "odom", "prank_in", "prank_out"),
    *("evidence", "finds", "limits", "rejections", "status", "survey", "track"),
)


def swarm_topics(mission: Mission) -> list[str]:
    """Return every topic of a simulated run."""
    topics = [f"/{topic}" for topic in _SWARM_TOPICS]
    has_cells = any(drone.surveys for drone in mission.drones)
    for drone in mission.drones:
        topics += [f"/{drone.name}/{topic}" for topic in _DRONE_TOPICS]
        if has_cells:
            topics.append(f"/{drone.name}/cells")
        if mission.version > 1 and drone.surveys:
            topics.append(f"/{drone.name}/goal")
            topics.append(f"/{drone.name}/goal_local")
            if mission.origin:
                topics.append(f"/{drone.name}/goal_global")
        topics += [f"/{drone.name}/sensors/{sensor}" for sensor in drone.sensors]
    return topics


def require_recorder() -> None:
    """Raise SetupError unless there is a `ros2 bag`."""
    if not (shutil.which("ros2") and importlib.util.find_spec("ros2bag")):
        raise SetupError("record needs `ros2 bag`: sudo apt install ros-$ROS_DISTRO-rosbag2")


def recorder(mission: Mission, bag: Path) -> Process:
    """Return the process that records the run into the new folder `bag`."""
    flag = [] if is_humble() else ["--topics"]  # Humble takes them as plain arguments
    argv = ["ros2", "bag", "record", "--output", str(bag), *flag, *swarm_topics(mission)]
    return Process("bag", argv, last=True)


def rviz_viewer() -> Process:
    """Return the process that shows the monitor's markers."""
    if not shutil.which("rviz2"):
        raise SetupError("rviz needs RViz: sudo apt install ros-$ROS_DISTRO-rviz2")
    argv = ["rviz2", "--display-config", str(config_dir() / "qute.rviz")]
    return Process("rviz", [*argv, "--ros-args", "-p", "use_sim_time:=true"])
