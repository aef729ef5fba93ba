"""Readings that a test cannot weigh, and that must not leave their cell clear."""

import math

import numpy as np
import pytest
from tracks import ALONG, CELLS, PASS, SIDE, TRACK, Survey, noise

from qute_ros.core import Doubt, Layout, SignalModel, Site, State
from qute_ros.core.sequential import Gaussian, Peak, Poisson

UPPER = [Peak(rise=5), Gaussian(mean=100, effect=5)]
ALL = set(range(CELLS))
IN_20 = 20 * PASS + 5  # late in the cell, so that a test of the level has cleared it already


def doubted(survey, doubt):
    limits = survey.agent.limits
    return set(limits.ids[limits.doubts == doubt].tolist())


def with_values(*values, at=IN_20):
    readings = noise()
    readings[at : at + len(values)] = values
    return readings


@pytest.mark.parametrize(
    ("test", "size"),
    [
        (Peak(rise=5), -40),
        (Peak(rise=5, side="lower"), 40),
        (Gaussian(mean=100, effect=5), -60),
        (Gaussian(mean=100, effect=5, side="lower"), 60),
    ],
    ids=str,
)
def test_a_cell_that_goes_far_to_the_untested_side_is_not_clear_and_is_named(test, size):
    survey = Survey(test).fly(noise() + size * (TRACK == 20))
    assert survey.cells(State.UNDECIDED) == doubted(survey, Doubt.OTHER_SIDE) == {20}
    assert "c020" in survey.problems["side s"]
    assert "`side: both`" in survey.problems["side s"]


def test_the_flat_floor_of_a_wide_hollow_is_not_clear():
    floor = set(range(20, 29))
    survey = Survey(Peak(rise=5)).fly(noise() - 40 * np.isin(TRACK, list(floor)))
    assert doubted(survey, Doubt.OTHER_SIDE) == floor


@pytest.mark.parametrize(
    "ground",
    [-10 * (TRACK == 20), -1.5 * ALONG, 60 * np.isin(TRACK, [18, 19, 21, 22])],
    ids=["a shallow dip", "a slope", "between two signals"],
)
def test_ordinary_low_ground_is_not_taken_for_the_other_side(ground):
    assert "side s" not in Survey(Peak(rise=5)).fly(noise() + ground).problems


@pytest.mark.parametrize("test", UPPER, ids=type)
@pytest.mark.parametrize(
    "values", [[500], [math.inf], [0, 0, 0], [math.nan] * 3, [-9999] * 3], ids=str
)
def test_a_cell_that_blinds_the_sensor_is_not_cleared_by_its_other_readings(test, values):
    survey = Survey(test, limits=(-math.inf, 200)).fly(with_values(*values))
    assert survey.cells(State.UNDECIDED) == doubted(survey, Doubt.UNREAD) == {20}
    assert survey.agent.limits.sizes[20] == math.inf
    assert "c020" in survey.problems["unread s"]


@pytest.mark.parametrize(
    ("side", "value", "unread"),
    [("upper", 0, set()), ("both", 0, {20}), ("both", -9999, set()), ("both", math.nan, set())],
)
def test_a_lone_glitch_costs_a_clear_only_if_it_could_be_the_signal(side, value, unread):
    survey = Survey(Peak(rise=5, side=side), limits=(1, 200)).fly(with_values(value))
    assert survey.cells(State.CLEAR) == ALL - unread


def test_a_sensor_that_warms_up_and_often_gives_nothing_keeps_its_clears():
    values = np.where(np.random.default_rng(1).random(len(TRACK)) < 0.2, math.nan, noise())
    values[:20] = math.nan
    assert doubted(Survey(Peak(rise=5)).fly(values), Doubt.UNREAD) == set()


def test_a_cell_that_was_over_range_throughout_is_not_cleared_by_a_later_pass():
    survey = Survey(Peak(rise=5), limits=(0, 200)).fly(np.where(TRACK == 20, 500, noise()))
    assert survey.agent.withdrawn.tolist() == [20]
    survey.fly(noise(seed=1), x=ALONG[::-1] * SIDE)
    assert survey.cells(State.CLEAR) == ALL - {20}


@pytest.mark.parametrize("dead", [np.zeros(len(TRACK)), noise() / 100], ids=["zero", "noisy"])
def test_a_sensor_that_stays_dead_leaves_most_earlier_clears_alone(dead):
    survey = Survey(Peak(rise=5)).fly(noise()).fly(dead, x=ALONG[::-1] * SIDE)
    assert survey.cells(State.CLEAR) == set(range(CELLS - 8))


