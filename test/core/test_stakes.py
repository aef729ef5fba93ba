"""Purses, clear cells, and what becomes of them when a drone loses its state."""

import numpy as np
import pytest
from agents import Memory, converse, pooled, surveyor
from hypothesis import given, settings
from hypothesis import strategies as st

from qute_ros.core import Agent, Agreement, Evidence, Pool, Sensor, State
from qute_ros.core.sensing._stakes import Purse, level_of, spent_at
from qute_ros.core.sequential import Bernoulli, Gaussian, GaussianMixture, Poisson, PValue


def visit(agent, cells, value=1e-6):
    for cell in cells:
        agent.observe("s", value, cell)
    return agent.tick()


@settings(deadline=None, derandomize=True)
@given(st.floats(1, 500), st.lists(st.floats(1e-3, 1e3), min_size=1, max_size=300))
def test_a_purse_never_runs_dry_and_never_pays_more_than_it_holds(expected, weights):
    purse = Purse(20.0, expected, weights)
    stakes = [purse.stake(cell) for cell in range(len(weights))]
    assert sum(stakes) < 20
    assert purse.offer() > 0
    assert sum(stakes) / 20 <= spent_at(level_of(purse.spent)) + 1e-12


def test_a_drive_over_240_of_6000_cells_stakes_20_on_each():
    agent = surveyor(pooled(1, 6000, expected=240), 0)
    visit(agent, range(240), 1e-3)
    assert agent.evidence[1] == pytest.approx(np.full(240, 1e-3 / 20))


def test_a_stake_without_evidence_sends_no_rank():
    agent = surveyor(pooled(1, 6000, expected=10), 0, Gaussian())
    visit(agent, range(10), -0.5)
    assert (agent.known, np.count_nonzero(agent.states == State.UNDECIDED)) == (0, 10)


def test_weights_move_the_stakes():
    agent = surveyor(pooled(1, 4, weights=[2.5, 0.5, 0.5, 0.5]), 0)
    visit(agent, range(4))
    assert 1e-6 / agent.evidence[1] == pytest.approx([2, 0.4, 0.4, 0.4])


def test_any_drone_finds_any_cell_and_a_better_rank_from_another_is_no_fault():
    agreement = pooled(2, 10)
    agents = [surveyor(agreement, i) for i in range(2)]
    agents[0].observe("s", 0.1, 7)
    converse(agents, 3)
    agents[1].observe("s", 1e-6, 7)
    assert [tick.rejected.tolist() for tick in converse(agents, 3)] == [[7], [7]]
    assert agents[0].problems == {}


def test_a_channel_keeps_its_own_unit():
    agent = surveyor(pooled(2, 10, channels=1), 0)
    agent.observe("c", 0.003)
    agent.tick()
    assert agent.evidence[1].tolist() == [0.003]


def test_drones_that_split_the_budget_differently_do_not_hear_each_other():
    names = ("a", "b")
    agreements = [
        Agreement(
            {"x": "a", "y": "b"},
            alpha=0.1,
            flight="f",
            pools={"s": Pool(("x", "y"), dict(zip(names, split, strict=True)))},
        )
        for split in ((1, 9), (9, 1))
    ]
    one, other = (Agent(agreement, name) for agreement, name in zip(agreements, names, strict=True))
    other.receive(one.tick().packet)
    assert other.dropped == {"other_mission": 1}
    with pytest.raises(ValueError, match="does not own"):
        Agent(agreements[0], "a", {"t": Sensor(("x",), PValue())})


def test_the_chance_that_a_null_p_value_reaches_u_is_at_most_u_times_its_stake():
    cells, rng = 4000, np.random.default_rng(0)
    evidence = Evidence(Gaussian(), cells, purse=Purse(4.0 * cells, cells))
    evidence.observe(np.tile(np.arange(cells), 30), rng.normal(size=30 * cells))
    assert evidence.wealth.stakes[0] == pytest.approx(3.2)
    assert 0.02 < np.mean(evidence.p_values <= 0.05) < 3.2 * 0.05


