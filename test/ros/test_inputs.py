"""Real drones on users' own topics, and the bag that records them."""

import itertools
import json
import math
import random
import subprocess
import sys
import time

import pytest
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from rosbags import rosbag2
from rosbags.typesys import Stores, get_typestore
from sensor_msgs.msg import MagneticField, NavSatFix

from qute_ros.mission import load_mission
from qute_ros.nodes.drone import SECOND, best_effort, reliable, to_stamp
from qute_ros.sim import simulate

MISSION = """
    rate: 10
    origin: {latitude: 47, longitude: 8}
    area: {size: [60, 40], cell: 10}
    defaults:
      position: {topic: where, source: pose}
      sensors:
        gas:
          topic: /gas
          message: sensor_msgs/MagneticField
          field: magnetic_field.x
          reliable: true
          delay: 0.4
          test: {type: gaussian, effect: 3}
    drones:
      slow: {region: [0, 0, 60, 10], position: {message: geometry_msgs/PoseWithCovarianceStamped}}
      moved: {region: [0, 10, 60, 20]}
      blind: {region: [0, 20, 60, 30], position: {source: navsat}}
      typed: {region: [0, 30, 60, 40], position: {source: odometry}}
"""


def pose(x, y):
    message = PoseStamped()
    message.pose.position.x, message.pose.position.y = float(x), float(y)
    return message


def flight():
    """Seconds, topic and message: east at 10 m/s, over a source from x = 40 to 50."""
    noise, rows = random.Random(3), []
    for t in range(7):
        message = PoseWithCovarianceStamped()
        message.pose.pose = pose(10 * t + 4, 5).pose
        rows.append((t, "/slow/where", message))
    for t in (i / 20 for i in range(121)):
        fix = NavSatFix(latitude=47.0, longitude=8.0)
        fix.status.status = -1
        rows.append((t, "/moved/where", pose(10 * t + 4 - 20 * (t > 3), 15)))
        rows += [(t, "/blind/where", fix), (t, "/typed/where", pose(10 * t + 4, 35))]
        gas = MagneticField()
        gas.magnetic_field.x = noise.gauss(0, 1) + 8 * (40 <= 10 * (t + 0.013 - 0.4) + 4 < 50)
        rows.append((t + 0.013, "/gas", gas))
    return sorted(rows, key=lambda row: row[0])


def test_faults_are_named_and_the_bag_agrees_with_the_flight(field, mission_file, tmp_path):
    mission, rows, names = mission_file(MISSION), flight(), ("slow", "moved", "blind", "typed")
    for name in names:
        field.start(mission, name)
    field.wait_for(lambda: all(field.health(name)["message"] for name in names))
    publishers, heard = {}, []
    for topic, kind in {topic: type(message) for _, topic, message in rows}.items():
        qos = reliable(500) if topic == "/gas" else best_effort(500)
        publishers[topic] = field.node.create_publisher(kind, topic, qos)
        name = f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}"

        def record(data, topic=topic, name=name):
            heard.append((topic, name, time.time_ns(), data))

        field.node.create_subscription(kind, topic, record, qos, raw=True)
    wanted = {"/gas": 5, "/typed/where": 1}
    field.wait_for(
        lambda: all(p.get_subscription_count() >= wanted.get(t, 2) for t, p in publishers.items())
    )
    field.ticks("slow", 3)
    began = time.monotonic()
    for when, topic, message in rows:  # at twice the speed
        field.wait_for(lambda due=began + when / 2: time.monotonic() >= due)
        message.header.stamp = to_stamp(1000 * SECOND + round(when * SECOND))
        publishers[topic].publish(message)

    def fates(name):
        health = field.health(name)
        return {k: int(n) for k, n in health.items() if k.startswith(("skipped", "readings used"))}

    field.wait_for(lambda: all(sum(fates(name).values()) == 121 for name in names))
    field.wait_for(lambda: len(heard) == len(rows))
    for name, words in {
        "moved": "the position on /moved/where jumped 1 time(s), by up to 20.0 m",
        "blind": "on /gas were skipped, as the position on /blind/where was not valid. Wait for",
        "typed": "/typed/where carries geometry_msgs/msg/PoseStamped, not nav_msgs/msg/Odometry",
    }.items():
        field.wait_for(lambda name=name, words=words: words in field.health(name)["message"])
    said = [a.status[0].message for a in field.diagnostics() if a.status[0].hardware_id == "slow"]
    assert not any("skipped" in text or "jump" in text for text in said)
    assert field.health("slow")["sensitivity gas"]
    field.wait_for(lambda: field.rejected("blind"))
    assert field.rejected("blind") == {"gas_x04_y00"}

    store = get_typestore(Stores.ROS2_JAZZY)
    with rosbag2.Writer(bag := tmp_path / "bag", version=9) as writer:
        kinds = {topic: kind for topic, kind, *_ in heard}
        topics = {t: writer.add_connection(t, kind, typestore=store) for t, kind in kinds.items()}
        for topic, _, when, data in heard:
            writer.write(topics[topic], when, data)
    summary = simulate(load_mission(mission), log=dict.fromkeys(names[:3], bag))
    assert set(summary["rejected"]) == field.rejected("blind")
    for fate, count in summary["fates"].items():
        key = {"used": "readings used", "received": "readings"}.get(fate, f"skipped {fate}")
        assert count == sum(int(field.health(name)[key]) for name in names[:3]), fate


