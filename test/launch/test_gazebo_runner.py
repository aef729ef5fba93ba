"""Gazebo Classic under `qute swarm`. The flight's assertions are in gazebo_scenarios.py."""

import contextlib
import json
import re
import shutil
import signal
import sys
import time

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run the tests under scripts/with-gazebo")
pytest.register_assert_rewrite("gazebo_scenarios")

import gazebo_scenarios
import psutil
from harness import TIMEOUT

from qute_ros.bringup._network import Domain

pytestmark = [
    pytest.mark.ros,
    pytest.mark.gazebo,
    pytest.mark.skipif(not shutil.which("gzserver"), reason="needs scripts/with-gazebo"),
]
PAIR = """
    area: {size: [40, 20], cell: 10}
    drones: {ground: , qute: }  # which also name a link and the world
    defaults: {sensors: {gas: {test: {type: gaussian, mean: 0, sigma: 1, effect: 1}}}}
    world: {settle: 0}
"""


@contextlib.contextmanager
def swarm(mission, out, *options):
    """Start `qute swarm`, with its output in a file beside `out`."""
    argv = [sys.executable, "-m", "qute_ros", "swarm", mission, "--sim=gazebo-classic", *options]
    with out.with_suffix(".txt").open("w") as file:
        process = psutil.Popen([*argv, f"--out={out}"], stdout=file, stderr=file)
    try:
        yield process
    finally:
        if process.poll() is None:
            process.terminate()
            process.wait(TIMEOUT)
        print(out.with_suffix(".txt").read_text())


def wait_for(condition):
    deadline = time.monotonic() + TIMEOUT
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.fixture(scope="class")
def demo_flight(request, tmp_path_factory):
    out, domain = tmp_path_factory.mktemp("gazebo") / "out", Domain()
    domain.release()
    out.mkdir()
    request.cls.flight = gazebo_scenarios.Flight(out)
    with swarm(gazebo_scenarios.DEMO, out, f"--domain={domain.number}") as process:
        gazebo_scenarios.fly(request.cls.flight, domain.number)
        assert process.wait(TIMEOUT) == 0


@pytest.mark.usefixtures("demo_flight")
class TestDemo(gazebo_scenarios.Landed):
    pass


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_no_gazebo_and_a_second_flight_works_at_once(
    mission_file, tmp_path, number
):
    mission = mission_file(PAIR)
    with swarm(mission, tmp_path / "first", "--duration=3600") as process:
        wait_for(lambda: "of 3600 s" in (tmp_path / "first.txt").read_text())
        children = process.children(recursive=True)
        assert "gzserver" in [child.name() for child in children]
        process.send_signal(number)
        assert process.wait(TIMEOUT) == 128 + number
    assert [child for child in children if child.is_running()] == []
    output = (tmp_path / "first.txt").read_text()
    assert not re.search("Traceback|starting without|while stopping", output)

    with swarm(mission, tmp_path / "second", "--duration=1") as process:
        assert process.wait(TIMEOUT) == 0
    assert json.loads((tmp_path / "second" / "summary.json").read_text())["real_time_factor"] > 0
