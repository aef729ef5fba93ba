"""What a stack learns of finds and sources from one drone, with no ground station."""

import itertools
import math

import pytest
from geometry_msgs.msg import Vector3
from nav_msgs.msg import Odometry

from qute_ros.msg import Finds, Reading, Survey
from qute_ros.nodes.drone import SECOND, best_effort, latched, to_stamp

pytestmark = pytest.mark.ros

MISSION = """
version: 2
rate: 20
origin: {latitude: 52, longitude: 4}
area: {size: [50, 10], cell: 10}
wind: {direction: 90, topic: air, message: geometry_msgs/Vector3}
drones: {a: , b: }
defaults: {sensors: {s: {source: plume, reliable: true, test: {type: gaussian, effect: 2}}}}
"""


def test_a_late_subscriber_gets_the_source_upwind_by_the_measured_wind(field, tmp_path):
    (mission := tmp_path / "m.yaml").write_text(MISSION)
    for name in "ab":
        field.start(mission, name)
    surveys = field.collect(Survey, "/a/survey", latched())
    stamps = map(to_stamp, itertools.count(SECOND, SECOND // 2))
    noise = itertools.cycle([0.3, -0.5, 0.1, -0.2, 0.4])

    def hover(x, level, until):
        def send():
            place, reading = Odometry(), Reading(value=level + next(noise))
            place.header.stamp = reading.header.stamp = next(stamps)
            place.pose.pose.position.x, place.pose.pose.position.y = x, 5.0
            field.publisher(Vector3, "/a/air", best_effort(10)).publish(Vector3(x=2.0))
            field.publisher(Odometry, "/a/odom", best_effort(10)).publish(place)
            field.publisher(Reading, "/a/sensors/s").publish(reading)

        field.wait_for(lambda: surveys and until(surveys[-1]), send)

    # One reading this low clears a cell, however soon the drone moves on.
    hover(5.0, -3.0, lambda survey: survey.unvisited_count == 4)
    hover(15.0, -3.0, lambda survey: survey.unvisited_count == 3)
    hover(25.0, -3.0, lambda survey: "s_x01_y00" in survey.clear)
    hover(35.0, 30.0, lambda survey: survey.rejected)
    assert "s_x01_y00" not in surveys[-1].clear  # its gas would have shown where this did

    own, heard = (field.collect(Finds, f"/{name}/finds", latched()) for name in "ab")
    field.wait_for(lambda: own and heard and own[-1].sources and heard[-1].sources)
    for message in (own[-1], heard[-1]):
        (find,), (source,) = message.finds, message.sources
        assert (find.confirmed, find.cells, find.x) == (True, ["s_x03_y00"], 35)
        assert (list(source.finds), source.confirmed, source.kind) == ([0], True, "plume")
        assert source.latitude == pytest.approx(52, abs=1e-3)
    # Only `a` measures the wind. `b` has the stated one, which blows the other way.
    assert own[-1].sources[0].x < 35 < heard[-1].sources[0].x
    assert math.isnan(heard[-1].sources[0].strength), "b has no readings"
    assert heard[-1].sources[0].basis == "open_upwind", "no one flew east of the find"
    assert own[-1].sources[0].basis != "open_upwind"