def swarm(mission, logs, out):
    command = [sys.executable, "-m", "qute_ros", "swarm", mission, "--out", out]
    subprocess.run([*command, *(f"--log={log}" for log in logs)], check=True, timeout=150)
    return json.loads((out / "summary.json").read_text())


@pytest.mark.slow
def test_real_nodes_replay_two_logs_with_a_gap_as_the_simulator_does(mission_file, tmp_path):
    mission = mission_file("""
        epoch_period: 1000
        area: {size: [200, 20], cell: 10}
        drones: {a: {region: [0, 0, 200, 10]}, b: {region: [0, 10, 200, 20]}}
        defaults:
          sensors:
            gas: {delay: 0.5, test: {type: peak, rise: 20%}}
            cs: {reference: rest, test: {type: ratio, slack: 20%}}
    """)
    noise, logs = random.Random(5), [tmp_path / "b.csv", tmp_path / "a.csv"]
    for log, y in zip(logs, (15, 5), strict=True):
        lines = ["time,x,y,gas,cs,rest"]
        for day, t in itertools.product((0, 86_400), (i / 10 for i in range(200))):
            hot = [1 + 2 * bool(day and 12 + y / 5 <= t - late < 13 + y / 5) for late in (0.5, 0)]
            gas, cs = noise.gauss(10 * hot[0], 0.2), round(noise.gauss(50 * hot[1], 7))
            lines.append(f"{day + t},{math.nan if 3 < t < 4 else 10 * t + 0.5},{y},{gas},{cs},500")
        log.write_text("\n".join(lines))
    live, simulated = (
        swarm(mission, logs, tmp_path / "out"),
        simulate(load_mission(mission), log=logs),
    )
    assert live["rejected"] == ["cs_x13_y00", "cs_x15_y01", "gas_x13_y00", "gas_x15_y01"]
    for key in ("rejected", "p_values", "epoch", "fates"):
        assert live[key] == simulated[key], key


@pytest.mark.ros
def test_a_sensor_selects_its_own_messages_and_one_that_does_not_is_told(field, mission_file):
    mission = mission_file("""
        rate: 20
        defaults:
          sensors:
            gas:
              hypothesis: "{drone}"
              topic: /shared
              message: sensor_msgs/MagneticField
              field: magnetic_field.x
              test: {type: gaussian, effect: 3}
        drones: {choosy: {sensors: {gas: {select: {header.frame_id: intake}}}}, greedy: }
    """)
    for name in ("choosy", "greedy"):
        field.start(mission, name)
    publisher, noise = field.publisher(MagneticField, "/shared"), random.Random(1)
    field.wait_for(lambda: publisher.get_subscription_count() == 2)

    def publish_both():
        for frame, level in (("intake", 0), ("cabin", 21)):
            message = MagneticField()
            message.header.frame_id, message.magnetic_field.x = frame, noise.gauss(level, 0.5)
            publisher.publish(message)

    field.wait_for(lambda: "holds 2 series" in str(field.health("greedy")), publish_both)
    field.wait_for(lambda: field.rejected("choosy"), publish_both)
    assert field.rejected("choosy") == {"greedy"}
    assert "series" not in str(field.health("choosy"))
