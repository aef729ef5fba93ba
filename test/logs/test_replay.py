import csv
import math
import random

import pytest

from qute_ros.cli import main
from qute_ros.logs import load_recording, logs_parameter
from qute_ros.mission import InputError, load_mission
from qute_ros.sim import Swarm, simulate

PAIR = """
    drones: {alfa: , bravo: {log_id: uav2}}
    defaults: {sensors: {gas: {hypothesis: "{drone}", test: gaussian}}}
"""


def strip(mission_file, sensor="", test="{type: gaussian, effect: 3}", more=""):
    text = f"""
        area: {{size: [80, 10], cell: 10}}
        drones: {{alfa: {{sensors: {{gas: {{test: {test}, {sensor}}}}}}}}}
        {more}
    """
    return load_mission(mission_file(text))


def table(path, header, rows):
    path.parent.mkdir(exist_ok=True)
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([header.split(","), *rows])
    return path


def crossing(late=0.0):
    """Rows of time, x, y and gas at 20 Hz and 5 m/s, over a source from x = 40 to 50."""
    noise = random.Random(2)
    times = [i / 20 for i in range(320)]
    return [(t, 5 * t, 5, noise.gauss(0, 1) + 8 * (8 <= t - late < 10)) for t in times]


def test_a_delay_in_a_replay_finds_the_cell_and_not_the_next(mission_file, tmp_path):
    log = table(tmp_path / "log.csv", "time,x,y,gas", crossing(late=1))
    assert simulate(strip(mission_file), log=log)["rejected"] == ["gas_x04_y00", "gas_x05_y00"]
    summary = simulate(strip(mission_file, "delay: 1"), log=log)
    assert (summary["rejected"], summary["warnings"]) == (["gas_x04_y00"], [])


def test_slow_positions_on_rows_of_their_own_lose_few_readings(mission_file, tmp_path):
    rows = [(t + 0.01, "", "", gas) for t, _, _, gas in crossing()]
    rows += [(t, 5 * t + 2 * (t == 0), 5, "") for t in range(17)]
    log, mission = table(tmp_path / "log.csv", "time,x,y,gas", rows), strip(mission_file)
    recording = load_recording(mission, log)
    assert (recording.rows["where"] >= 0).mean() > 0.95
    assert recording.cells == {0: 8}
    assert simulate(mission, log=log)["rejected"] == ["gas_x04_y00"]


def test_the_reference_comes_from_the_same_row(mission_file, tmp_path):
    rows = [(i // 2, i, 5, 10 + i, "" if i == 3 else 100 + i) for i in range(6)]
    log = table(tmp_path / "log.csv", "time,x,y,gas,rest", rows)
    sensor, test = "reference: other, reference_column: rest", "{type: ratio, slack: 20%}"
    found = load_recording(strip(mission_file, sensor, test), log).rows["reference"]
    assert found.tolist() == pytest.approx([100, 101, 102, math.nan, 104, 105], nan_ok=True)
    with pytest.raises(InputError, match="no column 'other'"):
        load_recording(strip(mission_file, "reference: other", test), log)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda t, x, y, gas: (t, x + 500, y, gas), "on columns x and y put them outside"),
        (lambda t, x, y, gas: (t, "nan", y, gas), "on columns x and y was not valid"),
        (lambda t, x, y, gas: (t, x, y, "nan"), "on column gas were skipped, as they are NaN"),
        (lambda t, x, y, gas: (t, x - 30 * (t > 7), y, gas), "jumped 1 time(s), by up to 30.0 m"),
    ],
)
def test_an_empty_map_says_why(mission_file, tmp_path, change, words):
    log = table(tmp_path / "log.csv", "time,x,y,gas", [change(*row) for row in crossing()])
    summary = simulate(strip(mission_file), log=log)
    assert summary["rejected"] == []
    assert any(words in warning for warning in summary["warnings"])


