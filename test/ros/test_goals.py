"""The goals that a real drone's stack may follow, in its own frame and in degrees."""

import math

import pytest
import yaml
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from sensor_msgs.msg import NavSatFix

from qute_ros.mission import Origin, to_geographic
from qute_ros.nodes.drone import best_effort, latched

pytestmark = pytest.mark.ros

ORIGIN = {"latitude": 47.4, "longitude": 8.5, "altitude": 535.0}
GOAL = 525.0, 15.0  # the only cell's centre
IN_DEGREES = to_geographic(Origin(**ORIGIN), *GOAL)
LOCAL = {"message": "geometry_msgs/PoseWithCovarianceStamped", "origin": [505, 0, 3]}
NED = LOCAL | {
    "fields": {
        name: f"pose.pose.position.{axis}"
        for name, axis in (("north", "x"), ("east", "y"), ("down", "z"))
    }
}


@pytest.fixture
def start(field, tmp_path):
    """Start a drone, and return a function that gives it a position until a condition holds."""

    def start(position, altitude, message, ground=535.0):
        drone = {"position": position, "flight": {"altitude": altitude}}
        mission = {
            "version": 2,
            "guarantee": "strict",
            "rate": 20,
            "origin": ORIGIN | {"altitude": ground},
            "area": {"size": [10, 10], "cell": 10, "corner": [520, 10]},
            "drones": {"a": drone | {"sensors": {"s": {"test": "gaussian"}}}},
        }
        (path := tmp_path / "m.yaml").write_text(yaml.safe_dump(mission))
        field.start(path, "a")
        publisher = field.publisher(type(message), "/a/odom", best_effort(10))
        return lambda condition: field.wait_for(condition, lambda: publisher.publish(message))

    return start


def at_height(z):
    message = PoseWithCovarianceStamped()
    message.header.frame_id = "map"
    message.pose.pose.position.z = z
    return message


def point(goal):
    position = goal.pose.position
    return goal.header.frame_id, position.x, position.y, position.z


def test_the_local_goal_is_in_the_drones_own_frame_and_stops_with_its_position(field, start):
    message = at_height(1.0)
    hover_until = start(LOCAL, 20, message)
    local = field.collect(PoseStamped, "/a/goal_local", latched())
    fixes = field.collect(NavSatFix, "/a/goal_global", latched())
    hover_until(lambda: local and fixes and field.health("a")["message"])
    assert point(local[-1]) == ("map", 20, 15, 17)
    assert (fixes[-1].latitude, fixes[-1].longitude) == pytest.approx(IN_DEGREES, abs=1e-9)
    assert fixes[-1].altitude == 555
    assert "frame name" not in field.health("a")["message"]

    released = field.collect(PoseStamped, "/a/goal", latched())
    hover_until(lambda: "has that name too, but lies 505 m away" in field.health("a")["message"])
    hover_until(lambda: released)
    assert point(released[-1]) == ("map", *GOAL, 20)

    message.pose.covariance[0] = 26.0
    hover_until(
        lambda: math.isnan(field.statuses("a")[-1].position.x if field.statuses("a") else 0)
    )
    counts, ticks = (len(local), len(fixes)), field.rejections("a")
    hover_until(lambda: len(ticks) > 30)  # longer than a goal takes to be repeated
    assert (len(local), len(fixes)) == counts


@pytest.mark.slow
@pytest.mark.parametrize(
    ("altitude", "down", "warns"), [(20, -17, False), (None, -7, False), (0, -7, True)]
)
def test_a_drone_that_counts_north_east_and_down_gets_its_goal_so(
    field, start, altitude, down, warns
):
    hover_until = start(NED, altitude, at_height(-7.0))
    local = field.collect(PoseStamped, "/a/goal_local", latched())
    hover_until(lambda: len(local) > 2)
    assert point(local[-1]) == ("local_ned", 15, 20, down)
    hover_until(lambda: ("underground" in field.health("a")["message"]) == warns)


@pytest.mark.parametrize(
    ("ground", "altitude", "words"),
    [
        pytest.param(535.0, 555, "", marks=pytest.mark.slow),
        (0.0, 540, "counts from `origin.altitude`, which is 0"),
        pytest.param(488.0, 540, "32 m lower than the drone has been", marks=pytest.mark.slow),
    ],
)
def test_a_goal_in_degrees_never_lies_underground(field, start, ground, altitude, words):
    fix = NavSatFix(latitude=IN_DEGREES[0], longitude=8.5, altitude=540.0)
    fix.status.status = 0
    hover_until = start({"source": "navsat"}, 20, fix, ground)
    fixes = field.collect(NavSatFix, "/a/goal_global", latched())
    hover_until(lambda: fixes and words in field.health("a")["message"])
    assert fixes[-1].altitude == pytest.approx(altitude, abs=0.01)
    assert fixes[-1].longitude == pytest.approx(IN_DEGREES[1], abs=1e-5)
    assert not field.node.count_publishers("/a/goal_local")
