"""A recording that may give a wrong map is warned of, and a sound one is not."""

import numpy as np
import pytest
from bag_writer import EPOCH
from flights import LEAKS, flight, leaks_in, map_it, qute, write_gpx, write_table, write_ulog

from qute_ros.logs import load_recording
from qute_ros.mission import InputError, load_mission

FLIGHT = flight()
MISSION = """
version: 2
origin: {latitude: 47.3, longitude: 8.2}
area: {size: [520, 20], corner: [-10, -10], cell: 20}
drones: {alfa: {sensors: {gas: {test: {type: peak, rise: 2%}}}}}
"""


@pytest.fixture
def load(tmp_path):
    def load(*logs, keys=""):
        (tmp_path / "m.yaml").write_text(f"{MISSION}log: {{{keys}}}")
        return load_recording(load_mission(tmp_path / "m.yaml"), logs)

    return load


def subjects(recording):
    return set(recording.concerns.get(0, {}))


def date(seconds, unit="ms"):
    return np.datetime64(round((EPOCH + seconds) * 1000), "ms").astype(f"M8[{unit}]")


def card(folder, clock, rows=FLIGHT, name="card.csv"):
    return write_table(folder / name, "time,gas", [(clock(row[0]), row[3]) for row in rows])


def track(folder, clock, rows=FLIGHT):
    places = [(clock(t), lat, lon) for t, lat, lon, _ in rows]
    return write_table(folder / "track.csv", "time,lat,lon", places)


def survey(folder, rows, clock=date):
    return write_table(folder / "f.csv", "time,lat,lon,gas", [(clock(t), *r) for t, *r in rows])


@pytest.mark.parametrize(
    ("card_clock", "track_clock", "expected"),
    [
        (date, date, set()),
        (lambda t: date(t, "s"), date, set()),
        (float, float, set()),
        (lambda t: date(t, "m"), date, {"coarse times"}),
        (date, lambda t: date(t, "m"), {"coarse times", "untracked"}),
        (lambda t: t + 8, float, {"clocks"}),
        (lambda t: t / 60, float, {"clocks", "time unit"}),
        (lambda t: date(t - 8 * (t < 50)), date, {"pause"}),
        (lambda t: date(t + 2 * (t < 50)), date, {"order"}),
    ],
    ids=[
        *("dates", "whole seconds", "one zero", "minutes", "a track in minutes"),
        *("two zeros", "another unit", "a step on", "a step back"),
    ],
)
def test_a_join_by_times_that_may_differ_is_warned_of(
    tmp_path, load, card_clock, track_clock, expected
):
    assert subjects(load(card(tmp_path, card_clock), track(tmp_path, track_clock))) == expected


def test_a_stated_offset_settles_two_zeros(tmp_path, load):
    logs = card(tmp_path, lambda t: t + 8), track(tmp_path, float)
    recording = load(*logs, keys="time_offset: -8")
    assert not subjects(recording)
    assert recording.rows["x"] == pytest.approx(5 * recording.times, abs=0.1)


def test_a_card_need_not_count_from_the_autopilots_power_up(tmp_path, load):
    ulog = write_ulog(tmp_path / "t.ulg", FLIGHT)
    assert not subjects(load(ulog, card(tmp_path, lambda t: t + 60)))
    assert subjects(load(ulog, card(tmp_path, lambda t: t + 68))) == {"clocks"}


def test_local_times_inside_a_long_track_are_in_doubt_until_the_zone_is_known(tmp_path, load):
    gpx = write_gpx(tmp_path / "t.gpx", [*FLIGHT, (4000, *FLIGHT[-1][1:])])
    assert subjects(load(gpx, card(tmp_path, date))) == {"clocks"}
    assert not subjects(load(gpx, card(tmp_path, date), keys="time_offset: 0"))
    assert not subjects(load(gpx, card(tmp_path, lambda t: f"{date(t)}Z")))


def test_times_of_day_are_offered_their_midnight_and_not_the_tracks_start(tmp_path, load):
    logs = track(tmp_path, date), card(tmp_path, lambda t: str(date(t + 7200))[11:], flight(10))
    with pytest.raises(InputError, match="times of day") as refusal:
        load(*logs)
    offset = str(refusal.value).rpartition("=")[2]
    recording = load(*logs, keys=f"time_offset: {offset}")
    assert recording.rows["x"][0] == pytest.approx(50, abs=0.1)


def test_two_sorties_readings_are_not_laid_on_one_sorties_track(tmp_path, load):
    other = [(t, lat, lon, gas + 0.1) for t, lat, lon, gas in FLIGHT]
    with pytest.raises(InputError, match="readings of the same time"):
        load(track(tmp_path, float), card(tmp_path, float), card(tmp_path, float, other, "b.csv"))


def test_a_time_that_starts_again_is_noticed_in_each_variable(tmp_path, load):
    rows = [(t % 50, *place, name, gas) for t, *place, gas in FLIGHT for name in ("gas", "rh")]
    log = write_table(tmp_path / "f.csv", "time,lat,lon,variable,value", rows)
    assert "order" in subjects(load(log))


def test_a_row_that_came_late_is_no_step_of_the_clock(tmp_path, load):
    rows = FLIGHT.copy()
    rows.insert(120, rows.pop(100))
    assert not subjects(load(survey(tmp_path, rows)))


