"""Finds, the four states, losses and the fates of readings, in the summary and the terminal."""

import json

import pytest

from qute_ros.core import DEAF
from qute_ros.record import read_run, sentences, summarize, summary_table

STATES = ("rejected", "clear", "undecided", "unvisited")


@pytest.fixture
def summary_of(save):
    return lambda lines: summarize(read_run(save(lines))[0])


def test_cells_that_touch_at_a_corner_are_one_find(summary_of, survey):
    summary = summary_of(survey)
    assert [(f["find"], f["cells"], f["strongest"], f["real"]) for f in summary["finds"]] == [
        (1, ["gas_x00_y00", "gas_x01_y01"], "gas_x01_y01", True),
        (2, ["gas_x03_y00"], "gas_x03_y00", False),
    ]
    text = summary_table(summary)
    assert "2 confirmed finds, in 3 of 8 cells and channels visited" in text
    assert "gas_x01_y01     1e-06    15, 15    47.397835, 8.545799" in text
    assert "3 found, 1 clear, 4 undecided, 6 unvisited" in text
    assert "at most 20% of the confirmed finds are false" in text


def test_a_channel_is_a_find_of_its_own_and_has_its_line(summary_of, lines):
    lines[0]["log_start"] = 100
    assert "\nmast_gas: rejected by mast at 24.5 s (124.5 in the log)\n" in summary_table(
        summary_of(lines)
    )


def test_a_time_since_1970_is_shown_as_a_date(summary_of, lines):
    lines[0]["log_start"] = 1_778_803_200
    assert "(2026-05-15 00:00:24 in the log)" in summary_table(summary_of(lines))


@pytest.mark.parametrize(("side", "reading", "x"), [("upper", 9, 15), ("lower", -4, 5)])
def test_a_find_gives_its_most_extreme_reading(summary_of, survey, side, reading, x):
    survey[0]["sides"] = {"gas": side}
    rejection = {"type": "rejections", "t": 1, "drone": 0, "epoch": 0, "new": [1, 3, 5]}
    readings = {"type": "readings", "t": 5, "drone": 0, "sensor": "gas", "times": [1, 2, 3, 4]}
    readings |= {"ids": [1, 3, 5, 7], "values": [-4, 9, 12, 99], "backgrounds": [0, 0, 8, 0]}
    summary = summary_of([survey[0], rejection, readings])
    peak = summary["finds"][0]["peak"]
    assert ("its peak in gas_x00_y00" in summary_table(summary)) == (side == "lower")
    assert (peak["reading"], peak["x"]) == (reading, x)


def test_two_sensors_never_share_a_find(summary_of, survey):
    survey[0]["hypotheses"]["sensors"][1] = "smoke"
    assert len(summary_of(survey)["finds"]) == 3


def test_of_equally_strong_cells_the_middle_one_is_the_strongest(summary_of, survey):
    rejection = {"type": "rejections", "t": 1, "drone": 0, "epoch": 0, "new": [1, 3, 5]}
    assert summary_of([survey[0], rejection])["finds"][0]["strongest"] == "gas_x01_y00"


@pytest.mark.parametrize("kept", [1, 12, 40, None])
def test_the_states_of_an_old_log_hold_every_hypothesis_once(summary_of, lines, kept):
    summary = summary_of(lines[:kept])
    for epoch in (*summary["earlier_epochs"], summary):
        assert sorted(n for state in STATES for n in epoch[state]) == sorted(epoch["p_values"])
        assert all(epoch["p_values"][name] == 1 for name in epoch["unvisited"])


def test_an_old_logs_visits_follow_from_its_tracks(summary_of, survey):
    summary = summary_of(survey[:8])  # west flies along its bottom row, and on into east's share
    cells = [name for name in summary["undecided"] if name.startswith("gas")]
    assert cells == ["gas_x00_y00", "gas_x01_y00", "gas_x02_y00", "gas_x05_y01"]


def test_lost_drones_are_named_with_their_ground(summary_of, survey):
    summary = summary_of(survey)
    east, mast = summary["lost"]
    assert (east["drone"], east["time"], east["back"], mast["back"]) == ("east", 3, None, 2)
    assert set(east["unsearched"]) == {n for n in summary["unvisited"] if not "x00" < n[4:] < "x03"}
    assert "within x 30 to 60 m and y 0 to 20 m" in summary["warnings"][0]
    text = summary_table(summary)
    assert "3 drones (1 lost)" in text
    assert "mast fell silent at 1.0 s, and was heard again at 2.0 s" in text


def test_however_many_are_lost_each_is_named(summary_of, survey):
    survey[0]["drones"] += (more := [f"spare{k}" for k in range(20)])
    (warning,) = summary_of([survey[0], survey[-1] | {"unheard": more}])["warnings"]
    assert all(name in warning for name in more)


def test_every_reading_is_accounted_for(summary_of, survey):
    summary = summary_of(survey)
    assert summary["readings"] == {"sent": 9, "received": 7}
    assert summary["fates"] == {"received": 7, "used": 4, "unreported": 2, "outside": 1}
    assert "7 received = 4 used + 2 unreported + 1 outside. Another 2" in summary_table(summary)


def test_no_find_always_comes_with_what_could_have_been_seen(summary_of, survey):
    quiet = [line for line in survey if line["type"] != "rejections"]
    said = {"a": (0.1, "finds 0.1"), "b": (0.5, "finds 0.5"), "c": (None, "finds nothing")}
    quiet[-1]["sensitivity"] = {
        drone: {"gas": {"signal": signal, "sentence": text}}
        for drone, (signal, text) in said.items()
    }
    text = summary_table(summary_of(quiet))
    assert "No find in" in text
    assert "gas (at worst, on b): finds 0.5.\nSensor gas (on c): finds nothing." in text
    assert "was not recorded" in summary_table(summary_of(quiet[:-1]))


def test_a_deaf_sensor_is_a_warning(summary_of, survey):
    survey[-1]["sensitivity"]["west"]["gas"]["sentence"] = f"{DEAF}it needs 9"
    assert "deaf gas: it needs 9 (west)" in summary_of(survey)["warnings"]


def test_a_summary_is_plain_json(summary_of, survey):
    summary = summary_of(survey)
    assert json.loads(json.dumps(summary, allow_nan=False)) == summary


def test_a_source_within_the_radius_of_another_is_pointed_out():
    common = {"sensor": "gas", "kind": "local", "basis": "readings", "y": 0}
    places = ((0, 1.6), (7, 22), (90, 5))
    sources = [common | {"source": k, "x": x, "radius": r} for k, (x, r) in enumerate(places, 1)]
    *_, last = sentences.about_sources({"sources": sources, "wind": None})
    assert last.endswith("takes in the other: 1 and 2.")


def test_a_source_in_the_gas_of_a_stronger_one_is_pointed_out():
    def plume(number, x, y, strength):
        facts = {"kind": "plume", "sensor": "gas", "basis": "readings", "radius": 5}
        return facts | {"source": number, "x": x, "y": y, "strength": strength}

    sources = [plume(1, 0, 0, 5), plume(2, 80, 10, 1), plume(3, 80, 60, 1), plume(4, 200, 60, 9)]
    summary = {"sources": sources, "wind": {"direction": 270, "measured": False}}
    assert sentences.about_sources(summary)[-1].endswith(": 2 is downwind of 1.")
