"""`peak` on wide signals, on a sensor that stands still or drops dead, and at a track's ends."""

import re

import numpy as np
import pytest
from tracks import CELLS, PASS, SIDE, TRACK, Survey, dome, noise

from qute_ros.core import State
from qute_ros.core.sequential import Gaussian, Peak

INNER = {18, 19, 20, 21}


@pytest.mark.parametrize(("side", "sign"), [("upper", 1), ("lower", -1), ("both", -1)])
def test_a_wide_signal_is_found_with_the_width_that_the_warning_names(side, sign):
    values = noise() + sign * dome(15, cells=7.2)
    narrow = Survey(Peak(rise=3, side=side)).fly(values)
    assert not INNER & narrow.cells(State.REJECTED, State.CLEAR)
    width = float(re.search(r"`width: (\d+)`", narrow.problems["wide s"])[1])
    assert 72 <= width <= 100

    wide = Survey(Peak(rise=3, side=side, width=width)).fly(values)
    assert INNER <= wide.cells(State.REJECTED) <= set(range(16, 24))
    assert wide.problems == {}


def test_a_signal_wider_than_the_width_is_still_named():
    survey = Survey(Peak(rise=3, width=50)).fly(noise() + 15 * (abs(TRACK - 20) < 10))
    assert not set(range(11, 30)) & survey.cells(State.CLEAR)
    assert int(re.search(r"`width: (\d+)`", survey.problems["wide s"])[1]) >= 190


def test_narrow_verdicts_come_as_soon_with_a_width():
    values, until = noise() + 30 * (TRACK == 30), 34 * PASS + 1
    for width in (None, 200):
        survey = Survey(Peak(rise=3, width=width)).fly(values[:until], finish=False)
        assert survey.cells(State.REJECTED) == {30}


@pytest.mark.parametrize(
    "ground",
    [30 * (TRACK > 20), TRACK * 2.0, -30 * np.isin(TRACK, [12, 13, 14, 21, 22, 23])],
    ids=["a step", "a slope", "land between two ponds"],
)
def test_the_shape_of_the_ground_is_no_wide_signal(ground):
    assert Survey(Peak(rise=3, width=80)).fly(noise() + ground).cells(State.REJECTED) == set()


def test_a_wide_signal_is_found_though_the_track_turns_back_inside_it():
    columns = np.concatenate([np.arange(20), np.arange(20)[::-1]] * 3).repeat(PASS)
    rows = np.arange(6).repeat(20 * PASS)
    inside = (columns >= 13) & np.isin(rows, [2, 3])
    survey = Survey(Peak(rise=3, width=80), shape=(20, 6))
    survey.fly(noise(len(rows)) + 15 * inside, x=(columns + 0.5) * SIDE, y=(rows + 0.5) * SIDE)
    assert survey.cells(State.REJECTED) == set((rows * 20 + columns)[inside].tolist())


@pytest.mark.parametrize("lanes", [[0, 1], [4, 5]], ids=["begins", "ends"])
def test_a_wide_signal_in_which_the_track_begins_or_ends_is_found_by_its_next_line(lanes):
    columns = np.concatenate([np.arange(20), np.arange(20)[::-1]] * 3).repeat(PASS)[
        3 * PASS : -3 * PASS
    ]
    rows = np.arange(6).repeat(20 * PASS)[3 * PASS : -3 * PASS]
    inside = (columns >= 2) & (columns < 8) & np.isin(rows, lanes)
    survey = Survey(Peak(rise=3, width=80), shape=(20, 6))
    survey.fly(noise(len(rows)) + 15 * inside, x=(columns + 0.5) * SIDE, y=(rows + 0.5) * SIDE)
    assert survey.cells(State.REJECTED) == set((rows * 20 + columns)[inside].tolist())


@pytest.mark.parametrize("width", [0, -1, float("inf")])
def test_a_width_must_be_a_positive_length(width):
    with pytest.raises(ValueError, match="width must be"):
        Peak(rise=1, width=width)


def parked(count, seed=0):
    """Return readings at 2 Hz with a puff for 10 s in every 100 s, and a wander of 0.3 cells."""
    rng, times = np.random.default_rng(seed), np.arange(count) / 2
    return rng.normal(2, 0.003, count) + 0.3 * (times % 100 >= 90), rng.uniform(-2, 2, (2, count))


