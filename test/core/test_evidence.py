"""A sensor's stream: cut anywhere, stored anywhere, and fed anything."""

import io
import tracemalloc
from dataclasses import dataclass

import numpy as np
import pytest
from scipy.signal import lfilter

from qute_ros.core import Evidence
from qute_ros.core.sequential import (
    Auto,
    Bernoulli,
    Empirical,
    EValue,
    Gaussian,
    GaussianMixture,
    Poisson,
    PValue,
    SequentialTest,
    Student,
)

LIMITS = {"above": (1.0, 3.0), "below": (-1.0, -3.0), "rates": (0.3, 0.02)}
FILTERED = [
    Gaussian(difference=True, side="both"),
    Gaussian(whiten=(0.5, -0.2), block=3, side="both"),
    Student(side="both"),
    Empirical(despike=True, difference=True, side="both", **LIMITS),
]
CONTINUOUS = [Gaussian(), Gaussian(late_onset=False), GaussianMixture(side="both"), *FILTERED]
AUTO = [Auto(readings=200), Auto(readings=200, difference=True, margin=1)]
EVERY = [*CONTINUOUS, *AUTO, Bernoulli(), Poisson(), PValue(), EValue(kind="factor")]


def name(value):
    return type(value).__name__ if isinstance(value, SequentialTest) else None


def feed(evidence, readings):
    evidence.observe(np.zeros(len(readings), int), readings)
    return evidence.p_values[0]


def survey(rng):
    """Visits to four cells and to none, with a late signal in one and some impossible readings."""
    index = rng.integers(-1, 4, 90).repeat(rng.integers(1, 25, 90))
    signal = (index == 2) & (np.arange(len(index)) > 300)
    readings = np.round(2 * rng.normal(size=len(index)) * (1 + 50 * signal) + 90 * signal) / 2
    readings[rng.random(len(index)) < 0.01] = -1e308
    return index, readings


def through_disk(state):
    file = io.BytesIO()
    np.savez(file, **state)
    file.seek(0)
    return dict(np.load(file, allow_pickle=False))


@pytest.mark.parametrize("test", EVERY, ids=name)
@pytest.mark.parametrize("crash", [False, True])
def test_cutting_the_stream_or_resuming_it_changes_no_bit(test, crash):
    rng = np.random.default_rng(0)
    index, readings = survey(rng)
    whole, cut = Evidence(test, 4), Evidence(test, 4)
    whole.observe(index, readings)
    ends = rng.choice([0, 1, 1, 2, 3, 60], 80).cumsum()
    for piece in np.split(np.arange(len(index)), ends):
        before = cut.p_values
        if crash:
            state, cut = through_disk(cut.state()), Evidence(test, 4)
            cut.restore(state)
        cut.observe(index[piece], readings[piece])
        assert np.all((cut.p_values >= 0) & (cut.p_values <= before))
    assert whole.p_values.min() < 1
    assert (cut.skipped, cut.warning) == (whole.skipped, whole.warning)
    np.testing.assert_equal(cut.state(), whole.state())


@pytest.mark.parametrize("test", CONTINUOUS + AUTO, ids=name)
def test_a_signal_in_one_cell_changes_nothing_in_another(test):
    rng = np.random.default_rng(0)
    index = np.append(np.full(200, -1), np.tile([0, 1, -1, 1], 40).repeat(rng.integers(1, 15, 160)))
    noise = rng.normal(size=len(index))
    signal = (index != 1) * np.maximum(np.arange(len(index)) - 200, 0) * 100
    quiet, loud = Evidence(test, 2), Evidence(test, 2)
    quiet.observe(index, noise)
    loud.observe(index, noise + signal)
    assert loud.p_values[0] < 1e-6
    row = loud.wealth.rows[1]
    for name in ("sums", "onsets"):
        assert np.array_equal(loud.state()[name][row], quiet.state()[name][row])


