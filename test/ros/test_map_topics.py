"""What a drone of a version 2 mission gives the user's own stack."""

import itertools

import pytest
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid, Odometry

from qute_ros.msg import Reading, Survey
from qute_ros.nodes.drone import SECOND, best_effort, latched, to_stamp

pytestmark = pytest.mark.ros

MISSION = """
version: 2
guarantee: strict
rate: 20
area: {size: [30, 20], cell: 10, corner: [100, 200]}
drones: {a: , b: }
defaults: {sensors: {s: {reliable: true, test: {type: gaussian, effect: 2}}}}
"""


def test_each_drone_publishes_the_swarms_map_and_its_own_goal(field, tmp_path):
    (mission := tmp_path / "m.yaml").write_text(MISSION)
    for name in "ab":
        field.start(mission, name)
    grids = field.collect(OccupancyGrid, "/b/cells", latched())
    surveys = field.collect(Survey, "/b/survey", latched())
    goals = field.collect(PoseStamped, "/a/goal", latched())

    stamps = map(to_stamp, itertools.count(SECOND, SECOND // 20))

    def hover(x, y, value, until):
        """A reading bears its position's stamp, so it counts for that cell however late it is."""

        def send():
            place, reading = Odometry(), Reading(value=float(value))
            place.header.stamp = reading.header.stamp = next(stamps)
            point = place.pose.pose.position
            point.x, point.y, point.z = x, y, 7.0
            field.publisher(Odometry, "/a/odom", best_effort(10)).publish(place)
            field.publisher(Reading, "/a/sensors/s").publish(reading)

        field.wait_for(lambda: grids and until(list(grids[-1].data)), send)

    hover(117.5, 207.5, -3, lambda data: data[1] == 0)
    hover(120.2, 209.8, 1, lambda data: data[2] == 50)
    hover(120.2, 210.2, 6, lambda data: data[5] == 100)
    info = grids[-1].info
    assert (info.width, info.height, info.resolution, info.origin.position.y) == (3, 2, 10, 200)
    assert list(grids[-1].data) == [-1, 0, 50, -1, -1, 100]

    field.wait_for(lambda: surveys and surveys[-1].rejected)
    survey = surveys[-1]
    assert (survey.rejected, survey.clear, survey.undecided) == (
        ["s_x02_y01"],
        ["s_x01_y00"],
        ["s_x02_y00"],
    )
    assert (survey.unvisited_count, survey.finished, survey.miss) == (3, False, 0.05)
    field.wait_for(lambda: goals and goals[-1].pose.position.z == 7)
    point = goals[-1].pose.position
    assert (point.x, point.y, point.z, goals[-1].header.frame_id) == (105, 205, 7, "map")
