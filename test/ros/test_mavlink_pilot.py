"""examples/mavlink_pilot.py, against a scripted autopilot on loopback."""

import contextlib
import itertools
import math
import socket
import sys
from pathlib import Path

import pytest
from geometry_msgs.msg import PoseStamped
from lines import mavlink
from nav_msgs.msg import Odometry

from qute_ros.bringup._process import Process
from qute_ros.nodes.drone import best_effort, latched

pytestmark = pytest.mark.ros
EXAMPLE = Path(__file__).parents[2] / "examples" / "mavlink_pilot.py"
GUIDED, LOITER, RTL, ARMED = 4, 5, 6, 128


@pytest.fixture
def mission(mission_file):
    return mission_file("""
        guarantee: strict
        origin: {latitude: 0, longitude: 10}
        drones: {a: {sensors: {s: {test: {type: gaussian}}}}}
    """)


def test_it_connects_again_after_a_reboot_and_doubts_a_lost_fix(field, mission):
    codec = mavlink.MAVLink(None, 7, 1)
    places = field.collect(Odometry, "/a/odom", best_effort(100))
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = free.getsockname()
    argv = [sys.executable, EXAMPLE, mission, "tcp:{}:{}".format(*address), "--system=7"]
    field.runner.start(Process("pilot", [*argv, "--ros-args", "-r", "__ns:=/a"]))
    field.wait_for(lambda: field.node.count_publishers("/a/odom"))  # with no autopilot yet

    def boot(flags, until):
        data = codec.ekf_status_report_encode(flags, 0, 0, 0, 0, 0).pack(codec)
        data += codec.global_position_int_encode(0, 0, 10**8, 0, flags * 1000, 0, 0, 0, 0).pack(
            codec
        )
        with socket.create_server(address) as server:
            server.settimeout(90)
            line, _ = server.accept()
        with line:
            field.wait_for(
                lambda: places and until(places[-1].pose.pose.position.z),
                lambda: line.sendall(data),
            )

    boot(mavlink.EKF_POS_HORIZ_ABS, until=lambda z: z == mavlink.EKF_POS_HORIZ_ABS)
    boot(mavlink.EKF_CONST_POS_MODE, until=math.isnan)


def test_it_steers_only_a_flying_guided_copter_and_never_arms_or_changes_mode(field, mission):
    own, other, said = mavlink.MAVLink(None, 7, 1), mavlink.MAVLink(None, 8, 1), []
    with socket.socket(type=socket.SOCK_DGRAM) as port:
        port.bind(("127.0.0.1", 0))
        port.settimeout(90)
        argv = [sys.executable, EXAMPLE, mission, f"udpout:127.0.0.1:{port.getsockname()[1]}"]
        field.runner.start(Process("pilot", [*argv, "--system=7", "--ros-args", "-r", "__ns:=/a"]))
        _, pilot = port.recvfrom(300, socket.MSG_PEEK)
        port.setblocking(False)
        places = field.collect(Odometry, "/a/odom", best_effort(100))
        goals, goal = field.publisher(PoseStamped, "/a/goal_local", latched()), PoseStamped()
        goal.pose.position.x, goal.pose.position.z = 111.3195, 12.0
        marks = itertools.count(1)

        def targets(mode, armed=ARMED, height=10, longitude=100_000_000):
            """Return the targets that it sends, once it has heard that the copter is so."""
            mark = height * 1000 + next(marks)

            def speak():
                messages = [
                    own.heartbeat_encode(2, 3, armed | 9, mode, 4).pack(own),
                    other.heartbeat_encode(2, 3, ARMED | 9, GUIDED, 4).pack(other),
                    own.global_position_int_encode(0, 0, longitude, 0, mark, 0, 0, 0, 0).pack(own),
                ]
                port.sendto(b"".join(messages), pilot)
                goals.publish(goal)
                with contextlib.suppress(BlockingIOError):
                    while True:
                        said.extend(mavlink.MAVLink(None).parse_buffer(port.recv(300)))

            def heard():
                heights = [place.pose.pose.position.z for place in places]
                return heights.count(mark / 1000) if longitude else sum(map(math.isnan, heights))

            field.wait_for(lambda: heard() >= 2, speak)
            speak()
            start, count = len(said), heard()
            field.wait_for(lambda: heard() >= count + 5, speak)
            return [m for m in said[start:] if m.get_type() == "SET_POSITION_TARGET_GLOBAL_INT"]

        assert not targets(GUIDED, armed=0)
        assert not targets(GUIDED, height=0)
        assert not targets(LOITER)
        target = field.wait_for(lambda: targets(GUIDED))[-1]
        assert (target.target_system, target.lat_int, target.alt) == (7, 0, 12)
        assert target.lon_int == pytest.approx(100_010_000, abs=2)
        assert places[-1].pose.pose.position.x == pytest.approx(0, abs=1e-3)
        assert not targets(RTL)
        assert not targets(GUIDED, longitude=0)

    kinds = {(m.get_type(), getattr(m, "command", None)) for m in said}
    asked = "COMMAND_LONG", mavlink.MAV_CMD_SET_MESSAGE_INTERVAL
    assert kinds == {asked, ("SET_POSITION_TARGET_GLOBAL_INT", None)}