@pytest.mark.parametrize("pause", [Evidence.interrupt, Evidence.restart])
def test_drift_during_a_gap_is_no_step(pause):
    evidence = Evidence(Gaussian(difference=True), 1)
    feed(evidence, [0.0, 0.0])
    pause(evidence)
    assert feed(evidence, [50.0, 50.0]) == 1
    assert feed(evidence, [100.0]) < 1e-9


def test_a_few_readings_of_a_cell_lose_only_half_to_the_onset_mixture():
    mixed, plain = (feed(Evidence(Gaussian(late_onset=on), 1), [2.0] * 5) for on in (True, False))
    assert plain < mixed <= 2 * plain


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("test", CONTINUOUS + AUTO, ids=name)
@pytest.mark.parametrize("wild", [1e308, -1e308, 1e99, -1e99, 1e4, -1e4])
@pytest.mark.parametrize("when", [50, 250])
def test_a_wild_reading_overflows_nothing_and_a_later_signal_is_found(test, wild, when):
    noise = np.random.default_rng(0).normal(size=500)
    quiet, signal = noise[:300], noise[300:] + 10 * np.arange(200)
    quiet[when] = wild
    evidence = Evidence(test, 1)
    assert 0 <= feed(evidence, quiet) <= 1
    assert feed(evidence, signal) < 1e-6
    assert evidence.skipped == (abs(wild) > 1e100)
    assert not any(np.isnan(array).any() for array in evidence.state().values())


@pytest.mark.parametrize("test", [Gaussian(), Gaussian(late_onset=False), *AUTO], ids=name)
@pytest.mark.parametrize("wild", [1e308, -1e308, -1e99])
def test_a_wild_reading_that_is_no_signal_rejects_nothing(test, wild):
    readings = np.random.default_rng(0).normal(size=400)
    readings[300] = wild
    assert feed(Evidence(test, 1), readings) > 0.01


@pytest.mark.parametrize("length", [1, 100])
@pytest.mark.parametrize("log_ratio", [np.nan, -np.inf, -800, 800, np.inf])
def test_any_log_ratio_from_a_users_test_is_survived(log_ratio, length):
    @dataclass(frozen=True, kw_only=True)
    class Mine(SequentialTest):
        def log_ratios(self, values):
            return np.where(values < 0, log_ratio, values)

    evidence = Evidence(Mine(), 1)
    assert (feed(evidence, [-1.0] * length) < 1e-300) == (log_ratio > 0)
    assert feed(evidence, [1.0] * 30) < 1e-6


@pytest.mark.parametrize(
    ("test", "readings"),
    [
        (PValue(), [2, -0.1]),
        (EValue(), [-1, -1e308]),
        (Poisson(), [-1, 2.5, 1e308]),
        (Bernoulli(), [0.5, 2, -1]),
    ],
    ids=name,
)
def test_impossible_readings_are_skipped_and_counted(test, readings):
    evidence = Evidence(test, 1)
    assert feed(evidence, readings) == 1
    assert evidence.skipped == len(readings)


@pytest.mark.parametrize(("index", "readings"), [([2], [1]), ([-2], [1]), ([0, 0], [1])])
def test_a_bad_index_is_the_callers_error(index, readings):
    with pytest.raises(ValueError, match="index"):
        Evidence(Gaussian(), 2).observe(index, readings)


def test_calibration_is_no_evidence_and_outlasts_an_epoch():
    rng = np.random.default_rng(0)
    evidence = Evidence(Auto(readings=300), 1)
    evidence.observe(np.full(150, -1), rng.normal(size=150))
    evidence.restart()
    feed(evidence, [*rng.normal(size=149), 1e308])
    assert evidence.calibrating
    assert feed(evidence, [0.0]) == 1
    assert not evidence.calibrating
    assert evidence.wealth.judged(0) == 0
    assert feed(evidence, rng.normal(5, size=20)) < 0.001
    evidence.restart()
    assert evidence.p_values[0] == 1
    assert feed(evidence, rng.normal(5, size=20)) < 0.001


