"""`qute monitor --link`, on a real UDP link over loopback."""

import json
import os
import signal
import socket
import subprocess
import sys

import pytest
from visualization_msgs.msg import MarkerArray

from qute_ros.cli import main
from qute_ros.links import Link
from qute_ros.mission import load_mission
from qute_ros.nodes.drone import latched

pytestmark = pytest.mark.ros

MISSION = """
version: 2
origin: {latitude: 47, longitude: 8}
area: {size: [60, 10], cell: 10}
drones: {a: , b: , c: , d: }
defaults: {sensors: {gas: {test: {type: gaussian, effect: 3}}}}
"""
KEY = b"0123456789abcdef"


def free_port():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def test_packets_alone_give_the_map_the_finds_and_where_each_drone_was(field, tmp_path):
    (path := tmp_path / "mission.yaml").write_text(MISSION)
    (tmp_path / "key").write_bytes(KEY)
    mission, address, out = load_mission(path), f"udp:lo:{free_port()}", tmp_path / "out"
    agreement = mission.agreement("f")
    a, b, idle = (mission.agent(name, agreement, key=KEY) for name in "abd")
    idle.locate(35, 5)
    wrong_key = mission.agent("c", agreement)
    for agent, cell, value in ((a, 0, 5), (a, 2, -1), (b, 4, 5), (b, 5, 5), (wrong_key, 1, 5)):
        agent.locate(10 * cell + 5, 5)
        for k in range(10):
            agent.observe("gas", value + k / 100, cell)

    options = "--link", address, "--flight", "f", "--key-file", tmp_path / "key", "--out", out
    command = [sys.executable, "-m", "qute_ros", "monitor", path, *options]
    markers = field.collect(MarkerArray, "/markers", latched())
    with (
        subprocess.Popen(command, env=os.environ | field.env, stdout=subprocess.PIPE) as monitor,
        Link(address, sender=0, drones=5) as link,
    ):

        def speak():
            link.send(b"noise")
            for agent in (a, b, wrong_key, idle):
                if packet := agent.tick().packet:
                    link.send(packet.to_bytes())

        def drawn():
            points = {m.ns: len(m.points) for m in markers[-1].markers} if markers else {}
            return [points.get(name) for name in ("rejected", "clear", "unvisited", "drones")]

        try:
            field.wait_for(lambda: drawn() == [3, 1, 2, 3], speak)
        finally:
            monitor.send_signal(signal.SIGINT)
        text = monitor.communicate(timeout=90)[0].decode()
    assert monitor.returncode == 0

    summary = json.loads((out / "summary.json").read_text())
    assert [find["cells"] for find in summary["finds"]] == [
        ["gas_x04_y00", "gas_x05_y00"],
        ["gas_x00_y00"],
    ]
    assert summary["central"] == summary["rejected"]
    assert summary["clear"] == ["gas_x02_y00"]
    places = {name: (last["x"], last["y"]) for name, last in summary["last_heard"].items()}
    assert places == {"a": (25, 5), "b": (55, 5), "d": (35, 5)}
    assert [w[:14] for w in summary["warnings"] if "no readings" in w] == ["no readings: d"]
    assert [loss["drone"] for loss in summary["lost"]] == ["c"]
    assert summary["sensitivity"]["a"]["gas"]["signal"] > 0
    assert "another mission key" in text
    assert f"only what packets on {address} said" in (out / "report.html").read_text()


@pytest.mark.slow
def test_a_link_that_stays_silent_is_named_with_its_likely_causes(field, tmp_path, output):
    (path := tmp_path / "mission.yaml").write_text(MISSION)
    options = ["--flight=f", f"--link=udp:lo:{free_port()}", "--out", tmp_path / "out"]
    command = [sys.executable, "-m", "qute_ros", "monitor", path, *options]
    with subprocess.Popen(command, env=os.environ | field.env) as monitor:
        try:
            field.wait_for(lambda: "no drone has been heard in" in output())
        finally:
            monitor.send_signal(signal.SIGINT)
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert any("carry no broadcasts" in warning for warning in summary["warnings"])


@pytest.mark.parametrize(
    ("options", "message"),
    [(["--link", "udp:lo"], "give --flight"), (["--link", "pigeon", "--flight", "f"], "pigeon")],
)
def test_a_bad_link_is_refused_before_anything_is_written(tmp_path, capsys, options, message):
    (path := tmp_path / "mission.yaml").write_text(MISSION)
    assert main(["monitor", str(path), "--out", str(tmp_path / "out"), *options]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
