"""The messages of a bag, by topic, on a clock that never steps."""

from __future__ import annotations

import tempfile
from array import array
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from qute_ros._errors import InputError
from qute_ros.logs._clocks import duration, moment
from qute_ros.logs.bag._parts import list_parts
from qute_ros.logs.bag._storage import ZSTD, Connection, Damage, zstd

_SECOND = 1_000_000_000
_STEP_BACK = _SECOND // 2  # by which one topic's messages are never merely out of order
_STEP_ON = 30 * 86_400 * _SECOND  # for which no recording merely pauses
_MOST_KEPT = 100_000_000  # bytes of messages that are kept from the first pass, to spare a second


class Bag:
    """A bag's folder, or one of its files. The user's files are never changed.

    Attributes:
        topics: The type of each topic that has a message.
        troubles: Sentences, by subject, on what was lost or mended.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.troubles: dict[str, list[str]] = {}
        self._scratch = tempfile.TemporaryDirectory(prefix="qute-bag-")
        self._connections: dict[str, Connection] = {}
        self._other_types: dict[str, str] = {}
        self._first: dict[str, bytes] = {}
        self._kept: dict[str, list[bytes]] = {}  # all the messages of some topics
        self._decoders: dict[str, Callable[[bytes], Any]] = {}
        try:
            self._parts, end = list_parts(path, Path(self._scratch.name))
            times, self._owners, damage = self._survey()
        except OSError as error:
            raise InputError(path, f"cannot read it: {error.strerror or error}.") from None
        self._describe_damage(times, damage, end)
        if not len(times):
            troubles = "; ".join(self.troubles.get("damaged", ()))
            why = f": {troubles}" if troubles else ""
            raise InputError(path, f"the bag holds no message{why}.")
        self._times = self._without_steps(times) / _SECOND
        self.topics = {topic: c.kind for topic, c in sorted(self._connections.items())}

    def first(self, topic: str) -> Any:
        """Return a topic's first message."""
        return self._decode(topic, self._first[topic])

    def messages(self, topic: str) -> Iterator[tuple[float, Any]]:
        """Yield each of a topic's messages in order, with the second of its recording."""
        if topic not in self._kept:
            self._kept[topic] = list(self._read_again(topic))
        times = self._times[self._owners == list(self._connections).index(topic)]
        unread = 0
        for row in times.argsort(kind="stable").tolist():
            try:
                yield float(times[row]), self._decode(topic, self._kept[topic][row])
            except InputError:
                unread += 1
        if unread:
            self.troubles[f"damaged {topic}"] = [f"{unread:,} of its messages cannot be decoded"]

    def _read_again(self, topic: str) -> Iterator[bytes]:
        for part in self._parts:
            for entry in part.entries():
                if not isinstance(entry, Damage) and _absolute(entry[0].topic) == topic:
                    yield entry[2]

    def _survey(self) -> tuple[np.ndarray, np.ndarray, list[tuple[int, str, Damage]]]:
        """Return each message's time and topic, and any damage with how many came before it."""
        times, owners, damage = array("q"), array("i"), []
        numbers: dict[str, int] = {}
        sizes: Counter[str] = Counter()  # the bytes that are kept of each topic
        room = _MOST_KEPT
        for part in self._parts:
            for entry in part.entries():
                if isinstance(entry, Damage):
                    damage.append((len(times), part.name, entry))
                    continue
                connection, time, data = entry
                topic = _absolute(connection.topic)
                if topic not in numbers:
                    numbers[topic], self._connections[topic] = len(numbers), connection
                    self._first[topic], self._kept[topic] = data, []
                elif connection.kind != self._connections[topic].kind:
                    self._other_types[topic] = connection.kind
                times.append(min(time, 2**62))
                owners.append(numbers[topic])
                if topic in self._kept:
                    self._kept[topic].append(data)
                    sizes[topic] += len(data)
                    room -= len(data)
                    if room < 0:  # images or an IMU, and seldom a reading or a position
                        ((largest, size),) = sizes.most_common(1)
                        del self._kept[largest], sizes[largest]
                        room += size
        return np.array(times), np.array(owners), damage

    def _describe_damage(
        self, times: np.ndarray, damage: list[tuple[int, str, Damage]], end: int | None
    ) -> None:
        described = set()
        for before, name, (cause, until) in damage:
            if (before, name) in described:
                continue
            described.add((before, name))
            sentence = f"{name} {cause}"
            if len(times) and until != 0:
                sentence += f": {_time_lost(times, before, max(until or 0, end or 0))}"
            self.troubles.setdefault("damaged", []).append(sentence)

    def _without_steps(self, times: np.ndarray) -> np.ndarray:
        """Return the times as they would be if the clock had always been as it ends."""
        steps = np.diff(times)
        drops = np.flatnonzero(steps < -_STEP_BACK)
        places = set(np.flatnonzero(steps > _STEP_ON).tolist())
        # A bag may be written topic by topic, so only a drop within one topic shows a step.
        for owner in range(len(self._connections)):
            rows = np.flatnonzero(self._owners == owner)
            for k in np.flatnonzero(np.diff(times[rows]) < -_STEP_BACK):
                between = drops[(drops >= rows[k]) & (drops < rows[k + 1])]
                places.update(between[steps[between].argsort()[:1]].tolist())
        mended = times.copy()
        for place in sorted(places):
            step = int(steps[place])
            mended[: place + 1] += step
            way = "back" if step < 0 else "on"
            self.troubles.setdefault("clock", []).append(
                f"the clock steps {way} by {duration(abs(step) / _SECOND)} at "
                f"{moment(times[place] / _SECOND)}, so the earlier times are moved to match"
            )
        return mended

    def _decode(self, topic: str, data: bytes) -> Any:
        if topic not in self._decoders:
            from qute_ros.logs.bag._types import decoder

            connection = self._connections[topic]
            if other := self._other_types.get(topic):
                raise InputError(self.path, f"{topic} carries both {connection.kind} and {other}.")
            try:
                self._decoders[topic] = decoder(connection, self.path)
            except Exception as error:  # a definition may fail anywhere in the library
                raise InputError(self.path, f"{topic}: {error}") from None
        try:
            return self._decoders[topic](zstd().decompress(data) if data[:4] == ZSTD else data)
        except Exception as error:
            cause = f"a message on {topic} does not fit {self.topics[topic]}: {error}"
            raise InputError(self.path, cause) from None


def _time_lost(times: np.ndarray, before: int, known_end: int) -> str:
    """Say how long a gap is, after so many messages."""
    if not before:
        return f"all is lost before {moment(times[0] / _SECOND)}"
    last = int(times[before - 1])
    after = f"after {moment(last / _SECOND)}"
    resumes = int(times[before]) if before < len(times) else known_end
    if resumes <= last and before == len(times):
        return f"anything recorded {after} is lost, and nothing says how much that is"
    at_least = "" if before < len(times) else "at least "
    return f"{at_least}{duration(max(resumes - last, 0) / _SECOND)} are lost {after}"


def _absolute(topic: str) -> str:
    return topic if topic.startswith("/") else f"/{topic}"
