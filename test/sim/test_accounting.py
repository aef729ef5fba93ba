"""Every reading is used or skipped for a cause, and most going unused is never silent."""

import functools
import math
from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qute_ros.core import Pose, Sample
from qute_ros.logs import load_recording
from qute_ros.mission import load_mission
from qute_ros.mission._inputs import make_locator, observe_reading
from qute_ros.mission._unused import CAUSES, UnusedReadingsMonitor, unused_readings
from qute_ros.record import summarize
from qute_ros.sim import Swarm, simulate

MISSION = """version: 1
area: {size: [40, 10], cell: 10}
drones:
  alfa:
    sensors:
      gas: {test: gaussian, maximum: 50, delay: 0.2}
      dose: {test: {type: poisson, background: 2, effect: 3}}
      peak: {test: {type: peak, rise: 1}}
      heat: {test: gaussian, covers: channel}
"""
SENSORS = ("gas", "dose", "peak", "heat")
VALUES = st.sampled_from([0.0, 1.0, 1.0, 2.0, 2.5, -1.0, 99.0, math.nan, math.inf])
PLACES = st.sampled_from([1.0, 4.0, 9.9, 10.1, 35.0, -3.0, math.nan])
STEPS = st.sampled_from([0, 0.05, 0.05, 0.3, 1, 4])


@pytest.fixture(scope="module")
def mission(tmp_path_factory):
    (path := tmp_path_factory.mktemp("accounting") / "mission.yaml").write_text(MISSION)
    return load_mission(path)


def check(tally, sent, warned):
    for sensor, count in sent.items():
        fates = Counter(tally[sensor])
        assert fates.pop("received", 0) == count == fates.total()
        used = fates.pop("used", 0)
        assert set(+fates) <= set(CAUSES)
        assert (used < fates.total() - fates["held"]) == (f"unused {sensor}" in warned)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.lists(st.tuples(STEPS, st.sampled_from([*SENSORS, "", ""]), VALUES, PLACES, STEPS)))
def test_live_readings_add_up(mission, events):
    drone, agent = mission.drones[0], mission.agent("alfa", mission.agreement("f"))
    locator, now = make_locator(mission, drone, functools.partial(observe_reading, agent)), 10**10
    for step, sensor, value, x, lag in events:
        now += round(step * 1e9)
        stamp = now - round(lag * 1e9) if lag != 1 else 0
        if sensor:
            locator.add_sample(Sample(sensor, value, stamp, now))
        else:
            locator.add_pose(Pose(x, 5, 0, stamp, now))
        if step > 0.1:
            agent.tick()
    locator.settle()
    agent.tick()
    sent = Counter(sensor for _, sensor, *_ in events if sensor)
    check(agent.tally, sent, unused_readings(drone, agent.tally))


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.lists(st.tuples(STEPS, PLACES, *[VALUES] * 4), min_size=1, max_size=40))
def test_replayed_readings_add_up_in_the_summary(mission, rows):
    time, lines = 0.0, ["time,x,y," + ",".join(SENSORS)]
    for step, x, *values in rows:
        time += step
        lines.append(",".join(map(str, [round(time, 2), x, 5, *values])))
    (log := mission.path.with_name("log.csv")).write_text("\n".join(lines))
    swarm = Swarm(mission, recording=load_recording(mission, log)).fly()
    summary, tally = summarize(swarm.finish()), swarm.agents[0].tally
    assert Counter(summary["fates"]) == sum(tally.values(), Counter())
    warned = {warning.partition(": ")[0] for warning in summary["warnings"]}
    check(tally, dict.fromkeys(SENSORS, len(rows)), warned)


def watch(mission, seconds):
    """Return what is said after each second, given that second's fates."""
    watcher, total = UnusedReadingsMonitor(mission.drones[0], {"odom": "/alfa/odom"}), Counter()
    said = []
    for fates in seconds:
        total.update(fates)
        said.append(" ".join(watcher.update({"gas": total}).values()))
    return said


def test_a_fix_that_is_lost_late_is_told_within_seconds_and_forgiven(mission):
    said = watch(mission, [{"used": 10}] * 100 + [{"no_fix": 10}] * 5 + [{"used": 10}] * 3)
    assert not any(said[:100])
    assert "the position on /alfa/odom was not valid. Wait for" in said[102]
    assert not said[-1]


def test_a_sound_flight_starts_late_and_turns_outside_with_no_warning(mission):
    start = [{"inactive": 10}] * 50 + [{"no_position": 8}] + [{"early": 10}] * 5
    assert not any(
        watch(mission, start[:50] + start[51:] + [{"used": 10}] * 20 + [{"outside": 10}] * 9)
    )
    assert not any(watch(mission, start[:51] + [{"used": 10}] * 9))


def test_a_delay_undoes_a_simulated_sensors_lateness(mission_file):
    def found(delay):
        text = """
            duration: 30
            area: {size: [120, 20], cell: 20}
            world: {plumes: [{center: [50, 10], radius: 10, strength: 9}]}
            drones:
              a: {sensors: {s: {test: gaussian, delay: DELAY, noise: {sigma: 1, lag: 1}}}}
        """
        return simulate(load_mission(mission_file(text.replace("DELAY", str(delay)))))["rejected"]

    assert found(1) == ["s_x02_y00"] != found(0)


def test_a_sensor_that_holds_its_samples_is_sound_until_it_sticks(mission):
    assert not any(watch(mission, [{"used": 2, "held": 98}] * 9))
    assert "is not stuck" in watch(mission, [{"used": 1}] + [{"held": 50}] * 9)[-1]
    assert "was not valid" in watch(mission, [{"no_fix": 2, "held": 98}] * 9)[-1]
