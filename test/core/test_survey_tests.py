"""`peak` and `ratio`, and what a sensor says it could have seen."""

import pickle
import re

import numpy as np
import pytest
from agents import Memory, agent_of, agreement_of, pooled, surveyor
from scipy.signal import lfilter

from qute_ros.core import Evidence, State, bh
from qute_ros.core.sequential import Gaussian, Peak, Poisson, Ratio

CELLS, PASS = 40, 8
TRACK = np.arange(CELLS).repeat(PASS)
NOISES = {
    "white": lambda r, n: 100 + r.normal(size=n),
    "correlated": lambda r, n: 100 + lfilter([0.44], [1, -0.9], r.normal(size=n + 50))[50:],
    "heavy tails": lambda r, n: 100 + r.standard_t(3, n),
    "a walk": lambda r, n: 100 + r.normal(0, 0.3, n).cumsum(),
    "a slope": lambda r, n: 100 + r.normal(size=n) + np.arange(n) / 5,
    "low counts": lambda r, n: r.poisson(2, n),
    "rare counts": lambda r, n: r.poisson(0.2, n),
}


def found(test, cells, values, references=None):
    evidence = Evidence(test, cells.max() + 1)
    evidence.observe(cells, values, np.arange(len(cells)) / 5, references)
    evidence.conclude()
    return np.flatnonzero(bh(evidence.p_values, alpha=0.1)).tolist()


def fly(agent, values, cells=TRACK):
    for i, (value, cell) in enumerate(zip(values.tolist(), cells.tolist(), strict=True)):
        agent.observe("s", value, cell, time=i / 5)
        tick = agent.tick()
    return tick


@pytest.mark.parametrize("cells", [TRACK, 0 * TRACK], ids=["moving", "fixed"])
@pytest.mark.parametrize("noise", NOISES)
def test_peak_stays_quiet_on_awkward_noise_and_finds_a_source_in_it(noise, cells):
    rng, runs = np.random.default_rng(0), 12
    alarms = sum(
        bool(found(Peak(rise="1%"), cells, NOISES[noise](rng, len(cells)))) for _ in range(runs)
    )
    assert alarms <= 2
    source = 40 * (TRACK == 30)
    assert found(Peak(rise="1%"), cells, NOISES[noise](rng, len(cells)) + source) == [
        cells[30 * PASS]
    ]


def survey(test, values):
    agent = surveyor(pooled(1, CELLS), 0, test)
    fly(agent, values)
    return agent


@pytest.mark.parametrize("test", [Peak(rise=10), Gaussian(mean=100, effect=10)], ids=type)
def test_a_sensor_that_freezes_says_so_and_stops_clearing(test):
    values = NOISES["white"](np.random.default_rng(0), len(TRACK)).round()
    sound = survey(test, values)
    assert (sound.problems, set(sound.states[:35])) == ({}, {State.CLEAR})
    frozen = survey(test, np.where(TRACK < 20, values, 100))
    assert "stopped changing, at 100" in frozen.problems["stuck s"]
    assert (set(frozen.states[:20]), set(frozen.states[28:])) == ({State.CLEAR}, {State.UNDECIDED})


@pytest.mark.parametrize("noise", ["low counts", "rare counts", "a flicker"])
def test_honest_repeats_are_not_taken_for_a_stuck_sensor(noise):
    draw = NOISES.get(noise, lambda r, n: (r.random(n) < 0.5) * (np.arange(n) < 200))
    for seed in range(20):
        agent = agent_of(agreement_of([0]), 0, Poisson(background=2))
        for value in draw(np.random.default_rng(seed), 500).tolist():
            agent.observe("s", value)
            assert "stuck s" not in agent.problems


def test_a_sensor_that_has_never_changed_clears_nothing_and_is_called_deaf():
    agent = survey(Peak(rise=1), np.zeros(len(TRACK)))
    assert set(agent.states) == {State.UNDECIDED}
    assert agent.sensitivity["s"].deaf
    assert "only read 0" in agent.sensitivity["s"].sentence


@pytest.mark.parametrize("sign", [1, -1])
def test_a_signal_too_wide_to_find_is_named_for_its_epoch(sign):
    values = NOISES["white"](np.random.default_rng(0), len(TRACK))
    test = Peak(rise=2, side="upper" if sign > 0 else "lower")
    assert survey(test, values + sign * TRACK / 4).problems == {}
    agent = survey(test, values + sign * 80 * np.exp(-(((TRACK - 20) / 8) ** 2)))
    assert re.search(r"near h000(1[89]|2[012])\b.*too wide", agent.problems["wide s"])
    agent.new_epoch()
    assert agent.problems == {}


