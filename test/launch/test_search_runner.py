"""Searches that lose a drone, under the `qute` command. See search_scenarios.py."""

import json
import math
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run the tests under scripts/with-ros")
pytest.register_assert_rewrite("search_scenarios")

import search_scenarios
from harness import TIMEOUT

from qute_ros.bringup import Domain
from qute_ros.mission import load_mission

pytestmark = pytest.mark.ros
SEARCH = Path(__file__).parents[2] / "config" / "missions" / "search.yaml"
IN_GAZEBO = [
    pytest.mark.gazebo,
    pytest.mark.skipif(not shutil.which("gzserver"), reason="needs scripts/with-gazebo"),
]


@pytest.mark.parametrize(
    ("path", "command"),
    [
        pytest.param(search_scenarios.TAKEOVER, ["swarm", search_scenarios.TAKEOVER], id="small"),
        pytest.param(SEARCH, ["demo", "search"], id="demo", marks=pytest.mark.slow),
        pytest.param(
            SEARCH, ["demo", "search", "--sim=gazebo-classic"], id="gazebo", marks=IN_GAZEBO
        ),
    ],
)
def test_the_others_cover_for_a_failed_drone_and_the_run_ends_by_itself(path, command, tmp_path):
    mission, domain = load_mission(path), Domain()
    domain.release()
    options = f"--out={tmp_path}", f"--domain={domain.number}"
    with subprocess.Popen([sys.executable, "-m", "qute_ros", *command, *options]) as process:
        try:
            heard = search_scenarios.follow(mission, domain.number, tmp_path)
            assert process.wait(TIMEOUT) == 0
        finally:
            process.terminate()
    search_scenarios.assert_the_drone_died(mission, heard)
    search_scenarios.assert_the_others_covered_for_it(mission, tmp_path)


@pytest.mark.parametrize(
    "simulator",
    [
        pytest.param("builtin", marks=pytest.mark.slow),
        pytest.param("gazebo-classic", marks=IN_GAZEBO),
    ],
)
def test_the_leak_search_ends_with_each_leak_confirmed_and_placed(simulator, tmp_path):
    mission, domain = load_mission(SEARCH.with_name("leaks.yaml")), Domain()
    domain.release()
    command = (
        "demo",
        "leaks",
        f"--sim={simulator}",
        f"--out={tmp_path}",
        f"--domain={domain.number}",
    )
    argv = [sys.executable, "-m", "qute_ros", *command]
    assert subprocess.run(argv, timeout=search_scenarios.PATIENCE + TIMEOUT).returncode == 0

    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["complete"], summary["unvisited"]) == (True, [])
    assert [loss["drone"] for loss in summary["lost"]] == ["drone02"]
    sources = [s for s in summary["sources"] if s["confirmed"] and s["strength"] is not None]
    for leak in mission.world.leaks:
        # Real nodes do not repeat a run exactly. A cell is several times the usual error.
        error = min(math.dist(leak.position, (source["x"], source["y"])) for source in sources)
        assert error < mission.area.cell
        drone = mission.drones[0]
        cell = drone.hypotheses["methane"][drone.index("methane", *leak.position)]
        assert cell not in summary["clear"]
