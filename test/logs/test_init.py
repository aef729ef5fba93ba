"""`qute init`, and the command that it says to run next."""

import json
import math
import random
import shlex
from pathlib import Path

import numpy as np
import pytest
from bag_writer import write_bag

from qute_ros.cli import main
from qute_ros.mission import Origin, load_mission, to_geographic, to_local

PRAGUE, FIJI = Origin(latitude=50.1, longitude=14.3), Origin(latitude=-16.8, longitude=179.999)
LEAK = (150, 50)


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def two_commands(capsys):
    """Return a function that writes a mission and runs it. It gives the summary and the words."""

    def run(*options):
        assert main(["init", "new/m.yaml", *map(str, options)]) == 0
        said, _, command = capsys.readouterr().out.partition("Next:")
        assert main([*shlex.split(command)[1:], "--out", "out"]) == 0
        assert len(Path("new/m.yaml").read_text("utf-8").splitlines()) < 30
        return json.loads(Path("out/summary.json").read_text("utf-8")), " ".join(said.split())

    return run


def flight(lanes=(10, 30, 50)):
    """Yield the time, x, y and gas at 2 Hz, along lanes of 300 m at 5 m/s."""
    noise = random.Random(lanes[0])
    for i in range(120 * len(lanes)):
        lane, step = divmod(i, 120)
        x, y = 2.5 * (119 - step if lane % 2 else step), lanes[lane]
        yield i / 2, x, y, noise.gauss(2, 0.005) + (math.dist((x, y), LEAK) < 6)


def table(name, header, rows):
    Path(name).write_text("\n".join([header, *(",".join(map(str, r)) for r in rows)]), "utf-8")
    return name


def field(origin, ring=((0, 0), (300, 0), (300, 60), (100, 60), (0, 20))):
    corners = [to_geographic(origin, *corner)[::-1] for corner in (*ring, ring[0])]
    Path("field.json").write_text(json.dumps({"type": "Polygon", "coordinates": [corners]}))
    return "field.json"


def miss(summary, origin=None):
    """Return the metres from the one find to the leak."""
    (find,) = summary["finds"]
    if not origin:
        return math.dist((find["x"], find["y"]), LEAK)
    return math.dist(to_local(origin, find["latitude"], find["longitude"], 0)[:2], LEAK)


@pytest.mark.parametrize(
    ("origin", "header"), [(PRAGUE, "Latitude,Longitude"), (FIJI, "lat,lon"), (PRAGUE, "Y,X")]
)
def test_a_table_in_degrees_with_bad_fixes(two_commands, origin, header):
    rows = [(t, *to_geographic(origin, x, y), gas, t % 7) for t, x, y, gas in flight()]
    rows[:2] = (0, 0, 0, 2, 0), (0.5, 12, 12, 2, 0)
    summary, said = two_commands("--log", table("a b.csv", f"t,{header},CH4 (ppm),Wind", rows))
    assert miss(summary, origin) < 15
    mission = load_mission("new/m.yaml")
    assert (mission.version, mission.area.cell, mission.area.size) == (2, 20, (320, 60))
    assert mission.expected_cells == 48
    assert "in degrees" in said


@pytest.mark.slow
@pytest.mark.parametrize(("start", "unit"), [(0, 1e-3), (0, 1e-6), (1.8e9, 1e-9), (1.34e10, 1e-7)])
def test_a_table_in_metres_with_an_unnamed_unit_of_time(two_commands, start, unit):
    rows = [(round((start + t) / unit), x, y, gas) for t, x, y, gas in flight()]
    summary, said = two_commands("--log", table("l.csv", "Time,X,Y,S1", rows), "--rise", "0.1")
    assert miss(summary) < 15
    assert f"count {unit:g} s" in said


