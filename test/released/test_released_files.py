"""Each release's missions, packets, stored state and run logs still mean what they did.

The packets and states here are of version 1 missions. test_released_version_2.py has the others.
"""

import csv
import json
import shutil

import pytest
import user_program as user
from differences import lost

from qute_ros.cli import main

SURVEY = """
    rate: 5
    packet_bytes: 40
    epoch_period: 50
    area: {size: [60, 40], cell: 10}
    drones: 3
    defaults: {sensors: {gas: {test: gaussian}}}
"""
CHANNELS = """
    rate: 5
    guarantee: strict
    drones: 2
    defaults:
      sensors:
        mixture: {test: {type: gaussian_mixture, side: both, whiten: [0.1], block: 3}}
        student: {test: student}
        hits: {test: bernoulli}
        counts: {test: poisson}
        reported: {test: {type: p_value, kind: anytime}}
        drifting_known:
          test: {type: empirical, side: both, difference: true, despike: true,
                 above: [4, 6], below: [-4, -6], rates: [0.1, 0.02]}
"""
# When the state is stored, two of these have been fitted and one is still recording.
CALIBRATED = """
        drifting: {test: {type: auto, readings: 200, difference: true}}
        level: {test: {type: auto, readings: 200, difference: false}}
        slow: {test: {type: auto, readings: 290, difference: false}}
"""


def test_the_two_sides_are_different_code(release):
    assert release.call(user.location) == str(release.root / "qute_ros/__init__.py")
    assert not user.location().startswith(str(release.root))


def test_its_missions_keep_their_meaning_and_fingerprints(release):
    paths = [*release.root.glob("config/missions/*.yaml"), *release.root.glob("test/**/*.yaml")]
    assert len(paths) == {"0.1.0": 8, "0.2.0": 13}[release.version]
    assert lost(release.call(user.meanings, paths), user.meanings(paths)) == []


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("demo", {"duration": 20}),
        pytest.param("demo", {}, marks=pytest.mark.slow),
        pytest.param("demo", {"seed": 1, "epoch_period": 25}, marks=pytest.mark.slow),
        pytest.param("inspect", {}, marks=pytest.mark.slow),
        pytest.param("mavros", {}, marks=pytest.mark.slow),
        pytest.param("hundred", {"duration": 15}, marks=pytest.mark.slow),
    ],
)
def test_its_missions_simulate_to_the_same_summary(release, name, changes):
    path = release.root / f"config/missions/{name}.yaml"
    theirs = release.call(user.simulated, path, changes)
    assert theirs["rejected"]
    for key in ("flight", "real_time_factor", "warnings"):
        theirs.pop(key, None)
    assert lost(theirs, user.simulated(path, changes)) == []


@pytest.mark.parametrize(
    ("text", "key"), [(SURVEY, b""), (CHANNELS, b"k" * 16)], ids=["map", "key"]
)
def test_its_packets_decode_and_ours_equal_them(release, mission_file, text, key):
    path, ticks = mission_file(text), range(360)
    theirs = release.call(user.fly, path, ticks, key=key)
    assert len(theirs["rejected"][-1][0]) >= 4
    del theirs["states"]
    assert lost(theirs, user.fly(path, ticks, key=key, heard=theirs["packets"]))[:5] == []


@pytest.mark.parametrize("text", [SURVEY, CHANNELS + CALIBRATED], ids=["map", "channels"])
def test_its_stored_state_resumes_as_it_would_have(release, mission_file, text):
    path, before, after = mission_file(text), range(280), range(280, 360)
    stored = release.call(user.fly, path, before)["states"]
    theirs = release.call(user.fly, path, after, stored=stored)
    del theirs["states"]
    assert len(theirs["rejected"][-1][0]) > len(theirs["rejected"][0][0])
    assert lost(theirs, user.fly(path, after, stored=stored))[:5] == []


def test_its_run_log_reports_with_all_that_it_held(release, tmp_path):
    check_run_log(release, release.root / "test/report/data/mission.yaml", tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    ["test/launch/takeover.yaml", "config/missions/methane.yaml", "config/missions/radiation.yaml"],
)
def test_its_version_2_run_log_reports_with_all_that_it_held(release_0_2, tmp_path, name):
    check_run_log(release_0_2, release_0_2.root / name, tmp_path)


def check_run_log(release, mission, tmp_path):
    old, new = tmp_path / "old", tmp_path / "new"
    assert release.call(user.command, "simulate", mission, "--runs", 1, "--out", old) == 0
    assert main(["report", str(shutil.copytree(old, tmp_path / "whole"))]) == 0
    new.mkdir()
    shutil.copy(old / "run.jsonl", new)
    assert main(["report", str(new)]) == 0

    def read(path):
        text = path.read_text()
        return (
            list(csv.DictReader(text.splitlines())) if path.suffix == ".csv" else json.loads(text)
        )

    files = [path.name for path in old.iterdir() if path.suffix in (".json", ".csv", ".geojson")]
    assert "summary.json" in files
    assert len(files) > 1
    for folder in (new, tmp_path / "whole"):
        assert [
            x for name in files for x in lost(read(old / name), read(folder / name), name)
        ] == []
        assert (folder / "report.html").stat().st_size > 10_000