@pytest.mark.parametrize("unit", [1e-3, 1e-6, 86_400])
def test_a_time_unit_that_makes_the_flight_absurd_is_caught(mission_file, tmp_path, unit):
    log = table(tmp_path / "log.csv", "time,x,y,gas", [(t / unit, *r) for t, *r in crossing()])
    with pytest.raises(InputError, match=r"moves at \S+ m/s.*log\.time_scale"):
        simulate(strip(mission_file), log=log)
    mission = strip(mission_file, more=f"log: {{time_scale: {unit}}}")
    assert simulate(mission, log=log)["rejected"] == ["gas_x04_y00"]


def test_milliseconds_since_1970_are_caught_with_no_track(mission_file, tmp_path):
    rows = [(1_800_000_000_000 + 100 * i, 0, 0) for i in range(50)]
    with pytest.raises(InputError, match="time_scale"):
        simulate(
            load_mission(mission_file(PAIR)), log=table(tmp_path / "l.csv", "time,alfa,bravo", rows)
        )


def run_counting(mission, log):
    swarm, steps = Swarm(mission, recording=load_recording(mission, log)), 0
    while not swarm.done:
        swarm.step()
        steps += 1
    return swarm, steps


def test_a_gap_costs_no_ticks_and_keeps_the_logs_time(mission_file, tmp_path):
    month = 30 * 86_400
    rows = [(t + month * (t > 5), *rest) for t, *rest in crossing()]
    log, mission = table(tmp_path / "log.csv", "time,x,y,gas", rows), strip(mission_file)
    assert run_counting(mission, log)[1] < 200
    found = simulate(mission, log=log)["first_rejected"]
    assert {name: at["log_time"] for name, at in found.items()} == {
        "gas_x04_y00": pytest.approx(month + 8, abs=0.5)
    }


def test_a_sparse_log_keeps_its_epochs_at_any_rate(mission_file, tmp_path):
    rows = [(60 * i + 30 * (i > 0), 3 * (i >= 50) + i / 1e3, i / 1e3) for i in range(59)]
    log = table(tmp_path / "log.csv", "time,alfa,bravo", rows)
    mission = load_mission(mission_file(PAIR), {"epoch_period": 1200})
    swarm, steps = run_counting(mission, log)
    assert steps < 3000 < swarm.ticks
    epochs = swarm.finish().epochs()
    assert [bool(epoch.per_drone[1]) for epoch in epochs] == [False, False, True]


@pytest.fixture
def logs(tmp_path, monkeypatch):
    """Return a function that writes a log, hot or not, in the working folder."""
    monkeypatch.chdir(tmp_path)

    def write(name, hot, drone=None):
        rows = [(t, 3 * hot + t / 100, *[drone] * bool(drone)) for t in range(9)]
        table(tmp_path / name, "time,gas" + ",drone" * bool(drone), rows)
        return name

    return write


@pytest.mark.parametrize(
    "given",
    [
        lambda write: [write("1.csv", True, "uav2"), write("2.csv", False, "alfa")],
        lambda write: [write("day_Bravo.csv", True), write("day_alfa.csv", False)],
        lambda write: [write("uav2/log.csv", True), write("other.csv", False)],
        lambda write: [write("one.csv", False), write("two.csv", True)],
        lambda write: ["bravo=" + write("alfa.csv", True, "x9"), write("bravo.csv", False)],
        lambda write: {"bravo": write("a, b.csv", True), "alfa": write("c=d.csv", False)},
    ],
    ids=["contents", "name", "folder", "order", "told", "mapping"],
)
def test_each_drone_gets_its_own_log(mission_file, logs, given):
    mission, given = load_mission(mission_file(PAIR)), given(logs)
    assert simulate(mission, log=given)["rejected"] == ["bravo"]
    assert simulate(mission, log=logs_parameter(given))["rejected"] == ["bravo"]


