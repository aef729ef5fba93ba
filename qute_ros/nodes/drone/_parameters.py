"""Declare parameters with descriptions, and load the mission that they name.

ROS types a value by its looks: `flight:=007` is the number 7, and `silence:=10` is no float. Here
a parameter's type is its default's, and text is taken from the arguments as it was written.
"""

from __future__ import annotations

import contextlib
import functools
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from rcl_interfaces.msg import FloatingPointRange, ParameterDescriptor
from rclpy.exceptions import InvalidParameterTypeException, ParameterException
from rclpy.node import Node
from rclpy.parameter import Parameter

from qute_ros._errors import InputError
from qute_ros.mission import Mission, load_mission
from qute_ros.nodes.drone._command_line import FALSE_WORDS, TRUE_WORDS, texts_parsed_as

_load_once = functools.cache(load_mission)  # the drones of one process share it
_settable_floats: WeakKeyDictionary[Node, set[str]] = WeakKeyDictionary()


def declare(
    node: Node,
    name: str,
    default: Any,
    description: str,
    *,
    within: tuple[float, float] | None = None,
    read_only: bool = True,
) -> Any:
    """Declare a parameter, and return its value, which has the default's type."""
    descriptor = ParameterDescriptor(description=description, read_only=read_only)
    if within:
        descriptor.floating_point_range = [
            FloatingPointRange(from_value=within[0], to_value=within[1])
        ]
    if isinstance(default, float) and not read_only:
        _accept_whole_numbers(node, name)
    try:
        with contextlib.suppress(InvalidParameterTypeException):
            return node.declare_parameter(name, default, descriptor).value
        # It was given with another type. See what that value is, and declare it converted.
        given = node.declare_parameter(name, default, ParameterDescriptor(dynamic_typing=True))
        node.undeclare_parameter(name)
        value = _convert(name, given.value, type(default))
        return node.declare_parameter(name, value, descriptor, ignore_override=True).value
    except (ParameterException, ValueError) as error:
        raise InputError(f"parameter {name}", str(error)) from None


def declare_mission(node: Node) -> Mission:
    """Declare the `mission` parameter, and load that file."""
    path = declare(node, "mission", "", "The path of the mission file.")
    if not path:
        raise InputError("parameter mission", "give the path of a mission file")
    return _load_once(Path(path).expanduser())


def _convert(name: str, value: object, kind: type) -> object:
    if kind is bool:
        return _to_bool(value)
    if kind is str:
        return _to_text(name, value)
    if kind is float:
        return _to_float(name, value)
    raise ValueError(f"{value!r} is not a number")


def _to_bool(value: object) -> bool:
    word = str(value).lower()
    if word in TRUE_WORDS or word == "1":
        return True
    if word in FALSE_WORDS or word == "0":
        return False
    raise ValueError(f"{value!r} is not true or false")


def _to_text(name: str, value: object) -> str:
    texts = texts_parsed_as(value, name)
    if len(texts) == 1:
        return texts.pop()
    if not texts and type(value) is int:
        return str(value)
    raise ValueError(f"{value!r} is not text. Put quotes round it")


def _to_float(name: str, value: object) -> float:
    if type(value) in (int, str):
        texts = texts_parsed_as(value, name)  # to ROS, 010 is eight
        text = texts.pop() if len(texts) == 1 else str(value)
        with contextlib.suppress(ValueError):
            return float(text)
    raise ValueError(f"{value!r} is not a number")


def _accept_whole_numbers(node: Node, name: str) -> None:
    """Let `ros2 param set` give a whole number to a float parameter, where rclpy can."""
    if not hasattr(node, "add_pre_set_parameters_callback"):  # Humble, which names the type needed
        return
    if node not in _settable_floats:  # one callback for all: rclpy would join several's results
        names: set[str] = set()
        _settable_floats[node] = names
        node.add_pre_set_parameters_callback(functools.partial(_as_floats, names))
    _settable_floats[node].add(name)


def _as_floats(names: set[str], parameters: list[Parameter]) -> list[Parameter]:
    converted = []
    for parameter in parameters:
        if parameter.name in names and type(parameter.value) is int:
            converted.append(Parameter(parameter.name, value=float(parameter.value)))
        else:
            converted.append(parameter)
    return converted
