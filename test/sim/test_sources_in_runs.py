"""Finds and sources in whole runs: the outputs, faults, second looks and many-run scores."""

import csv
import json
import math

import numpy as np
import pytest

from qute_ros.cli import main
from qute_ros.mission import InputError, load_mission
from qute_ros.record import read_run, summarize
from qute_ros.sim import make_scene, scattered, simulate

FIELD = """
version: 2
guarantee: strict
duration: 200
origin: {latitude: 52, longitude: 4}
area: {size: [100, 60], cell: 10}
drones: 4
defaults:
  sensors: {gas: {test: {type: gaussian}}}
  flight: {pattern: search, speed: 8}
radio: {range: 200}
world: {plumes: [{center: [78, 44], radius: 20, strength: 4}]}
"""
OFFSET = "overrides: {drone01: {sensors: {gas: {fault: {type: offset, size: 2, start: 3}}}}}\n"


@pytest.fixture
def write(tmp_path):
    def write(text):
        (tmp_path / "m.yaml").write_text(text)
        return tmp_path / "m.yaml"

    return write


def test_every_output_leads_with_the_confirmed_source(write, tmp_path, capsys):
    out = tmp_path / "out"
    assert main(["simulate", str(write(FIELD)), f"--out={out}"]) == 0
    summary = json.loads((out / "summary.json").read_text())
    (source,) = summary["sources"]
    assert math.dist((source["x"], source["y"]), (78, 44)) < 3
    assert (source["find"], source["confirmed"], source["basis"]) == (1, True, "readings")
    assert source["strength"] == pytest.approx(4, rel=0.25)

    text = capsys.readouterr().out
    assert text.index("1 confirmed find") < text.index("within") < text.index("strongest cell")
    assert '<li class="confirmed">' in (out / "report.html").read_text()
    (row,) = csv.DictReader((out / "sources.csv").read_text().splitlines())
    assert (float(row["radius"]), row["confirmed"]) == (source["radius"], "true")
    (feature,) = json.loads((out / "sources.geojson").read_text())["features"]
    assert feature["geometry"]["coordinates"] == [source["longitude"], source["latitude"]]
    assert summarize(read_run(out)[0])["sources"] == summary["sources"]


def test_a_second_look_keeps_a_faulty_drone_from_confirming_and_names_it(write):
    alone = simulate(load_mission(write(FIELD + OFFSET)))
    checked = simulate(load_mission(write(FIELD + OFFSET + "second_look: true")))
    assert set(alone["rejected"]) - set(alone["truth"]), "the fault did no harm"
    assert all(find["real"] for find in checked["finds"] if find["confirmed"])
    assert [suspect["drone"] for suspect in checked["suspects"]] == ["drone01"]
    assert any(warning.startswith("suspect sensor: drone01") for warning in checked["warnings"])
    assert checked["finished"]


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("{type: dead}", "sensors disagree: drone02 found gas"),
        pytest.param(
            "{type: dead, start: 10, size: 0.1}",
            "no second look: only drone02",
            marks=pytest.mark.slow,
        ),
    ],
)
def test_of_two_drones_the_sound_one_is_no_suspect_and_places_the_source(write, fault, words):
    text = FIELD.replace("drones: 4", "drones: 2").replace("200\n", "600\n", 1)
    text += f"second_look: true\noverrides: {{drone01: {{sensors: {{gas: {{fault: {fault}}}}}}}}}"
    summary = simulate(load_mission(write(text)))
    assert (summary["suspects"], summary["finished"]) == ([], True)
    assert any(warning.startswith(words) for warning in summary["warnings"])
    source = summary["sources"][0]
    assert math.dist((source["x"], source["y"]), (78, 44)) < 3
    assert source["strength"] == pytest.approx(4, rel=0.25)


def test_a_deaf_sensors_clears_are_taken_back_and_the_log_gives_the_same(write, tmp_path):
    text = FIELD.replace("drones: 4", "drones: 2") + "second_look: true\n"
    text += "overrides: {drone01: {sensors: {gas: {fault: {type: dead}}}}}\n"
    assert main(["simulate", str(write(text)), f"--out={tmp_path}"]) == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["disagreements"][0]["missed"] == "drone01"
    assert summary["doubts"]["gas_x01_y01"] == "sensor", "that is in the deaf one's share"
    assert "gas_x09_y00" in summary["clear"]
    assert summarize(read_run(tmp_path)[0]) == summary


