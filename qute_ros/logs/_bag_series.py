"""What a bag holds, for those who have no mission yet: its numbers and its tracks."""

from __future__ import annotations

import logging
import numbers
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from qute_ros._errors import InputError, suggest
from qute_ros.logs._bag import Bag
from qute_ros.logs._table_log import Series
from qute_ros.mission import (
    KNOWN_POSITIONS,
    Origin,
    Position,
    field_names,
    field_reader,
    pose_reader,
    stamp_reader,
)

_logger = logging.getLogger(__name__)

_NO_SENSORS = ("rcl_interfaces/", "rosgraph_msgs/", "tf2_msgs/", "diagnostic_msgs/", "rosbag2_")
_NO_READINGS = ("header", "stamp", "timestamp", "timestamp_sample", "layout")
_MOST_ELEMENTS = 16  # of an array that is listed unasked


def position_topics(bag: Bag) -> dict[str, Position]:
    """Return the settings for each topic of a known position type, those in degrees first."""
    found = (Position(message=k, topic=t) for k in KNOWN_POSITIONS for t in _of_type(bag, k))
    return {position.topic: position for position in found}


def bag_track(bag: Bag, position: Position, origin: Origin | None = None) -> np.ndarray:
    """Return a row of seconds, x and y for each valid position on its topic.

    With no `origin`, a position in degrees gives longitude for x and latitude for y.
    """
    read = pose_reader(position, origin, bag.first(position.topic))
    poses = (read(message, time) for _, time, message in bag.messages([position.topic]))
    rows = np.array([((p.stamp or p.arrival) / 1e9, p.x, p.y) for p in poses])
    return rows[np.isfinite(rows).all(axis=1)]


def bag_fields(bag: Bag) -> dict[str, tuple[str, str]]:
    """Return the topic and field of each number that may be a sensor's, by "topic/field"."""
    found: dict[str, tuple[str, str]] = {}
    for topic, kind in bag.topics.items():
        if kind in KNOWN_POSITIONS or kind.startswith(_NO_SENSORS):
            continue
        try:
            found |= {f"{topic}/{f}": (topic, f) for f in _numbers(bag.first(topic), "")}
        except InputError as error:
            _logger.warning("%s. That topic is left out.", str(error).rstrip("."))
    return found


def find_fields(bag: Bag, wanted: str) -> dict[str, tuple[str, str]]:
    """Return those that a user may mean: by a topic's end, a field, or both, as in gas/value."""
    ending, fields = "/" + wanted.strip("/").casefold(), bag_fields(bag)
    found = {
        name: (topic, field)
        for name, (topic, field) in fields.items()
        if name.casefold().endswith(ending) or topic.casefold().endswith(ending)
    }
    start, _, field = wanted.replace(":", "/").rpartition("/")
    if start and not found:  # one that is not listed unasked
        for topic in bag.topics:
            if topic.endswith("/" + start.lstrip("/")):
                found[f"{topic}/{field}"] = topic, field
    if not found:
        raise InputError(bag.path, f"there is no channel {wanted!r}. {suggest(wanted, fields)}")
    return found


def bag_channels(bag: Bag, wanted: Sequence[str] = ()) -> dict[str, Series]:
    """Return the `wanted` numbers, or all, by "topic/field". A republished sample counts once."""
    fields = {name: f for word in wanted for name, f in find_fields(bag, word).items()}
    by_topic: dict[str, list[str]] = {}
    for topic, field in (fields or bag_fields(bag)).values():
        by_topic.setdefault(topic, []).append(field)
    found = {}
    for topic, names in by_topic.items():
        example = bag.first(topic)
        try:
            readers = [field_reader(example, name) for name in names]
        except ValueError as error:
            raise InputError(bag.path, f"{topic}: {error}") from None
        stamp = stamp_reader(bag.topics[topic])
        rows: dict[int, list[float]] = {}
        for _, time, message in bag.messages([topic]):
            rows.setdefault(stamp(message) or time, [read(message) for read in readers])
        times, columns = np.array(list(rows)) / 1e9, np.array(list(rows.values())).T.copy()
        for name, values in zip(names, columns, strict=True):
            found[f"{topic}/{name}"] = Series(times, values, None)
    return found


def _of_type(bag: Bag, kind: str) -> list[str]:
    return [topic for topic in bag.topics if bag.topics[topic] == kind]


def _numbers(value: Any, path: str) -> Iterator[str]:
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        yield path
    elif isinstance(value, list | np.ndarray) and len(value) <= _MOST_ELEMENTS:
        for i, element in enumerate(value):
            yield from _numbers(element, f"{path}[{i}]")
    for name in field_names(value):
        if name not in _NO_READINGS and not name.endswith("variance"):
            yield from _numbers(getattr(value, name), f"{path}.{name}".lstrip("."))
