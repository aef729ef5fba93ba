"""Decide which of several logs is which drone's."""

from __future__ import annotations

import json
import logging
import os
import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import yaml

from qute_ros._errors import InputError
from qute_ros.mission import Drone, Mission
from qute_ros.tables import FilePath

_logger = logging.getLogger(__name__)

Logs = FilePath | Sequence[FilePath] | Mapping[str, FilePath | Sequence[FilePath]]

_SAY_WHICH = "Say whose each is, as in `--log {drone}={path}`"


class LogArgument(NamedTuple):
    """A log as the user gives it: FILE, or DRONE=FILE."""

    drone: str
    path: str


def ids_of(drone: Drone) -> tuple[str, ...]:
    """Return what a log may call a drone."""
    return tuple(dict.fromkeys((drone.log_id, drone.name)))


def given_logs(logs: Logs) -> list[LogArgument]:
    """Return each log. A list may come as one text, `[a.csv, b.csv]`, as a parameter does."""
    if isinstance(logs, Mapping):
        return [LogArgument(drone, path) for drone, own in logs.items() for path in _paths(own)]
    texts = _paths(logs)
    if len(texts) == 1 and re.fullmatch(r"\[.*\]", texts[0]) and not os.path.exists(texts[0]):
        try:
            texts = [str(text) for text in yaml.load(texts[0], yaml.BaseLoader)]
        except yaml.YAMLError:
            raise InputError(texts[0], "write a list of logs as [a.csv, b.csv]") from None
    if not texts:
        raise InputError("log", "the list is empty")
    given = []
    for text in texts:
        match = re.fullmatch(r"(\w+)=(.+)", text)
        if match and not os.path.exists(text):
            given.append(LogArgument(match[1], os.path.expanduser(match[2])))
        else:
            given.append(LogArgument("", text))
    return given


def _paths(logs: FilePath | Sequence[FilePath]) -> list[str]:
    return [os.fspath(log) for log in ([logs] if isinstance(logs, str | os.PathLike) else logs)]


def logs_parameter(logs: Logs | None) -> str:
    """Return one text that names the same logs from any folder."""
    given = given_logs(logs) if logs else []
    texts = [f"{drone}={os.path.abspath(path)}".removeprefix("=") for drone, path in given]
    return json.dumps(texts, ensure_ascii=False) if len(texts) > 1 else "".join(texts)


def match_logs(
    mission: Mission, given: Sequence[LogArgument], inside: Sequence[Collection[str]]
) -> dict[str, list[int]]:
    """Return the numbers of each drone's logs, given the drones that each log itself names.

    The user's word counts first, then the log's contents, then its path, and last its order.
    """
    drones = [drone for drone in mission.drones if drone.sensors]
    found: dict[str, list[int]] = {}
    unknown = []
    told = {mission.drone(log.drone).name for log in given if log.drone}
    for number, (name, path) in enumerate(given):
        if name and not mission.drone(name).sensors:
            raise InputError(path, f"{name} has no sensor to read it")
        if any(
            os.path.samefile(path, other.path) and name in ("", other.drone)
            for other in given[:number]
        ):
            raise InputError(path, "it is given twice")
        names = [name] if name else [n for n in inside[number] if n not in told]
        names = names or _in_path(path, [d for d in drones if d.name not in told])
        if not names and len(drones) == 1:
            names = [drones[0].name]
        if not names:
            unknown.append(number)
        for name in names:
            found.setdefault(name, []).append(number)
    left = [drone.name for drone in drones if drone.name not in found]
    if unknown and len(unknown) != len(left):
        path = given[unknown[0]].path
        if not left:
            cure = _SAY_WHICH.format(drone=drones[0].name, path=path)
            raise InputError(path, f"every drone of the mission has a log already. {cure}")
        cause = f"nothing says whose it is, with {len(unknown)} log(s) left for {_some(left)}"
        raise InputError(path, f"{cause}. {_SAY_WHICH.format(drone=left[0], path=path)}")
    for name, number in zip(left, unknown, strict=False):
        found[name] = [number]
        if len(left) > 1:
            _logger.warning("qute: %s is taken for %s, by its order", given[number].path, name)
    return found


def _in_path(path: str, drones: Sequence[Drone]) -> list[str]:
    """Return the one drone that a file's name, or else its folder's, has as a word."""
    for part in reversed(Path(path).parts[-2:]):
        spans = {
            drone.name: len(word)
            for drone in drones
            for word in ids_of(drone)
            if not word.isdecimal()
            and re.search(rf"(?<![^\W_]){re.escape(word)}(?![^\W_])", part, re.IGNORECASE)
        }
        longest = [name for name in spans if spans[name] == max(spans.values())]
        if len(longest) == 1:
            return longest
    return []


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
