"""Fill dataclasses from a YAML tree, with errors that name the line, the key and the fix."""

from __future__ import annotations

import dataclasses
import functools
import importlib
import math
import re
import types
import typing
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, NoReturn

from qute_ros._errors import InputError, suggest
from qute_ros.core.sequential import SequentialTest
from qute_ros.mission._yaml import YamlNode

_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_BOUNDS = {
    "least": ("at least", lambda value, bound: value >= bound),
    "above": ("above", lambda value, bound: value > bound),
    "most": ("at most", lambda value, bound: value <= bound),
    "below": ("under", lambda value, bound: value < bound),
}

Rules = Mapping[str, Any]


@functools.cache
def keys_of(cls: type) -> dict[str, tuple[Any, dataclasses.Field]]:
    """Return the type and the field of each key that a class takes."""
    if not dataclasses.is_dataclass(cls):
        return {}
    hints = typing.get_type_hints(cls)
    return {f.name: (hints[f.name], f) for f in dataclasses.fields(cls) if f.init}


def is_required(field: dataclasses.Field) -> bool:
    """Say whether a key has no default."""
    return field.default is dataclasses.MISSING and field.default_factory is dataclasses.MISSING


def alternatives(hint: Any) -> tuple[Any, ...]:
    """Return the members of a union, or the one type."""
    is_union = typing.get_origin(hint) in (typing.Union, types.UnionType)
    return typing.get_args(hint) if is_union else (hint,)


