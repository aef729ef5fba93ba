"""Keep ROS off the air. Left alone, DDS announces itself and its topics on every network."""

from __future__ import annotations

import os
from collections.abc import Mapping

from qute_ros._install import config_dir, is_humble, ros_prefix
from qute_ros.links._fastdds import has_profile, profile_variable

_ZENOH = ("ZENOH_SESSION_CONFIG_URI", "ZENOH_CONFIG_OVERRIDE")
_RANGE, _PEERS = "ROS_AUTOMATIC_DISCOVERY_RANGE", "ROS_STATIC_PEERS"
# With LOCALHOST, the RMW looks for only 32 processes. A domain has ports for 119.
_CYCLONE = (
    "<CycloneDDS><Domain><Discovery><MaxAutoParticipantIndex>119</MaxAutoParticipantIndex>"
    "</Discovery></Domain></CycloneDDS>"
)


def middleware() -> str:
    """Return the name of the RMW that ROS will load."""
    if name := os.environ.get("RMW_IMPLEMENTATION"):
        return name
    index = ros_prefix() / "share" / "ament_index" / "resource_index" / "rmw_typesupport"
    names = sorted(path.name for path in index.glob("rmw_*"))
    return names[0] if names and "rmw_fastrtps_cpp" not in names else "rmw_fastrtps_cpp"


def keep_ros_on_host() -> list[str]:
    """Change this process's environment, before ROS starts. Return what the user should know."""
    changes, notes = _on_host(os.environ, middleware(), has_range=not is_humble())
    os.environ.update(changes)
    return notes


def _on_host(
    env: Mapping[str, str], rmw: str, *, has_range: bool = True
) -> tuple[dict[str, str], list[str]]:
    def unchanged(*names: str) -> tuple[dict[str, str], list[str]]:
        return {}, [
            f"{n} is set, so it decides if ROS leaves this host" for n in names if env.get(n)
        ]

    if "zenoh" in rmw:  # a session speaks only to this host, unless it is configured otherwise
        return unchanged(*_ZENOH)
    if env.get(_RANGE) in ("SYSTEM_DEFAULT", "OFF"):
        return {}, [f"{_RANGE} is {env[_RANGE]}, so your own settings decide where ROS goes"]
    if "fastrtps" in rmw and env.get("ROS_DISCOVERY_SERVER"):  # the only way to the user's nodes
        return unchanged("ROS_DISCOVERY_SERVER")

    changes = {_RANGE: "LOCALHOST", _PEERS: ""}
    notes = []
    if env.get(_PEERS):
        notes.append(f"{_PEERS} is ignored: with a link, ROS stays on this host")
    if "cyclonedds" in rmw:  # the user's settings come last, and so win
        changes["CYCLONEDDS_URI"] = ",".join(filter(None, [_CYCLONE, env.get("CYCLONEDDS_URI")]))
    elif "fastrtps" in rmw and not has_profile(env):
        changes[profile_variable()] = str(config_dir() / "host.xml")
        changes[_RANGE] = "SYSTEM_DEFAULT"
    # Humble has no range. Set for this node alone, its ROS_LOCALHOST_ONLY could cut it off
    # from its own sensors.
    if not has_range and changes[_RANGE] == "LOCALHOST" and env.get("ROS_LOCALHOST_ONLY") != "1":
        notes.append("to keep Humble off the air, set ROS_LOCALHOST_ONLY=1 for every node here")
    return changes, notes
