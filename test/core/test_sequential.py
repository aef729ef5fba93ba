"""Each test is valid under its null and finds a signal, and refuses settings that make no sense."""

import doctest
import math
from dataclasses import FrozenInstanceError, fields

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter

from qute_ros.core import Evidence
from qute_ros.core.sequential import (
    TESTS,
    Auto,
    Bernoulli,
    Empirical,
    EValue,
    Gaussian,
    GaussianMixture,
    Poisson,
    PValue,
    Student,
    _base,
    _martingale,
)

SHARES = (0.25, 0.05, 0.002)
LIMITS = tuple(stats.cauchy.isf(SHARES).tolist())
CAUCHY = {"above": LIMITS, "below": tuple(-limit for limit in LIMITS), "rates": SHARES}


def normal(rng, shape, on):
    return rng.normal(on, size=shape)


def autoregressive(rng, shape, on):
    return 7 + 3 * on + lfilter([1], [1, -0.5, -0.2], rng.normal(size=shape))


def paired(rng, shape, on):
    return normal(rng, shape, on)[:, ::2].repeat(2, axis=1)


def changing_scale(rng, shape, on):
    return normal(rng, shape, on) * np.exp(rng.normal(0, 5, shape))[:, ::5].repeat(5, axis=1)


def cauchy(rng, shape, on):
    return rng.standard_cauchy(shape) + 2 * on


def ratios(rng, shape, on):
    return np.exp(normal(rng, shape, on) - 0.5)


def z_test(rng, shape, on):
    return stats.norm.sf(normal(rng, shape, 5 * on))


# A test, and its readings: at the edge of its null when `on` is 0, with a signal when it is 1.
CASES = {
    "gaussian": (Gaussian(), normal),
    "gaussian, plain": (Gaussian(late_onset=False), normal),
    "gaussian, lower": (
        Gaussian(mean=5, sigma=3, effect=2, side="lower"),
        lambda *args: 5 - 3 * normal(*args),
    ),
    "gaussian, both": (Gaussian(side="both"), lambda *args: -normal(*args)),
    "gaussian, steps": (Gaussian(difference=True), lambda *args: normal(*args).cumsum(axis=1)),
    "gaussian, whitened": (Gaussian(mean=7, effect=3, whiten=(0.5, 0.2)), autoregressive),
    "gaussian, blocks": (Gaussian(block=2), paired),
    "gaussian_mixture": (GaussianMixture(side="both"), normal),
    "student": (Student(), changing_scale),
    "student, both": (Student(side="both", block=10), lambda *args: -1e-200 * normal(*args)),
    "bernoulli": (Bernoulli(), lambda rng, shape, on: rng.random(shape) < (0.05, 0.5)[on]),
    "bernoulli, sure": (
        Bernoulli(false_alarm=0.8, hit=1, late_onset=False),
        lambda rng, shape, on: rng.random(shape) < (0.8, 1)[on],
    ),
    "poisson": (
        Poisson(background=3, effect=2),
        lambda rng, shape, on: rng.poisson(3 + 2 * on, shape),
    ),
    "empirical": (Empirical(**CAUCHY), cauchy),
    "empirical, both": (Empirical(side="both", **CAUCHY), lambda *args: -cauchy(*args)),
    "p_value": (PValue(), z_test),
    "p_value, anytime": (PValue(kind="anytime"), lambda *args: 1 / ratios(*args).cumprod(axis=1)),
    "e_value": (EValue(), lambda rng, shape, on: np.exp(4 * normal(rng, shape, 6 * on) - 8)),
    "e_value, anytime": (EValue(kind="anytime"), lambda *args: ratios(*args).cumprod(axis=1)),
    "e_value, factor": (EValue(kind="factor"), ratios),
}


def p_values(test, readings):
    """Run each row of readings as a hypothesis of its own."""
    runs, length = readings.shape
    evidence = Evidence(test, runs)
    evidence.observe(np.arange(runs).repeat(length), readings.ravel())
    return evidence.p_values


def assert_valid(p):
    for u in (0.5, 0.2, 0.1, 0.05, 0.01, 0.001):
        assert stats.binom.sf(np.count_nonzero(p <= u) - 1, len(p), u) > 1e-4, u


def test_every_type_has_a_case():
    assert {name.split(",")[0] for name in CASES} | {"auto", "peak", "ratio"} == set(TESTS)


@pytest.mark.parametrize("case", CASES)
def test_a_null_ever_reaches_u_with_probability_at_most_u(case):
    test, readings = CASES[case]
    assert_valid(p_values(test, readings(np.random.default_rng(0), (2000, 100), 0)))


@pytest.mark.parametrize("case", CASES)
def test_a_signal_is_found(case):
    test, readings = CASES[case]
    p = p_values(test, readings(np.random.default_rng(0), (200, 100), 1))
    assert np.mean(p <= 0.001) >= 0.9


@pytest.mark.parametrize("signal", [0, 1])
def test_auto_is_valid_and_finds_a_signal_after_a_short_recording_with_ties(signal):
    rng = np.random.default_rng(0)
    readings = np.round(rng.standard_t(2, (100 if signal else 500, 600)))
    readings[:, 200:] += 3 * signal
    p = np.concatenate([p_values(Auto(readings=200), run[None]) for run in readings])
    if signal:
        assert np.mean(p <= 0.001) >= 0.9
    else:
        assert_valid(p)


def mean_ratios(test, values, weights):
    return weights @ np.exp(test.log_ratios(values)).reshape(len(values), -1)