@pytest.mark.slow
@pytest.mark.parametrize("form", ["files", "long", "wide", "bags", "bag"])
def test_several_drones(two_commands, form):
    tracks = {"uav1": list(flight((10, 30))), "uav2": list(flight((50, 70)))}

    def messages(name, space):
        for t, x, y, gas in tracks[name]:
            fix = dict(zip(("latitude", "longitude"), to_geographic(PRAGUE, x, y), strict=True))
            yield t, f"{space}/gps/fix", "sensor_msgs/msg/NavSatFix", fix
            yield t, f"{space}/gas", "sensor_msgs/msg/Temperature", {"temperature": gas}

    if form == "files":
        logs = [table(f"{name}.csv", "t,x,y,gas", rows) for name, rows in tracks.items()]
    elif form == "long":
        logs = [table("l.csv", "drone,t,x,y,gas", [(n, *r) for n in tracks for r in tracks[n]])]
    elif form == "wide":
        rows = [(*one, *other[1:]) for one, other in zip(*tracks.values(), strict=True)]
        logs = [table("l.csv", "t,uav1_x,uav1_y,uav1_gas,uav2_x,uav2_y,uav2_gas", rows)]
    elif form == "bags":
        logs = [write_bag(Path(name), list(messages(name, ""))) for name in tracks]
    else:
        logs = [write_bag(Path("b"), [m for name in tracks for m in messages(name, f"/{name}")])]
    summary, _ = two_commands(*(f"--log={log}" for log in logs), "--column", "gas")
    assert miss(summary, PRAGUE if "bag" in form else None) < 15
    assert (summary["finds"][0]["drone"], summary["warnings"]) == ("uav2", [])


def test_a_bag_needs_no_options(two_commands):
    rows = []
    for t, x, y, gas in flight():
        where = {"pose": {"position": {"x": x, "y": y}}}
        rows += [
            (t, "/mavros/local_position/pose", "geometry_msgs/msg/PoseStamped", where),
            (t, "/mavros/global_position/global", "sensor_msgs/msg/NavSatFix", {}),
            (t, "/mavros/imu/temperature", "sensor_msgs/msg/Temperature", {"temperature": t}),
            (t, "/sniffer", "std_msgs/msg/Float64", {"data": gas}),
        ]
    summary, said = two_commands("--log", write_bag(Path("b"), rows, "ros1"))
    assert miss(summary) < 15
    assert "global has no fix" in said


def test_a_log_with_an_area_file(two_commands):
    rows = [(t, *to_geographic(PRAGUE, x, y), gas) for t, x, y, gas in flight()]
    log = table("l.csv", "t,lat,lon,gas", rows)
    summary, _ = two_commands("--log", log, "--area", field(PRAGUE), "--cell", 20)
    assert miss(summary, PRAGUE) < 15
    assert load_mission("new/m.yaml").area.count < 45


@pytest.mark.parametrize("options", [[], ["--rise", "30", "--side", "lower", "--cell", "2"]])
def test_with_no_log_the_mission_flies_and_finds_its_plume(two_commands, options):
    summary, _ = two_commands(*options or ["--area", field(FIJI), "--cell", 20])
    assert [find["real"] for find in summary["finds"]] == [True]
    assert (summary["unvisited"], summary["warnings"]) == ([], [])


def test_fixed_sensors_are_channels(two_commands):
    noise = random.Random(1)
    rows = [(60 * i, noise.gauss(2, 0.01) + (i > 150), noise.gauss(2, 0.01)) for i in range(170)]
    summary, _ = two_commands("--log", table("l.csv", "time,Nord,Süd", rows))
    assert (summary["rejected"], summary["clear"] + summary["undecided"]) == (
        ["alfa_nord"],
        ["alfa_sud"],
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--log l.csv", "with --column. Choose from a, b"),
        ("--log l.csv --column aa", "Did you mean 'a'"),
        ("--log l.csv --column a --cell 0.01", "not written. area: there are more than"),
        ("--log l.csv --column a --area field.json", "never enters the area"),
        ("--log l.csv --column a --time-scale 1e-5", "moves at"),
        ("--log l.csv --column a --position p q", "no column 'p'"),
        ("--area l.csv", "this is not GeoJSON"),
        ("--dates day_first", "need a --log"),
        ("--log l.csv --reference b", "one --column"),
        ("--log l.csv --column a --reference a", "two different counts"),
        ("--log l.csv --column a --reference b --rise 3", "as a share"),
        ("--log l.csv --column a --reference b --width 90", "takes no --width"),
    ],
)
def test_bad_input_leaves_no_file(capsys, options, words):
    table("l.csv", "t,x,y,a,b", [(t, x + 900, y, gas, gas) for t, x, y, gas in flight()])
    field(PRAGUE)
    assert main(["init", "m.yaml", *options.split()]) == 2
    assert words in capsys.readouterr().err
    assert not Path("m.yaml").exists()


def test_it_never_overwrites(capsys):
    Path("m.yaml").write_text("mine")
    assert main(["init", "m.yaml"]) == 2
    assert "exists already" in capsys.readouterr().err
    assert Path("m.yaml").read_text() == "mine"


