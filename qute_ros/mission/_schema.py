"""The mission file's JSON Schema, for editors. `python -m qute_ros.mission._schema` prints it."""

from __future__ import annotations

import dataclasses
import json
import math
import typing
from typing import Any, Literal

from qute_ros.mission._bind import Rules, alternatives, is_required, keys_of
from qute_ros.mission._spec import DroneSpec, MissionSpec

_TYPES = {float: "number", int: "integer", bool: "boolean", type(None): "null"}
_BOUNDS = {
    "least": "minimum",
    "above": "exclusiveMinimum",
    "most": "maximum",
    "below": "exclusiveMaximum",
}


def schema() -> dict[str, Any]:
    """Return the schema."""
    root = _block(MissionSpec, whole=True)
    # An override may leave out what the defaults give, so nothing in a drone is required.
    drone = _block(DroneSpec, whole=False)
    return {"$schema": "http://json-schema.org/draft-07/schema#", **root, "$defs": {"drone": drone}}


def _block(cls: type, whole: bool) -> dict[str, Any]:
    properties = {}
    for name, (hint, field) in keys_of(cls).items():
        entry = {"description": field.metadata["doc"], **_value(hint, field.metadata, whole)}
        is_scalar = isinstance(field.default, int | float | str)
        if is_scalar and field.default not in (math.inf, -math.inf):
            entry["default"] = field.default
        properties[name] = entry
    block = {"type": "object", "properties": properties, "additionalProperties": False}
    required = [name for name, (_, field) in keys_of(cls).items() if is_required(field)]
    if whole and required:
        block["required"] = required
    return block


def _value(hint: Any, rules: Rules, whole: bool) -> dict[str, Any]:
    origin, args = typing.get_origin(hint), typing.get_args(hint)
    if "kinds" in rules:
        return _kinds(whole, *rules["kinds"])
    if len(options := alternatives(hint)) > 1:
        return {"anyOf": [_value(option, rules, whole) for option in options]}
    if hint is DroneSpec:
        return {"allOf": [{"$ref": "#/$defs/drone"}]}
    if isinstance(hint, type) and dataclasses.is_dataclass(hint):
        return _block(hint, whole)
    if origin is Literal:
        return {"enum": list(args)}
    if origin is dict:
        return {"type": "object", "additionalProperties": _value(args[1], rules, whole)}
    if origin is tuple:
        length = {} if args[-1] is Ellipsis else {"minItems": len(args), "maxItems": len(args)}
        return {"type": "array", "items": _value(args[0], rules, whole), **length}
    if hint is str:
        return {"type": ["string", "number"]}
    bounds = {word: rules[rule] for rule, word in _BOUNDS.items() if rule in rules}
    return {"type": _TYPES[hint], **(bounds if hint in (int, float) else {})}


def _kinds(whole: bool, word: str, classes: dict[str, type], default: str | None) -> dict[str, Any]:
    options: list[dict[str, Any]] = [{"enum": list(classes)}]
    for name, cls in classes.items():
        block = _block(cls, whole)
        block["properties"] = {word: {"const": name}, **block["properties"]}
        if whole and name != default:
            block["required"] = [word, *block.get("required", [])]
        options.append(block)
    if word == "type":  # a user's own class, as module:Class
        own = {"type": "string", "pattern": ":"}
        options += [own, {"type": "object", "properties": {word: own}, "required": [word]}]
    return {"anyOf": options}


if __name__ == "__main__":
    print(json.dumps(schema(), indent=1))