@pytest.mark.parametrize(
    ("test", "quiet", "signal"),
    [
        (Gaussian(), lambda r, n: r.normal(0, 1, n), lambda r, n: r.normal(1, 1, n)),
        (Gaussian(side="both"), lambda r, n: r.normal(0, 1, n), lambda r, n: r.normal(-1, 1, n)),
        (
            Poisson(background=2, effect=2),
            lambda r, n: r.poisson(2, n),
            lambda r, n: r.poisson(4, n),
        ),
        (Bernoulli(), lambda r, n: r.random(n) < 0.05, lambda r, n: r.random(n) < 0.5),
    ],
)
def test_a_signal_of_the_stated_size_is_cleared_at_most_miss_of_the_time(test, quiet, signal):
    cells, rng, shares = 1500, np.random.default_rng(0), []
    for draw in (signal, quiet):
        evidence = Evidence(test, cells, miss=0.1)
        evidence.observe(np.tile(np.arange(cells), 25), draw(rng, 25 * cells))
        shares.append(np.mean([mark.name == "CLEAR" for _, _, mark in evidence.take_changes()]))
    assert shares[0] < 0.1
    assert shares[1] > 0.9


@pytest.mark.parametrize("test", [GaussianMixture(), Gaussian(difference=True)])
def test_a_test_that_cannot_support_a_clear_gives_none(test):
    agent = surveyor(pooled(1, 2), 0, test)
    visit(agent, [0] * 50, -2.0)
    assert agent.states.tolist() == [State.UNDECIDED, State.UNVISITED]


def test_clears_spread_and_a_rejection_beats_them():
    agreement = pooled(2, 3)
    agents = [surveyor(agreement, i, Gaussian()) for i in range(2)]
    visit(agents[0], [0, 1] * 9, 0.0)
    converse(agents, 3)
    assert agents[1].states.tolist() == [State.CLEAR, State.CLEAR, State.UNVISITED]
    assert not agents[1].finished
    visit(agents[1], [1, 2] * 5, 4.0)  # whose packet is lost
    converse(agents, 12)
    assert agents[0].states.tolist() == [State.CLEAR, State.REJECTED, State.REJECTED]
    assert agents[0].finished


def test_a_crash_costs_no_stake_and_no_evidence():
    agreement, disk = pooled(1, 30, expected=10), Memory()
    steady, agent = (
        surveyor(agreement, 0, Gaussian()),
        surveyor(agreement, 0, Gaussian(), disk=disk),
    )
    for cells in (range(8), range(4, 20), range(30)):
        for one in (steady, agent):
            visit(one, cells, 2.0)
        agent = surveyor(agreement, 0, Gaussian(), disk=disk, life=None)
        agent.resume(*disk.stored)
    np.testing.assert_equal((agent.evidence, agent.staked), (steady.evidence, steady.staked))


@pytest.mark.parametrize("met", ["directly", "through another"])
def test_a_drone_that_lost_its_state_learns_what_it_spent(met):
    agreement = pooled(3, 60, channels=1)
    first, witness, other = (surveyor(agreement, i) for i in range(3))
    visit(first, range(20), 0.5)
    converse([first, witness], 4)
    converse([witness, other], 40)
    again = surveyor(agreement, 0, life=99)
    converse([again, witness if met == "directly" else other], 4)
    again.observe("c", 1e-9)
    tick = visit(again, range(60), 1e-9)
    assert first.staked + again.staked <= 20
    assert tick.rejected.tolist() == list(range(60))  # but not its channel, whose unit may be spent
    assert "before its state was lost" in again.problems["testing"]


def test_a_purse_spent_twice_out_of_earshot_is_reported_and_spends_no_more():
    agreement = pooled(2, 60)
    first, witness, again = (
        surveyor(agreement, 0),
        surveyor(agreement, 1),
        surveyor(agreement, 0, life=9),
    )
    for agent in (first, again):
        visit(agent, range(30), 0.5)
        converse([agent, witness], 4)
    staked = again.staked
    visit(again, range(30, 60))
    assert (again.staked, "staked twice" in again.problems["testing"]) == (staked, True)
    again.new_epoch()
    assert (visit(again, [0]).rejected.tolist(), again.problems) == ([0], {})


def test_what_is_written_follows_what_changed():
    disk = Memory()
    agent = surveyor(pooled(1, 50_000, expected=100), 0, Gaussian(), disk=disk)
    for tick in range(200):
        visit(agent, [tick // 2 * 499], 3.0)
    assert max(disk.sizes) < 2_000


def test_a_drone_that_listens_first_stakes_nothing_twice():
    agreement = pooled(2, 240, expected=1)
    witness, staked = surveyor(agreement, 1), 0.0
    for life in range(3):
        agent = surveyor(agreement, 0, life=life, listen=True)
        agent.observe("s", 1e-9, life)
        assert life in converse([agent, witness], 12)[1].rejected
        staked += agent.staked
    assert staked <= 120
