"""The `log` keys of the mission that `qute init` writes."""

from __future__ import annotations

import glob
import os
from collections import Counter
from collections.abc import Sequence
from typing import Any

from qute_ros.logs import DroneOverview
from qute_ros.tables import legible

_FOUND_AGAIN = ("time", "position")  # by each file for itself, unless the user had to say


def log_keys(drones: Sequence[DroneOverview]) -> dict[str, Any]:
    """Return the keys on which all files agree, and under `files` what else any one needs."""
    files = list(dict.fromkeys(file for drone in drones for file in drone.files))
    keys = {file: file.mission_keys() for file in files}
    shared = {}
    for own in keys.values():
        for key, value in own.items():
            if all(keys[file].get(key) == value for file in files if key in file.reads_keys):
                shared[key] = value

    names = Counter(os.path.basename(file.path) for file in files)
    by_file = {}
    for file, own in keys.items():
        is_needed = {key: key not in _FOUND_AGAIN or getattr(file.spec, key) for key in own}
        if rest := {key: own[key] for key in own if key not in shared and is_needed[key]}:
            name = os.path.basename(file.path)
            if names[name] > 1:
                name = os.path.abspath(file.path)
            by_file[glob.escape(legible(name))] = rest
    return shared | ({"files": by_file} if by_file else {})


def about_time(drones: Sequence[DroneOverview], *, is_unit_given: bool) -> list[str]:
    """Return a sentence on where each table keeps its time."""
    sentences = []
    for file in (file for drone in drones for file in drone.files if file.has_bare_times):
        keys = file.mission_keys()
        unit = f", taken to count {keys['time_scale']:g} s" if "time_scale" in keys else ""
        cure = " (--time-scale changes that)" if unit and not is_unit_given else ""
        if "time" in keys:
            sentences.append(f"Column {keys['time'].removeprefix('column ')}{unit}{cure}.")
        else:
            sentences.append("No column keeps it, so each row counts as a second.")
    return list(dict.fromkeys(sentences))
