"""Tell apart several series that share one field, as two gases do in one MAVLink message.

Another field of the same message or row says which series it belongs to. Its value is a *tag*.
"""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

import numpy as np

from qute_ros.mission._fields import field_names, raw_field_reader
from qute_ros.tables import words_of

_TAG_WORDS = {  # the last word in the name of a field that may hold a tag
    *("name", "key", "id", "ind", "instance", "channel", "chan", "sensor", "gas", "species"),
    *("variable", "param", "address", "port", "device", "system", "component"),
}
_MOST_TAGS = 64
_MOST_NUMBERED = 8  # series that numbers tell apart
_FEWEST_TURNS = 3
_LONGEST_TURN = 10  # readings in a row; a tag that lasts longer names a stage of the flight
_RECENT = 500  # messages
_MOST_LISTED = 8


def may_hold_tags(field: str) -> bool:
    """Say whether a field or a column is named like one that tells series apart."""
    return not _TAG_WORDS.isdisjoint(words_of(field)[-1:])


def tag_fields(example: Any) -> list[str]:
    """Return the fields of a message, or of its class, that may tell series apart."""
    message = example() if isinstance(example, type) else example
    names = [name for name in field_names(message) if may_hold_tags(name)]
    names = [name for name in names if not field_names(getattr(message, name))]
    if hasattr(getattr(message, "header", None), "frame_id"):
        names.append("header.frame_id")
    return names


def as_tag(value: Any) -> str:
    """Return a field's value as text.

    >>> as_tag(2.0), as_tag(b"CH4\\0\\0"), as_tag(np.array([67, 79, 0, 9], np.uint8))
    ('2', 'CH4', 'CO')
    """
    if isinstance(value, np.ndarray) and value.itemsize == 1:  # an array of characters
        value = value.tobytes()
    if isinstance(value, bytes):
        value = value.decode("utf-8", "backslashreplace")
    if isinstance(value, float | np.floating) and float(value).is_integer():
        value = int(value)
    return re.split("[\0\x1a]", str(value))[0].strip()  # text ends where its padding begins


def same_tag(one: str, other: str) -> bool:
    """Say whether two tags are the same word, in any letter case, or the same number."""
    if one.casefold() == other.casefold():
        return True
    try:
        return float(one) == float(other)
    except ValueError:
        return False


def name_series(field: str, tags: Collection[str]) -> bool:
    """Say whether a field's distinct values may name series, and are not readings themselves.

    >>> name_series("gas", ["CH4", "CO2"]), name_series("gas", ["0", "1"])
    (True, False)
    >>> name_series("sensor", ["0", "1"]), name_series("sensor", ["1.9", "2.1"])
    (True, False)
    """
    try:
        numbers = [float(tag) for tag in tags if tag]
    except ValueError:
        return True
    are_few = len(numbers) <= _MOST_NUMBERED and all(number.is_integer() for number in numbers)
    return are_few and words_of(field)[-1:] != ["gas"]


def take_turns(tags: np.ndarray) -> bool:
    """Say whether successive readings' tags alternate, as those of separate series do.

    >>> take_turns(np.array([*"abababab"])), take_turns(np.array([*"aaaabbbb"]))
    (True, False)
    """
    starts = np.flatnonzero(np.append(True, tags[1:] != tags[:-1]))[: len(tags)]
    lengths = np.diff(starts, append=len(tags))
    distinct, owners = np.unique(tags[starts], return_inverse=True)
    if len(distinct) > _MOST_TAGS:
        return False
    turns = (lengths[owners == i] for i in range(len(distinct)))
    return any(len(own) >= _FEWEST_TURNS and np.median(own) <= _LONGEST_TURN for own in turns)


def mixed_series(title: str, field: str, tags: Iterable[str]) -> str:
    """Return a sentence for a sensor that takes several series for one."""
    distinct = sorted(set(tags))
    return (
        f"{title} holds {len(distinct)} series, whose {field} is {_listed(distinct)}. "
        f"Choose one with the sensor's `select: {{{field}: {distinct[0]}}}`"
    )


def nothing_selected(title: str, select: Mapping[str, str], seen: Iterable[str]) -> str:
    """Return a sentence for a `select` that no reading meets."""
    wanted = " and ".join(f"{field} {tag}" for field, tag in select.items())
    return f"no reading on {title} has {wanted}. There is {_listed(sorted(set(seen)))}"


def _listed(tags: list[str]) -> str:
    more = ", ..." if len(tags) > _MOST_LISTED else ""
    return " or ".join(repr(str(tag)) for tag in tags[:_MOST_LISTED]) + more


class Selector:
    """Picks a sensor's messages from a live topic, and notices if they still mix several series.

    It raises ValueError if `example`, a message or its class, lacks a field of `select`.
    """

    def __init__(self, select: Mapping[str, str], example: Any) -> None:
        self._select = select
        fields = dict.fromkeys([*select, *tag_fields(example)])
        self._readers: dict[str, Callable[[Any], Any]] = {
            field: raw_field_reader(example, field) for field in fields
        }
        self._accepted: deque[dict[str, str]] = deque(maxlen=_RECENT)
        self._refused: deque[dict[str, str]] = deque(maxlen=_RECENT)

    def accepts(self, message: Any) -> bool:
        """Take the topic's next message, and say whether it is the sensor's."""
        tags = {field: as_tag(read(message)) for field, read in self._readers.items()}
        is_ours = all(same_tag(tags[field], tag) for field, tag in self._select.items())
        (self._accepted if is_ours else self._refused).append(tags)
        return is_ours

    def concern(self, topic: str) -> str | None:
        """Return a sentence if the latest messages show that `select` is missing or wrong."""
        if not self._accepted and len(self._refused) > _MOST_TAGS:
            seen = (" and ".join(tags[field] for field in self._select) for tags in self._refused)
            return nothing_selected(topic, self._select, seen)
        for field in self._readers:
            tags = [own[field] for own in self._accepted]
            if len(set(tags)) > 1 and name_series(field, set(tags)) and take_turns(np.array(tags)):
                return mixed_series(topic, field, tags)
        return None