def test_each_ratio_has_mean_exactly_one_at_the_edge_of_its_null():
    x, weights = np.polynomial.hermite_e.hermegauss(150)
    weights = weights / weights.sum()
    assert mean_ratios(GaussianMixture(sigma=2, side="both"), 2 * x, weights) == pytest.approx(1)
    assert mean_ratios(Bernoulli(), np.array([0.0, 1]), np.array([0.95, 0.05])) == pytest.approx(1)
    counts = np.arange(100.0)
    poisson = Poisson(background=3, effect=2)
    assert mean_ratios(poisson, counts, stats.poisson.pmf(counts, 3)) == pytest.approx(1)
    for block in (2, 5, 12):
        angles = (np.arange(20_000) + 0.5) * math.pi / 20_000
        area = np.sin(angles) ** (block - 2)
        student = Student(block=block, side="both")
        assert mean_ratios(student, np.cos(angles), area / area.sum()) == pytest.approx(1)
    x = stats.cauchy.ppf((np.arange(10_000) + 0.5) / 10_000)
    empirical = Empirical(side="both", **CAUCHY)
    assert mean_ratios(empirical, x, np.full(10_000, 1e-4)) == pytest.approx(1)


def test_empirical_ratios_grow_with_the_limits_passed_and_ties_pass_none():
    test = Empirical(above=(0, 1, 2), below=(0, -1, -2), rates=(0.6, 0.1, 1e-9))
    log_ratios = test.log_ratios(np.array([-5, 0, 0.5, 1, 1.5, 2, 1e99]))
    assert np.all(np.diff(log_ratios, axis=0) >= 0)
    assert np.array_equal(log_ratios[0:6:2], log_ratios[1:6:2])


def test_the_onset_weights_sum_to_at_most_one_with_half_on_the_first():
    weights = np.exp(_martingale._weights(0.5)[1:])
    assert weights[0] == 0.5
    assert 0.99 < weights @ 2.0 ** np.arange(len(weights)) <= 1


def test_the_plain_gaussian_is_the_textbook_sprt():
    x = np.random.default_rng(0).normal(2.8, 2, 50)
    ratio = np.cumprod(stats.norm.pdf(x, 3, 2) / stats.norm.pdf(x, 2, 2))
    test = Gaussian(mean=2, sigma=2, effect=1, late_onset=False)
    assert p_values(test, x[None]) == pytest.approx(1 / ratio.max())


def test_the_mixture_follows_its_recursion():
    x = np.random.default_rng(0).normal(size=80) + (np.arange(80) > 40)
    mixture, peak = np.zeros(2), 1
    for t, reading in enumerate(x, start=1):
        weight = math.exp(_martingale._weights(0.5)[t.bit_length()])
        mixture = (mixture + weight) * np.exp(np.array([reading, -reading]) - 0.5)
        peak = max(peak, mixture.mean())
    assert peak > 100
    assert p_values(Gaussian(side="both"), x[None]) == pytest.approx(1 / peak)


def test_a_fixed_sample_p_value_counts_once_a_hypothesis_an_epoch():
    evidence = Evidence(PValue(), 2)
    evidence.observe([0, 0, 1, 0], [0.05, 0.001, 0.0, 0.002])
    assert (evidence.p_values.tolist(), evidence.skipped) == ([0.05, 0], 2)
    resumed = Evidence(PValue(), 2)
    resumed.restore(evidence.state())
    resumed.observe([0], [0.001])
    assert resumed.p_values[0] == 0.05
    resumed.restart()
    resumed.observe([0], [0.3])
    assert resumed.p_values.tolist() == [0.3, 1]


@pytest.mark.parametrize("kind", TESTS.values())
def test_a_test_is_frozen_documented_and_states_its_null(kind):
    test = kind(**{Empirical: CAUCHY, TESTS["peak"]: {"rise": 1}}.get(kind, {}))
    assert test.null.endswith(".")
    assert ". " not in test.null
    assert all(key.metadata["doc"].endswith(".") for key in fields(test))
    with pytest.raises(FrozenInstanceError):
        test.late_onset = False


@pytest.mark.parametrize(
    ("kind", "name", "value"),
    [
        (Gaussian, "sigma", 0),
        (Gaussian, "effect", -1),
        (Gaussian, "mean", math.nan),
        (Gaussian, "side", "up"),
        (Gaussian, "block", 0),
        (Gaussian, "whiten", (0.6, 0.4)),
        (Gaussian, "whiten", (-math.inf,)),
        (GaussianMixture, "sigma", math.inf),
        (Student, "block", 1),
        (Bernoulli, "false_alarm", 0),
        (Bernoulli, "hit", 0.01),
        (Poisson, "background", 0),
        (Poisson, "effect", 0),
        (Empirical, "rates", ()),
        (Empirical, "rates", (0.1, 0.2, 0.3)),
        (Empirical, "above", (1, 2)),
        (Empirical, "below", (-3, -2, -1)),
        (Empirical, "risk", 1),
        (PValue, "kind", "factor"),
        (EValue, "kind", "running"),
        (Auto, "readings", 199),
        (Auto, "margin", 0.5),
        (Auto, "side", "either"),
    ],
)
def test_a_bad_setting_is_refused_by_name(kind, name, value):
    with pytest.raises(ValueError, match=f"^{name} must be"):
        kind(**{**(CAUCHY if kind is Empirical else {}), name: value})


def test_the_docstring_example_runs():
    result = doctest.testmod(_base)
    assert result.attempted
    assert not result.failed
