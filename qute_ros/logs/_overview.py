"""What some logs hold, for one who has no mission yet: their drones, sensors and tracks."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qute_ros._errors import InputError
from qute_ros.logs._bag import Bag
from qute_ros.logs._bag_series import (
    bag_channels,
    bag_fields,
    bag_track,
    find_fields,
    position_topics,
)
from qute_ros.logs._formats import is_bag
from qute_ros.logs._matching import Logs, given_logs
from qute_ros.logs._table_log import Log, Series, read_table
from qute_ros.logs._table_track import Track, find_track, looks_like_degrees
from qute_ros.mission import LogSpec, Position
from qute_ros.tables import words_of

_USUAL = (  # words in the name of the column that a survey is for, the most telling first
    r"\b(ch 4|methane)\b",
    r"^(value|reading)$|reading value$",
    r"\b(count ?rate|cps|cpm|counts)\b",
    r"\b(dose ?(rate)?|gas|ppm|ppb|concentration)\b",
)
_NO_SENSOR = re.compile(
    r"\b(imu|mavros|fmu|battery|cmd vel|camera)\b"
    r"|\b(g?alt(itude)?|height|lat|long?|time|sec|fix|recs)\b|^z$"
)
_EPOCHS = (  # the range of today's times in each unit
    *((1e9 / unit, 4e9 / unit, unit) for unit in (1e-3, 1e-6, 1e-9)),
    (1.2e17, 1.6e17, 1e-7),  # Windows' ticks, since 1601
    (6.2e17, 6.7e17, 1e-7),  # .NET's, since the year 1
)
_CRAWL = 0.1  # m/s


@dataclass
class DroneOverview:
    """One drone in a log. Times are in seconds, and `keys` are those of its mission."""

    name: str  # if the log, or the user, gives one
    path: str
    readings: dict[str, Series]  # by the log's name for each
    sensors: dict[str, dict[str, Any]]  # the keys of each
    track: Track | None
    keys: dict[str, Any] = field(default_factory=dict)
    log: dict[str, Any] | None = None  # for a table, the keys of the mission's `log`
    remarks: list[str] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)  # all of a table's
    reference: Series | None = None  # the second count, if one was asked for


def overview(
    logs: Logs, columns: Sequence[str], spec: LogSpec, reference: str | None = None
) -> list[DroneOverview]:
    """Return the drones in some logs, with the `columns` or topics asked for, or the likeliest.

    A `reference` is a second count for the one sensor in `columns`.
    """
    drones = []
    if reference:
        columns = [*columns, reference]
    for name, path in given_logs(logs):
        if is_bag(path):
            found = list(_in_bag(Bag(path), path, columns))
        else:
            found = list(_in_table(read_table(path, spec), path, columns, spec))
        if name and len(found) == 1:
            found[0].name = name
        drones += found
    if reference:
        for drone in drones:
            _pair_counts(drone)
    return drones


def _pair_counts(drone: DroneOverview) -> None:
    """Make a drone's second sensor the reference of its first."""
    if len(drone.sensors) != 2:
        raise InputError(drone.path, "--reference and --column must name two different counts")
    first, second = drone.sensors
    keys, other = drone.sensors[first], drone.sensors.pop(second)
    drone.reference = drone.readings.pop(second)
    if "column" in keys:
        keys["reference_column"] = other["column"]
        keys |= {"message": "qute_ros/msg/ReadingPair", "reference": "reference"}
    elif keys["topic"] == other["topic"]:
        keys["reference"] = other["field"]
    else:
        raise InputError(drone.path, "--reference must be a field of the same topic as --column")


def _likeliest(path: str, names: Collection[str], what: str) -> list[str]:
    """Return the one sensor that a log plainly has, or ask."""
    spelt = {name: " ".join(words_of(name)) for name in names}
    sensors = [name for name in names if not _NO_SENSOR.search(spelt[name])] or list(names)
    usual = ([name for name in sensors if re.search(words, spelt[name])] for words in _USUAL)
    found = next(filter(None, usual), sensors)
    if len(found) == 1:
        return found
    if not found:
        raise InputError(path, f"no {what} holds readings that change")
    listed = list(dict.fromkeys([*found, *sensors]))
    choices = ", ".join(listed[:20])
    if len(listed) > 20:
        choices += ", ..."
    raise InputError(
        path, f"say which {what} is the sensor's, with --column. Choose from {choices}"
    )


def _in_table(
    log: Log, path: str, columns: Sequence[str], spec: LogSpec
) -> Iterator[DroneOverview]:
    names = log.sources or _in_headings(log, columns) or [""]
    for name in names:
        ids = [name]
        track, stated = find_track(log, ids, spec), spec
        if track and not (track.in_degrees or spec.position_unit) and looks_like_degrees(track):
            stated = dataclasses.replace(spec, position_unit="degrees")
            track = find_track(log, ids, stated)
        if not columns:
            changing = [n for n in log.names if _changes(log, n, ids)]
            own = [n for n in changing if n not in (track.columns if track else ())]
            columns = _likeliest(path, own, "column") if track or not own else own
        readings = {column: log.series(column, ids) for column in columns}
        times = next(iter(readings.values())).times
        scale = spec.time_scale if spec.time_scale != 1 else log.clock.unit
        scale = scale or _likely_unit(times, track)
        keys = {
            "time": log.clock.name,
            "time_scale": None if scale == (log.clock.unit or 1) else scale,
            "dates": spec.dates,
            "source": spec.source,
            "position": list(track.columns) if track else None,
            "position_unit": stated.position_unit,
        }
        yield DroneOverview(
            name,
            path,
            {c: Series(s.times * scale, s.values, s.labels) for c, s in readings.items()},
            {column: {"column": column} for column in columns},
            track._replace(times=track.times * scale) if track else None,
            {"log_id": name} if name else {},
            {key: value for key, value in keys.items() if value},
            list(log.notes.values()),
            list(log.names),
        )