@pytest.mark.parametrize(
    ("start", "end", "place", "expected"),
    [
        (-1, 30, (0, 0), set()),
        (50, 52, (0, 0), set()),
        (76, 85, (0, 0), {"unplaced gas"}),
        (70, 100, (0, 0), {"unplaced gas"}),
        (70, 90, FLIGHT[350][1:3], {"frozen position"}),
        (70, 100, FLIGHT[350][1:3], set()),
    ],
    ids=["before the first fix", "briefly", "over a leak", "for good", "frozen", "landed"],
)
def test_a_track_that_fails_on_the_way_is_warned_of(tmp_path, load, start, end, place, expected):
    rows = [(t, *(place if start < t < end else own), gas) for t, *own, gas in FLIGHT]
    assert subjects(load(survey(tmp_path, rows))) == expected


def test_every_format_has_the_same_rule_for_no_fix(tmp_path, load):
    rows = FLIGHT.copy()
    for row, place in ((100, (0, 0)), (200, (1e5, 8.2)), (300, (47.3, 999))):
        rows[row] = (rows[row][0], *place, rows[row][3])
    readings = card(tmp_path, date)
    tracks = (
        track(tmp_path, date, rows),
        write_gpx(tmp_path / "t.gpx", rows),
        write_ulog(tmp_path / "t.ulg", rows),
    )
    for log in tracks:
        x = load(log, readings).tracks[0][:, 1]
        assert x == pytest.approx(np.delete(np.arange(500), [100, 200, 300]), abs=0.1), log


def test_a_gpx_point_that_says_it_has_no_fix_is_believed(tmp_path, load):
    gpx = write_gpx(tmp_path / "t.gpx", FLIGHT)
    gpx.write_text(gpx.read_text().replace("</trkpt>", "<fix>none</fix></trkpt>", 20))
    assert len(load(gpx, card(tmp_path, date)).tracks[0]) == 480


@pytest.mark.parametrize(
    ("other", "is_mixed"),
    [
        (lambda noise: noise.normal(21, 0.05), True),
        (lambda noise: noise.normal(0.4, 0.01), True),
        (lambda noise: 1.9 + noise.exponential(3), False),
        (lambda noise: -9999, False),
        (lambda noise: 0, False),
    ],
    ids=["a temperature", "a voltage", "puffs of gas", "placeholders", "dropouts"],
)
def test_a_second_series_is_noticed_in_any_rhythm(tmp_path, load, other, is_mixed):
    noise = np.random.default_rng(5)
    rows = [(*row[:3], other(noise) if noise.random() < 0.1 else row[3]) for row in FLIGHT]
    assert ("series gas" in subjects(load(survey(tmp_path, rows)))) == is_mixed


@pytest.mark.slow
def test_a_real_drive_through_many_plumes_is_one_series(tmp_path, shared_data):
    summary = map_it(tmp_path, [shared_data / "sources" / "ch4_toronto.csv"])
    assert "take turns" not in str(summary["warnings"])


def test_init_points_out_quantities_that_pass_for_drones(tmp_path, capsys):
    rows = [(*row[:3], *own) for row in FLIGHT for own in (("CH4", row[3]), ("T", row[3] + 19))]
    log = write_table(tmp_path / "f.csv", "time,lat,lon,sensor,value", rows)
    assert qute("init", tmp_path / "m.yaml", "--log", log) == 0
    assert "the same quantity" in " ".join(capsys.readouterr().out.split())


def test_init_shows_the_doubts_of_a_join(tmp_path, capsys):
    logs = track(tmp_path, float), card(tmp_path, lambda t: t + 8)
    assert qute("init", tmp_path / "m.yaml", *(f"--log={log}" for log in logs)) == 0
    assert "the two end 8 s apart" in " ".join(capsys.readouterr().out.split())


@pytest.mark.parametrize("place", [(0, 0), (47.3, 8.2)], ids=["no fix", "typed in"])
def test_a_position_that_never_moves_gives_way_to_a_track(tmp_path, place):
    own = survey(tmp_path, [(t, *place, gas) for t, _, _, gas in FLIGHT])
    summary = map_it(tmp_path, [write_gpx(tmp_path / "t.gpx", FLIGHT), own])
    assert (leaks_in(summary), summary["warnings"]) == (LEAKS, [])


def test_init_takes_the_sensors_file_and_not_the_weather_stations(tmp_path):
    weather = write_table(tmp_path / "w.csv", "time,rh", [(date(t), t) for t, *_ in FLIGHT])
    logs = [track(tmp_path, date), weather, card(tmp_path, date)]
    assert leaks_in(map_it(tmp_path, logs)) == LEAKS


@pytest.mark.parametrize(
    ("card_clock", "track_clock"),
    [
        (lambda t: round((t + 1500) * 1e6), lambda t: round((t + 1500) * 1e6)),
        (lambda t: t + EPOCH * (t >= 8), date),
    ],
    ids=["microseconds as large as a date", "a clock that is set in flight"],
)
def test_init_finds_the_unit_of_times_whose_size_misleads(tmp_path, card_clock, track_clock):
    logs = track(tmp_path, track_clock), card(tmp_path, card_clock)
    assert qute("init", tmp_path / "m.yaml", *(f"--log={log}" for log in logs)) == 0
    recording = load_recording(load_mission(tmp_path / "m.yaml"), logs)
    assert recording.interval == pytest.approx(0.2, abs=1e-3)
    assert (recording.rows["where"] >= 0).mean() > 0.9
