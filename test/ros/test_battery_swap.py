"""A real drone whose local frame starts again in mid-survey."""

import json

import pytest
from geometry_msgs.msg import PoseStamped
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from std_srvs.srv import Trigger

from qute_ros.msg import Reading
from qute_ros.nodes.drone import SECOND, best_effort, latched, to_stamp

pytestmark = pytest.mark.ros

MISSION = """
version: 2
guarantee: strict
rate: 20
area: {size: [100, 10], cell: 10}
drones:
  a:
    position: {source: pose, origin: [5, 5, 0]}
    sensors: {s: {reliable: true, test: {type: gaussian, effect: 3}}}
"""


class Autopilot:
    """It counts metres and time from where and when it was switched on. The leak is in cell 6."""

    def __init__(self, field):
        self.field, self.x, self.z = field, 5.0, 0.0
        self.switch_on(uptime=100)

    def switch_on(self, uptime=1):
        self.zero, self.stamp = (self.x, self.z), uptime * SECOND

    def fly(self, to, until):
        def step():
            self.x += max(-2, min(2, to - self.x))
            self.stamp += SECOND // 5
            pose = PoseStamped()
            pose.pose.position.x = self.x - self.zero[0]
            pose.pose.position.z = self.z - self.zero[1]
            reading = Reading(value=8.0 if 60 <= self.x < 70 else self.stamp % 7 / 10)
            pose.header.stamp = reading.header.stamp = to_stamp(self.stamp)
            self.field.publisher(PoseStamped, "/a/odom", best_effort(100)).publish(pose)
            self.field.publisher(Reading, "/a/sensors/s").publish(reading)

        self.field.wait_for(lambda: self.x == to and until(), step)


@pytest.mark.parametrize("reboots", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_swap_is_noticed_and_the_crew_carries_on(field, tmp_path, reboots):
    (mission := tmp_path / "m.yaml").write_text(MISSION)
    stored = tmp_path / "test" / "a" / "frame.json"
    goals = field.collect(PoseStamped, "/a/goal_local", latched())
    autopilot = Autopilot(field)

    def has_stored(key, value):
        return stored.exists() and json.loads(stored.read_text())[key] == value

    def restart_node():
        field.kill("a")
        field.diagnostics().clear()
        field.start(mission, "a")

    field.start(mission, "a")
    autopilot.fly(5, until=lambda: goals)
    assert not field.call(Trigger, "/a/resume_in_place").success
    autopilot.z = 12.0
    autopilot.fly(35, until=lambda: has_stored("last", [30, 0, 12]))
    autopilot.z = 2.0  # it lands on higher ground
    autopilot.fly(35, until=lambda: has_stored("last", [30, 0, 2]))
    if reboots:
        restart_node()
    autopilot.switch_on()
    autopilot.fly(35, until=lambda: "frame restarted" in field.health("a")["message"])
    assert field.health("a")["level"] == 2
    assert "call /a/resume_in_place" in field.health("a")["message"]

    goals.clear()
    skipped = int(field.health("a")["skipped restarted"])
    autopilot.fly(65, until=lambda: int(field.health("a")["skipped restarted"]) > skipped + 25)
    assert (field.rejected("a"), goals) == (set(), [])

    reply = field.call(Trigger, "/a/resume_in_place")
    assert (reply.success, reply.message) == (True, "the origin is now [35.0, 5.0, 2.0]")
    if reboots:  # in flight, and with the autopilot still on
        field.wait_for(lambda: has_stored("origin", [35, 5, 2]))
        restart_node()
    autopilot.fly(65, until=lambda: field.rejected("a") and goals)
    assert field.rejected("a") == {"s_x06_y00"}
    autopilot.fly(65, until=lambda: field.health("a").get("level") in (0, 1))

    def set_origin(value):
        parameters = [Parameter("position_origin", value=value).to_parameter_msg()]
        return field.call(SetParameters, "/a/qute/set_parameters", parameters=parameters).results[0]

    assert "east, north and up" in set_origin([1.0, 2.0]).reason
    assert set_origin([15, 5, 0]).successful
    autopilot.fly(
        65, until=lambda: field.statuses("a")[-1:] and field.statuses("a")[-1].position.x == 45
    )