@pytest.mark.parametrize("test", [*UPPER, Peak(rise="5%", side="both", width=60)], ids=str)
@pytest.mark.parametrize("end", [None, 58 * PASS + 4], ids=["for good", "for a while"])
def test_a_collapsed_sensor_clears_nothing_and_spoils_no_other_clear(test, end):
    x = (np.arange(70 * PASS) + 0.5) / PASS * SIDE
    values, spell = noise(len(x)), slice(34 * PASS + 4, end)
    values[spell] -= 97
    survey = Survey(test, shape=(70, 1)).fly(values, x=x)
    assert survey.cells(State.CLEAR) == set(range(70)) - set(x[spell] // SIDE)
    assert survey.cells(State.REJECTED) == set()
    assert "near c034" in survey.problems["collapsed s"]
    assert "wide s" not in survey.problems


def test_an_early_collapse_may_be_the_end_of_a_signal_so_neither_level_is_clear():
    survey = Survey(Peak(rise=5)).fly(noise() + 900 * (TRACK < 20))
    assert survey.cells(State.CLEAR) == set()
    assert doubted(survey, Doubt.HIGH_GROUND) == set(range(20))
    assert "near c020" in survey.problems["collapsed s"]


def test_a_fall_to_the_stated_level_is_no_collapse():
    survey = Survey(Gaussian(mean=100, effect=5)).fly(noise() + 900 * (TRACK < 20))
    assert survey.cells(State.CLEAR) == set(range(20, CELLS))


def test_a_signal_is_still_found_on_a_collapsed_level_or_as_one():
    values = noise() - 90 * (TRACK >= 14) + 12 * (TRACK == 30)
    assert Survey(Peak(rise=5)).fly(values).cells(State.REJECTED) == {30}
    survey = Survey(Peak(rise=5, side="lower")).fly(noise() - 90 * np.isin(TRACK, [20, 21]))
    assert survey.cells(State.REJECTED) == {20, 21}
    assert "collapsed s" not in survey.problems


@pytest.mark.parametrize("mean", [1, 4, 8])
def test_low_counts_are_no_collapse(mean):
    counts = np.random.default_rng(0).poisson(mean, len(TRACK))
    assert Survey(Poisson(background=mean, effect=2 * mean)).fly(counts).problems == {}


def test_doubts_and_the_usual_level_outlast_a_restart():
    stored, before = [], 34 * PASS
    values = with_values(500) - 40 * (TRACK == 28) - 97 * (TRACK >= 34)
    test, limits = Peak(rise=5), (0, 200)
    Survey(test, limits=limits, save=lambda *state: stored.append(state)).fly(values[:before])
    after = Survey(test, limits=limits)
    after.agent.resume(*stored[-1])
    after.fly(values[before:], x=ALONG[before:] * SIDE)
    assert after.cells(State.CLEAR) == set(range(34)) - {20, 28}
    assert {"side s", "unread s"} <= set(after.problems)


def test_the_ground_between_two_narrow_hollows_is_no_wide_signal():
    hollows = sum(np.exp(-((ALONG - centre) ** 2) / 2) for centre in (10.5, 29.5))
    survey = Survey(Peak(rise=1, side="both", width=80)).fly(noise() + 1000 - 300 * hollows)
    assert survey.cells(State.REJECTED) >= {10, 29}
    assert survey.problems == {}


def test_a_wide_signal_is_named_though_the_track_ends_soon_after_it():
    survey = Survey(Peak(rise=2, side="both", width=80)).fly(noise() + 60 * (TRACK < 33))
    assert "wide s" in survey.problems


def test_a_cell_whose_plume_could_have_gone_unseen_has_that_for_its_doubt():
    centres = [((cell + 0.5) * SIDE, SIDE / 2) for cell in range(CELLS)]
    site = Site(Layout(["s"] * CELLS, centres, SIDE), {"s": SignalModel("plume")}, wind=(2.0, 0.0))
    survey = Survey(Peak(rise=5), site=site).fly(noise() + 30 * (TRACK == 20))
    assert survey.cells(State.UNDECIDED) == doubted(survey, Doubt.SOURCE) >= {19, CELLS - 1}
    assert not Doubt.SOURCE.withdraws