def test_the_picarro_drive_puts_its_leak_in_the_right_place(two_commands, shared_data):
    summary, _ = two_commands("--log", shared_data / "surveys/original/picarro_drive.dat.gz")
    leak = Origin(latitude=33.521095, longitude=-86.806682)
    places = (to_local(leak, find["latitude"], find["longitude"], 0) for find in summary["finds"])
    assert min(math.hypot(x, y) for x, y, _ in places) < 36  # half a cell's diagonal


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "column", "cell"),
    [
        ("mobdose_export.csv", "RawBGgCt_cps", 10),
        ("uav_gamma_export.csv", "DosL_NAI2_uGy/h", 20),
        ("helicopter_spectra.csv.gz", "TC_CPS", 200),
        ("radiacode_walk.rctrk", "CountRate", 20),
        ("crazyflie_flight.csv", "Gas1L", 0.5),
    ],
)
def test_the_other_instruments(two_commands, shared_data, name, column, cell):
    summary, _ = two_commands("--log", shared_data / "surveys/original" / name, "--column", column)
    assert cell / 2 <= load_mission("new/m.yaml").area.cell <= 2 * cell
    assert len(summary["clear"] + summary["undecided"] + summary["rejected"]) >= 16
    assert not summary["rejected"] or "Gas" in column  # only that flight had a source


def test_a_number_that_stands_for_no_reading_is_skipped(two_commands):
    rows = [(t, x, y, 4 - gas if t % 23 else -9999) for t, x, y, gas in flight()]
    log = table("log.csv", "time,x,y,gas", rows)
    summary, _ = two_commands("--log", log, "--column", "gas", "--side", "lower")
    assert summary["fates"]["not_finite"] == 8
    assert miss(summary) < 25


def test_a_mission_for_a_log_says_when_it_flies_without_one(two_commands, capsys):
    two_commands("--log", table("log.csv", "time,x,y,gas", flight()), "--column", "gas")
    assert "simulated" not in capsys.readouterr().err
    assert main(["simulate", "new/m.yaml", "--duration", "1", "--out", "out"]) == 0
    assert "the readings are simulated" in capsys.readouterr().err


@pytest.mark.parametrize(("wander", "in_bag"), [(0, False), (2, False), (2, True)])
def test_a_position_that_stands_still_is_a_fixed_sensor(two_commands, wander, in_bag):
    noise = random.Random(0)
    rows = [
        (t, *to_geographic(PRAGUE, noise.gauss(0, wander), 0), noise.gauss(2, 0.005) + (t > 300))
        for t in range(330)
    ]
    log = table("a.csv", "t,lat,lon,gas", rows)
    if in_bag:
        fixes = [
            (t, "/fix", "sensor_msgs/msg/NavSatFix", {"latitude": north, "longitude": east})
            for t, north, east, _ in rows
        ]
        readings = [(t, "/gas", "std_msgs/msg/Float64", {"data": gas}) for t, *_, gas in rows]
        log = write_bag(Path("b"), fixes + readings)
    summary, said = two_commands("--log", log, "--column", "gas")
    assert "stands still" in said
    assert (len(summary["rejected"]), summary["cells"], summary["warnings"]) == (1, 0, [])


def test_a_log_too_short_to_judge_says_so(two_commands):
    log = table("log.csv", "time,x,y,gas", list(flight())[:12])
    summary, _ = two_commands("--log", log, "--column", "gas")
    assert "too few" in summary["warnings"][0]


def lines(spacing, length, speed, rate, count=12):
    """Yield the time, x and y of a walk along lines side by side."""
    steps = round(length / speed * rate)
    for i in range(count * steps):
        line, step = divmod(i, steps)
        yield i / rate, (steps - step if line % 2 else step) * speed / rate, line * spacing


def written(*options):
    assert main(["init", "m.yaml", *map(str, options)]) == 0
    mission = load_mission("m.yaml")
    return mission, next(iter(mission.drones[0].sensors.values()))