@pytest.mark.parametrize(
    ("names", "words"),
    [
        (
            ["a.csv", "b.csv", "c.csv"],
            "nothing says whose it is, with 3 log(s) left for alfa, bravo",
        ),
        (["alfa_1.csv", "alfa_2.csv"], "both it and alfa_1.csv hold alfa's readings"),
        (["alfa.csv", "bravo.csv", "c.csv"], "every drone of the mission has a log already"),
        (["a.csv", "a.csv"], "it is given twice"),
        (["alpha=a.csv", "b.csv"], "Did you mean 'alfa'"),
    ],
)
def test_logs_that_match_no_drones_are_refused(mission_file, logs, capsys, names, words):
    for name in names:
        logs(name.split("=")[-1], False)
    assert main(["check", str(mission_file(PAIR)), *(f"--log={name}" for name in names)]) == 2
    assert words in capsys.readouterr().err


def test_real_surveys_lose_next_to_no_reading(mission_file, shared_data, caplog):
    folder = shared_data / "surveys" / "clean"
    for row in csv.DictReader((folder / "index.csv").read_text().splitlines()):
        text = "area: {{size: [{width}, {height}], cell: {cell}}}\n".format(**row)
        text += "drones: {a: {sensors: {value: {test: gaussian}}}}"
        recording = load_recording(load_mission(mission_file(text)), folder / row["file"])
        assert (recording.rows["where"] >= 0).mean() > 0.995, row["file"]
        assert bool(recording.concerns) == (row["file"] == "gamma_helicopter.csv")  # two flights
    assert caplog.text == ""


def long_survey(path):
    """Twenty minutes to and fro, with two sources and a gap."""
    noise, rows = random.Random(4), []
    for k in range(6000):
        time, x = k / 5 + 30 * (k > 2000), abs(k % 1600 - 800) / 2
        gas = noise.gauss(2, 0.01) + sum(math.exp(-((x - at) ** 2) / 9) for at in (105, 305))
        rows.append((time, x, 5, gas))
    return table(path, "time,x,y,gas", rows)


LONG = """
version: 2
area: {size: [410, 10], cell: 10}
drones: {alfa: {sensors: {gas: {test: {type: peak, rise: 2%}}}}}
"""


def test_a_long_replay_in_strides_finds_what_every_tick_does(tmp_path, monkeypatch):
    (tmp_path / "m.yaml").write_text(LONG)
    mission, log = load_mission(tmp_path / "m.yaml"), long_survey(tmp_path / "log.csv")
    assert run_counting(mission, log)[1] < 1400
    quick = simulate(mission, log=log)
    monkeypatch.setattr("qute_ros.sim._replay._STEPS", 10**9)
    slow = simulate(mission, log=log)
    assert quick["rejected"] == ["gas_x10_y00", "gas_x30_y00"]
    for key in ("p_values", "clear", "rules_out", "fates", "sources", "warnings"):
        assert quick[key] == slow[key], key
    for early, late in zip(slow["finds"], quick["finds"], strict=True):
        assert 0 <= late["time"] - early["time"] <= slow["time"] / 1000


def test_readings_with_positions_of_their_own_are_placed_as_a_node_would(tmp_path, monkeypatch):
    (tmp_path / "m.yaml").write_text(LONG.replace("410", "350"))
    mission, log = load_mission(tmp_path / "m.yaml"), long_survey(tmp_path / "log.csv")
    with monkeypatch.context() as patch:
        patch.delattr("qute_ros.logs._placing._locate")
        quick = load_recording(mission, log)
    monkeypatch.setattr("qute_ros.logs._placing._are_read_in_place", lambda *_: False)
    slow = load_recording(mission, log)
    assert quick.rows.tobytes() == slow.rows.tobytes()
    assert quick.tracks[0].tolist() == slow.tracks[0].tolist()
    assert 0 < (quick.rows["where"] < 0).mean() < 0.5
