"""PX4's and ArduPilot's own logs, and several series in one field."""

import random

import pytest
from bag_writer import EPOCH, write_bag
from flights import (
    FIX,
    HEAT,
    LEAKS,
    bag_rows,
    flight,
    leaks_in,
    map_it,
    qute,
    write_dataflash,
    write_table,
    write_telemetry,
    write_ulog,
)

WRITERS = {
    "f.ulg": write_ulog,
    "f.bin": write_dataflash,
    "f.log": write_dataflash,
    "f.tlog": write_telemetry,
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_flight_log_by_any_name_needs_no_options(tmp_path, name):
    log = WRITERS[name](tmp_path / name, flight()).rename(tmp_path / "flight.dat")
    summary = map_it(tmp_path, [log])
    assert (leaks_in(summary), summary["warnings"]) == (LEAKS, [])
    assert summary["fates"]["received"] == 500
    assert EPOCH + 81 < max(find["log_time"] for find in summary["finds"]) < EPOCH + 110


def test_its_series_are_listed_and_can_be_named(tmp_path, capsys):
    log = write_dataflash(tmp_path / "f.bin", flight())
    assert qute("init", "--list", "--log", log) == 0
    assert "\n  TEMP  (in NVF/Value)\n" in capsys.readouterr().out
    options = "--column", "NVF.Value", "--select", "Name=ch4", "--position", "GPS/Lat", "GPS/Lng"
    assert leaks_in(map_it(tmp_path, [log], *options)) == LEAKS
    assert qute("init", tmp_path / "m.yaml", "--log", log, "--column", "NVF/Valve") == 2
    assert "Did you mean 'NVF/Value'" in capsys.readouterr().err
    assert (
        qute("calibrate", log, "--channel", "CH4", "--readings=80", "--plot", tmp_path / "p.svg")
        < 2
    )
    assert "NVF/Value: 80 readings" in capsys.readouterr().out


def test_each_vehicle_in_a_telemetry_log_is_a_drone(tmp_path):
    log = write_telemetry(
        tmp_path / "f.tlog", flight(0, 50), [(t - 50, *r) for t, *r in flight(50)]
    )
    summary = map_it(tmp_path, [log])
    assert (leaks_in(summary), summary["drones"], summary["warnings"]) == (LEAKS, 2, [])


def in_a_table(folder):
    rows = [
        (t + late, lat, lon, name, value)
        for t, lat, lon, gas in flight()
        for late, name, value in ((0, "CH4", gas), (0.1, "TEMP", 21 + t / 100))
    ]
    return write_table(folder / "f.csv", "time,lat,lon,NVF.name,NVF.value", rows), "NVF.value"


def in_named_messages(folder):
    rows = [row for row in bag_rows(flight()) if row[2] == FIX]
    for t, _, _, gas in flight():
        rows.append((t + 0.02, "/alfa/values", "acme/msg/Named", {"name": "CH4", "value": gas}))
        rows.append((t + 0.04, "/alfa/values", "acme/msg/Named", {"name": "TEMP", "value": 21}))
    return write_bag(folder / "bag", rows), "values"


@pytest.mark.parametrize("write", [in_a_table, in_named_messages])
def test_series_that_share_a_field_are_never_taken_for_one(tmp_path, capsys, write):
    log, column = write(tmp_path)
    assert leaks_in(map_it(tmp_path, [log], "--column", column)) == LEAKS

    mission = tmp_path / "mission.yaml"
    text = mission.read_text()
    for changed, words in (
        ("".join(line for line in text.splitlines(True) if "select" not in line), "holds 2 series"),
        (text.replace("name: CH4", "name: CO2"), "There is 'CH4' or 'TEMP'"),
    ):
        mission.write_text(changed)
        assert qute("simulate", mission, "--log", log, "--out", tmp_path / "again") == 2
        assert words in capsys.readouterr().err


@pytest.mark.parametrize("frame", ["cabin", ""], ids=["by its frame", "with no tag"])
def test_a_second_sensor_on_a_topic_is_noticed(tmp_path, capsys, frame):
    other = [
        (t + 0.1, "/alfa/gas", HEAT, {"temperature": 21 + t / 100, "header": {"frame_id": frame}})
        for t, *_ in flight()
    ]
    bag = write_bag(tmp_path / "bag", bag_rows(flight()) + other)
    if frame:
        assert qute("init", tmp_path / "m.yaml", "--log", bag, "--column", "gas") == 2
        assert "`select: {header.frame_id: " in capsys.readouterr().err
    else:
        warnings = map_it(tmp_path, [bag], "--column", "gas")["warnings"]
        assert any("reads like 2 series that take turns" in warning for warning in warnings)


def test_another_sensors_readings_are_not_taken_for_tags(tmp_path):
    noise = random.Random(1)
    rows = [(*row, noise.randrange(3), noise.randrange(500, 520)) for row in flight()]
    log = write_table(tmp_path / "f.csv", "time,lat,lon,methane,gas,raw_sensor", rows)
    assert map_it(tmp_path, [log], "--column", "methane")["warnings"] == []
