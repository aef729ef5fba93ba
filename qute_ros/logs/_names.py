"""What the names of a log's columns say of its position."""

from __future__ import annotations

import re
from collections.abc import Collection

from qute_ros.tables import key, words_of

_ANGLES = {
    "latitude": re.compile(r"(gps|gnss)?(lat|latt?itud[eo]?|latitudine|breite(ngrad)?)(deg|dd)?"),
    "longitude": re.compile(
        r"(gps|gnss)?(long?|lng|longt?itud[eo]?|longitudine|l(ä|ae)nge(ngrad)?)(deg|dd)?"
    ),
}
_AXES = {"east": re.compile("(pos)?x|east(ing)?"), "north": re.compile("(pos)?y|north(ing)?")}
_PLAIN = {  # words that leave a position what it is
    *("gps", "gnss", "abs", "deg", "degrees", "dd", "wgs", "84", "e", "n", "7", "pos", "position"),
    *("pose", "field", "local", "utm", "m", "metres", "meters", "coord", "state", "estimate"),
}
_NO_POSITION = {
    *("wind", "err", "error", "std", "sd", "sigma", "var", "acc", "accel", "accuracy", "vel"),
    *("velocity", "speed", "home", "target", "origin", "ref", "reset", "valid", "m", "mm", "cm"),
}
_FIX = re.compile(r"(gps|gnss)?fix(type|quality|status|valid)?|(gps|gnss)(fit|valid|quality)")


def angle_of(name: str) -> str | None:
    """Return "latitude" or "longitude", if a column's name says that it holds one."""
    words = words_of(name)
    found = [angle for angle, word in _ANGLES.items() if any(map(word.fullmatch, words))]
    return found[0] if len(found) == 1 and _NO_POSITION.isdisjoint(words) else None


def has_words(name: str, part: str) -> bool:
    """Say whether a column's name holds another's words, as "uav1_lat" does those of "UAV 1"."""
    return f" {' '.join(words_of(part))} " in f" {' '.join(words_of(name))} "


def is_fix(name: str) -> bool:
    """Say whether a column tells if the receiver had a fix."""
    return bool(_FIX.fullmatch(key(name)))


def in_degrees(names: Collection[str], ids: Collection[str]) -> list[list[str]]:
    """Return the likeliest columns of a drone's longitude, and those of its latitude."""
    return [
        _plainest({n: _extras(n, _ANGLES[angle], ids) for n in names if angle_of(n) == angle})
        for angle in ("longitude", "latitude")
    ]


def in_metres(names: Collection[str], ids: Collection[str]) -> list[list[str]]:
    """Return the columns that are plainly a drone's x, and those that are its y."""
    found = []
    for axis in _AXES.values():
        extras = {n: _extras(n, axis, ids) for n in names if any(map(axis.fullmatch, words_of(n)))}
        found.append(_plainest({name: rank for name, rank in extras.items() if not rank[1]}))
    return found


def _extras(name: str, word: re.Pattern[str], ids: Collection[str]) -> tuple[bool, int, int]:
    """Return whether a name lacks the drone's, its count of telling words, and that of all."""
    words = words_of(name)
    mine = next((words_of(i) for i in ids if has_words(name, i)), [])
    others = [w for w in words if not (word.fullmatch(w) or w in _PLAIN or w in mine)]
    return not mine, len(others), len(words)


def _plainest(ranks: dict[str, tuple[bool, int, int]]) -> list[str]:
    return [name for name, rank in ranks.items() if rank == min(ranks.values())]
