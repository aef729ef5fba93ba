"""Real drones on real links."""

import contextlib
import os
import random
import shutil
import socket
import subprocess
import sys
import time
from collections import Counter

import hosts
import pytest
from lines import Radios
from waiting import wait_for

from qute_ros.bringup import Runner
from qute_ros.bringup._process import Process
from qute_ros.core import Packet
from qute_ros.links import Link
from qute_ros.mission import load_mission

pytestmark = pytest.mark.ros

TRIO = """
    version: {version}
    rate: 10
    key_file: key
    drones: {{a: , b: , c: }}
    defaults:
      sensors:
        s: {{hypothesis: "{{drone}}", reliable: true, test: {{type: p_value, kind: anytime}}}}
"""
KEY = b"0123456789abcdef"
# A node of the user's, with ROS's default settings, that talks to the drone in both directions.
USERS_STACK = """
import rclpy
from nav_msgs.msg import Odometry
from qute_ros.msg import DroneStatus

rclpy.init()
node, place, seen = rclpy.create_node("stack"), Odometry(), []
place.pose.pose.position.x = 12.0
odom = node.create_publisher(Odometry, "/drone01/odom", 1)
node.create_subscription(DroneStatus, "/drone01/status", lambda m: seen.append(m.position.x), 1)
node.create_timer(0.1, lambda: odom.publish(place))
while 12.0 not in seen:
    rclpy.spin_once(node, timeout_sec=1)
"""


def trio(folder, version):
    (folder / "key").write_bytes(KEY)
    (path := folder / "trio.yaml").write_text(TRIO.format(version=version))
    return path


def qute_drone(mission, names, link, prefix=(), env=None):
    argv = [sys.executable, "-m", "qute_ros", "drone", str(mission), *names, "--flight=test"]
    argv += [f"--state-dir={mission.parent}", f"--link={link}"]
    return Process(names[0], [*prefix, *argv], env or {})


def free_port():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def test_drones_on_one_host_agree_over_udp_and_only_the_key_gets_in(field, tmp_path, output):
    path, text = trio(tmp_path, 2), f"udp:lo:{free_port()}"
    mission = load_mission(path)
    agreement, heard = mission.agreement("test"), Counter()
    with Link(text) as outside:
        wait_for(lambda: outside.name)
        field.runner.start(qute_drone(path, ["a", "b"], text))
        field.sense("a", 0.001)
        field.wait_for(lambda: field.rejected("b") == {"a"})

        def as_c(key):
            agent = mission.agent("c", agreement, key=key)
            agent.observe("s", 0.001)
            return agent.tick().packet.to_bytes()

        for frame in (as_c(b"another key, as long"), as_c(KEY)[:-1], b"hello", b"\xb2"):
            outside.send(frame)
        field.wait_for(lambda: field.health("b link").get("stray bytes") == "6")
        health = field.health("b link")
        assert (health["dropped bad_tag"], health["level"]) == ("2", 1)
        assert [name for name in health if "last heard" in name] == ["last heard a"]
        assert "refused: c has another key" in health["message"]
        assert field.rejected("b") == {"a"}

        outside.send(as_c(KEY))
        field.wait_for(lambda: field.rejected("a") == field.rejected("b") == {"a", "c"})
        field.wait_for(lambda: "last heard c" in field.health("a link"))
        reported, totals = int(field.health("a link")["bytes sent"]), []
        for frame in outside.receive():
            heard[Packet.from_bytes(frame, 0).sender] += len(frame) + 42
            totals.append(heard[0])
        assert reported in totals
    assert "/prank" not in dict(field.node.get_topic_names_and_types())
    assert "rejects a" in output()