class Binder:
    """Converts the nodes of one file."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._blocks: dict[tuple[Any, YamlNode], Any] = {}  # many drones share the defaults' nodes

    def fail(self, node: YamlNode, where: str, cause: str) -> NoReturn:
        """Raise the error for a key, given as a dotted path."""
        raise InputError(self._path, f"{where}: {cause}" if where else cause, node.line)

    def bind(self, hint: Any, node: YamlNode, where: str = "", rules: Rules | None = None) -> Any:
        """Convert a node to the type `hint`."""
        if not isinstance(node.value, dict):
            return self._convert(hint, node, where, rules or {})
        if (hint, node) not in self._blocks:
            self._blocks[hint, node] = self._convert(hint, node, where, rules or {})
        return self._blocks[hint, node]

    def _convert(self, hint: Any, node: YamlNode, where: str, rules: Rules) -> Any:
        options = alternatives(hint)
        if node.value is None and type(None) in options:
            return None
        options = tuple(option for option in options if option is not type(None))
        hint = options[0] if isinstance(node.value, str) else options[-1]
        if str in options and str(node.value).strip().endswith("%"):  # a share, not a number
            hint = str
        origin, args = typing.get_origin(hint), typing.get_args(hint)
        if "kinds" in rules:
            return self._kind(node, where, *rules["kinds"])
        if dataclasses.is_dataclass(hint):
            return self.block(typing.cast(type, hint), self.fields(node, where), node, where)
        if origin is dict:
            items = self.mapping(node, where).items()
            return {
                name: self.bind(args[1], item, f"{where}.{name}", rules) for name, item in items
            }
        if origin is tuple:
            return self._tuple(args, node, where, rules)
        if not isinstance(node.value, str):
            found = "nothing" if node.value is None else "a list or a block"
            quotes = ". Put quotes round text that starts with {" if hint is str else ""
            self.fail(node, where, f"expected one value, and found {found}{quotes}")
        text = node.value.strip()
        if "\0" in text:
            self.fail(node, where, "text cannot hold a NUL character")
        if origin is Literal:
            return self._choice({str(arg): arg for arg in args}, text, node, where)
        if hint is bool:
            return self._choice(_BOOLEANS, text, node, where)
        return self._number(hint, text, node, where, rules) if hint in (int, float) else text

    def mapping(self, node: YamlNode, where: str) -> dict[str, YamlNode]:
        """Return a block's entries. An empty value is an empty block."""
        if not isinstance(node.value, dict | None):
            self.fail(node, where, "expected a block of `key: value` entries")
        return node.value or {}

    def fields(self, node: YamlNode, where: str) -> dict[str, YamlNode]:
        """Return a block's entries under lower-case keys."""
        folded: dict[str, YamlNode] = {}
        for name, item in self.mapping(node, where).items():
            if name.lower() in folded:
                self.fail(item, where, f"the key {name!r} is repeated in another letter case")
            folded[name.lower()] = item
        return folded

    def block(self, cls: type, given: Mapping[str, YamlNode], node: YamlNode, where: str) -> Any:
        """Build a dataclass from a block's entries."""
        keys = {name.lower(): key for name, key in keys_of(cls).items()}
        values = {}
        for name, item in given.items():
            if name not in keys:
                self.fail(item, where, f"unknown key {name!r}. {suggest(name, keys)}")
            hint, field = keys[name]
            values[field.name] = self.bind(
                hint, item, f"{where}.{name}".lstrip("."), field.metadata
            )
        for name, (_, field) in keys.items():
            if is_required(field) and name not in given:
                doc = field.metadata.get("doc", "")
                self.fail(node, where, f"the key {name!r} is missing. {doc}".strip())
        try:
            return cls(**values)
        except ValueError as error:
            self.fail(node, where, str(error))

    def _kind(
        self,
        node: YamlNode,
        where: str,
        word: str,
        classes: Mapping[str, type],
        default: str | None,
    ) -> Any:
        given = {word: node} if isinstance(node.value, str) else self.fields(node, where)
        chosen = given.pop(word, YamlNode(default, node.line))
        if not isinstance(chosen.value, str):
            self.fail(node, where, f"the key {word!r} is missing. {suggest('', classes)}")
        name = chosen.value.strip()
        if word == "type" and ":" in name:
            cls = self._user_test(name, chosen, where)
        else:
            cls = self._choice(classes, name, chosen, f"{where}.{word}")
        return self.block(cls, given, node, where)

    def _user_test(self, name: str, node: YamlNode, where: str) -> type:
        module, _, attribute = name.partition(":")
        try:
            cls = getattr(importlib.import_module(module), attribute)
        except Exception as error:  # a user's module may raise anything
            is_absent = isinstance(error, ModuleNotFoundError)
            cure = ". Install it, or put its folder on PYTHONPATH" if is_absent else ""
            self.fail(node, where, f"cannot import {name}: {error}{cure}")
        if not (isinstance(cls, type) and issubclass(cls, SequentialTest)):
            self.fail(node, where, f"{name} is not a subclass of qute_ros.core.SequentialTest")
        for member in ("null", "log_ratios"):
            if getattr(cls, member) is getattr(SequentialTest, member):
                self.fail(node, where, f"{name} does not define {member}")
        return cls

    def _choice(self, choices: Mapping[str, Any], text: str, node: YamlNode, where: str) -> Any:
        if text.lower() not in choices:
            self.fail(node, where, f"{text[:80]!r} is not valid. {suggest(text, choices)}")
        return choices[text.lower()]

    def _tuple(self, args: tuple[Any, ...], node: YamlNode, where: str, rules: Rules) -> tuple:
        items = [] if node.value is None else node.value
        if not isinstance(items, list):
            self.fail(node, where, "expected a list, in [brackets] or as lines that start with -")
        if args[-1] is Ellipsis:
            args = args[:1] * len(items)
        if len(items) != len(args):
            self.fail(node, where, f"expected {len(args)} values, and found {len(items)}")
        return tuple(
            self.bind(args[i], item, f"{where}[{i}]", rules) for i, item in enumerate(items)
        )

    def _number(self, hint: type, text: str, node: YamlNode, where: str, rules: Rules) -> float:
        try:
            value = int(text) if hint is int and text.isdigit() else float(text)
            if not math.isfinite(value):
                raise ValueError(text)
        except (ValueError, OverflowError):
            comma = ". Write decimals with a point" if re.fullmatch(r"-?\d+,\d+", text) else ""
            self.fail(node, where, f"{text[:80]!r} is not a finite number{comma}")
        if hint is int and value != int(value):
            self.fail(node, where, f"{text} is not a whole number")
        for rule, (words, holds) in _BOUNDS.items():
            if rule in rules and not holds(value, rules[rule]):
                self.fail(node, where, f"must be {words} {rules[rule]:,}, not {text[:80]}")
        return hint(value)
