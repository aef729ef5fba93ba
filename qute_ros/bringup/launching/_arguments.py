"""Answer two questions about launch arguments, for which launch has no interface.

- Was an argument meant for this file? Launch keeps one table of arguments for all files. After
  MAVROS's file has declared `namespace`, every later file sees that value as if it had been passed.
  Only launch's call stack knows which files enclose the running one: an include that an
  `OpaqueFunction` returns appears in no description.
- Was an argument repeated on the command line? The table keeps only its last value.

Nothing else in the package looks inside launch. If its call stack changes, this warns and follows
launch's own rule, and test/launch/test_launch_arguments.py fails.
"""

from __future__ import annotations

import inspect
from typing import Any

from launch import LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    IncludeLaunchDescription,
    SetLaunchConfiguration,
)
from launch.logging import get_logger
from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions

_VISITOR = "visit_all_entities_and_collect_futures"  # launch's recursive function


def was_passed(context: LaunchContext, name: str, *, by_default: bool = False) -> bool:
    """Say whether an argument was passed to the running file, or through the files round it.

    A file round it that declares or sets the argument keeps it for itself, unless `by_default`.
    """
    entities = _enclosing_entities()
    if not entities:
        text = f"cannot tell whether `{name}` is another file's argument, so it is used"
        get_logger("qute").warning(text)
    in_outer_file = False
    for entity in entities:
        if isinstance(entity, IncludeLaunchDescription):
            if any(_text(context, key) == name for key, _ in entity.launch_arguments):
                return True
            in_outer_file = True
        elif in_outer_file and name in _names_set_by(context, entity):
            return by_default
    return not in_outer_file


def repeated_values(context: LaunchContext, name: str) -> list[str]:
    """Return an argument's values if the command line repeats it, and otherwise none."""
    prefix = f"{name}:="
    values = [word.removeprefix(prefix) for word in context.argv if word.startswith(prefix)]
    if len(values) > 1 and values[-1] == context.launch_configurations[name]:
        return values
    return []


def _names_set_by(context: LaunchContext, entity: Any) -> list[str]:
    if isinstance(entity, GroupAction):
        parts = entity.get_sub_entities()
    elif isinstance(entity, LaunchDescription):
        parts = entity.entities
    else:
        return []
    setters = (DeclareLaunchArgument, SetLaunchConfiguration)
    return [_text(context, part.name) for part in parts if isinstance(part, setters)]


def _text(context: LaunchContext, substitutions: Any) -> str:
    return perform_substitutions(context, normalize_to_list_of_substitutions(substitutions))


def _enclosing_entities() -> list[Any]:
    """Return what launch is visiting, innermost first."""
    entities = []
    frame = inspect.currentframe()
    while frame:
        if frame.f_code.co_name == _VISITOR and "entity" in frame.f_locals:
            entities.append(frame.f_locals["entity"])
        frame = frame.f_back
    return entities