@pytest.mark.slow
def test_a_drone_that_has_heard_no_other_is_never_ok(field, tmp_path):
    path, text = trio(tmp_path, 2), f"udp:lo:{free_port()}"
    field.runner.start(qute_drone(path, ["a"], text))
    field.start(path, "c")  # on DDS, where it is as alone
    field.wait_for(lambda: "carry no broadcasts" in field.health("a link")["message"])
    field.wait_for(lambda: "alone: no other drone has been heard" in field.health("a")["message"])
    field.wait_for(lambda: "ROS_DOMAIN_ID" in field.health("c")["message"])
    statuses = [array.status[0] for array in field.diagnostics()]
    assert "ok" not in [status.message for status in statuses if status.hardware_id == "a link"]
    assert field.health("a link")["level"] == 1

    field.runner.start(qute_drone(path, ["b"], text))
    field.wait_for(lambda: field.health("a link")["message"] == "ok")
    field.wait_for(lambda: "alone" not in field.health("a")["message"])


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("mavproxy.py"), reason="needs MAVProxy")
@pytest.mark.parametrize("version", [1, 2])
def test_three_nodes_agree_on_a_noisy_serial_channel_and_through_mavproxy(field, tmp_path, version):
    """With version 1, two of them share one port. With version 2, one is behind MAVProxy."""
    path, ports, port = trio(tmp_path, version), [tmp_path / f"tty{n}" for n in "abc"], free_port()
    links = [f"mavlink:{ports[0]}", f"mavlink:{ports[1]},57600", f"mavlink:udpin:127.0.0.1:{port}"]
    proxy = [
        "mavproxy.py",
        f"--master={ports[2]}",
        "--baudrate=57600",
        f"--out=udp:127.0.0.1:{port}",
    ]
    proxy += ["--non-interactive", "--mav20", "--no-state", "--default-modules=link"]
    with contextlib.ExitStack() as stack:
        radios = stack.enter_context(contextlib.closing(Radios(ports)))
        if version == 1:
            groups = {"a": links[0], "bc": links[1]}
        else:
            groups = dict(zip("abc", links, strict=True))
            stack.enter_context(Runner([Process("proxy", proxy, {"HOME": str(tmp_path)})]))
        for names, link in groups.items():
            field.runner.start(qute_drone(path, list(names), link))
        for name in "abc":
            field.sense(name, 0.001)
        field.wait_for(lambda: all(field.rejected(name) == set("abc") for name in "abc"))
        field.wait_for(lambda: radios.damaged > 10 and "last heard c" in field.health("a link"))
        health = field.health("a link")
        assert int(health["stray bytes"]) > 0 < int(health["other messages"])
        assert 0 < int(health["bytes sent"]) <= radios.sent[0] + 145
        assert health["message"] == "ok"


@pytest.mark.slow
@pytest.mark.skipif(not hosts.AVAILABLE, reason=hosts.NEEDS)
def test_twelve_idle_hosts_send_little_and_nothing_of_dds(missions, tmp_path, monkeypatch):
    path = tmp_path / "demo.yaml"
    path.write_text((missions / "demo.yaml").read_text().replace("version: 1", "version: 2"))
    mission = load_mission(path)
    agreement, names = mission.agreement("test"), [drone.name for drone in mission.drones]
    for name in os.environ.keys() - hosts.plain_environment().keys():
        monkeypatch.delenv(name)
    monkeypatch.setenv("ROS_LOG_DIR", str(tmp_path))
    surveyor, frames, dice = mission.agent(names[-1], agreement), [], random.Random(0)
    for index in range(240):  # a table as full as it can be
        for _ in range(10):
            surveyor.observe("gas", dice.gauss(2.0 * (dice.random() < index / 240), 1), index)
    table = surveyor.tick().packet.to_bytes()

    with contextlib.ExitStack() as stack:
        air = stack.enter_context(contextlib.closing(hosts.Air()))
        with air.add():
            ground = stack.enter_context(Link("udp", on_frame=frames.append))
        runner = stack.enter_context(Runner([]))

        def senders(count=None):
            return Counter(Packet.from_bytes(frame, 0).sender for frame in frames[count:])

        def idle_rate(count):
            """Return the most that any of so many drones sends, once all hold the table."""
            for name in names[len(air.hosts) - 1 : count]:
                runner.start(qute_drone(path, [name], "udp", air.add().prefix))
            wait_for(lambda: len(senders()) == count, timeout=200)
            if count == 3:
                ground.send(table)
                wait_for(lambda: max(map(len, frames)) > 200)
            wait_for(lambda: max(map(len, frames[-8 * count :])) < 100)
            before, start = [host.sent()[0] for host in air.hosts[1:]], time.monotonic()
            time.sleep(8)
            after, seconds = [host.sent()[0] for host in air.hosts[1:]], time.monotonic() - start
            return max(b - a for a, b in zip(before, after, strict=True)) / seconds

        three, twelve = idle_rate(3), idle_rate(12)
        print(f"An idle drone sends {three:.0f} B/s among three, and {twelve:.0f} among twelve")
        assert 50 < twelve <= min(200, 1.2 * three)

        def unheard():
            """Return each host's bytes, since it started, that were no packet of the link's."""
            left = [host.sent()[0] for host in air.hosts[1:]]
            for frame in frames[:]:
                left[Packet.from_bytes(frame, 0).sender] -= len(frame) + 42
            return left

        wait_for(lambda: not any(unheard()))
        command = [*air.hosts[1].prefix, sys.executable, "-c", USERS_STACK]
        subprocess.run(command, check=True, timeout=90)
    assert not runner.failed
