"""A released drone flies beside a new one, as real nodes, and is then upgraded in flight."""

import contextlib
import itertools
import os
import signal
import socket
import subprocess
import sys

import psutil
import pytest

pytestmark = [pytest.mark.ros, pytest.mark.slow]

# The release's messages are ours, by test_no_message_has_changed, so it is spared their build.
# Each process also leaves a file, which shows that it ran the released code.
USE_OUR_MESSAGES = """
_built_prefix = lambda: Path({prefix!r})
(_PACKAGE.parent / f"used-by-{{os.getpid()}}").touch()
"""
ECHO = """
import sys, time
from qute_ros.links import Link
with Link(sys.argv[1], sender=0, on_frame=lambda frame: link.send(b"old heard " + frame)) as link:
    time.sleep(120)
"""
CHANNELS = """
    rate: 20
    key_file: {key}
    drones: {{old: , new: }}
    defaults:
      sensors:
        s: {{hypothesis: "{{drone}}", reliable: true, test: {{type: p_value, kind: anytime}}}}
"""
SEARCH = """
version: 2
guarantee: strict
rate: 20
key_file: {key}
area: {{size: [50, 10], cell: 10}}
drones: {{old: , new: }}
defaults:
  sensors: {{s: {{reliable: true, test: {{type: gaussian, effect: 2}}}}}}
  flight: {{pattern: search}}
"""


@pytest.fixture
def key(tmp_path):
    path = tmp_path / "key"
    path.write_text("0123456789abcdef")
    return path


@contextlib.contextmanager
def released_drone(release, field, mission):
    """Run the drone "old" with the release's `qute drone`."""
    from qute_ros._install import _built_prefix

    with (release.root / "qute_ros/_install.py").open("a") as file:
        file.write(USE_OUR_MESSAGES.format(prefix=str(_built_prefix())))
    command = [sys.executable, "-m", "qute_ros", "drone", mission, "old", "--flight", "test"]
    command += ["--topic", "/prank", "--state-dir", field.folder]
    env = os.environ | field.env | release.env
    with subprocess.Popen(command, cwd=release.root, env=env) as old:
        try:
            yield
            (node,) = psutil.Process(old.pid).children()
            assert (release.root / f"used-by-{node.pid}").exists()
        finally:
            old.send_signal(signal.SIGINT)
            old.wait(60)


def interface(field, drone):
    """Return a drone's parameters, and its topics and services with their types."""
    from rcl_interfaces.srv import ListParameters

    found = set(field.call(ListParameters, f"/{drone}/qute/list_parameters").result.names)
    listings = {
        "publishes": field.node.get_publisher_names_and_types_by_node,
        "subscribes": field.node.get_subscriber_names_and_types_by_node,
        "serves": field.node.get_service_names_and_types_by_node,
    }
    for role, listing in listings.items():
        for topic, types in listing("qute", f"/{drone}"):
            found.add((role, topic.removeprefix(f"/{drone}/"), *types))
    return found


def check_that_the_new_interface_has_the_old(field):
    rejections = ("publishes", "rejections", "qute_ros/msg/Rejections")
    field.wait_for(lambda: rejections in interface(field, "old"))
    theirs = interface(field, "old")
    field.wait_for(lambda: theirs <= interface(field, "new"))


def test_on_a_version_1_mission(release, field, mission_file, key):
    from std_srvs.srv import Trigger

    mission = mission_file(CHANNELS.format(key=key))

    def both_reject(names, doing=None):
        field.wait_for(lambda: field.rejected("old") == field.rejected("new") == names, doing)

    field.start(mission, "new")
    with released_drone(release, field, mission):
        field.sense("old", 0.01)
        both_reject({"old"})
        field.sense("new", 0.09)  # which passes only with the other's rank
        both_reject({"old", "new"})
        check_that_the_new_interface_has_the_old(field)

        assert field.call(Trigger, "/old/new_epoch").success
        both_reject(set())
        field.sense("old", 0.09)
        field.wait_for(lambda: any(0.09 in s.p_values for s in field.statuses("old")[-1:]))

    field.kill("new")  # so that only its stored state can tell the upgraded drone its past
    field.statuses("old").clear()
    field.start(mission, "old")
    field.wait_for(lambda: any(s.epoch == 1 and 0.09 in s.p_values for s in field.statuses("old")))
    field.start(mission, "new")
    both_reject({"old", "new"}, lambda: field.sense("new", 0.09))


def test_on_a_version_2_mission(release_0_2, field, tmp_path, key):
    from geometry_msgs.msg import PoseStamped
    from nav_msgs.msg import Odometry

    from qute_ros.msg import Reading, Survey
    from qute_ros.nodes.drone import SECOND, best_effort, latched, to_stamp

    mission = tmp_path / "mission.yaml"
    mission.write_text(SEARCH.format(key=key))
    stamps = map(to_stamp, itertools.count(SECOND, SECOND // 20))
    surveys = {name: field.collect(Survey, f"/{name}/survey", latched()) for name in ("old", "new")}
    goals = [field.collect(PoseStamped, f"/{name}/goal", latched()) for name in ("old", "new")]

    def knows(drone, state, cell):
        return any(f"s_x0{cell}_y00" in getattr(survey, state) for survey in surveys[drone][-1:])

    def hover(drone, cell, value, until):
        """Read a value in a cell until both drones give the cell that state."""

        def send():
            place, reading = Odometry(), Reading(value=value)
            place.header.stamp = reading.header.stamp = next(stamps)
            place.pose.pose.position.x, place.pose.pose.position.y = 10.0 * cell + 5, 5.0
            field.publisher(Odometry, f"/{drone}/odom", best_effort(10)).publish(place)
            field.publisher(Reading, f"/{drone}/sensors/s").publish(reading)

        field.wait_for(lambda: knows("old", until, cell) and knows("new", until, cell), send)

    field.start(mission, "new")
    with released_drone(release_0_2, field, mission):
        hover("old", 0, 6.0, until="rejected")
        hover("new", 4, 6.0, until="rejected")
        hover("old", 2, -3.0, until="clear")  # which is outside both sources' radii
        field.wait_for(lambda: all(goals))
        check_that_the_new_interface_has_the_old(field)

    field.kill("new")  # so that only its stored state can tell the upgraded drone its past
    field.wait_for(lambda: not field.node.count_publishers("/old/survey"))
    surveys["old"].clear()
    field.start(mission, "old")
    field.wait_for(lambda: knows("old", "rejected", 0) and knows("old", "clear", 2))
    surveys["new"].clear()
    field.start(mission, "new")
    hover("old", 1, 6.0, until="rejected")
    hover("new", 3, 6.0, until="rejected")
    field.wait_for(lambda: surveys["old"][-1].finished and surveys["new"][-1].finished)


def test_its_mavlink_link_and_ours_hear_each_other(release_0_2):
    pytest.importorskip("pymavlink", reason="needs the mavlink extra")
    from waiting import wait_for

    from qute_ros.links import Link

    with socket.create_server(("127.0.0.1", 0)) as free:
        place = f"127.0.0.1:{free.getsockname()[1]}"
    command = [sys.executable, "-c", ECHO, f"mavlink:udpin:{place}"]
    with (
        subprocess.Popen(command, cwd=release_0_2.root, env=os.environ | release_0_2.env) as old,
        Link(f"mavlink:udpout:{place}", sender=1) as link,
    ):
        try:
            assert wait_for(link.receive, lambda: link.send(b"new"))[0] == b"old heard new"
        finally:
            old.kill()
