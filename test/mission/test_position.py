import dataclasses
import math

import numpy as np
import pytest

from qute_ros.core import Pose
from qute_ros.mission import InputError, Position, load_mission, make_locator, pose_reader
from qute_ros.mission._position import PositionFields


@pytest.mark.parametrize(
    ("position", "words"),
    [
        ("message: PoseStamped", "message must look like"),
        ("message: acme/Nav", "say where acme/msg/Nav holds the position"),
        ("fields: {east: x}", "name either east and north, or latitude and longitude"),
        ("fields: {east: x, north: y, altitude: h}", "name either"),
        ("fields: {east: x, north: y, up: z, down: z}", "not both"),
        ("fields: {east: x, north: y/z}", "north must look like"),
        ("message: px4_msgs/VehicleGlobalPosition", "needs the mission's `origin`"),
    ],
)
def test_a_position_that_cannot_be_read_is_refused(mission_file, position, words):
    text = f"drones: {{a: {{position: {{{position}}}, sensors: {{s: {{test: gaussian}}}}}}}}"
    with pytest.raises(InputError, match=words):
        load_mission(mission_file(text))


@pytest.mark.parametrize("name", ["mavros", "px4"])
def test_the_autopilots_missions_have_an_altitude_datum(missions, name):
    mission = load_mission(missions / f"{name}.yaml")
    assert mission.origin.altitude > 0
    assert len({drone.position.in_degrees for drone in mission.drones}) == 2


def covariance(size, east, north):
    """Return a row-major matrix with these two variances, and a huge one for the height."""
    return np.diag([east, north, *[1e6] * (size - 2)]).ravel()


def with_pose(east, north):
    position = message_of(x=1.0, y=2.0, z=3.0)
    return {
        "pose": message_of(
            pose=message_of(position=position), covariance=covariance(6, east, north)
        )
    }


def with_fix(kind):
    place = {"latitude": 47.0, "longitude": 8.0, "altitude": 0.0, "status": message_of(status=0)}
    return place | {"position_covariance": covariance(3, 9, 4), "position_covariance_type": kind}


def message_of(**values):
    return dataclasses.make_dataclass("Message", values)(**values)


LOCAL = {"x": 1.0, "y": 2.0, "z": 3.0, "xy_valid": True, "xy_reset_counter": 0}
GLOBAL = {"lat": 47.0, "lon": 8.0, "alt_ellipsoid": 0.0, "lat_lon_reset_counter": 0}
ODOMETRY = {"position": [1.0, 2.0, 3.0], "pose_frame": 1, "reset_counter": 0}


@pytest.mark.parametrize(
    ("kind", "fields", "error"),
    [
        ("nav_msgs/Odometry", with_pose(4, 9), 3),
        ("nav_msgs/Odometry", with_pose(-1, math.nan), 0),
        ("geometry_msgs/PoseWithCovarianceStamped", with_pose(math.inf, 0), math.inf),
        ("sensor_msgs/NavSatFix", with_fix(2), 3),
        ("sensor_msgs/NavSatFix", with_fix(0), 0),
        ("gps_msgs/GPSFix", with_fix(1), 3),
        ("px4_msgs/VehicleOdometry", ODOMETRY | {"position_variance": [9.0, 4.0, 99.0]}, 3),
        ("px4_msgs/VehicleLocalPosition", LOCAL | {"eph": 3.0}, 3),
        ("px4_msgs/VehicleLocalPosition", LOCAL | {"eph": 1.0, "dead_reckoning": True}, math.inf),
        ("px4_msgs/VehicleGlobalPosition", GLOBAL | {"eph": 3.0, "dead_reckoning": False}, 3),
        ("px4_msgs/VehicleGlobalPosition", GLOBAL | {"eph": 1.0, "dead_reckoning": True}, math.inf),
    ],
)
def test_the_error_that_a_message_states_is_read(kind, fields, error):
    message = message_of(**fields)
    assert pose_reader(Position(message=kind), None, message)(message, 1).error == error


@pytest.mark.parametrize(("key", "error"), [("sigma", 9), ("variance", 3)])
def test_any_message_can_state_its_error(key, error):
    message = message_of(e=1.0, n=2.0, doubt=9.0)
    spec = Position(
        message="acme/Nav", fields=PositionFields(east="e", north="n", **{key: "doubt"})
    )
    pose = pose_reader(spec, None, message)(message, 1)
    assert (pose.error, pose.has_height) == (error, False)


@pytest.mark.parametrize(("position", "limit"), [("{}", 4), ("{max_error: 20}", 20)])
def test_the_error_may_be_half_a_cell_unless_the_mission_says(mission_file, position, limit):
    text = f"""
        area: {{size: [80, 8], cell: 8}}
        drones: {{a: {{position: {position}, sensors: {{s: {{test: gaussian}}}}}}}}
    """
    mission = load_mission(mission_file(text))
    locator = make_locator(mission, mission.drones[0], print)
    assert locator.add_pose(Pose(1, 1, 0, 1, 1, error=limit))
    assert not locator.add_pose(Pose(1, 1, 0, 2, 2, error=1.01 * limit))
