"""A mission file, written as a person would: short, in flow style, and with comments."""

from __future__ import annotations

import json
import re
import unicodedata
from collections.abc import Collection
from typing import Any

import numpy as np

from qute_ros.tables import legible

_PLAIN = re.compile(r"[\w/][-\w./% ]*(?<! )|\.\./[-\w./]+")
_COMMENT_AT = 24  # the column in which comments start, if there is room


class YamlWriter:
    """Lines of YAML."""

    def __init__(self) -> None:
        self._lines: list[str] = []

    def add(self, key: str, value: Any = None, comment: str = "") -> None:
        """Add a key, indented by its own leading spaces. With no value, it is a heading."""
        line = f"{key}: {flow(value)}" if value not in (None, {}) else f"{key}:"
        self._lines.append(f"{line:{_COMMENT_AT}}  # {comment}" if comment else line)

    def remark(self, text: str = "") -> None:
        """Add a comment on a line of its own, or an empty line."""
        self._lines.append(f"# {text}" if text else "")

    def __str__(self) -> str:
        return "\n".join(self._lines) + "\n"


def flow(value: Any) -> str:
    """Return a value on one line."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {flow(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(flow, value))}]"
    if value is None:
        return "null"
    if not isinstance(value, str):
        return np.format_float_positional(float(value), 12, fractional=False, trim="-")
    value = legible(value)
    plain = _PLAIN.fullmatch(value) and value.lower() != "null"
    return value if plain else json.dumps(value, ensure_ascii=not value.isprintable())


def ros_name(text: str, kind: str, taken: Collection[str] = ()) -> str:
    """Return a name for a drone or a sensor that ROS accepts, and that is not `taken`."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    name = re.sub(r"[^a-z0-9]+", "_", plain.lower()).strip("_")
    if not name[:1].isalpha():
        name = f"{kind}{name}"
    name = name[:40].rstrip("_")
    numbered = (name, *(f"{name}_{i}" for i in range(2, len(taken) + 2)))
    return next(choice for choice in numbered if choice not in taken)