def test_a_sensor_that_no_test_fits_says_so_and_gives_no_evidence():
    first, evidence = Evidence(Auto(readings=200), 1), Evidence(Auto(readings=200), 1)
    feed(first, np.ones(200))
    evidence.restore(first.state())
    evidence.restart()
    assert feed(evidence, np.arange(1000.0)) == 1
    assert "no evidence" in evidence.warning
    assert "never changes" in evidence.warning


def white(rng):
    return rng.normal(size=2600)


def red(rng):
    return lfilter([0.44], [1, -0.9], white(rng))


def counts(rng):
    return rng.poisson(1, 2600)


def hits(rng):
    return rng.random(2600) < 0.3


@pytest.mark.parametrize(
    ("test", "fitting", "unfitting", "words"),
    [
        (Gaussian(), white, lambda rng: 2 * white(rng), "times the test's sigma"),
        (Gaussian(), white, lambda rng: white(rng) / 2 + 20 * (white(rng) > 2), "outliers"),
        (Gaussian(), white, red, "correlated"),
        (Student(), white, red, "correlated"),
        (Auto(), white, lambda rng: 2 * white(rng), "more widely"),
        (Auto(), white, red, "correlated"),
        (Poisson(), counts, lambda rng: 4 * counts(rng), "vary more"),
        (Bernoulli(), hits, lambda rng: hits(rng)[:650].repeat(4), "correlated"),
    ],
    ids=name,
)
def test_it_warns_while_the_noise_model_is_contradicted(test, fitting, unfitting, words):
    rng = np.random.default_rng(0)
    evidence = Evidence(test, 1)
    feed(evidence, fitting(rng))
    assert evidence.warning is None
    feed(evidence, unfitting(rng))
    assert words in evidence.warning
    feed(evidence, fitting(rng))
    assert evidence.warning is None


@pytest.mark.parametrize("test", [Gaussian(), Auto()], ids=name)
def test_signals_raise_no_warning(test):
    rng = np.random.default_rng(0)
    evidence = Evidence(test, 40)
    evidence.observe(np.full(1000, -1), rng.normal(size=1000))
    levels = rng.choice([0, 2, 30], 40)
    for cell in rng.integers(40, size=500):
        evidence.observe(np.full(8, cell), rng.normal(levels[cell], size=8))
        assert evidence.warning is None


def test_a_state_that_does_not_fit_is_refused_and_changes_nothing():
    evidence = Evidence(Gaussian(), 2)
    feed(evidence, [3.0])
    good = evidence.state()
    larger = Evidence(Gaussian(), 3)
    larger.observe([2], [3.0])
    bad = [larger.state(), Evidence(Gaussian(side="both"), 2).state()]
    bad += [Evidence(Auto(), 2).state()]
    bad += [{k: v for k, v in good.items() if k != key} for key in good]
    bad += [{**good, key: np.zeros((2, 2, 2, 2))} for key in good]
    bad += [{**good, "p_values": np.array([p], float)} for p in (-1, 2, np.nan)]
    bad += [{**good, "header": good["header"] + np.eye(4, dtype=int)[0]}]
    for state in bad:
        with pytest.raises(ValueError, match="does not fit"):
            evidence.restore(state)
    np.testing.assert_equal(evidence.state(), good)


@pytest.mark.slow
def test_memory_and_state_stay_flat_over_a_million_readings():
    rng = np.random.default_rng(0)
    evidence = Evidence(Gaussian(whiten=(0.5,), block=4), 1)
    held = []
    tracemalloc.start()
    try:
        for _ in range(10):
            feed(evidence, rng.normal(size=100_000))
            held.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    assert held[-1] - held[0] < 50_000
    assert sum(array.nbytes for array in evidence.state().values()) < 5_000
