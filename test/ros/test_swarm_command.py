"""`qute demo`, `swarm`, `drone` and `monitor`, run as a user runs them."""

import contextlib
import json
import os
import signal
import subprocess
import sys

import psutil
import pytest
import yaml
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from visualization_msgs.msg import MarkerArray

from qute_ros.mission import load_mission
from qute_ros.msg import RunState
from qute_ros.nodes.drone._topics import latched
from qute_ros.record._log import read_run
from qute_ros.sim import simulate

pytestmark = pytest.mark.ros

TRIO = """
    name: "$(true) ; 'trio' <&>"
    duration: 1000
    drones: {a: {start: [0, 0]}, b: {start: [20, 0]}, c: {start: [40, 0]}}
    defaults: {sensors: {gas: {test: {type: gaussian, effect: 3}, noise: {sigma: 0.1}}}}
    radio: {range: 25, delay: 0.3}
    world: {speed: 4, plumes: [{center: [0, 0], radius: 5, strength: 4}]}
"""


@pytest.fixture
def qute():
    started = []

    def start(*args, env=None):
        command = [sys.executable, "-m", "qute_ros", *map(str, args)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        started.append(psutil.Popen(command, env={**os.environ, **(env or {})}, **pipes))
        return started[-1]

    yield start
    for process in started:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.kill()
        print(process.communicate(timeout=90)[0])  # shown if the test failed


def finish(process, out, status=0, timeout=240):
    text = process.communicate(timeout=timeout)[0]
    assert (process.returncode, "Traceback" in text) == (status, False), text
    return json.loads((out / "summary.json").read_text()), text


def alive(processes):
    def lives(process):
        with contextlib.suppress(psutil.NoSuchProcess):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE

    return list(filter(lives, processes))


def groups_over_time(out):
    run, events = read_run(out)
    links, count = set(), len(run.header["drones"])
    for event in (event for event in events if event["type"] == "links"):
        links = (links | set(map(tuple, event["up"]))) - set(map(tuple, event["down"]))
        ends = [a for a, _ in links], [b for _, b in links]
        yield connected_components(coo_array(([1] * len(links), ends), (count, count)), False)[0]


@pytest.mark.slow
def test_the_demo(qute, tmp_path):
    summary, text = finish(qute("demo", "--out", tmp_path), tmp_path)
    assert "12 drones and 16 processes" in text
    assert (summary["drones"], len(summary["p_values"]), summary["complete"]) == (12, 240, True)
    assert summary["link_changes"] >= 20
    assert set(summary["rejected"]) <= set(summary["central"])
    assert len(summary["rejected"]) >= 0.95 * len(summary["central"])
    assert len(summary["rejected"]) > len(summary["bonferroni"])
    groups = list(groups_over_time(tmp_path))
    assert max(groups) > groups[0], "the network splits"
    assert groups[-1] == 1, "and rejoins"
    assert all(word in text for word in ("links", "central BH", "Bonferroni", "missed"))
    assert (tmp_path / "report.html").exists()


@pytest.mark.slow
def test_telosb_replays_with_no_reading_dropped(qute, missions, shared_data, tmp_path):
    mission, log = missions / "telosb.yaml", shared_data / "telosb_multihop.csv"
    replay = qute("swarm", mission, "--log", log, "--out", tmp_path)
    summary, _ = finish(replay, tmp_path, timeout=900)  # it goes as fast as the machine lets it
    assert summary["readings"] == {"sent": 4 * 4690, "received": 4 * 4690}
    assert summary["p_values"] == pytest.approx(
        simulate(load_mission(mission), log=log)["p_values"]
    )
    assert list(summary["per_drone"].values()) == [["mote1", "mote3"]] * 4
    assert 2441 <= summary["first_rejected"]["mote1"]["log_time"] <= 2461
    assert 2424 <= summary["first_rejected"]["mote3"]["log_time"] <= 2444


def test_a_logged_survey_gives_the_simulators_p_values(qute, mission_file, tmp_path):
    mission = mission_file("""
        rate: 1
        area: {size: [30, 10], cell: 10}
        log: {position: [east, north], time_scale: 0.3}
        drones: {a: {sensors: {gas: {test: gaussian}}}}
    """)
    rows = "".join(f"{x},a,{x + 0.5},5,{1 + (10 <= x < 20)}\n" for x in range(30))
    (log := tmp_path / "log.csv").write_text("time,drone,east,north,gas\n" + rows)
    summary, _ = finish(qute("swarm", mission, "--log", log, "--out", tmp_path), tmp_path)
    assert summary["p_values"] == pytest.approx(
        simulate(load_mission(mission), log=log)["p_values"]
    )


@pytest.mark.slow
def test_the_monitor_hears_how_each_second_look_ended(qute, mission_file, tmp_path):
    mission = mission_file("""
        guarantee: strict
        second_look: true
        duration: 300
        area: {size: [60, 40], cell: 10}
        drones: 2
        defaults: {sensors: {gas: {test: gaussian}}, flight: {pattern: search, speed: 8}}
        overrides: {drone01: {sensors: {gas: {fault: {type: dead}}}}}
        radio: {range: 200}
        world: {speed: 5, plumes: [{center: [48, 25], radius: 15, strength: 6}]}
    """)
    mission.write_text(mission.read_text().replace("version: 1", "version: 2"))
    summary, text = finish(qute("swarm", mission, "--out", tmp_path), tmp_path)
    looks = [look for e in read_run(tmp_path)[1] if e["type"] == "looks" for look in e["looks"]]
    assert max(stage for _, _, _, stage, _ in looks) > 0
    assert [pair["missed"] for pair in summary["disagreements"]] == ["drone01"]
    assert not any(find["confirmed"] for find in summary["finds"])
    assert "sensors disagree" in text


def test_two_runs_at_once_do_not_hear_each_other(qute, field, mission_file, tmp_path):
    env = {"ROS_DOMAIN_ID": field.env["ROS_DOMAIN_ID"]}
    loud = qute("swarm", mission_file(TRIO), "--out", tmp_path / "a b'$c", env=env)
    field.wait_for(lambda: field.rejected("c") == {"a_gas"})
    sockets = [c for child in loud.children() for c in child.net_connections("inet")]
    assert {connection.laddr.ip for connection in sockets} == {"127.0.0.1"}

    quiet = mission_file(TRIO.replace("strength: 4", "strength: 0"), "quiet.yaml")
    summary, text = finish(
        qute("swarm", quiet, "--duration", 3, "--out", tmp_path, env=env), tmp_path
    )
    assert (summary["rejected"], "dropped" in text) == ([], False)
    assert len({message.flight for message in field.rejections("c")}) == 1

    markers = field.collect(MarkerArray, "/markers", latched())
    field.wait_for(lambda: markers)
    drawn = {marker.ns: len(marker.points) for marker in markers[-1].markers}
    assert drawn.items() >= {"drones": 3, "ranges": 3 * 48, "links": 4, "rejected": 1}.items()
    loud.terminate()
    assert finish(loud, tmp_path / "a b'$c", 143)[0]["name"] == "$(true) ; 'trio' <&>"


def test_rviz_shows_the_markers_in_their_own_frame(missions):
    settings = yaml.safe_load((missions.parent / "qute.rviz").read_text())["Visualization Manager"]
    assert settings["Global Options"]["Fixed Frame"] == "map"
    assert settings["Displays"][0]["Topic"]["Value"] == "/markers"


@pytest.mark.parametrize(
    "signals", [["SIGINT"], ["SIGINT", "SIGINT"], ["SIGTERM"], ["SIGKILL"]], ids="+".join
)
def test_a_signal_leaves_a_summary_and_no_orphan(qute, field, mission_file, tmp_path, signals):
    run = qute(
        "swarm", mission_file(TRIO), "--domain", field.env["ROS_DOMAIN_ID"], "--out", tmp_path
    )
    field.wait_for(lambda: field.rejected("c"))
    children = run.children(recursive=True)
    run.send_signal(getattr(signal, signals[0]))
    for name in signals[1:]:
        field.wait_for(lambda: len(alive(children)) < len(children))
        run.send_signal(getattr(signal, name))
    number = getattr(signal, signals[0])
    summary, _ = finish(run, tmp_path, -number if number == signal.SIGKILL else 128 + number)
    field.wait_for(lambda: not alive(children))
    assert (summary["rejected"], summary["complete"]) == (["a_gas"], False)


def test_ctrl_c_while_the_nodes_start(qute, mission_file, tmp_path):
    run = qute("swarm", mission_file(TRIO), "--out", tmp_path)
    assert "Starting" in run.stdout.readline()
    run.send_signal(signal.SIGINT)
    assert finish(run, tmp_path, 130)[0]["rejected"] == []


def test_when_processes_die_the_runner_says_which_and_the_rest_flies_on(
    qute, field, mission_file, tmp_path
):
    mission = mission_file(TRIO.replace("strength: 4", "strength: 4, start: 12"))
    options = "--duration", 14, "--domain", field.env["ROS_DOMAIN_ID"], "--out", tmp_path
    run, phases = qute("swarm", mission, *options), field.collect(RunState, "/run", latched(9))
    field.ticks("c", 1)
    for child in run.children():
        if {"c", "monitor"} & set(child.cmdline()):
            child.kill()
    field.wait_for(lambda: field.rejected("b") == {"a_gas"} and phases[-1].phase == RunState.DONE)
    summary, text = finish(run, tmp_path, 1)
    assert "qute: c died of signal 9" in text
    assert "qute: monitor died of signal 9" in text
    assert summary["complete"] is False, "it is from the log, as far as that goes"


def test_a_real_flight_is_monitored_with_no_truth(qute, field, pair, tmp_path):
    flight = qute("drone", pair, "a", "b", "--flight", 7, "--state-dir", tmp_path, env=field.env)
    monitor = qute("monitor", pair, "--out", tmp_path / "out", env=field.env)
    field.sense("a", 0.001)
    log = tmp_path / "out" / "run.jsonl"

    def heard():
        events = read_run(log.parent)[1] if log.exists() and log.stat().st_size else []
        kinds = [event["type"] for event in events]
        return kinds.count("rejections") == 2 and {"links", "p_values"} <= set(kinds)

    field.wait_for(heard)
    monitor.send_signal(signal.SIGINT)
    summary, text = finish(monitor, log.parent)
    assert (summary["flight"], summary["truth"], "missed" in text) == ("7", None, False)
    assert summary["per_drone"] == {"a": ["a"], "b": ["a"]}

    twin = qute("drone", pair, "a", "--flight", 7, "--state-dir", tmp_path, env=field.env)
    assert "running already" in twin.communicate(timeout=90)[0]
    flight.terminate()
    assert (twin.returncode, flight.wait(90)) == (2, 0)


def test_the_inspector_diverts_to_a_new_rejection(qute, field, missions, tmp_path):
    env = {
        "ROS_DOMAIN_ID": field.env["ROS_DOMAIN_ID"],
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
    }
    example = missions.parents[1] / "examples" / "inspector.py"
    run = qute("swarm", missions / "inspect.yaml", "--duration", 999, "--out", tmp_path, env=env)
    command = [sys.executable, example, "--ros-args", "-r", "__ns:=/inspector"]
    with subprocess.Popen(command, env=os.environ | env | {"ROS_LOG_DIR": str(tmp_path)}) as node:
        try:
            track = field.statuses("inspector")
            field.wait_for(lambda: track and track[-1].position.y > 32)
        finally:
            node.send_signal(signal.SIGINT)
    run.terminate()
    summary, _ = finish(run, tmp_path, 143)
    assert summary["guarantee"] == "strict"
    assert set(summary["per_drone"]["inspector"]) & {"gas_x04_y03", "gas_x05_y03"}
    assert all(
        status.position.y < 21 for status in track if not status.known and status.position.y > 0
    )
