"""A real node that hovers in puffs, and one that says what its cells rule out."""

import json
import subprocess
import sys

import numpy as np
import pytest
from nav_msgs.msg import Odometry

from qute_ros.mission import load_mission
from qute_ros.msg import Limits, Reading, Rejections
from qute_ros.nodes.drone import SECOND, best_effort, latched, to_stamp
from qute_ros.sim import simulate

pytestmark = pytest.mark.ros

MISSION = """
version: 2
rate: 20
area: {size: [1500, 100], cell: 50}
drones: {a: {sensors: {gas: {unit: ppm, reliable: true, test: {type: peak, rise: 2%}}}}}
"""


def test_a_hovering_node_finds_a_puff_and_does_not_clear_its_cell(field, tmp_path):
    (mission := tmp_path / "m.yaml").write_text(MISSION)
    field.start(mission, "a")
    rejections = field.collect(Rejections, "/a/rejections", latched())
    limits = field.collect(Limits, "/a/limits", latched())
    odometry = field.publisher(Odometry, "/a/odom", best_effort(10))
    gas = field.publisher(Reading, "/a/sensors/gas")
    rng, sent = np.random.default_rng(0), []

    def hover():
        """Send five readings of a sensor at 2 Hz, which has a puff for 10 s in every 100 s."""
        for _ in range(5):
            time = len(sent) / 2
            sent.append(rng.normal(2, 0.003) + 0.3 * (time % 100 >= 90))
            place, reading = Odometry(), Reading(value=float(sent[-1]))
            place.header.stamp = reading.header.stamp = to_stamp(round((1 + time) * SECOND))
            point = place.pose.pose.position
            point.x, point.y = 25 + 5 * np.cos(time / 9), 25 + 5 * np.sin(time / 9)
            odometry.publish(place)
            gas.publish(reading)

    field.wait_for(lambda: rejections and rejections[-1].names, hover)
    assert (rejections[-1].names, len(sent) > 180) == (["gas_x00_y00"], True)
    field.wait_for(lambda: limits and list(limits[-1].doubts) == [Limits.SIGNAL])
    assert (limits[-1].units, limits[-1].clear_means) == (
        ["ppm"],
        ["a rise of 2% of the background"],
    )


@pytest.mark.slow
def test_the_monitor_ends_with_the_limits_that_a_simulation_gives(tmp_path):
    (mission := tmp_path / "m.yaml").write_text(MISSION.replace("rate: 20", "rate: 2"))
    along, rng = np.arange(3, 1500, 6.0), np.random.default_rng(0)
    places = [(x, 25) for x in along] + [(x, 53) for x in along[::-1]]  # back along an edge
    values = rng.normal(2, 0.003, len(places)) + 0.1 * (np.arange(len(places)) < 200)
    rows = (f"{i / 2},{x},{y},{values[i]}" for i, (x, y) in enumerate(places))
    (log := tmp_path / "log.csv").write_text("\n".join(["time,x,y,gas", *rows]))

    command = [sys.executable, "-m", "qute_ros", "swarm", mission, "--log", log, "--out", tmp_path]
    subprocess.run(command, check=True, timeout=120, capture_output=True)
    summary = json.loads((tmp_path / "summary.json").read_text())
    simulated = simulate(load_mission(mission), log=log)
    assert {"edge", "high_ground"} <= set(summary["doubts"].values())
    for key in ("rules_out", "doubts", "clear", "clears"):
        assert summary[key] == simulated[key]
