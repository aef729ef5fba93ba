"""Which profile Fast DDS reads, and the one setting that every profile of ours has.

Fast DDS 3, in Kilted, asks each new peer for the message types that it does not know. The thread
that takes the answers walks a list with no lock while discovery adds to it
(`TypeLookupManager::notify_callbacks`, from 3.2 to at least 3.6). That can crash the process, or
leave a topic unmatched. ROS matches topics by the names of their types, so our profiles turn the
lookup off with `fastdds.type_propagation`. Fast DDS 2 has it off, and ignores that property.
"""

from __future__ import annotations

import os
from collections.abc import Mapping

from qute_ros._install import config_dir, ros_prefix

_VARIABLE_3 = "FASTDDS_DEFAULT_PROFILES_FILE"
_VARIABLE_2 = "FASTRTPS_DEFAULT_PROFILES_FILE"  # version 3 reads this too, and warns of it


def is_fastdds_3() -> bool:
    """Say whether this ROS comes with Fast DDS 3 or later."""
    return any(ros_prefix().glob("lib/libfastdds.so*"))


def has_profile(env: Mapping[str, str]) -> bool:
    """Say whether this environment names a profile."""
    return bool(env.get(_VARIABLE_3) or env.get(_VARIABLE_2))


def profile_variable() -> str:
    """Return the variable that names a profile to this ROS's Fast DDS."""
    return _VARIABLE_3 if is_fastdds_3() else _VARIABLE_2


def turn_type_lookup_off() -> None:
    """Before ROS starts: give this process our plainest profile, unless it has one."""
    if is_fastdds_3() and not has_profile(os.environ):
        os.environ[_VARIABLE_3] = str(config_dir() / "fastdds.xml")