def _in_headings(log: Log, columns: Sequence[str]) -> list[str]:
    """Return the drones in names such as alfa_gas and bravo_gas, if the column is "gas"."""
    if not columns or log.has(columns[0]):
        return []
    word = re.escape(columns[0])
    found = (re.fullmatch(rf"(.+)[-_ ./]{word}|{word}[-_ ./](.+)", n, re.I) for n in log.names)
    names = [match[1] or match[2] for match in found if match]
    return names if len(names) > 1 else []


def _changes(log: Log, column: str, ids: Sequence[str]) -> bool:
    try:
        values = log.series(column, ids).values
    except InputError:
        return False
    return len(np.unique(values[np.isfinite(values)])) > 1


def _likely_unit(times: np.ndarray, track: Track | None) -> float:
    """Return the seconds in a unit of time, from the size of the times or the speed they imply."""
    for low, high, unit in _EPOCHS:
        if low < times[0] < high:
            return unit
    steps = np.diff(np.unique(times))
    if not track or len(steps) < 2:
        return 1.0
    way = np.hypot(np.diff(track.x), np.diff(track.y)) * (1e5 if track.in_degrees else 1)
    moving = (way > 0) & (np.diff(track.times) > 0)
    speed = np.median(way[moving] / np.diff(track.times)[moving]) if moving.any() else np.inf
    interval = np.median(steps)
    if interval < 1 or speed > (_CRAWL if interval > 4 else _CRAWL / 10) or 1e9 < times[0] < 4e9:
        return 1.0
    return next((u for u in (1e-3, 1e-6) if interval * u < 10 and speed / u > _CRAWL / 10), 1e-9)


def _in_bag(bag: Bag, path: str, columns: Sequence[str]) -> Iterator[DroneOverview]:
    positions = position_topics(bag)
    spaces = sorted({topic.split("/")[1] for topic in positions if topic.count("/") > 1})
    if not columns:  # a topic of several drones is one choice
        ends = (re.sub(rf"^/({'|'.join(spaces)})/", "", name) for name in bag_fields(bag))
        columns = _likeliest(path, dict.fromkeys(ends), "topic and field")
    fields = {column: find_fields(bag, column) for column in columns}
    by_space: dict[str, dict[str, str]] = {}
    for column, found in fields.items():
        for name, (topic, _) in found.items():
            space = topic.split("/")[1] if topic.count("/") > 1 else ""
            several = len({t for t, _ in found.values()}) > 1
            own = by_space.setdefault(space if space in spaces or several else "", {})
            if own.setdefault(column, name) != name:
                cause = f"{own[column]} and {name} could both be {column!r}"
                raise InputError(path, f"{cause}. Give more of its name to --column")
    series = bag_channels(bag, columns)
    for space, own in by_space.items():
        drone = DroneOverview(space, path, {}, {}, None, {"log_id": space} if space else {})
        for column, name in own.items():
            topic, number = fields[column][name]
            label = topic.rpartition("/")[2]
            label = f"{label}/{number}" if label in drone.sensors else label
            drone.readings[label] = series[name]
            drone.sensors[label] = {
                "topic": _relative(topic, space),
                "message": bag.topics[topic],
                "field": number,
            }
        _add_track(bag, drone, positions, space, alone=len(by_space) == 1)
        yield drone


def _add_track(
    bag: Bag, drone: DroneOverview, positions: dict[str, Position], space: str, *, alone: bool
) -> None:
    """Give a drone the most telling of its positions that has a fix and moves."""
    own = [t for t in positions if t.startswith(f"/{space}/")] or (list(positions) if alone else [])
    own = [t for t in own if not re.search("setpoint|goal|target|home|origin|initial|clicked", t)]
    for topic in own:
        position = positions[topic]
        rows = bag_track(bag, position)
        if len(np.unique(rows[:, 1:], axis=0)) > 1:
            times, x, y = rows.T
            drone.track = Track(times, x, y, (topic, topic), position.in_degrees)
            drone.keys["position"] = {"message": position.type, "topic": _relative(topic, space)}
            interval = float(np.median(np.diff(times)))
            if interval > position.timeout / 1.5:
                drone.keys["position"]["timeout"] = min(round(2 * interval, 1), 60)
            return
        drone.remarks.append(f"{topic} has no fix, or never moves")


def _relative(topic: str, space: str) -> str:
    return topic.removeprefix(f"/{space}/") if space else topic
