"""A bag as a `LogFile`. Its messages are read by the code that reads them on a drone."""

from __future__ import annotations

import logging
import numbers
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from qute_ros._errors import InputError, suggest
from qute_ros.logs._model import (
    Channel,
    LogFile,
    NotInLog,
    Owner,
    SensorKeys,
    Series,
    TagColumn,
    Track,
    Wind,
)
from qute_ros.logs._names import angle_of
from qute_ros.logs.bag._messages import Bag
from qute_ros.mission import (
    KNOWN_POSITIONS,
    LogSpec,
    Origin,
    Position,
    PositionFields,
    WindSpec,
    as_tag,
    field_names,
    field_reader,
    full_name,
    pose_reader,
    raw_field_reader,
    stamp_reader,
    tag_fields,
)
from qute_ros.tables import FilePath

_logger = logging.getLogger(__name__)

_NO_SENSORS = ("rcl_interfaces/", "rosgraph_msgs/", "tf2_msgs/", "diagnostic_msgs/", "rosbag2_")
_NO_READINGS = ("header", "stamp", "timestamp", "timestamp_sample", "layout")
_NO_TRACKS = re.compile("setpoint|goal|target|home|origin|initial|clicked")
_MOST_ELEMENTS = 16  # of an array that is listed unasked


class BagFile(LogFile):
    """Its series are the fields of its topics. A drone is a namespace."""

    noun = "topic and field"
    from_node = True
    reads_keys = ("time_offset",)

    def __init__(self, path: FilePath, spec: LogSpec) -> None:
        super().__init__(path, spec)
        self._bag = Bag(Path(path))
        self._topics = self._bag.topics
        self._positions: list[str] = []  # topics, the most telling first
        for known in KNOWN_POSITIONS:
            self._positions += [topic for topic, kind in self._topics.items() if kind == known]
        self._tracks: dict[tuple[str, Position], Track] = {}  # those that have been decoded
        self._note_troubles()

    def claims(self, owner: Owner, sensors: list[SensorKeys], position: Position) -> set[str]:
        topics = [position.topic, *(str(sensor.topic) for sensor in sensors)]
        return {found for topic in topics if (found := self._own(owner, topic))}

    def channels(self, word: str | None = None) -> list[Channel]:
        fields = self._named(word) if word else self._fields()
        spaces = {_namespace(topic) for topic in self._positions}
        are_several = bool(word) and len({topic for topic, _ in fields}) > 1
        channels = []
        for topic, field in fields:
            space = _namespace(topic) if are_several or _namespace(topic) in spaces else ""
            keys = {
                "topic": _relative(topic, space),
                "message": self._topics[topic],
                "field": field,
            }
            channels.append(Channel(f"{topic}/{field}", topic.rpartition("/")[2], space, keys))
        return channels

    def readings(self, owner: Owner, sensor: SensorKeys) -> Series:
        key = f"sensors.{sensor.name}"
        topic = self._find(owner, key, str(sensor.topic), sensor.message)
        example, stamp = self._bag.first(topic), stamp_reader(self._topics[topic])
        try:
            value = field_reader(example, sensor.field)
            reference = field_reader(example, sensor.reference or sensor.field)
            fields = dict.fromkeys([*sensor.select, *tag_fields(example)])
            taggers = {field: raw_field_reader(example, field) for field in fields}
        except ValueError as error:
            raise InputError(self.path, f"{topic}, for `{key}`: {error}") from None
        taggers.pop(sensor.field, None)
        words: dict[str, list[str]] = {field: [] for field in taggers}

        def read(message: Any) -> tuple[float, ...]:
            for field, tagger in taggers.items():
                words[field].append(as_tag(tagger(message)))
            return value(message), reference(message), _seconds(stamp(message))

        times, values, references, stamps = self._columns(topic, read)
        tags = {field: TagColumn.of(own) for field, own in words.items()}
        if not sensor.reference:
            references = None
        return Series(times, values, stamps=stamps, references=references, tags=tags, title=topic)

    def track(self, owner: Owner, position: Position, origin: Origin | None) -> Track:
        topic = self._find(owner, "position", position.topic, position.type)
        if (topic, position) not in self._tracks:
            self._tracks[topic, position] = self._read_track(topic, position)
        return self._tracks[topic, position]

    def _read_track(self, topic: str, position: Position) -> Track:
        try:
            read_pose = pose_reader(position, None, self._bag.first(topic))
        except InputError:
            raise
        except ValueError as error:
            raise InputError(self.path, f"{topic}, for `position`: {error}") from None

        def read(message: Any) -> tuple[float, ...]:
            pose = read_pose(message, 0)
            return pose.x, pose.y, _seconds(pose.stamp), pose.z, pose.resets, pose.error

        times, x, y, *more = self._columns(topic, read)
        return Track(times, x, y, (topic, topic), position.in_degrees, topic, *more)

    def wind(self, owner: Owner, wind: WindSpec) -> Wind | None:
        if not wind.topic:
            return None
        try:
            topic = self._find(owner, "wind", wind.topic, wind.message)
        except NotInLog:  # not every drone need carry an anemometer
            self.note("wind", f"there is no message on {wind.topic}")
            return None
        return Wind(*self._columns(topic, wind.reader(self._bag.first(topic))))

    def has_positions(self) -> bool:
        return bool(self._positions)

    def guess_track(self, owner: Owner) -> tuple[Track, dict[str, Any]]:
        """Return the position that the user named, or else the most telling one that moves."""
        space = owner.ids[-1]
        stills: list[str] = []
        for keys in self._named_position(owner) if self.spec.position else self._likely(owner):
            fields = PositionFields(**keys["fields"]) if "fields" in keys else None
            position = Position(message=keys["message"], topic=keys["topic"], fields=fields)
            track = self.track(owner, position, None)
            if track.moves:
                self.remarks += stills
                return track, keys | {"topic": _relative(keys["topic"], space)}
            stills.append(f"{keys['topic']} has no fix, or never moves")
        raise NotInLog(self.path, ". ".join(stills) or "no topic has a known type of position")

    def _likely(self, owner: Owner) -> list[dict[str, Any]]:
        space = owner.ids[-1]
        topics = [topic for topic in self._positions if space and _namespace(topic) == space]
        if not topics and owner.is_alone:
            topics = self._positions
        return [
            {"message": self._topics[t], "topic": t} for t in topics if not _NO_TRACKS.search(t)
        ]

    def _named_position(self, owner: Owner) -> list[dict[str, Any]]:
        """Return the keys for --position, which is a topic, or a topic's two fields."""
        assert self.spec.position
        first, second = self.spec.position
        if first == second:
            topic = self._find(owner, "position", first)
            if self._topics[topic] not in KNOWN_POSITIONS:
                cure = f"Name its two fields, as in --position {first}/x {first}/y"
                raise InputError(self.path, f"{topic} is a {self._topics[topic]}. {cure}")
            return [{"message": self._topics[topic], "topic": topic}]
        (start, _, x), (other_start, _, y) = first.rpartition("/"), second.rpartition("/")
        if not start or start != other_start:
            raise NotInLog(self.path, "for a bag, --position is TOPIC, or TOPIC/FIELD TOPIC/FIELD")
        topic = self._find(owner, "position", start)
        fields = {angle_of(x) or "east": x, angle_of(y) or "north": y}
        return [{"message": self._topics[topic], "topic": topic, "fields": fields}]

    def _columns(self, topic: str, read: Callable[[Any], tuple[float, ...]]) -> np.ndarray:
        rows = [(time, *read(message)) for time, message in self._bag.messages(topic)]
        self._note_troubles()
        return np.array(rows, float).T.copy()

    def _note_troubles(self) -> None:
        for subject, sentences in self._bag.troubles.items():
            self.note(subject, "; ".join(sentences))

    def _own(self, owner: Owner, topic: str) -> str | None:
        names = [topic] if topic.startswith("/") else [f"/{i}/{topic}" for i in owner.ids]
        names = [name.replace("~", "qute") for name in names]
        return next((name for name in names if name in self._topics), None)

    def _find(self, owner: Owner, key: str, topic: str, kind: str = "") -> str:
        """Return a drone's topic. If it is alone in the bag, that may be in another namespace."""
        ending = "/" + topic.lstrip("/")
        others = [other for other in self._topics if other.endswith(ending)]
        if ending in others:
            others = [ending]
        found = self._own(owner, topic)
        if not found and owner.is_alone and len(others) == 1:
            found = others[0]
        if not found:
            drone = owner.ids[-1]
            name = f"/{drone}/{topic}" if drone and not topic.startswith("/") else ending
            cause = f"it has no message on {name}, for {drone or 'the drone'}'s `{key}.topic`"
            damage = "".join(
                f" Note that {text}." for text in self._bag.troubles.get("damaged", ())
            )
            raise NotInLog(self.path, f"{cause}. {suggest(name, self._topics)}{damage}")
        if kind and (other := self._topics[found]) != full_name(kind):
            cure = f"Set `{key}.message: {other}`, or name another topic"
            raise InputError(self.path, f"{found} carries {other}, not {full_name(kind)}. {cure}")
        return found

    def _fields(self) -> list[tuple[str, str]]:
        """Return the topic and field of each number that may be a sensor's."""
        found = []
        for topic, kind in self._topics.items():
            if kind in KNOWN_POSITIONS or kind.startswith(_NO_SENSORS):
                continue
            try:
                found += [(topic, field) for field in _numbers(self._bag.first(topic), "")]
            except InputError as error:
                _logger.warning("%s. That topic is left out.", str(error).rstrip("."))
        return found

    def _named(self, word: str) -> list[tuple[str, str]]:
        """Return those that a word may mean: a topic's end, a field, or both, as in gas/value."""
        ending, fields = "/" + word.strip("/").casefold(), self._fields()
        found = [
            (topic, field)
            for topic, field in fields
            if f"{topic}/{field}".casefold().endswith(ending) or topic.casefold().endswith(ending)
        ]
        start, _, field = word.replace(":", "/").rpartition("/")
        if start and not found:  # one that is not listed unasked
            found = [(t, field) for t in self._topics if t.endswith("/" + start.lstrip("/"))]
        if not found:
            hint = suggest(word, (f"{topic}/{field}" for topic, field in fields))
            if not fields:
                hint = f"It holds no numbers, in its topics {', '.join(self._topics)}."
            raise NotInLog(self.path, f"there is no channel {word!r}. {hint}")
        return found


def _seconds(stamp: int) -> float:
    return stamp / 1e9 if stamp else np.nan


def _namespace(topic: str) -> str:
    return topic.split("/")[1] if topic.count("/") > 1 else ""


def _relative(topic: str, space: str) -> str:
    return topic.removeprefix(f"/{space}/") if space else topic


def _numbers(value: Any, path: str) -> Iterator[str]:
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        yield path
    elif isinstance(value, list | np.ndarray) and len(value) <= _MOST_ELEMENTS:
        for i, element in enumerate(value):
            yield from _numbers(element, f"{path}[{i}]")
    for name in field_names(value):
        if name not in _NO_READINGS and not name.endswith("variance"):
            yield from _numbers(getattr(value, name), f"{path}.{name}".lstrip("."))
