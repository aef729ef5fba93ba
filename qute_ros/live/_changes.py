"""What has changed between two states of the page's content. page/live.js applies it.

A change is `[path, value]`, which sets what lies at a path of keys; `[path]`, which deletes it; or
`[path, start, items]`, which replaces the end of a list.

>>> changes({"a": [1, 2], "b": 0, "c": {"d": 1}}, {"a": [1, 2, 3], "c": {"d": 2}})
[[['b']], [['a'], 2, [3]], [['c', 'd'], 2]]
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

Change = list[Any]


def changes(old: dict[Any, Any], new: dict[Any, Any]) -> list[Change]:
    """Return the changes that turn `old` into `new`."""
    return list(_of_dicts(old, new, []))


def _of_values(old: Any, new: Any, path: list[Any]) -> Iterator[Change]:
    if isinstance(old, dict) and isinstance(new, dict):
        yield from _of_dicts(old, new, path)
    elif isinstance(old, list) and isinstance(new, list):
        yield from _of_lists(old, new, path)
    else:
        yield [path, new]


def _of_dicts(old: dict[Any, Any], new: dict[Any, Any], path: list[Any]) -> Iterator[Change]:
    for key in old.keys() - new.keys():
        yield [[*path, key]]
    for key, value in new.items():
        if key not in old:
            yield [[*path, key], value]
        elif value is not old[key] and value != old[key]:
            yield from _of_values(old[key], value, [*path, key])


def _of_lists(old: list[Any], new: list[Any], path: list[Any]) -> Iterator[Change]:
    """Change records one by one. A list of anything else is sent from where it first differs."""
    shared = min(len(old), len(new))
    differing = (k for k in range(shared) if old[k] is not new[k] and old[k] != new[k])
    if shared and isinstance(new[0], dict):
        for k in differing:
            yield from _of_values(old[k], new[k], [*path, k])
        start = shared
    else:
        start = next(differing, shared)
    if start < max(len(old), len(new)):
        yield [path, start, new[start:]]
