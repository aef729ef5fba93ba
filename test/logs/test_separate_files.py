"""A sensor and a track in files of their own, and several sorties by one drone."""

import numpy as np
import pytest
from bag_writer import EPOCH, write_bag
from flights import (
    LEAKS,
    POWER_UP,
    bag_rows,
    flight,
    leaks_in,
    map_it,
    qute,
    write_dataflash,
    write_gpx,
    write_table,
    write_ulog,
)


def instrument(path, rows, late=0.0):
    """Write readings with dates that name no time zone."""
    dated = [(np.datetime64(round((EPOCH + t + late) * 1000) + 20, "ms"), r[2]) for t, *r in rows]
    return write_table(path, "Date Time,methane", dated)


def from_power_up(folder, rows, start=0):
    micros = [round((POWER_UP + row[0] - start) * 1e6) for row in rows]
    track = [(us, lat, lon) for us, (_, lat, lon, _) in zip(micros, rows, strict=True)]
    gas = [(us + 20_000, row[3], 0) for us, row in zip(micros, rows, strict=True)]
    return [
        write_table(folder / f"position_{start}.csv", "timestamp,lat,lon", track),
        write_table(folder / f"debug_{start}.csv", "timestamp,value,ind", gas),
    ]


@pytest.mark.parametrize(
    "track",
    [
        lambda folder: write_gpx(folder / "t.gpx", flight()[::9] + flight()[-1:]),
        lambda folder: write_ulog(folder / "t.ulg", flight()),
        lambda folder: write_dataflash(folder / "t.bin", flight()),
        lambda folder: write_bag(folder / "t", bag_rows(flight())[::2]),
    ],
    ids=["slow GPX", "ULog", "DataFlash", "bag"],
)
def test_an_instruments_file_is_joined_to_any_track(tmp_path, track):
    logs = [track(tmp_path), instrument(tmp_path / "card.csv", flight())]
    summary = map_it(tmp_path, logs)
    assert (leaks_in(summary), summary["warnings"], summary["drones"]) == (LEAKS, [], 1)


def test_two_tables_in_microseconds_from_power_up(tmp_path):
    track, gas = from_power_up(tmp_path, flight())
    summary = map_it(tmp_path, [track, gas], "--column", "value")
    assert (leaks_in(summary), summary["warnings"]) == (LEAKS, [])
    ulog = write_ulog(tmp_path / "t.ulg", flight())  # whose own times are dates
    gas.write_text(gas.read_text().replace("value", "methane"))
    assert leaks_in(map_it(tmp_path, [gas, ulog])) == LEAKS


@pytest.mark.parametrize(
    ("late", "words"),
    [
        (7200, "miss each other by 7,100 s. That looks like a time zone of 2 h"),
        (-437, "miss each other by 337 s. Find what to add"),
    ],
)
def test_clocks_that_do_not_overlap_are_told_and_take_an_offset(tmp_path, capsys, late, words):
    gpx, card = (
        write_gpx(tmp_path / "t.gpx", flight()),
        instrument(tmp_path / "c.csv", flight(), late),
    )
    assert qute("init", tmp_path / "m.yaml", "--log", gpx, "--log", card) == 2
    refusal = capsys.readouterr().err
    assert words in refusal
    assert leaks_in(map_it(tmp_path, [gpx, card], refusal.split()[-1])) == LEAKS


def test_a_time_zone_is_noticed_though_a_long_survey_still_overlaps(tmp_path, capsys):
    slow = [(100 * t, *rest) for t, *rest in flight()]
    gpx, card = write_gpx(tmp_path / "t.gpx", slow), instrument(tmp_path / "c.csv", slow, 3600)
    assert qute("init", tmp_path / "m.yaml", "--log", gpx, "--log", card) == 2
    assert "time zone of 1 h" in capsys.readouterr().err


def test_readings_with_no_track_at_their_time_are_warned_of(tmp_path):
    logs = [write_gpx(tmp_path / "t.gpx", flight(0, 60)), instrument(tmp_path / "c.csv", flight())]
    summary = map_it(tmp_path, logs)
    assert leaks_in(summary) == LEAKS[:1]
    assert "untracked: in c.csv, 40% of the readings have no track" in summary["warnings"][0]


def test_two_bags_make_one_map_with_the_mission_as_flown(tmp_path):
    whole = write_bag(tmp_path / "whole", bag_rows(flight()))
    first = write_bag(tmp_path / "first", bag_rows(flight(0, 50)))
    second = write_bag(tmp_path / "second", bag_rows(flight(50), lambda t: t + 300))
    map_it(tmp_path, [whole])
    for logs in ([second, first], [f"alfa={first}", f"alfa={second}"]):
        summary = map_it(tmp_path, logs, mission=tmp_path / "mission.yaml")
        assert (leaks_in(summary), summary["warnings"]) == (LEAKS, [])
        assert max(find["log_time"] for find in summary["finds"]) > EPOCH + 380
    assert map_it(tmp_path, [first, second])["drones"] == 1


def test_sorties_whose_clocks_each_begin_at_power_up_follow_each_other(tmp_path):
    logs = [*from_power_up(tmp_path, flight(0, 50)), *from_power_up(tmp_path, flight(50), 50)]
    summary = map_it(tmp_path, logs, "--column", "value")
    assert (leaks_in(summary), summary["warnings"]) == (LEAKS, [])


def test_one_instrument_file_may_span_two_flight_logs(tmp_path):
    halves = flight(0, 50), [(t + 8, *rest) for t, *rest in flight(50)]
    logs = [write_dataflash(tmp_path / f"{k}.bin", rows) for k, rows in enumerate(halves)]
    logs.append(instrument(tmp_path / "card.csv", halves[0] + halves[1]))
    assert leaks_in(map_it(tmp_path, logs)) == LEAKS


def test_one_flight_in_two_formats_is_not_counted_twice(tmp_path, capsys):
    logs = [write_dataflash(tmp_path / name, flight()) for name in ("a.bin", "a.log")]
    map_it(tmp_path, logs[:1])
    assert qute("check", tmp_path / "mission.yaml", "--log", logs[0], "--log", logs[1]) == 2
    assert "readings of the same time" in capsys.readouterr().err


def test_a_second_sortie_in_a_frame_of_its_own_credits_no_wrong_cell(tmp_path, mission_file):
    def sortie(name, rows):
        places = [{"pose": {"position": {"x": 5 * (t - rows[0][0])}}} for t, *_ in rows]
        late = 300 * (rows[0][0] > 0)
        kind = "geometry_msgs/msg/PoseStamped"
        poses = [(r[0] + late, "/alfa/pose", kind, p) for r, p in zip(rows, places, strict=True)]
        return write_bag(tmp_path / name, poses + bag_rows(rows, lambda t: t + late)[1::2])

    logs = sortie("first", flight(0, 50)), sortie("second", flight(50))
    summary = map_it(tmp_path, logs)
    assert [round(find["x"], -2) for find in summary["finds"]] == [100]
    assert any("may have started again" in warning for warning in summary["warnings"])
