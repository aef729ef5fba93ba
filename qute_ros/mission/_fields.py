"""Find a message type and a numeric field by name, in rclpy's messages or a bag's."""

from __future__ import annotations

import dataclasses
import importlib
import math
import numbers
import re
from collections.abc import Callable
from typing import Any

from qute_ros._errors import suggest

TYPE = r"\w+/(msg/)?\w+"
FIELD = r"\w+(\.\w+|\[\d+\])*"


def full_name(name: str) -> str:
    """Spell a type as sensor_msgs/msg/Temperature, with or without its middle."""
    package, *_, kind = name.split("/")
    return f"{package}/msg/{kind}"


def message_type(name: str) -> Any:
    """Import a type such as sensor_msgs/msg/Temperature, or raise ValueError."""
    package, *_, kind = name.split("/")
    try:
        return getattr(importlib.import_module(f"{package}.msg"), kind)
    except (ImportError, AttributeError):
        raise ValueError(f"there is no message type {name}. Is its workspace sourced?") from None


def field_names(message: Any) -> list[str]:
    """Return the names of a message's fields, or none if it is no message."""
    if hasattr(message, "SLOT_TYPES"):
        return list(message.get_fields_and_field_types())
    fields = dataclasses.fields(message) if dataclasses.is_dataclass(message) else ()
    return [field.name for field in fields if field.default is dataclasses.MISSING]


def field_reader(example: Any, field: str) -> Callable[[Any], float]:
    """Return a function that reads a field such as `ranges[0]`, and gives NaN if it is absent.

    It raises ValueError if `example`, a message or its class, can hold no such number.
    """
    read_raw = raw_field_reader(example, field, must_be_number=True)

    def read(message: Any) -> float:
        try:
            return float(read_raw(message))
        except (TypeError, ValueError):
            return math.nan

    return read


def raw_field_reader(
    example: Any, field: str, *, must_be_number: bool = False
) -> Callable[[Any], Any]:
    """Like `field_reader`, but the function gives a value of any type, or None if it is absent."""
    steps = [int(step) if step.isdigit() else step for step in re.findall(r"\w+", field)]
    value = example() if isinstance(example, type) else example
    kind = type(value).__name__.rpartition("__")[2]
    for step in steps:
        if isinstance(step, int):
            if isinstance(value, str) or not hasattr(value, "__len__"):
                raise ValueError(f"the field {field} indexes something that is no array")
            break  # an array's length is known only when a message comes
        if step not in (names := field_names(value)):
            raise ValueError(f"{kind} has no field {field}. {suggest(step, names)}")
        value = getattr(value, step)
    else:
        if must_be_number and not isinstance(value, numbers.Real):
            raise ValueError(f"the field {field} of {kind} is not a number")

    def read(value: Any) -> Any:
        try:
            for step in steps:
                value = value[step] if isinstance(step, int) else getattr(value, step)
        except (IndexError, AttributeError, TypeError):
            return None
        return value

    return read