def test_a_sole_survivor_finishes_and_says_that_it_could_confirm_nothing(write):
    text = FIELD.replace("drones: 4", "drones: 2").replace("200\n", "600\n", 1)
    text += "second_look: true\noverrides: {drone02: {flight: {fails: 1}}}"
    summary = simulate(load_mission(write(text)))
    assert (summary["finished"], summary["time"] < 600) == (True, True)
    assert [find["confirmed"] for find in summary["finds"]] == [False]
    assert any("could confirm nothing." in warning for warning in summary["warnings"])


@pytest.mark.parametrize(
    ("fault", "late_mean", "late_deviation"),
    [
        ("{type: offset, size: 2, start: 50}", 6, 1),
        ("{type: spikes, size: 20, period: 2, start: 50}", 4 + 20 * 0.095, math.sqrt(1 + 34.4)),
        ("{type: dead, start: 50}", 0, 1),
        ("{type: dead, size: -1, start: 50}", -1, 0),
    ],
)
def test_a_fault_begins_in_flight_on_its_own_drone(write, fault, late_mean, late_deviation):
    text = FIELD.replace("radius: 20", "radius: 2000")
    text += f"overrides: {{drone01: {{sensors: {{gas: {{fault: {fault}}}}}}}}}"
    scene, places = make_scene(load_mission(write(text)), None), np.full((4, 3), (78.0, 44.0, 5.0))
    values = np.array([[r.value for r in scene.read(tick / 5, places)] for tick in range(2250)])
    early, late = values[:250], values[250:]
    assert (early[:, 0].mean(), late[:, 1].mean()) == pytest.approx((4, 4), abs=0.25)
    assert (late[:, 0].mean(), late[:, 0].std()) == pytest.approx(
        (late_mean, late_deviation), abs=0.5
    )


def test_scattering_moves_sources_between_runs_and_keeps_twins_together(missions):
    mission = load_mission(missions / "radiation.yaml")
    first, again, second = (
        [s.position for s in scattered(mission, i).world.sources] for i in (0, 0, 1)
    )
    assert first == again != second
    assert first[0] == first[1] != first[2] == first[3]


def test_many_runs_score_the_finds_and_the_sources(write, tmp_path, capsys):
    path = write(FIELD.replace("pattern: search, ", "").replace("duration: 200", "duration: 30"))
    assert main(["simulate", str(path), "--runs=6", "--scatter", f"--out={tmp_path}"]) == 0
    runs = json.loads((tmp_path / "summary.json").read_text())["find_runs"]
    assert (runs["count"], runs["found"], runs["false_share"], runs["cleared"]) == (6, 1, 0, 0)
    assert 0 < runs["error"] < 3
    assert "of them lay within their radius" in capsys.readouterr().out


def drive(path, direction):
    """Lines across a south wind, over a leak at 50, 25. The log has the wind from `direction`."""
    rng, rows = np.random.default_rng(0), ["t,x,y,gas,ws,wd"]
    for line, y in enumerate(range(5, 100, 10)):
        for x in np.arange(0.5, 100)[:: (-1) ** line]:
            width = 2 + 0.15 * max(y - 25, 0)
            gas = 60 / width * math.exp(-(((x - 50) / width) ** 2)) * (25 < y < 80)
            rows.append(
                f"{len(rows) / 5},{x},{y},{2 + gas + rng.normal(0, 0.05):.4f},3,{direction}"
            )
    path.write_text("\n".join(rows))
    return path