@pytest.mark.parametrize("in_degrees", [False, True], ids=["metres", "gps"])
def test_a_small_walk_with_a_magnetometer_is_mapped_in_cells_as_wide_as_its_lines(
    two_commands, in_degrees
):
    noise, rows = random.Random(0), []
    for t, x, y in lines(spacing=1, length=12, speed=1, rate=10):
        field = noise.gauss(50_400, 1) - 4100 * math.exp(-(math.dist((x, y), (7, 6)) ** 2))
        rows.append((t, *(to_geographic(PRAGUE, x, y) if in_degrees else (x, y)), field))
    header = "time,lat,lon,value" if in_degrees else "time,x,y,value"
    summary, said = two_commands("--log", table("l.csv", header, rows))
    assert "taken for a magnetometer" in said
    mission = load_mission("new/m.yaml")
    sensor = mission.drones[0].sensors["value"]
    assert (mission.area.cell, sensor.unit, sensor.test.side) == (1, "nT", "both")
    assert (float(sensor.test.rise), sensor.test.width) == (5, pytest.approx(5.5, abs=0.5))
    place = summary["finds"][0]["peak"]
    if in_degrees:
        place["x"], place["y"], _ = to_local(PRAGUE, place["latitude"], place["longitude"], 0)
    assert math.dist((place["x"], place["y"]), (7, 6)) < 1
    assert len(summary["clear"]) > 40  # so the lines do not run along the cells' borders


@pytest.mark.parametrize("options", [[], ["--cell", 50]], ids=["no cell", "a cell"])
@pytest.mark.parametrize("in_degrees", [False, True], ids=["metres", "gps"])
def test_a_parked_car_in_puffs_finds_them(two_commands, in_degrees, options):
    noise, rows = random.Random(0), []
    for i in range(420):
        x, y = noise.uniform(-10, 10), noise.uniform(-10, 10)
        gas = noise.gauss(2, 0.003) + 0.3 * (i % 200 >= 180)
        rows.append((i / 2, *(to_geographic(PRAGUE, x, y) if in_degrees else (x, y)), gas))
    header = "time,lat,lon,ch4" if in_degrees else "time,x,y,ch4"
    summary, _ = two_commands("--log", table("l.csv", header, rows), *options)
    assert (len(summary["rejected"]), summary["clear"]) == (1, [])


@pytest.mark.parametrize(
    ("column", "level", "sigma", "expected"),
    [
        ("CH4 (ppm)", 2, 0.005, ("ppm", "2%", "upper", "local")),
        ("value", 2, 0.005, ("ppm", "2%", "upper", "local")),
        ("so2_ppm", 0.1, 0.2, ("ppm", 1, "upper", "local")),
        ("dose_uSv/h", 0.1, 0.02, ("uSv/h", "20%", "upper", "point")),
        ("field_nT", 48_000, 0.4, ("nT", 2, "both", "local")),
        ("RSSI [dBm]", -70, 2, ("dBm", 10, "both", "local")),
        ("temperature (°C)", 2.1, 0.02, ("°C", 0.1, "both", "local")),
        ("value", 6, 0.2, ("", 1, "both", "local")),
    ],
)
def test_the_test_suits_the_kind_of_sensor(column, level, sigma, expected):
    noise = random.Random(0)
    rows = [(t, x, y, noise.gauss(level, sigma)) for t, x, y, _ in flight()]
    _, sensor = written("--log", table("l.csv", f"t,x,y,{column}", rows), "--column", column)
    assert (sensor.unit, sensor.test.rise, sensor.test.side, sensor.source) == expected
    assert sensor.test.width == 140  # half of the map, so that there is ground beside a signal


def test_a_wind_column_makes_a_gas_a_plume():
    rows = [(*row, 3, 270, 90) for row in flight()]
    log = table("l.csv", "t,x,y,ch4,Wind Speed (m/s),wind_from,wind_to", rows)
    mission, sensor = written("--log", log)
    assert (mission.log.wind_speed, mission.log.wind_direction) == ("Wind Speed (m/s)", "wind_from")
    assert sensor.source == "plume"


def test_options_are_no_guesses():
    log = table("l.csv", "t,x,y,gas", flight())
    _, sensor = written("--log", log, "--width", 90, "--rise", 0.1, "--unit", "mg/m³")
    assert (sensor.test.width, sensor.unit) == (90, "mg/m³")
    assert sensor.guessed == {"side": "upper", "cell": "20"}


def test_a_reference_makes_the_test_a_ratio(two_commands):
    rng, rows = np.random.default_rng(0), []
    for t, x, y, _ in flight():
        rock = 2 + math.sin(x / 15)
        window = 30 * rock + 90 * (math.dist((x, y), LEAK) < 10)
        rows.append((t, x, y, rng.poisson(window), rng.poisson(300 * rock)))
    log = table("l.csv", "t,x,y,cs137,rest", rows)
    summary, said = two_commands("--log", log, "--column", "cs137", "--reference", "rest")
    assert "ratio to the reference that is 20% over" in said
    assert miss(summary) < 15