@pytest.mark.parametrize("spot", [(5, 5), (10, 10)], ids=["in a cell", "on a corner"])
def test_a_sensor_that_stands_still_finds_its_first_puff_at_once(spot):
    values, (dx, dy) = parked(200)
    survey = Survey(Peak(rise="2%"), shape=(2, 2))
    survey.fly(values, x=spot[0] + dx, y=spot[1] + dy, finish=False)
    assert 0 in survey.cells(State.REJECTED)


def test_a_sensor_that_only_stands_still_clears_nothing():
    values, (dx, dy) = parked(170)
    survey = Survey(Peak(rise="2%")).fly(values, x=5 + dx, y=5 + dy)
    assert survey.cells(State.UNDECIDED) == {0}
    assert "would find" in survey.agent.sensitivity["s"].sentence


def test_a_sensor_goes_back_to_its_neighbours_when_it_moves_on():
    cells = np.arange(CELLS).repeat(np.where(np.arange(CELLS) == 15, 400, PASS))
    drift = np.cumsum(cells == 15) / 400 * 20  # all of it while the sensor stands
    puff = 40 * (abs(np.arange(len(cells)) - 400) < 3)
    values = noise(len(cells)) + drift + puff + 30 * (cells == 17)
    survey = Survey(Peak(rise=5)).fly(values, x=(cells + 0.5) * SIDE)
    assert survey.cells(State.REJECTED) == {15, 17}


def test_a_source_just_before_a_hover_does_not_wait_for_its_end():
    cells = np.minimum(np.arange(30 * PASS + 80) // PASS, 30)
    survey = Survey(Peak(rise=5))
    survey.fly(noise(len(cells)) + 30 * (cells == 29), x=(cells + 0.5) * SIDE, finish=False)
    assert survey.cells(State.REJECTED) == {29}


def test_a_long_hover_on_a_steady_rise_is_named_and_found_once_it_moves_on():
    cells = np.arange(CELLS).repeat(np.where(np.arange(CELLS) == 20, 400, PASS))
    values, x = noise(len(cells)) + 30 * (cells == 20), (cells + 0.5) * SIDE
    survey = Survey(Peak(rise=5)).fly(values[:300], x=x[:300], finish=False)
    assert survey.problems == {}
    survey.fly(values[300:550], x=x[300:550], finish=False)
    assert "near c020" in survey.problems["edge s"]
    survey.fly(values[550:], x=x[550:])
    assert (survey.cells(State.REJECTED), survey.problems) == ({20}, {})


@pytest.mark.parametrize("high", [TRACK >= 39, TRACK >= 37, TRACK < 1, TRACK < 3])
def test_a_step_at_an_end_of_the_track_is_neither_found_nor_cleared_and_is_named(high):
    survey = Survey(Peak(rise=5, width=80)).fly(noise() + 30 * high)
    assert survey.cells(State.UNDECIDED) == set(TRACK[high].tolist())
    assert "may be a signal or a step" in survey.problems["edge s"]


def test_a_rise_on_which_the_track_paused_is_found_once_the_track_goes_on():
    values, pause = noise() + 30 * np.isin(TRACK, [29, 30]), 31 * PASS
    survey = Survey(Peak(rise=5)).fly(values[:pause])
    assert survey.cells(State.REJECTED) == set()
    survey.fly(values[pause:], x=(TRACK[pause:] + 0.5) * SIDE)
    assert (survey.cells(State.REJECTED), survey.problems) == ({29, 30}, {})


@pytest.mark.parametrize("dead", [0.0, -1.0, 37.123456])
@pytest.mark.parametrize("spell", [slice(310, None), slice(200, None), slice(200, 216)], ids=str)
@pytest.mark.parametrize(
    "test", [Peak(rise=5, side="both"), Gaussian(mean=100, effect=5, side="both")], ids=type
)
def test_a_sensor_that_drops_dead_finds_nothing_and_says_so(test, spell, dead):
    values = noise()
    values[spell] = dead
    survey = Survey(test).fly(values)
    assert survey.cells(State.REJECTED) == set()
    assert any(concern.startswith("dropout") for concern in survey.concerns)
    tally = survey.agent.tally["s"]
    assert (tally["received"], tally["used"]) == (len(values), np.count_nonzero(values != dead))


def test_a_steep_fall_that_goes_on_changing_is_a_signal():
    survey = Survey(Peak(rise=5, side="lower")).fly(noise() - 60 * (TRACK == 20))
    assert (survey.cells(State.REJECTED), survey.concerns) == ({20}, [])
    assert survey.agent.tally["s"] == {"received": len(TRACK), "used": len(TRACK)}
