"""Let the crew say where a drone's local frame lies, after a battery swap."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter
from std_srvs.srv import Trigger

from qute_ros._errors import InputError
from qute_ros.core import XYZ, FrameGuard, FrameState, Locator
from qute_ros.nodes.drone._frame_file import FrameFile
from qute_ros.nodes.drone._ticker import steady_timer

_PARAMETER = "position_origin"
_ABOUT = (
    "Where the zero of this drone's positions lies in the mission's frame, as [x, y, z]. "
    "Set it while the node runs, after the frame has moved."
)
_STORE_PERIOD = 1.0  # seconds
_NOTABLE = 0.2  # metres that the drone must move for its position to be stored again


class LocalFrame:
    """Serves `resume_in_place` and `position_origin`, and keeps the origin through a reboot."""

    def __init__(
        self, node: Node, locator: Locator, guard: FrameGuard, folder: Path, topic: str
    ) -> None:
        self._node, self._locator, self._guard, self._topic = node, locator, guard, topic
        self._file = FrameFile(folder, guard.stated_origin)
        guard.state = self._file.read()
        self._stored = guard.state
        origin = list(guard.state.origin)
        if guard.state.origin != guard.stated_origin:
            node.get_logger().info(f"its frame's origin is {_text(origin)}, as was set in flight")
        # Any type is declared, so that `ros2 param set` may give whole numbers.
        descriptor = ParameterDescriptor(description=_ABOUT, dynamic_typing=True)
        if _as_origin(node.declare_parameter(_PARAMETER, origin, descriptor).value) != (*origin,):
            cause = "it cannot be given at the start. Set position.origin in the mission"
            raise InputError(f"parameter {_PARAMETER}", cause)
        node.add_on_set_parameters_callback(self._on_set)
        self._service = node.create_service(Trigger, "resume_in_place", self._on_resume)
        steady_timer(node, _STORE_PERIOD, self._store)

    def problems(self) -> dict[str, str]:
        """Return a sentence for each thing that the crew should know, by subject."""
        found = {"frame storage": self._file.problem} if self._file.problem else {}
        state = self._guard.state
        if not state.in_doubt:
            return found
        set_it = f"set the parameter {_PARAMETER}, now {_text(state.origin)}, to where it started"
        if state.origin_in_place:
            service = self._node.resolve_service_name("resume_in_place")
            cure = f"If the drone was not moved meanwhile, call {service}. Otherwise {set_it}"
        else:
            cure = f"Where the drone stood is not known, so {set_it}"
        found["frame restarted"] = (
            f"the frame of {self._topic} may have started again, as at a battery swap, so "
            f"readings are skipped and there is no goal. {cure}"
        )
        return found

    def _on_resume(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        state = self._guard.state
        if state.origin_in_place:
            self._node.set_parameters([Parameter(_PARAMETER, value=list(state.origin_in_place))])
            response.success = True
            response.message = f"the origin is now {_text(state.origin_in_place)}"
        elif state.in_doubt:
            response.message = f"where the drone stood is not known: set {_PARAMETER}"
        else:
            response.message = f"no restart is pending. The origin is {_text(state.origin)}"
        return response

    def _on_set(self, parameters: list[Parameter]) -> SetParametersResult:
        for parameter in parameters:
            if parameter.name != _PARAMETER:
                continue
            origin = _as_origin(parameter.value)
            if origin is None:
                reason = "give metres east, north and up, as in [35, 0, 0]"
                return SetParametersResult(successful=False, reason=reason)
            self._locator.set_origin(origin)
            self._node.get_logger().info(f"its frame's origin is now {_text(origin)}")
            self._store()
        return SetParametersResult(successful=True)

    def _store(self) -> None:
        state = self._guard.state
        is_due = self._file.problem or _differs(state, self._stored)
        if is_due and self._file.write(state):
            self._stored = state


def _differs(state: FrameState, stored: FrameState) -> bool:
    """Say whether more has changed than the times, and the position by a little."""
    if state.last and stored.last and math.dist(state.last, stored.last) < _NOTABLE:
        state = state._replace(last=stored.last, stamp=stored.stamp, arrival=stored.arrival)
    return state != stored


def _as_origin(value: object) -> XYZ | None:
    if not isinstance(value, Sequence) or len(value) != 3:
        return None
    if not all(type(number) in (int, float) and math.isfinite(number) for number in value):
        return None
    x, y, z = map(float, value)
    return x, y, z


def _text(point: Sequence[float]) -> str:
    return "[" + ", ".join(f"{number:.1f}" for number in point) + "]"
