"""The figures of the benchmarks for surveys, most of them on the public data."""

import runpy
from pathlib import Path

import numpy as np
import pytest

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"
BENCHMARK = runpy.run_path(str(BENCHMARKS / "surveys.py"))


def scores(folder, sensor, wanted):
    entries = [e for e in BENCHMARK["read"](folder / "clean/index.csv") if wanted(e["file"])]
    rows = [BENCHMARK["scores"](folder, 2, BENCHMARK[sensor], entry)[0] for entry in entries]
    return np.array([int(entry["sources"]) for entry in entries]), *np.array(rows).T


def test_a_drive_and_a_flight_find_their_sources(shared_data):
    sources, found, _, false = scores(
        shared_data / "surveys", "PEAK", ("methane_5.csv", "drone_gas_2.csv").__contains__
    )
    assert (found.tolist(), false.sum()) == (sources.tolist(), 0)


@pytest.mark.slow
def test_real_sources_are_found_and_quiet_ground_is_left_alone(shared_data):
    sources, found, cells, false = scores(shared_data / "surveys", "PEAK", bool)
    assert found.sum() >= 24
    assert np.mean(false / np.maximum(cells, 1)) <= 0.1
    assert np.count_nonzero(cells[sources == 0]) <= 1


@pytest.mark.slow
def test_the_reference_test_finds_the_caesium_and_nothing_on_the_quiet_surveys(shared_data):
    sources, found, cells, _ = scores(
        shared_data / "surveys", "RATIO", BENCHMARK["AIRBORNE"].__contains__
    )
    assert (found.sum(), cells[sources == 0].tolist()) == (3, [0, 0])


@pytest.mark.slow
def test_other_instruments_find_their_sources_and_clear_none(shared_data):
    benchmark = runpy.run_path(str(BENCHMARKS / "instruments.py"))
    folder = shared_data / "sources"
    rows = [
        benchmark["scores"](folder, entry, with_settings=True)
        for entry in benchmark["read"](folder / "index.csv")
    ]
    assert sum(row["found"] for row in rows) >= 17
    assert sum(row["in a clear cell"] + row["loud cells cleared"] for row in rows) == 0


@pytest.mark.slow
def test_wide_plumes_are_found_by_sensors_with_offsets_of_their_own():
    benchmark = runpy.run_path(str(BENCHMARKS / "peak.py"))
    mission = benchmark["wide_mission"](drones=2, width=80)
    found, cleared, false = np.mean([benchmark["wide_scores"](mission, run) for run in range(2)], 0)
    assert (found >= 0.9, cleared, false <= 0.1) == (True, 0, True)
