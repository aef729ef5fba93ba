"""What a clear means, and what each cell rules out, in every output of a run."""

import csv
import json

import numpy as np
import pytest

from qute_ros.cli import main
from qute_ros.mission import load_mission
from qute_ros.record import limit_sentences, read_run, summarize
from qute_ros.sim import simulate

MISSION = """
version: 2
origin: {latitude: 47.4, longitude: 8.5}
area: {size: [300, 20], cell: 10}
defaults:
  sensors:
    gas:
      unit: ppm
      test: {type: peak, rise: 2%}
      guessed: {rise: 2%, side: lower, cell: 10.0}
drones: {alfa: , bravo: }
"""
PUFFED, GRAZED = "gas_x20_y00", "gas_x05_y01"


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    """Alfa clears the first row, in which bravo then meets a weak puff, and grazes the second."""
    folder, rng = tmp_path_factory.mktemp("clears"), np.random.default_rng(0)
    along = (np.arange(240) + 0.5) * 1.25
    lines = ["drone,time,x,y,gas"]
    passes = [("alfa", 0, along, 5), ("bravo", 60, along, 5), ("bravo", 108, along[::-1], 10.5)]
    for drone, start, xs, y in passes:
        values = rng.normal(2, 0.004, len(xs))
        if start == 60:
            values[163] = 2.045
        lines += [f"{drone},{start + i / 5},{xs[i]},{y},{values[i]}" for i in range(len(xs))]
    (folder / "log.csv").write_text("\n".join(lines))
    (folder / "m.yaml").write_text(MISSION)
    command = ["simulate", folder / "m.yaml", "--log", folder / "log.csv", "--out", folder / "out"]
    assert main([*map(str, command)]) == 0
    return folder / "out"


@pytest.fixture(scope="module")
def summary(out):
    return json.loads((out / "summary.json").read_text())


def test_one_drone_s_pass_withdraws_another_s_clear(out, summary):
    run, _ = read_run(out)
    assert run.header["hypotheses"]["names"].index(PUFFED) in run.epochs()[-1].clear
    assert PUFFED in summary["undecided"]
    assert (summary["doubts"][PUFFED], summary["doubts"][GRAZED]) == ("signal", "edge")
    assert 0.045 <= summary["rules_out"][PUFFED] < 0.06
    assert len(summary["clear"]) == summary["clears"]["gas"]["count"] == 29
    assert summarize(run) == summary


def test_every_visited_cell_has_its_number_in_the_exports(out, summary):
    with open(out / "cells.csv", newline="") as file:
        rows = {row["hypothesis"]: row for row in csv.DictReader(file)}
    assert {name: float(row["rules_out"]) for name, row in rows.items()} == summary["rules_out"]
    assert {row["unit"] for row in rows.values()} == {"ppm"}
    assert rows[GRAZED]["doubt"] == "edge"
    features = json.loads((out / "cells.geojson").read_text())["features"]
    (clear,) = (f["properties"] for f in features if f["properties"]["state"] == "clear")
    assert clear["clear_means"] == "a rise of 2% of the background"
    assert clear["rules_out"] == summary["clears"]["gas"]["largest_clear"] <= 0.041


def test_the_report_gives_the_number_and_the_guesses_that_still_stand(out):
    page = (out / "report.html").read_text()
    assert "clear<small>rules out a rise of 2% of the background" in page
    assert "qute init guessed: rise 2%, cell 10.0." in page
    assert "30 cells only grazed by the track" in page


def test_a_sensor_that_cleared_nothing_does_not_speak_of_its_clears(missions):
    summary = simulate(load_mission(missions / "leaks.yaml", {"duration": 3}))
    assert (summary["clear"], summary["clears"]["methane"]["count"]) == ([], 0)
    (first, *_) = limit_sentences(summary)
    assert first.startswith("No cell is clear for sensor methane. A clear would have to rule out")


def test_a_station_on_the_radio_says_that_a_clear_may_have_been_taken_back(summary):
    assert "take back" not in " ".join(limit_sentences(summary))
    assert "take back a clear" in limit_sentences(summary | {"link": "udp"})[-1]


def test_a_monitor_with_no_limits_still_withdraws_a_clear_for_strong_evidence(out):
    run, _ = read_run(out)
    epoch = run.epochs()[-1]
    epoch.limits.clear()
    event = {"type": "p_values", "t": run.time, "drone": 0, "epoch": 0, "ids": [0], "p": [0.005]}
    run.apply(event)
    assert "gas_x00_y00" in summarize(run)["undecided"]


def test_a_cell_on_the_page_says_what_it_rules_out_and_why_it_is_not_clear(out, summary, show):
    page = show(out)
    page.fill("#find-hypothesis", GRAZED)
    size = summary["rules_out"][GRAZED]
    expected = f"a signal of {size} ppm or more. Not clear: only grazed by the track"
    assert expected in page.locator("dd").all_inner_texts()
