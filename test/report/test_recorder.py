"""The recorder: what it keeps of several drones' evidence, maps and readings."""

import dataclasses
import math
from pathlib import Path

import numpy as np
import pytest

from qute_ros.mission import load_mission
from qute_ros.record import Recorder, open_log, read_run, summarize, write_summary
from qute_ros.report._timeline import PageLimits, Timeline

MISSION = load_mission(Path(__file__).with_name("data") / "mission.yaml")
NAMES = [hypothesis.name for hypothesis in MISSION.hypotheses]


@pytest.fixture
def recorder(tmp_path):
    with open_log(tmp_path) as file:
        yield Recorder(MISSION, flight="f", sim="simulate", duration=None, file=file)


def states(**named):
    return np.array([named.get(name, 0) for name in NAMES], np.uint8)


def test_the_least_p_value_and_the_highest_state_hold(recorder, tmp_path):
    recorder.evidence(1.0, 0, 0, np.array([1, 2]), np.array([0.5, 0.01]))
    recorder.evidence(2.0, 2, 0, np.array([1, 2]), np.array([0.3, 0.9]))
    recorder.states(2.0, 0, 0, states(gas_x00_y00=2, gas_x01_y00=2, gas_x01_y01=1))
    recorder.states(3.0, 2, 0, states(gas_x00_y00=3, gas_x01_y00=1))
    recorder.lost(4.0, 1, "failed")
    recorder.finish(
        complete=True,
        real_time_factor=None,
        sensitivity={0: {"gas": (math.nan, "nothing")}},
        tally={0: {"gas": {"received": 2, "outside": 2}}},
    )
    summary = summarize(recorder.run)
    assert summary == summarize(read_run(tmp_path)[0])
    assert (summary["p_values"]["gas_x00_y00"], summary["p_values"]["gas_x00_y01"]) == (0.3, 0.01)
    highest = states(gas_x00_y00=3, gas_x00_y01=1, gas_x01_y00=2, gas_x01_y01=1)
    assert (recorder.run.states(recorder.run.epochs()[0]) == highest).all()
    # The clear lies within the radius of the find's source, so the summary withdraws it.
    assert (summary["rejected"], summary["clear"]) == (["gas_x00_y00"], [])
    assert summary["undecided"] == ["gas_x00_y01", "gas_x01_y00", "gas_x01_y01"]
    assert len(summary["unvisited"]) == len(NAMES) - 4
    assert recorder.run.epochs()[0].decided()[:4].tolist() == [math.inf, 2.0, math.inf, 2.0]
    assert summary["sensitivity"] == {"east": {"gas": {"signal": None, "sentence": "nothing"}}}
    assert summary["tally"] == {"east": {"gas": {"received": 2, "used": 0, "outside": 2}}}


def test_a_gap_in_a_log_does_not_thin_its_tracks(tmp_path):
    with open_log(tmp_path) as file:
        recorder = Recorder(
            MISSION, flight="f", sim="simulate", duration=1e6, log_start=0, file=file
        )
        for time in (*range(100), *range(999_900, 1_000_000)):
            if recorder.frame_due(time):
                recorder.frame(time, np.full((3, 3), time % 50), [0] * 3, 0)
    run, events = read_run(tmp_path)
    timeline = Timeline(run, PageLimits())
    for event in events:
        timeline.take(event)
    assert len(timeline.data()["frames"]["times"]) == 200


def test_a_name_from_a_file_in_an_ascii_locale_keeps_its_accents(tmp_path):
    mission = dataclasses.replace(
        MISSION, name="Zürich".encode().decode("ascii", "surrogateescape")
    )
    with open_log(tmp_path) as file:
        Recorder(mission, flight="f", sim="simulate", duration=1, file=file)
    assert write_summary(read_run(tmp_path)[0], tmp_path)["name"] == "Zürich"


def test_a_long_run_keeps_only_the_readings_round_strong_evidence(recorder, tmp_path):
    for second in range(3000):  # at 100 Hz, with one spike
        rows = [("gas", second + k / 100, 1, 0.1 * (k % 2), math.nan) for k in range(100)]
        if second == 2500:
            rows[37] = ("gas", 2500.37, 1, 9.0, 0.0)
            recorder.evidence(second, 0, 0, np.array([1]), np.array([1e-6]))
        recorder.readings(0, rows)
    recorder.finish(complete=True, real_time_factor=None)
    kept = [e for e in read_run(tmp_path)[1] if e["type"] == "readings"]
    times = np.concatenate([event["times"] for event in kept])
    assert len(times) < 21_000
    assert max(max(event["values"]) for event in kept) == 9.0
    late = times[times > 2000]
    assert 2480 < late.min() < 2496
    assert 2504 < late.max() < 2520
