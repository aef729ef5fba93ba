"""A real browser watches a flight on real nodes, from before the first drone to the end."""

import json
import os
import random
import re
import signal
import socket
import subprocess
import sys

import psutil
import pytest
from browsers import chromium, wait_for_text
from nav_msgs.msg import Odometry

pytestmark = [pytest.mark.ros, pytest.mark.slow]

MISSION = """
version: 2
duration: 1000
area: {size: [60, 20], cell: 10}
drones: {a: , b: , c: }
defaults:
  sensors: {gas: {unit: ppm, test: {type: gaussian, effect: 3}}}
  flight: {speed: 3}
radio: {range: 100}
world: {speed: 1, plumes: [{center: [15, 5], radius: 6, strength: 8}]}
"""


@pytest.fixture
def page():
    faults = []
    with chromium() as browser, browser.new_page() as page:
        page.on("pageerror", lambda error: faults.append(error.stack))
        yield page
    assert not faults


@pytest.fixture
def qute(tmp_path):
    """Start a command that serves, and return it with the address that it prints."""
    started = []
    (tmp_path / "mission.yaml").write_text(MISSION)

    def start(command, *options, env=None):
        argv = [sys.executable, "-m", "qute_ros", command, "mission.yaml", *options]
        argv += ["--serve=0", "--out=out"]
        environment = os.environ | (env or {})
        process = psutil.Popen(
            argv, cwd=tmp_path, env=environment, stderr=subprocess.PIPE, text=True
        )
        started.append(process)
        for line in process.stderr:
            if address := re.search(r"The live map is at (http://127.0.0.1:\d+/)$", line):
                return process, address[1]
        return pytest.fail("it printed no address")

    yield start
    for process in started:
        if process.poll() is None:
            process.terminate()
        process.communicate(timeout=120)


def see_it_end(page, process, folder):
    children = process.children(recursive=True)
    process.send_signal(signal.SIGINT)
    wait_for_text(page, "#live", "has ended")
    assert "Traceback" not in process.communicate(timeout=120)[1]
    assert not psutil.wait_procs(children, timeout=30)[1]
    summary = json.loads((folder / "summary.json").read_text())
    counts = [str(len(summary[key])) for key in ("rejected", "clear", "undecided", "unvisited")]
    assert page.locator("#states b").all_inner_texts() == counts
    assert page.locator("#sources li").count() == len(summary["sources"]) > 0


def test_over_dds(page, qute, tmp_path):
    swarm, address = qute("swarm")
    page.goto(address)
    wait_for_text(page, "#sources li.confirmed", "ppm", timeout=120)
    page.check("#layers [value=track]")
    wait_for_text(page, "#scale", "gas, less its background (ppm)")
    assert page.request.get(f"{address}summary.json").json()["finds"]

    (drone,) = (child for child in swarm.children() if child.cmdline()[3:5] == ["drone", "c"])
    drone.kill()
    wait_for_text(page, "#drones", "c lost")
    wait_for_text(page, "#warnings", "lost drone: c")
    assert page.is_checked("#layers [value=track]")
    see_it_end(page, swarm, tmp_path / "out")


def test_over_a_udp_link(page, qute, field, tmp_path):
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        link = f"udp:lo:{probe.getsockname()[1]}"
    monitor, address = qute("monitor", f"--link={link}", "--flight=f", env=field.env)
    page.goto(address)
    wait_for_text(page, "#live", "No drone has been heard yet")
    places = {"a": 15.0, "b": 35.0, "c": 55.0}
    for name in places:
        field.start(tmp_path / "mission.yaml", name, link=link, flight="f")
    noise = random.Random(1)

    def hover():
        for name, x in places.items():
            odometry = Odometry()
            odometry.pose.pose.position.x, odometry.pose.pose.position.y = x, 5.0
            field.publisher(Odometry, f"/{name}/odom").publish(odometry)
            field.sense(name, noise.gauss(8 * (name == "a"), 1), "gas")

    field.wait_for(lambda: page.locator("#sources li.confirmed").count(), hover)
    field.wait_for(lambda: page.inner_text("#drones").count("s ago") == 3, hover)
    assert f"only what packets on {link} said" in page.inner_text("#warnings")

    field.kill("c")
    del places["c"]
    field.wait_for(lambda: "c lost" in page.inner_text("#drones"), hover)
    assert "lost drone: c" in page.inner_text("#warnings")
    see_it_end(page, monitor, tmp_path / "out")
