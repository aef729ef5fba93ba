"""`qute calibrate`, and the mission that calibrates itself."""

import json
import re
import textwrap
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import lfilter

from qute_ros.cli import main
from qute_ros.core.sequential import Auto
from qute_ros.core.sequential._calibration import calibrate
from qute_ros.mission import load_mission

TELOSB = Path(__file__).parents[2] / "config/missions/telosb.yaml"
MISSION = """\
version: 1
alpha: 0.05
drones:
  a:
    sensors:
      gas:
        hypothesis: leak
"""


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_log(**columns):
    rows = np.column_stack(list(columns.values()))
    np.savetxt("quiet.csv", rows, delimiter=",", header=",".join(columns), comments="")
    return "quiet.csv"


def noise(n=900):
    return np.random.default_rng(0).normal(size=n)


@pytest.mark.parametrize(
    "readings",
    [4e5 + lfilter([1], [1, -0.7], noise()), 1e-9 * np.round(noise().cumsum())],
    ids=["level", "steps"],
)
def test_the_output_pastes_into_a_mission_as_the_test_that_auto_would_pick(readings, capsys):
    assert main(["calibrate", write_log(gas=readings)]) == 0
    output = capsys.readouterr().out
    for finding in ("Drift:", "Autocorrelation:", "Tails:", "Check:", "Null:", "Sensitivity:"):
        assert finding in output
    assert Path("quiet-calibration.png").read_bytes().startswith(b"\x89PNG")
    Path("mission.yaml").write_text(MISSION + textwrap.indent(output, " " * 8))
    assert main(["check", "mission.yaml"]) == 0
    pasted = load_mission("mission.yaml").drones[0].sensors["gas"].test
    assert pasted == calibrate(readings, Auto()).test


@pytest.mark.parametrize(
    ("readings", "words"),
    [(noise(50), "too short"), (noise() * np.repeat([1, 1, 50], 300), "No test fits")],
)
def test_it_says_when_it_has_no_test(readings, words, capsys):
    assert main(["calibrate", write_log(gas=readings)]) == 1
    output = capsys.readouterr().out
    assert words in output
    assert "test: {" not in output


def test_options_choose_the_readings_and_the_test(capsys):
    gas = noise()
    gas[5] = np.nan
    log = write_log(gas=gas, heat=noise(), label=np.arange(900) == 500)
    options = ["--channel", "GAS", "--readings", "600", "--side", "lower", "--difference"]
    assert main(["calibrate", log, *options, "--margin", "2", "--plot", "p.svg"]) == 0
    output = capsys.readouterr().out
    for words in ("599 readings", "1 unusable", "event at reading 501", "margin 2", "side: lower"):
        assert words in output
    assert "difference: true" in output
    assert "heat" not in output
    assert Path("p.svg").exists()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--channel", "gass"], "Did you mean 'gas'"),
        (["--margin", "nan"], "margin must be"),
        (["--readings", "0"], "must be positive"),
        (["--plot", "plot.txt"], ".png"),
    ],
)
def test_a_bad_option_is_named(options, words, capsys):
    assert main(["calibrate", write_log(gas=noise()), *options]) == 2
    assert words in capsys.readouterr().err


def test_the_telosb_mission_finds_both_events_with_no_threshold_set(shared_data, capsys):
    for drone in load_mission(TELOSB).drones:
        assert drone.sensors["temperature"].test == Auto(readings=1000, difference=True)
    log = shared_data / "telosb_multihop.csv"
    assert main(["simulate", str(TELOSB), "--log", str(log), "--out", "run"]) == 0
    assert json.loads(Path("run/summary.json").read_text())["rejected"] == ["mote1", "mote3"]
    found = dict(re.findall(r"(mote\d): rejected .*\((\d+) in the log", capsys.readouterr().out))
    assert 2441 <= int(found["mote1"]) <= 2461
    assert 2424 <= int(found["mote3"]) <= 2444
