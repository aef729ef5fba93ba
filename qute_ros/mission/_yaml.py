"""YAML as a bounded tree of text that remembers its lines.

Scalars stay text until the key that holds them asks for a type. So `1e-3` is a number where a
number is due, and a drone called `no` or `on` keeps its name.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import yaml

from qute_ros._errors import InputError
from qute_ros.tables import legible, read_text

MAX_BYTES = 4_000_000
MAX_DEPTH = 32
MAX_VALUES = 200_000  # with every alias expanded

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_NULLS = {"", "~", "null", "Null", "NULL"}


@dataclass(frozen=True, slots=True, eq=False)
class YamlNode:
    """A YAML value. The line is that of its key; it is None for a command-line value."""

    value: str | list[YamlNode] | dict[str, YamlNode] | None
    line: int | None = None


def read(path: Path) -> YamlNode:
    """Read the one document in a file."""
    # Text copied from a web page has no-break spaces, which YAML does not take for spaces.
    text = read_text(path, limit=MAX_BYTES).replace("\xa0", " ")
    try:
        return _Builder(path, yaml.parse(text, _LOADER)).document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        tabs = "\t" in "".join(text.split("\n")[line - 1 : line])
        hint = ". Indent with spaces, not tabs" if tabs else ""
        raise InputError(path, f"this is not valid YAML: {error.problem}{hint}", line) from None
    except yaml.YAMLError as error:
        raise InputError(path, f"this is not valid YAML: {str(error).splitlines()[0]}") from None


def dump(node: YamlNode) -> str:
    """Return YAML that `read` turns into the same tree."""
    return yaml.serialize(_to_yaml(node), Dumper=yaml.BaseDumper, allow_unicode=True)


def _to_yaml(node: YamlNode) -> yaml.Node:
    value = node.value
    if isinstance(value, dict):
        pairs = [(_to_yaml(YamlNode(key)), _to_yaml(item)) for key, item in value.items()]
        return yaml.MappingNode("tag:yaml.org,2002:map", pairs, flow_style=False)
    if isinstance(value, list):
        return yaml.SequenceNode(
            "tag:yaml.org,2002:seq", list(map(_to_yaml, value)), flow_style=True
        )
    style = '"' if value in _NULLS or value == "<<" else None
    text = "null" if value is None else legible(value)
    return yaml.ScalarNode("tag:yaml.org,2002:str", text, style=style)


class _Builder:
    def __init__(self, path: Path, events: Iterator[yaml.Event]) -> None:
        self._path, self._events = path, events
        self._anchors: dict[str | None, tuple[YamlNode, int]] = {}
        self._count = 0

    def document(self) -> YamlNode:
        found = YamlNode(None, 1)
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                node = self._node(event, 0)
                if found.value is not None and node.value is not None:
                    raise InputError(self._path, "a second document begins here", node.line)
                if node.value is not None:
                    found = node
        return found

    def _node(self, event: yaml.Event, depth: int) -> YamlNode:
        assert isinstance(event, yaml.NodeEvent)
        line = event.start_mark.line + 1 if event.start_mark else None
        before = self._count
        if depth > MAX_DEPTH:
            raise InputError(self._path, f"values nest more than {MAX_DEPTH} deep", line)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise InputError(self._path, f"*{event.anchor} is not defined above", line)
            node, size = self._anchors[event.anchor]
            self._spend(size, line)
            return node
        self._spend(1, line)
        if isinstance(event, yaml.ScalarEvent):
            node = YamlNode(
                None if event.value in _NULLS and not event.style else event.value, line
            )
        elif isinstance(event, yaml.SequenceStartEvent):
            node = YamlNode(list(self._children(depth)), line)
        else:
            node = YamlNode(self._mapping(self._children(depth)), line)
        if event.anchor:
            self._anchors[event.anchor] = node, self._count - before
        return node

    def _children(self, depth: int) -> Iterator[YamlNode]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield self._node(event, depth + 1)

    def _mapping(self, children: Iterator[YamlNode]) -> dict[str, YamlNode]:
        own: dict[str, YamlNode] = {}
        inherited: dict[str, YamlNode] = {}
        for key, node in zip(children, children, strict=True):
            if not isinstance(key.value, str):
                hint = "a key must be text. Put quotes round a value that starts with {"
                raise InputError(self._path, hint, key.line)
            name = key.value.strip()
            if name in own:
                cause = f"the key {name!r} is repeated; it is on line {own[name].line} too"
                raise InputError(self._path, cause, key.line)
            if name != "<<":
                own[name] = YamlNode(node.value, key.line)
                continue
            bases = node.value if isinstance(node.value, list) else [node]
            for base in bases:
                if not isinstance(base.value, dict):
                    raise InputError(self._path, "<< can only merge mappings", key.line)
                inherited = base.value | inherited
        return inherited | own

    def _spend(self, values: int, line: int | None) -> None:
        self._count += values
        if self._count > MAX_VALUES:
            cause = f"there are more than {MAX_VALUES:,} values, counting what aliases repeat"
            raise InputError(self._path, cause, line)
