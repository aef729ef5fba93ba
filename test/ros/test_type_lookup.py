"""Fast DDS 3's lookup of types can crash a process in discovery, so no node of ours runs it."""

import contextlib
import subprocess
import sys
from pathlib import Path

import hosts
import pytest
from waiting import wait_for

from qute_ros.links import is_fastdds_3

pytestmark = pytest.mark.ros

MESH = Path(__file__).parents[2] / "config" / "mesh.xml"
PLAIN_NODE = "import rclpy; rclpy.init(); n = rclpy.create_node('n'); print('reads'); rclpy.spin(n)"


def looks_types_up(pid):
    names = []
    for thread in Path(f"/proc/{pid}/task").iterdir():
        with contextlib.suppress(OSError):  # it has ended
            names.append((thread / "comm").read_text())
    assert any(name.startswith("dds.") for name in names)
    return any(name.startswith("dds.tls.") for name in names)


def test_not_in_a_simulated_run(field, pair):
    drone = field.start(pair, "a")
    field.ticks("a", 1)
    assert not looks_types_up(drone.pid)


@pytest.mark.skipif(not hosts.AVAILABLE, reason=hosts.NEEDS)
@pytest.mark.parametrize("setup", ["no settings", "a link", "mesh.xml", "not our node"])
def test_not_on_a_real_drone(pair, tmp_path, setup):
    env = hosts.plain_environment() | {"ROS_LOG_DIR": str(tmp_path)}
    parameters = [f"mission:={pair}", "flight:=f", f"state_dir:={tmp_path}"]
    if setup == "a link":
        parameters.append("link:=udp:lo")
    if setup == "mesh.xml":
        env["FASTDDS_DEFAULT_PROFILES_FILE"] = str(MESH)
    arguments = ["-m", "qute_ros.nodes", "drone", "a", "--ros-args"]
    for parameter in parameters:
        arguments += ["-p", parameter]
    if setup == "not our node":  # which shows that this test can see the lookup
        arguments = ["-c", PLAIN_NODE]

    log = tmp_path / "output.txt"
    with contextlib.closing(hosts.Host()) as host, log.open("w") as output:
        command = [*host.prefix, sys.executable, "-u", *arguments]
        with subprocess.Popen(command, env=env, stdout=output, stderr=output) as node:
            try:
                wait_for(lambda: "reads" in log.read_text())
                is_looking_up = looks_types_up(node.pid)
            finally:
                node.terminate()
    assert is_looking_up == (setup == "not our node" and is_fastdds_3())
    assert "XMLPARSER" not in log.read_text()