@pytest.mark.parametrize(
    ("signal", "warns"),
    [(lambda t: t / 30, True), (lambda t: 30 * (t < 400), True), (lambda t: 30 * (t > 400), False)],
    ids=["a slow rise", "from the start", "a step, which is found"],
)
def test_a_fixed_sensor_says_when_a_signal_may_have_passed_for_background(signal, warns):
    agent, times = agent_of(agreement_of([0]), 0, Peak(rise=2)), np.arange(1000)
    values = NOISES["white"](np.random.default_rng(0), len(times)) + signal(times)
    tick = fly(agent, values, 0 * times)
    assert ("wide s" in agent.problems, not tick.rejected.size) == (warns, warns)


@pytest.mark.parametrize(("side", "hits"), [("upper", [10]), ("lower", [20]), ("both", [10, 20])])
def test_a_departure_counts_only_past_its_rise_and_on_its_side(side, hits):
    signal = np.zeros(CELLS)
    signal[[10, 15, 20, 25]] = 30, 9, -30, -9
    values = NOISES["white"](np.random.default_rng(0), len(TRACK)) + signal[TRACK]
    assert found(Peak(rise=10, side=side), TRACK, values) == hits


def test_a_step_in_the_ground_is_no_peak_and_a_puff_of_two_readings_is():
    values = NOISES["white"](np.random.default_rng(0), len(TRACK)) + 50 * (TRACK >= 20)
    values[30 * PASS + 3 : 30 * PASS + 5] += 20
    assert found(Peak(rise="2%"), TRACK, values) == [30]


