"""Tables with no header, a short one, several clocks, and positions in degrees and minutes."""

import json

import numpy as np
import pytest
from bag_writer import EPOCH, write_bag
from flights import LEAKS, bag_rows, flight, leaks_in, map_it, qute, write_table

from qute_ros.record import in_degrees


def minutes(angle):
    return f"{int(angle) * 100 + angle % 1 * 60:.5f}"


def sentences(path):
    rows = [
        (
            "$GAS",
            np.datetime64(round((EPOCH + t) * 1e3), "ms"),
            gas,
            minutes(lat),
            "N",
            minutes(lon),
            "E",
        )
        for t, lat, lon, gas in flight()
    ]
    return write_table(path, "", rows)


@pytest.mark.parametrize(
    "options",
    [
        "--column 3",
        "--column 3 --position 4 6 --time-column 2",
        "--names kind,time,gas,lat,ns,lon,ew",
    ],
)
def test_a_table_with_no_header_takes_numbers_or_names(tmp_path, options):
    summary = map_it(tmp_path, [sentences(tmp_path / "f.log")], *options.split())
    assert (leaks_in(summary), summary["warnings"]) == (LEAKS, [])


@pytest.mark.parametrize(
    ("options", "cure"), [("--column gas", "--names"), ("--names a,b", "its rows have 7 cells")]
)
def test_a_refusal_names_its_cure(tmp_path, capsys, options, cure):
    log = sentences(tmp_path / "f.log")
    assert qute("init", tmp_path / "m.yaml", "--log", log, *options.split()) == 2
    assert cure in capsys.readouterr().err


@pytest.mark.parametrize(
    ("header", "angle"),
    [
        ("lat_deg,lat_min,lon_deg,lon_min", lambda a: f"{int(a)},{a % 1 * 60:.6f}"),
        ("lat,lon", lambda a: f"{int(a)} {a % 1 * 60:.6f}"),
    ],
)
def test_degrees_and_minutes(tmp_path, header, angle):
    rows = [(t, gas, angle(lat), angle(lon)) for t, lat, lon, gas in flight()]
    log = write_table(tmp_path / "f.csv", f"time,gas,{header}", rows)
    assert leaks_in(map_it(tmp_path, [log])) == LEAKS


def test_a_short_header_and_seconds_apart_from_their_nanoseconds(tmp_path, capsys):
    rows = [(EPOCH + int(t), round(t % 1 * 1e9), *rest, 0, 7) for t, *rest in flight()]
    log = write_table(tmp_path / "f.txt", "at_sec,at_nsec,lat,lon,gas", rows)
    assert qute("init", tmp_path / "m.yaml", "--log", log) == 2  # it may hold decimal commas
    assert "--names" in capsys.readouterr().err
    log.write_text(log.read_text().replace(",", "  "))
    summary = map_it(tmp_path, [log])
    assert (leaks_in(summary), summary["fates"]["used"]) == (LEAKS, 500)
    assert "5 names for 7 columns" in summary["warnings"][0]


@pytest.mark.parametrize(
    ("header", "clocks", "used"),
    [
        ("t,gps_time", lambda t: (45 + np.sin(7 * t), EPOCH + t), "gps_time"),
        ("Time[ms],Time[s]", lambda t: (1000 * t, t), "Time[ms]"),
    ],
)
def test_the_time_is_the_column_that_makes_sense(tmp_path, capsys, header, clocks, used):
    rows = [(*clocks(t), *rest) for t, *rest in flight()]
    log = write_table(tmp_path / "f.csv", f"{header},lat,lon,gas", rows)
    summary = map_it(tmp_path, [log])
    assert (leaks_in(summary), summary["warnings"]) == (LEAKS, [])
    assert f"Column {used}." in capsys.readouterr().out


@pytest.mark.parametrize("encoding", ["cp1251", "shift_jis", "utf-8"])
def test_text_that_is_not_used_may_be_in_any_encoding(tmp_path, encoding):
    rows = [(*row, "Проверка\0\0") for row in flight()]
    log = write_table(tmp_path / "f.csv", "time,lat,lon,gas,Заметка", rows)
    log.write_bytes(log.read_text().encode(encoding) + b"100,47.3,8.2066,1.9,\xff\xfe\xfd\xfc\n")
    assert leaks_in(map_it(tmp_path, [log])) == LEAKS


@pytest.mark.parametrize(
    "position", [["gps"], ["/alfa/gps", "/alfa/gps"], ["gps/latitude", "gps/longitude"]]
)
def test_position_chooses_a_bags_topic(tmp_path, position):
    rows = bag_rows(flight())
    true = [(t, "/alfa/gps", *rest) for t, _, *rest in rows[::2]]
    wrong = bag_rows([(t, lat, lon + 0.002, gas) for t, lat, lon, gas in flight()])
    bag = write_bag(tmp_path / "bag", true + wrong)
    assert qute("init", "--log", bag, "--position", *position, tmp_path / "m.yaml") == 0
    assert leaks_in(map_it(tmp_path, [bag], mission=tmp_path / "m.yaml")) == LEAKS


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options", "start"),
    [
        ("methane_drive.csv.gz", "--column ch4", (43.806328, -79.382151)),
        ("bgeigie.log", "--column 4", (49 + 23.7358 / 60, 13 + 17.6042 / 60)),
        ("gem2.csv", "--column QSum", (481067.71, 4400197.95)),
        ("wifi_robot.datalog", "--column C_level_a", (0, 0)),
    ],
)
def test_real_instruments_files_give_their_track(tmp_path, shared_data, name, options, start):
    summary = map_it(tmp_path, [shared_data / "sources" / "original" / name], *options.split())
    assert (
        summary["fates"]["used"] + summary["fates"].get("held", 0)
        > 0.9 * summary["fates"]["received"]
    )
    header, *events = map(json.loads, (tmp_path / "run" / "run.jsonl").read_text().splitlines())
    place = next(event["xy"][0] for event in events if event["type"] == "frame")
    if header["origin"]:
        assert in_degrees(header, [place])[0] == pytest.approx(start, abs=1e-4)
    else:
        assert place == pytest.approx(start, abs=0.1)
