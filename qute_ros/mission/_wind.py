"""The wind as the operator gives it: stated, or measured on a topic."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from qute_ros.core import wind_velocity
from qute_ros.mission._fields import field_reader, full_name
from qute_ros.mission._keys import XY, key
from qute_ros.mission._names import is_topic

# The fields with the air's velocity to the east and to the north, by message type.
_FIELDS = {
    "geometry_msgs/msg/Vector3": ("x", "y"),
    "geometry_msgs/msg/Vector3Stamped": ("vector.x", "vector.y"),
    "geometry_msgs/msg/TwistStamped": ("twist.linear.x", "twist.linear.y"),
    "geometry_msgs/msg/TwistWithCovarianceStamped": (
        "twist.twist.linear.x",
        "twist.twist.linear.y",
    ),
    "px4_msgs/msg/Wind": ("windspeed_east", "windspeed_north"),
}


@dataclass(frozen=True, kw_only=True)
class WindSpec:
    """The wind by which a `plume` is traced to its source. A measured wind beats a stated one."""

    speed: float | None = key("In m/s.", None, least=0, most=1000)
    direction: float | None = key(
        "Where it comes from, in degrees clockwise from north. With 270 it blows to the east.",
        None,
        least=-360,
        most=720,
    )
    error: float = key(
        "How far off the mean direction may be: a standard deviation in degrees.",
        10.0,
        least=0,
        most=90,
    )
    topic: str | None = key(
        "A topic on each drone with the air's velocity, which points where it blows to.", None
    )
    message: str = key(
        f"The topic's message type: {', '.join(_FIELDS)}.",
        "geometry_msgs/msg/TwistWithCovarianceStamped",
    )

    def __post_init__(self) -> None:
        if self.speed is not None and self.direction is None:
            raise ValueError("a speed needs its `direction`")
        if self.topic and not is_topic(self.topic):
            raise ValueError(f"topic {self.topic!r} is not a valid ROS topic")
        if full_name(self.message) not in _FIELDS:
            raise ValueError(f"message must be one of {', '.join(_FIELDS)}")

    @property
    def velocity(self) -> XY | None:
        """The stated wind's velocity to the east and north. Only its direction places a source."""
        if self.direction is None:
            return None
        return wind_velocity(1.0 if self.speed is None else self.speed, self.direction)

    def reader(self, example: Any) -> Callable[[Any], XY]:
        """Return a function that gives the velocity in one of the topic's messages."""
        east, north = (field_reader(example, name) for name in _FIELDS[full_name(self.message)])
        return lambda message: (east(message), north(message))