def test_evidence_grows_over_passes_though_most_meet_no_puff():
    rng, cells = np.random.default_rng(0), np.tile(TRACK, 12)
    puffs = 2.5 * (cells == 30) * (np.arange(len(cells)) // len(TRACK) % 3 == 0)
    values = NOISES["white"](rng, len(cells)) + puffs
    assert found(Peak(rise=1.5), TRACK, values[: len(TRACK)]) == []
    assert found(Peak(rise=1.5), cells, values) == [30]


def test_the_verdict_comes_a_few_cells_later_or_when_the_sensor_falls_silent():
    values = NOISES["white"](np.random.default_rng(0), len(TRACK)) + 30 * np.isin(TRACK, [30, 38])
    agent, until = agent_of(agreement_of([0] * CELLS), 0, Peak(rise="2%")), 35 * PASS
    assert fly(agent, values[:until], TRACK[:until]).rejected.tolist() == [30]
    assert fly(agent, values[until:], TRACK[until:]).rejected.tolist() == [30]
    assert [agent.tick().rejected.tolist() for _ in range(6)][-1] == [30, 38]


def test_a_signal_too_wide_to_find_is_not_called_clear():
    wide = (TRACK >= 20) & (TRACK < 30)
    agent = surveyor(pooled(1, CELLS), 0, Peak(rise="5%"))
    fly(agent, NOISES["white"](np.random.default_rng(0), len(TRACK)) + 30 * wide)
    assert (agent.states[:19] == State.CLEAR).all()
    assert State.CLEAR not in agent.states[20:30]


@pytest.mark.parametrize(
    "cells", [np.arange(2_400) // 6 % 50, np.zeros(2_400, int)], ids=["moving", "hovering"]
)
def test_its_memory_is_bounded(cells):
    evidence, sizes = Evidence(Peak(rise=1), 50), []
    for part in np.split(np.random.default_rng(0).normal(size=2 * len(cells)), 2):
        evidence.observe(cells, part)
        sizes.append(len(pickle.dumps(evidence)))
    assert sizes[1] < 1.2 * sizes[0]


@pytest.mark.parametrize("rise", [0, "-2%", "a lot", "inf"])
def test_a_rise_must_be_a_positive_amount_or_share(rise):
    with pytest.raises(ValueError, match="rise must be"):
        Peak(rise=rise)


def test_a_reference_cancels_height_and_geology_and_shows_a_source_that_the_total_hides():
    rng = np.random.default_rng(0)
    ground = rng.uniform(0.5, 3, CELLS)[TRACK]
    references, window = rng.poisson(500 * ground), rng.poisson(100 * ground * (1 + (TRACK == 30)))
    assert found(Ratio(), TRACK, window, references) == [30]
    assert found(Ratio(slack="150%"), TRACK, window, references) == []
    assert found(Peak(rise="20%"), TRACK, window + references) == []


@pytest.mark.parametrize(
    ("test", "draw"),
    [
        (Gaussian(), lambda r, signal: r.normal(signal)),
        (Poisson(background=5, effect=5), lambda r, signal: r.poisson(5 + signal)),
        (Peak(rise="2%"), lambda r, signal: r.normal(100 + signal)),
    ],
)
def test_the_smallest_signal_that_a_sensor_states_is_found_about_half_the_time(test, draw):
    rng, agent = np.random.default_rng(0), agent_of(agreement_of([0] * CELLS, alpha=0.1), 0, test)
    assert "no reading" in agent.sensitivity["s"].sentence
    fly(agent, draw(rng, 0.0 * TRACK))
    told = agent.sensitivity["s"]
    assert (told.deaf, f"({PASS} readings)" in told.sentence) == (False, True)
    shares = [
        np.mean(
            [
                30 in found(test, TRACK, draw(rng, size * told.signal * (TRACK == 30)))
                for _ in range(16)
            ]
        )
        for size in (0.5, 1, 1.6)
    ]
    assert shares[0] < 0.2 < shares[1] < 0.85 < shares[2]


@pytest.mark.parametrize(
    "test", [Gaussian(effect=0.05), Gaussian(difference=True), Peak(rise=0.01)]
)
def test_a_sensor_says_when_what_it_is_asked_for_is_out_of_reach(test):
    agent = agent_of(agreement_of([0] * CELLS), 0, test)
    fly(agent, np.random.default_rng(0).normal(0, 0.7, len(TRACK)))
    assert agent.sensitivity["s"].deaf


@pytest.mark.parametrize(
    ("ground", "warns"),
    [(6 * np.sin(TRACK / 3), True), (-3 + 0 * TRACK, False), (6.0 * (TRACK % 10 < 3), False)],
    ids=["moving", "lower than stated", "level, with signals"],
)
def test_a_test_of_the_level_warns_of_a_background_that_moves(ground, warns):
    agent = agent_of(agreement_of([0] * CELLS), 0, Gaussian())
    fly(agent, np.random.default_rng(0).normal(ground))
    assert ("type: peak" in agent.problems.get("background s", "")) == warns


def test_a_flooded_map_comes_with_a_warning():
    agent, cells = agent_of(agreement_of([0] * 60), 0, Gaussian()), np.arange(60).repeat(4)
    fly(agent, np.random.default_rng(0).normal(5, 1, len(cells)), cells)
    assert "Most cells" in agent.problems["background s"]


@pytest.mark.parametrize("unit", [1, 0.00812])
@pytest.mark.parametrize("mean", [0.02, 0.3, 2])
def test_low_counts_at_one_reading_a_cell_raise_no_flood(mean, unit):
    rng, cells = np.random.default_rng(0), np.arange(150)
    assert (
        sum(len(found(Peak(rise="50%"), cells, unit * rng.poisson(mean, 150))) for _ in range(5))
        <= 1
    )
    assert found(Peak(rise="50%"), cells, unit * rng.poisson(mean + 600 * (cells == 99))) == [99]


@pytest.mark.parametrize("stay", [70, 600])
def test_a_pause_past_a_step_is_no_find_and_a_pause_over_a_source_is(stay):
    cells = np.arange(CELLS).repeat(np.where(np.isin(np.arange(CELLS), [15, 30]), stay, PASS))
    values = np.random.default_rng(0).normal(2 + 0.2 * (cells >= 15) + 0.2 * (cells == 30), 0.005)
    assert found(Peak(rise="2%"), cells, values) == [30]


def test_a_flight_that_starts_in_a_wide_signal_does_not_clear_it():
    agent = surveyor(pooled(1, CELLS), 0, Peak(rise="5%"))
    fly(agent, NOISES["white"](np.random.default_rng(0), len(TRACK)) + 900 * (TRACK < 8))
    assert State.CLEAR not in agent.states[:8]


@pytest.mark.parametrize("burst", [3, 20])
def test_a_fixed_sensor_that_reports_in_bursts_keeps_its_past(burst):
    minutes, evidence = np.arange(45).repeat(burst), Evidence(Peak(rise="10%"), 1)
    values = np.random.default_rng(0).normal(2 + 18 * (minutes >= 40), 0.1)
    evidence.observe(0 * minutes, values, 60 * minutes + np.arange(len(minutes)) % burst / 10)
    assert evidence.p_values[0] < 1e-6


@pytest.mark.parametrize("source", [26, 28, 29])
def test_a_source_at_the_end_of_an_epoch_is_found_though_the_disk_is_late(source):
    disk, finds = Memory(prompt=False), set()
    agent = surveyor(pooled(1, CELLS), 0, Peak(rise="2%"), disk=disk, epoch_ticks=30 * PASS + 1)
    values = NOISES["white"](np.random.default_rng(0), len(TRACK)) + 200 * (source == TRACK)
    for i, (value, cell) in enumerate(zip(values.tolist(), TRACK.tolist(), strict=True)):
        agent.observe("s", value, cell, time=i / 5)
        finds.update(agent.tick().rejected.tolist())
        disk.finish()
    assert (finds, agent.epoch) == ({source}, 1)
