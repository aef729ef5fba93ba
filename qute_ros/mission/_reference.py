"""The manual's tables of keys. `python -m qute_ros.mission._reference` prints them."""

from __future__ import annotations

import dataclasses
import math
import typing
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, Literal

from qute_ros.mission._bind import is_required, keys_of
from qute_ros.mission._spec import MissionSpec

_SIMULATED = ("radio", "world", "flight", "noise")  # blocks that come after their neighbours


def reference() -> str:
    """Return a table for each block of the mission file."""
    return "\n".join(_tables("top level", {"": MissionSpec}, set()))


def _tables(title: str, kinds: Mapping[str, type], done: set[type]) -> Iterator[str]:
    """Yield one table for a block, which may be of several kinds, and then those of its blocks."""
    done.update(kinds.values())
    keys: dict[tuple[str, str], dict[str, tuple[Any, dataclasses.Field]]] = defaultdict(dict)
    for word, cls in kinds.items():
        for name, (hint, field) in keys_of(cls).items():
            keys[name, field.metadata["doc"]][word] = hint, field
    yield from (f"|{title}|default|meaning|", "|-|-|-|")
    yield from (_row(name, users, len(kinds)) for (name, _), users in keys.items())
    yield ""
    for (name, _), users in sorted(keys.items(), key=lambda item: item[0][0] in _SIMULATED):
        hint, field = next(iter(users.values()))
        if "kinds" in field.metadata:
            word, inner, _ = field.metadata["kinds"]
            yield from _tables(f"`{name}`, by its `{word}`", inner, done)
        else:
            for part in _parts(hint):
                if isinstance(part, type) and keys_of(part) and part not in done:
                    yield from _tables(f"`{name}`", {"": part}, done)


def _parts(hint: Any) -> Iterator[Any]:
    yield hint
    if typing.get_origin(hint) is not Literal:
        for part in typing.get_args(hint):
            yield from _parts(part)


def _row(name: str, users: Mapping[str, tuple[Any, dataclasses.Field]], kinds: int) -> str:
    hint, field = next(iter(users.values()))
    literals = (part for part in _parts(hint) if typing.get_origin(part) is Literal)
    words = [word for part in literals for word in typing.get_args(part)]
    if "kinds" in field.metadata:
        _, classes, _ = field.metadata["kinds"]
        words.extend(classes)
    choices = f" One of {', '.join(words)}." if words else ""
    only = f"For {', '.join(users)}. " if len(users) < kinds else ""
    defaults = [_default(field) for _, field in users.values()]
    default = defaults[0] if len(set(defaults)) == 1 else ", ".join(defaults)
    return f"|`{name}`|{default}|{only}{field.metadata['doc']}{choices}|"


def _default(field: dataclasses.Field) -> str:
    value = field.default
    if is_required(field):
        return "required"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return f"{value:g}" if math.isfinite(value) else ""
    if isinstance(value, tuple) and value:
        return f"[{', '.join(f'{number:g}' for number in value)}]"
    return f"`{value}`" if isinstance(value, str) and value else ""


if __name__ == "__main__":
    print(reference(), end="")
