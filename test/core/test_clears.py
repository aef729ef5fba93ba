"""The rules for a clear, and the size of signal that each cell rules out."""

import numpy as np
import pytest
from tracks import ALONG, CELLS, PASS, SIDE, TRACK, Survey, noise

from qute_ros.core import Doubt, Evidence, State
from qute_ros.core.sequential import Bernoulli, Gaussian, Peak, Poisson, Ratio

TESTS = [Peak(rise=5), Gaussian(mean=100, effect=5)]
THERE_AND_BACK = np.concatenate([ALONG, ALONG[::-1], ALONG]) * SIDE


def limits_of(survey):
    limits = survey.agent.limits
    order = limits.ids.argsort()
    return limits.sizes[order], limits.doubts[order]


@pytest.mark.parametrize("test", TESTS, ids=type)
def test_a_track_along_the_edge_clears_nothing_until_it_crosses_the_middle(test):
    survey = Survey(test).fly(noise(), y=0.1 * SIDE)
    assert survey.cells(State.CLEAR) == set()
    assert set(limits_of(survey)[1]) == {Doubt.EDGE}
    survey.fly(noise(seed=1), x=ALONG[::-1] * SIDE)
    assert len(survey.cells(State.CLEAR)) == CELLS


@pytest.mark.parametrize("loud", [0, 1, 2])
def test_one_pass_that_shows_the_signal_outweighs_the_quiet_ones(loud):
    values = noise(3 * len(TRACK))
    values[np.flatnonzero(THERE_AND_BACK // SIDE == 20)[loud * PASS + 3]] = 107
    survey = Survey(Peak(rise=5)).fly(values, x=THERE_AND_BACK)
    assert survey.cells(State.UNDECIDED) == {20}
    sizes, doubts = limits_of(survey)
    assert (doubts[20], sizes[20]) == (Doubt.SIGNAL, pytest.approx(7, abs=1.2))


def test_a_drone_withdraws_its_own_clear_for_what_another_has_seen():
    test = Gaussian(mean=100, effect=2)
    alfa, bravo = (Survey(test, name=name) for name in ("alfa", "bravo"))
    alfa.fly(np.full(PASS, 99.0) + np.arange(PASS) / 100)
    assert alfa.cells(State.CLEAR) == {0}
    bravo.fly(
        np.array([101.9, 102.0, 102.1, 100]), x=SIDE / 2, finish=False
    )  # too little for a find
    for _ in range(20):
        alfa.agent.receive(bravo.agent.tick().packet)
        bravo.agent.receive(alfa.agent.tick().packet)
    assert alfa.cells(State.UNDECIDED) == bravo.cells(State.UNDECIDED) == {0}


@pytest.mark.parametrize(
    ("side", "sign", "covered"),
    [("upper", 1, 30), ("upper", 1, 37), ("lower", -1, 37), ("both", 1, 33)],
)
def test_a_signal_that_covers_most_of_the_track_loses_its_clears(side, sign, covered):
    values, early = noise() + sign * 10 * (covered > TRACK), 25 * PASS
    survey = Survey(Peak(rise=5, side=side)).fly(values[:early], finish=False)
    assert survey.cells(State.CLEAR)  # nothing yet shows that there is lower ground
    survey.fly(values[early:], x=ALONG[early:] * SIDE)
    assert survey.cells(State.CLEAR) <= set(range(covered, CELLS))
    sizes, doubts = limits_of(survey)
    assert (sizes[:covered] >= 10).all()
    assert set(doubts[:covered]) <= {Doubt.HIGH_GROUND, Doubt.SIGNAL}


def test_one_pond_does_not_take_the_clears_from_all_the_land():
    survey = Survey(Peak(rise=5)).fly(noise() - 30 * (TRACK == 20))
    assert len(survey.cells(State.CLEAR)) >= CELLS - 1


@pytest.mark.parametrize("test", [Peak(rise=0.3), Gaussian(mean=100, effect=0.3)], ids=type)
def test_an_undecided_cell_says_what_it_rules_out_and_more_passes_rule_out_more(test):
    once = limits_of(Survey(test).fly(noise()))[0]
    thrice = limits_of(Survey(test).fly(noise(3 * len(TRACK)), x=THERE_AND_BACK))[0]
    assert np.isfinite(once).all()
    assert 0.3 < np.median(thrice) < np.median(once) < 3.5


@pytest.mark.parametrize("test", [*TESTS, Peak(rise=1.5), Gaussian(mean=100, effect=1)], ids=str)
def test_a_cell_is_clear_just_if_its_number_is_the_stated_size_or_less(test):
    survey = Survey(test).fly(noise())
    sizes, stated = limits_of(survey)[0], test.stated_size(100)
    is_clear = survey.agent.states == State.CLEAR
    assert is_clear.any()
    assert (sizes[is_clear] <= stated).all()
    assert (sizes[~is_clear] >= stated).all()


@pytest.mark.parametrize(
    ("test", "size", "draw"),
    [
        (Gaussian(effect=1), 1.6, lambda r, s: r.normal(s)),
        (Gaussian(effect=1, side="both"), 1.6, lambda r, s: r.normal(-s)),
        (Poisson(background=4, effect=2), 3.0, lambda r, s: r.poisson(4 + s)),
        (Bernoulli(hit=0.3), 0.4, lambda r, s: r.random(len(s)) < 0.05 + s),
        (Peak(rise=1), 1.6, lambda r, s: r.normal(100 + s)),
        (Ratio(), 20.0, lambda r, s: r.poisson(50 + s)),
    ],
    ids=["gaussian", "two-sided", "poisson", "bernoulli", "peak", "ratio"],
)
def test_a_limit_is_under_the_true_signal_at_most_miss_of_the_time(test, size, draw):
    rng, cells, miss = np.random.default_rng(0), np.arange(1200).repeat(PASS), 0.2
    evidence = Evidence(test, 1200, miss=miss)
    values = draw(rng, size * (cells % 8 == 4))
    evidence.observe(cells, values, None, rng.poisson(500, len(cells)))
    evidence.conclude()
    sizes = evidence.clearance.limits().sizes
    assert np.mean(sizes[4::8] < size) <= miss
    assert np.median(sizes[::8]) < size  # and yet the quiet cells do rule it out


def test_limits_withdrawals_and_wide_evidence_outlast_a_restart():
    stored = []
    test = Peak(rise=5, width=80)
    values = noise(3 * len(TRACK)) + 7 * (abs(THERE_AND_BACK - 100) < 30)
    values[np.flatnonzero(THERE_AND_BACK // SIDE == 30)[-3]] = 107
    before = Survey(test, save=lambda *state: stored.append(state)).fly(values, x=THERE_AND_BACK)
    after = Survey(test)
    after.agent.resume(*stored[-1])
    after.agent.tick()
    assert 30 in after.cells(State.UNDECIDED)
    assert 10 in after.cells(State.REJECTED)
    assert after.agent.states.tolist() == before.agent.states.tolist()
    assert after.agent.p_values.tolist() == before.agent.p_values.tolist()
    assert np.array_equal(limits_of(after), limits_of(before))
