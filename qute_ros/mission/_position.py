"""The keys that say where a drone's position comes from."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Literal

from qute_ros.mission._fields import FIELD, TYPE, full_name
from qute_ros.mission._keys import key, place


@dataclass(frozen=True, kw_only=True)
class PositionFields:
    """Where a message holds a position: in east and north, or in latitude and longitude."""

    east: str | None = key("The field with metres east, such as position[1].", None)
    north: str | None = key("The field with metres north.", None)
    up: str | None = key("The field with metres up.", None)
    down: str | None = key("The field with metres down, in place of `up`.", None)
    latitude: str | None = key("The field with degrees north.", None)
    longitude: str | None = key("The field with degrees east.", None)
    altitude: str | None = key("The field with metres above the WGS 84 ellipsoid.", None)
    valid: str | None = key("A field that is true, or above 0, while there is a fix.", None)
    resets: str | None = key("A field that counts the estimator's resets.", None)
    sigma: str | None = key("A field with the position's standard deviation, in metres.", None)
    variance: str | None = key("A field with its variance, in square metres.", None)
    scale: float = key(
        "Metres or degrees in one unit, such as 1e-7. Not for altitude.", 1.0, above=0
    )

    def __post_init__(self) -> None:
        any_metres = any((self.east, self.north, self.up, self.down))
        any_degrees = any((self.latitude, self.longitude, self.altitude))
        has_pair = all((self.east, self.north)) or all((self.latitude, self.longitude))
        if (any_metres and any_degrees) or not has_pair:
            raise ValueError("name either east and north, or latitude and longitude")
        if self.up and self.down:
            raise ValueError("name up or down, not both")
        for name, field in self.named.items():
            if not re.fullmatch(FIELD, field):
                raise ValueError(f"{name} must look like pose.position.x or position[0]")

    @property
    def named(self) -> dict[str, str]:
        """The fields that are given."""
        return {name: field for name, field in vars(self).items() if isinstance(field, str)}


def _point(at: str) -> PositionFields:
    return PositionFields(east=f"{at}x", north=f"{at}y", up=f"{at}z")


def _fix(at: str) -> PositionFields:
    return PositionFields(
        latitude=f"{at}latitude", longitude=f"{at}longitude", altitude=f"{at}altitude"
    )


KNOWN_POSITIONS = {  # the most telling first
    "px4_msgs/msg/VehicleGlobalPosition": PositionFields(
        latitude="lat", longitude="lon", altitude="alt_ellipsoid", resets="lat_lon_reset_counter"
    ),
    "sensor_msgs/msg/NavSatFix": _fix(""),
    "gps_msgs/msg/GPSFix": _fix(""),
    "geographic_msgs/msg/GeoPoseStamped": _fix("pose.position."),
    "geographic_msgs/msg/GeoPointStamped": _fix("position."),
    "px4_msgs/msg/VehicleLocalPosition": PositionFields(
        north="x", east="y", down="z", valid="xy_valid", resets="xy_reset_counter"
    ),
    "px4_msgs/msg/VehicleOdometry": PositionFields(
        north="position[0]", east="position[1]", down="position[2]", resets="reset_counter"
    ),
    "nav_msgs/msg/Odometry": _point("pose.pose.position."),
    "geometry_msgs/msg/PoseWithCovarianceStamped": _point("pose.pose.position."),
    "geometry_msgs/msg/PoseStamped": _point("pose.position."),
    "geometry_msgs/msg/TransformStamped": _point("transform.translation."),
    "geometry_msgs/msg/PointStamped": _point("point."),
    "geometry_msgs/msg/Pose": _point("position."),
    "geometry_msgs/msg/Point": _point(""),
}
_SOURCES = {
    "odometry": "nav_msgs/msg/Odometry",
    "pose": "geometry_msgs/msg/PoseStamped",
    "navsat": "sensor_msgs/msg/NavSatFix",
}


@dataclass(frozen=True, kw_only=True)
class Position:
    """Where a real drone's position comes from."""

    source: Literal["odometry", "pose", "navsat"] = key(
        "Short for a `message`: nav_msgs/Odometry, geometry_msgs/PoseStamped or "
        "sensor_msgs/NavSatFix.",
        "odometry",
    )
    message: str | None = key(
        "The topic's type, in place of `source`. The usual ones, and PX4's VehicleOdometry, "
        "VehicleLocalPosition and VehicleGlobalPosition, need no `fields`.",
        None,
    )
    fields: PositionFields | None = key("Where any other type holds the position.", None)
    topic: str = key("The topic.", "odom")
    origin: tuple[float, float, float] = place(
        "Where this drone's own (0, 0, 0) lies in the mission's frame. Not for degrees.",
        (0.0, 0.0, 0.0),
    )
    timeout: float = key("Seconds after which a position is stale.", 1.5, above=0, most=60)
    match: Literal["stamp", "arrival"] = key(
        "Pair readings with positions by stamp, or by arrival if their clocks differ.", "stamp"
    )
    max_speed: float = key(
        "A step is a jump if it is faster than this, in m/s, and than 3 times the recent speed.",
        30.0,
        above=0,
    )
    max_error: float | None = key(
        "Skip readings while the position's message states a larger standard deviation, in "
        "metres. Default: half a cell.",
        None,
        above=0,
    )
    after_jump: Literal["stop", "follow"] | None = key(
        "Skip readings until the position jumps back, or for 10 s at most. "
        "Default: follow for degrees and for tables, else stop, as the frame may have moved. "
        "Only with stop is a battery swap noticed.",
        None,
    )

    def __post_init__(self) -> None:
        if self.message is not None and not re.fullmatch(TYPE, self.message):
            raise ValueError("message must look like geometry_msgs/msg/PoseStamped")
        if not self.fields and self.type not in KNOWN_POSITIONS:
            example = "`fields: {east: x, north: y}`"
            raise ValueError(f"say where {self.type} holds the position, as in {example}")

    @property
    def type(self) -> str:
        """The full name of the message type."""
        return full_name(self.message or _SOURCES[self.source])

    @property
    def layout(self) -> PositionFields:
        """Where that type holds the position."""
        return self.fields or KNOWN_POSITIONS[self.type]

    @property
    def in_degrees(self) -> bool:
        """Whether it gives latitude and longitude, and so needs the mission's origin."""
        return self.layout.latitude is not None