@pytest.mark.parametrize(
    ("more", "logged", "basis"),
    [
        ("log: {wind_speed: ws, wind_direction: wd}\nwind: {direction: 0}", 180, "readings"),
        ("log: {wind_direction: wd}\nwind: {direction: 180}", -9999, "readings"),
        ("", 180, "no_wind"),
    ],
)
def test_a_replay_takes_its_wind_from_columns_or_the_mission(write, tmp_path, more, logged, basis):
    sensors = "{gas: {source: plume, test: {type: peak, rise: 0.5}}}"
    text = "version: 2\narea: {size: [100, 100], cell: 10}\n"
    text += f"drones: {{car: {{sensors: {sensors}}}}}\n"
    summary = simulate(load_mission(write(text + more)), log=drive(tmp_path / "log.csv", logged))
    source = summary["sources"][0]
    assert source["basis"] == basis
    assert math.dist((source["x"], source["y"]), (50, 25)) < source["radius"]
    assert not {"gas_x04_y02", "gas_x05_y02"} & set(summary["clear"])
    assert any("somewhere upwind" in w for w in summary["warnings"]) == (basis == "no_wind")


def test_a_leak_upwind_of_the_area_is_said_to_be_maybe_further(write, tmp_path, capsys):
    text = "version: 2\narea: {corner: [0, 40], size: [100, 60], cell: 10}\n"
    text += "wind: {direction: 180}\n"
    text += "drones: {car: {sensors: {gas: {source: plume, test: {type: peak, rise: 0.5}}}}}\n"
    log = drive(tmp_path / "log.csv", 180)
    assert main(["simulate", str(write(text)), f"--log={log}", f"--out={tmp_path / 'out'}"]) == 0
    printed = capsys.readouterr().out
    assert "m, or further upwind" in printed
    assert "no clean air was sampled upwind of source 1" in printed


def test_drones_that_fly_over_a_leaks_gas_do_not_clear_it(write):
    mission = write("""
version: 2
duration: 170
area: {size: [120, 40], cell: 10}
wind: {speed: 2, direction: 270}
drones: 1
defaults:
  sensors: {gas: {source: plume, test: {type: peak, rise: 2%}, noise: {mean: 2, sigma: 0.005}}}
  flight: {speed: 5, altitude: 8}
world:
  wind: {speed: 2, direction: 270}
  leaks: [{position: [105, 25], strength: 100}]
""")
    summary = simulate(load_mission(mission))
    assert summary["clears"]["gas"]["blind_distance"] == 58
    assert (summary["rejected"], "gas_x10_y02" in summary["undecided"]) == ([], True)
    assert "gas_x03_y02" in summary["clear"]


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        (FIELD + "wind: {speed: 3}", "needs its `direction`"),
        (FIELD + "wind: {topic: w, message: std_msgs/Float64}", "message must be one of"),
        (FIELD + "overrides: {drone02: {sensors: {gas: {source: plume}}}}", "another drone gives"),
        (FIELD + "overrides: {drone02: {sensors: {gas: {fault: {type: offset}}}}}", "its `size`"),
        (
            "version: 1\nsecond_look: true\ndrones: {a: {sensors: {s: {test: gaussian}}}}",
            "needs `version: 2`",
        ),
        (
            "version: 2\nsecond_look: true\ndrones: {a: {sensors: {s: {test: gaussian}}}}",
            "needs an `area`",
        ),
        (
            "version: 2\ndrones: {a: {sensors: {s: {test: gaussian, source: point}}}}",
            "covers cells",
        ),
    ],
)
def test_a_mission_that_cannot_mean_what_it_says_is_refused(write, text, advice):
    with pytest.raises(InputError, match=advice):
        load_mission(write(text))


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (FIELD.replace("{test:", "{source: plume, test:"), "With no `wind`"),
        (FIELD + "wind: {direction: 90}", "No sensor has `source: plume`"),
        (FIELD.replace("drones: 4", "drones: 1") + "second_look: true", "Only one drone has gas"),
    ],
)
def test_check_says_what_would_spoil_the_sources(write, capsys, text, warning):
    assert main(["check", str(write(text))]) == 0
    assert warning in " ".join(capsys.readouterr().out.split())


@pytest.mark.slow
@pytest.mark.parametrize(("name", "most_error"), [("methane", 10), ("radiation", 4)])
def test_sources_at_random_places_are_placed_within_their_targets(missions, name, most_error):
    runs = simulate(load_mission(missions / f"{name}.yaml"), runs=30, scatter=True)["find_runs"]
    assert runs["false_share"] <= 0.1
    assert runs["error"] - 2 * runs["error_se"] <= most_error
    assert runs["held"] + 2 * runs["held_se"] >= 0.85
    assert runs["cleared"] <= 0.05
