"""Turn messages into readings and positions. They may be rclpy's or a bag's.

Each reader is made from an example, a message or its class, or raises ValueError. It then takes a
message and the time of its arrival.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from qute_ros.core import Pose, Sample
from qute_ros.mission._area import Origin
from qute_ros.mission._fields import field_reader
from qute_ros.mission._geo import to_local
from qute_ros.mission._position import Position
from qute_ros.mission._spec import SensorSpec

_PX4_FORWARD_RIGHT_DOWN = 2  # a frame whose heading is arbitrary
_COVARIANCE_UNKNOWN = 0
_HEIGHTS = ("up", "down", "altitude")
_HAS_FIX: dict[str, Callable[[Any], bool]] = {
    "sensor_msgs/msg/NavSatFix": lambda m: m.status.status >= 0,
    "gps_msgs/msg/GPSFix": lambda m: m.status.status >= 0,
    "px4_msgs/msg/VehicleGlobalPosition": lambda m: getattr(m, "lat_lon_valid", True),  # from 1.16
    "px4_msgs/msg/VehicleOdometry": lambda m: m.pose_frame != _PX4_FORWARD_RIGHT_DOWN,
}


def _of_variances(*variances: float) -> float:
    """Return the largest standard deviation. Drivers write -1, 0 or NaN for one that is unknown."""
    return math.sqrt(max((float(v) for v in variances if v > 0), default=0.0))


def _of_pose_covariance(message: Any) -> float:
    return _of_variances(message.pose.covariance[0], message.pose.covariance[7])


def _of_fix_covariance(message: Any) -> float:
    if message.position_covariance_type == _COVARIANCE_UNKNOWN:
        return 0.0
    return _of_variances(message.position_covariance[0], message.position_covariance[4])


def _of_px4_estimate(message: Any) -> float:
    if getattr(message, "dead_reckoning", False):
        return math.inf
    return float(getattr(message, "eph", 0.0))


def _of_px4_odometry(message: Any) -> float:
    return _of_variances(*getattr(message, "position_variance", ())[:2])


_STATED_ERROR: dict[str, Callable[[Any], float]] = {
    "nav_msgs/msg/Odometry": _of_pose_covariance,
    "geometry_msgs/msg/PoseWithCovarianceStamped": _of_pose_covariance,
    "sensor_msgs/msg/NavSatFix": _of_fix_covariance,
    "gps_msgs/msg/GPSFix": _of_fix_covariance,
    "px4_msgs/msg/VehicleGlobalPosition": _of_px4_estimate,
    "px4_msgs/msg/VehicleLocalPosition": _of_px4_estimate,
    "px4_msgs/msg/VehicleOdometry": _of_px4_odometry,
}


def stamp_reader(kind: str) -> Callable[[Any], int]:
    """Return a function that gives a message's own time in nanoseconds, or 0 if it has none."""

    def of_px4(message: Any) -> int:
        sampled = getattr(message, "timestamp_sample", 0)
        return 1000 * int(sampled or getattr(message, "timestamp", 0))

    def of_header(message: Any) -> int:
        stamp: Any = getattr(getattr(message, "header", message), "stamp", None)
        return stamp.sec * 1_000_000_000 + stamp.nanosec if hasattr(stamp, "nanosec") else 0

    return of_px4 if kind.startswith("px4_msgs/") else of_header


def sample_reader(name: str, spec: SensorSpec, example: Any) -> Callable[[Any, int], Sample]:
    """Return the reader of a sensor's messages."""
    value = field_reader(example, spec.field)
    stamp = stamp_reader(spec.message)
    reference = field_reader(example, spec.reference) if spec.reference else lambda _: math.nan
    return lambda m, arrival: Sample(name, value(m), stamp(m), arrival, reference(m))


def pose_reader(spec: Position, origin: Origin | None, example: Any) -> Callable[[Any, int], Pose]:
    """Return the reader of a drone's positions. With no `origin`, degrees stay degrees."""
    readers = {name: field_reader(example, field) for name, field in spec.layout.named.items()}
    stamp = stamp_reader(spec.type)
    has_fix = _HAS_FIX.get(spec.type, lambda _: True)
    stated_error = _STATED_ERROR.get(spec.type, lambda _: 0.0)
    scale = spec.layout.scale
    x0, y0, z0 = spec.origin

    def read(message: Any, arrival: int) -> Pose:
        got = {name: reader(message) for name, reader in readers.items()}
        if not (has_fix(message) and got.get("valid", 1) > 0):
            x = y = z = math.nan
        elif "latitude" in got:
            degrees = got["latitude"] * scale, got["longitude"] * scale
            x, y, z = _from_degrees(origin, *degrees, got.get("altitude", math.nan))
        else:
            up = got.get("up", -got.get("down", 0.0))
            x, y, z = x0 + got["east"] * scale, y0 + got["north"] * scale, z0 + up * scale
        if "sigma" in got:
            error = got["sigma"]
        elif "variance" in got:
            error = _of_variances(got["variance"])
        else:
            error = stated_error(message)
        has_height = any(math.isfinite(got.get(name, math.nan)) for name in _HEIGHTS)
        return Pose(x, y, z, stamp(message), arrival, got.get("resets", 0), error, has_height)

    return read


def _from_degrees(
    origin: Origin | None, latitude: float, longitude: float, altitude: float
) -> tuple[float, ...]:
    """Return a fix in the mission's frame, or NaN if it is none. Receivers give 0, 0 for none."""
    origin_near_zero = origin is not None and abs(origin.latitude) + abs(origin.longitude) < 1
    possible = abs(latitude) <= 90 and abs(longitude) <= 360
    no_fix = latitude == 0 and longitude == 0 and not origin_near_zero
    if no_fix or not possible:
        return math.nan, math.nan, math.nan
    if not origin:
        return longitude, latitude, altitude
    height = altitude if math.isfinite(altitude) else origin.altitude
    return tuple(map(float, to_local(origin, latitude, longitude, height)))
