"""The goal in forms that are safe to follow: in the position topic's own frame, and in degrees.

A height is metres above the mission's origin. Neither goal goes out unless the drone's own
position is fresh and believed.
"""

from __future__ import annotations

import math

from geometry_msgs.msg import PoseStamped
from rclpy.node import Node
from sensor_msgs.msg import NavSatFix, NavSatStatus

from qute_ros.core import XYZ, Pose, Tick
from qute_ros.mission import XY, Mission, altitude_of, to_geographic
from qute_ros.nodes.drone._inputs import Inputs
from qute_ros.nodes.drone._on_demand import OnDemandTopic
from qute_ros.nodes.drone._topics import to_stamp

_DEEPEST = 2.0  # metres by which a goal may lie under all that is known to be above the ground


class Goals:
    """Publishes `goal_local` for a position in metres, and `goal_global` if there is an origin."""

    def __init__(self, node: Node, mission: Mission, inputs: Inputs) -> None:
        self._node, self._mission, self._inputs = node, mission, inputs
        self._spec = inputs.drone.position
        self._height = inputs.drone.flight.altitude
        self._local = self._global = None
        if mission.version > 1 and inputs.drone.surveys:
            if not self._spec.in_degrees:
                self._local = OnDemandTopic(node, PoseStamped, "goal_local")
            if mission.origin:
                self._global = OnDemandTopic(node, NavSatFix, "goal_global")
        # An altitude of exactly 0 is the default, and not the ground's.
        self._has_datum = bool(mission.origin and mission.origin.altitude)
        self._lowest = math.inf  # of the drone's own heights
        self._sent: dict[OnDemandTopic, XY] = {}

    def publish(self, tick: Tick, now: int) -> None:
        """Publish whatever is due."""
        pose = self._inputs.pose
        if pose is None or not (self._local or self._global):
            return
        if pose.has_height:
            self._lowest = min(self._lowest, pose.z)
        if not tick.goal:
            return
        for topic, make in ((self._local, self._in_own_frame), (self._global, self._in_degrees)):
            if topic and topic.is_due(now, self._sent.get(topic) != tick.goal):
                if not self._sent and self._mission.guarantee != "strict":
                    text = "something listens to a goal. If it steers, use `guarantee: strict`"
                    self._node.get_logger().warning(text)
                self._sent[topic] = tick.goal
                message = make(tick.goal, pose)
                message.header.stamp = to_stamp(now)
                topic.publisher.publish(message)

    def problems(self, mission_frame: str, followed: list[str]) -> dict[str, str]:
        """Return what could mislead a follower. `followed` has topics in the mission's frame."""
        found = {}
        origin = self._inputs.origin
        shares_name = not self._spec.in_degrees and self._inputs.frame_id == mission_frame
        if followed and shares_name and any(origin):
            found["frame name"] = (
                f"`{followed[0]}` is in the mission's frame, {mission_frame!r}. The drone's own "
                f"frame has that name too, but lies {math.hypot(*origin):,.0f} m away. Follow "
                "`goal_local`, or set the parameter `frame_id` to another name"
            )
        fault = self._height_fault()
        if fault and (self._sent or "goal" in followed):
            instead = "`goal_local` and `goal_global` keep the drone's own height, but not `goal`"
            found["goal height"] = f"{fault}. Until then {instead}"
        elif self._sent and self._height is None and self._lowest == math.inf:
            found["goal height"] = "the position has no height to keep. Set `flight.altitude`"
        return found

    def _height_fault(self) -> str:
        """Return why `flight.altitude` is not safe to fly at, and the cure, if it is not."""
        if self._height is None:
            return ""
        if self._spec.in_degrees and not self._has_datum:
            cure = "Set that to the ground's altitude above the ellipsoid"
            return f"`flight.altitude` counts from `origin.altitude`, which is 0. {cure}"
        if self._spec.in_degrees:
            floor = self._lowest
            cure = "Give `origin.altitude` above the ellipsoid, and not the sea"
        else:
            floor = min(self._lowest, self._inputs.origin[2])
            cure = "Correct it, or the third number of `position.origin`"
        if self._height < floor - _DEEPEST < math.inf:
            depth = f"{floor - self._height:,.0f} m lower than the drone has been"
            return f"`flight.altitude` is {depth}, and may be underground. {cure}"
        return ""

    def _in_own_frame(self, goal: XY, pose: Pose) -> PoseStamped:
        z = pose.z if self._height is None or self._height_fault() else self._height
        east, north, up = _less((*goal, z), self._inputs.origin)
        message = PoseStamped()
        point = message.pose.position
        if self._spec.layout.down:
            point.x, point.y, point.z = north, east, -up
            message.header.frame_id = "local_ned"
        else:
            point.x, point.y, point.z = east, north, up
            # With `fields`, the axes of the message's own frame may be any.
            own_frame = "" if self._spec.fields else self._inputs.frame_id
            message.header.frame_id = own_frame or "local_enu"
        return message

    def _in_degrees(self, goal: XY, pose: Pose) -> NavSatFix:
        origin = self._mission.origin
        assert origin is not None
        message = NavSatFix()
        message.header.frame_id = "wgs84"
        message.status.status = NavSatStatus.STATUS_FIX
        message.latitude, message.longitude = to_geographic(origin, *goal)
        if self._has_datum and self._height is not None and not self._height_fault():
            message.altitude = origin.altitude + self._height
        elif pose.has_height and (self._has_datum or self._spec.in_degrees):
            message.altitude = altitude_of(origin, pose.x, pose.y, pose.z)
        else:
            message.altitude = math.nan  # which is how the message says that there is none
        return message


def _less(point: XYZ, origin: XYZ) -> XYZ:
    return point[0] - origin[0], point[1] - origin[1], point[2] - origin[2]
