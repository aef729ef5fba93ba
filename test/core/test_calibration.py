"""Calibration picks a fitting test, on made-up noise and on real sensors."""

import csv

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter

from qute_ros.core import Evidence
from qute_ros.core.sequential import Auto, Gaussian
from qute_ros.core.sequential._calibration import _rate_bound, _round_up, calibrate

ON_STEPS = Auto(difference=True)
BONFERRONI = 0.05 / 4


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def p_value(test, readings):
    evidence = Evidence(test, 1)
    evidence.observe(np.zeros(len(readings), int), readings)
    return evidence.p_values[0]


@pytest.mark.parametrize(("rank", "count"), [(1, 130), (16, 1000), (500, 1000), (6250, 100_000)])
def test_a_rate_is_the_beta_bound_of_its_order_statistic(rank, count):
    exact = stats.beta.isf(1e-8, rank, count + 1 - rank)
    assert exact <= _rate_bound(rank, count, 1e-8) <= 1.01 * exact


def test_rounding_for_print_is_always_upwards(rng):
    for number in [0, 9.991, -9.999, -1.004, *rng.normal(size=200) * 10.0 ** rng.integers(-9, 9)]:
        assert number <= _round_up(number) <= number + 0.0101 * abs(number)


def test_the_limits_allow_for_the_recording_being_finite(rng):
    for _ in range(50):
        test = calibrate(rng.standard_t(2, 200), Auto(difference=False, margin=1)).test
        if not test.whiten:
            assert np.all(stats.t.sf(np.add(test.above, test.mean), 2) <= test.rates)
            assert np.all(stats.t.cdf(np.add(test.below, test.mean), 2) <= test.rates)
    assert p_value(test, np.full(100, 1e9)) == pytest.approx(test.risk)


def test_steady_noise_keeps_its_level_and_loses_its_memory(rng):
    calibration = calibrate(400 + lfilter([1], [1, -0.8], rng.normal(size=2000)), Auto())
    assert not calibration.test.difference
    assert calibration.test.whiten == pytest.approx((0.8,), abs=0.05)
    assert calibration.test.mean == pytest.approx(400, abs=0.5)


@pytest.mark.parametrize(
    "noise",
    [
        lambda rng: rng.normal(size=1000).cumsum(),
        lambda rng: rng.normal(size=1000) + np.linspace(0, 1, 1000),
        lambda rng: np.round(20 + rng.normal(0, 0.25, 1000)),
    ],
    ids=["walk", "trend under noise", "rounded too coarsely to tell"],
)
def test_drift_leads_to_a_test_of_steps(noise, rng):
    assert calibrate(noise(rng), Auto()).test.difference


def test_bursts_widen_the_limits(rng):
    calibration = calibrate(rng.normal(size=1000) * np.tile([1, 4], 10).repeat(50), Auto())
    assert "margin 3" in calibration.reasons[-1]
    assert not calibration.test.difference


def test_a_candidate_that_fires_on_the_held_out_part_gives_way_to_a_wider_one(rng):
    walk = np.cumsum(rng.normal(size=900) + np.repeat([0, 10, 0], [800, 40, 60]))
    *_, first, second = calibrate(walk, Auto()).reasons
    assert "margin 3, fitted to the first 600 readings, fires" in first
    assert "margin 9, fitted to the first 600 readings, stays quiet" in second


def test_rare_hits_are_not_taken_for_a_stuck_sensor(rng):
    rates = np.repeat([0.04, 0.6], [1000, 100])
    assert p_value(Auto(), rng.random(1100) < rates) < 0.001


def test_in_drifting_noise_a_lasting_jump_counts_and_a_spike_does_not(rng):
    walk, time = rng.normal(size=3000).cumsum(), np.arange(3000)
    assert p_value(Auto(), walk + 300 * (time >= 2500)) < 0.001
    assert p_value(Auto(), walk + 1e6 * (time == 2500)) == 1


def test_it_says_when_the_recording_is_short_or_no_test_fits(rng):
    noise = rng.normal(size=900)
    for recording, words in [
        (noise[:199], "too short"),
        (np.ones(900), "never changes"),
        (noise * np.repeat([1, 1, 50], 300), "unlike its start"),
    ]:
        calibration = calibrate(recording, Auto())
        assert calibration.test is None
        assert words in calibration.reasons[-1]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("difference", [None, False, True])
def test_no_recording_breaks_it(difference, rng):
    time = np.arange(300.0)
    shapes = [time, time % 2, time == 0, time == 299, time > 250, np.sin(time), np.exp(time / 9)]
    for shape in [*shapes, rng.standard_cauchy(300) ** 5]:
        for scale, offset in (1, 0), (1e-3, 1e12), (1e-300, 0), (5e-324, 0), (1e80, 0):
            assert calibrate(shape * float(scale) + offset, Auto(difference=difference)).reasons


@pytest.fixture(scope="module")
def telosb(shared_data):
    """Each mote's columns."""
    with open(shared_data / "telosb_multihop.csv") as file:
        rows = list(csv.DictReader(file))
    return [
        {key: np.array([float(r[key]) for r in rows if r["mote_id"] == mote]) for key in rows[0]}
        for mote in "1234"
    ]


def test_the_textbook_sprt_flags_every_telosb_channel_before_any_event(telosb):
    for mote in telosb:
        for readings in mote["temperature"], mote["humidity"]:
            mean, sigma = readings[:1000].mean(), readings[:1000].std()
            test = Gaussian(mean=mean, sigma=sigma, effect=sigma, side="both", late_onset=False)
            assert p_value(test, readings[1000:2000]) < 0.05 / 8
            assert p_value(Auto(), readings[:2400]) > 0.05


@pytest.mark.parametrize(
    "deploy",
    [
        lambda x, rng: x,
        lambda x, rng: 1000 * x + 273_150,
        lambda x, rng: -1e-6 * x,
        lambda x, rng: np.round(1.8 * x + 32, 1),
        lambda x, rng: np.round(x * 4) / 4,
        lambda x, rng: x + rng.normal(0, 0.05, len(x)),
        lambda x, rng: x + rng.normal(size=len(x)) * np.linspace(0, 0.05, len(x)),
    ],
    ids=["as recorded", "millikelvin", "tiny", "fahrenheit", "coarse", "noisier", "growing noise"],
)
def test_telosb_events_are_found_within_20_readings_and_nothing_else(telosb, deploy, rng):
    for mote in telosb:
        readings, labels = deploy(mote["temperature"], rng), mote["label"]
        onset = labels.argmax() if labels.any() else len(labels)
        assert p_value(ON_STEPS, readings[:onset]) > 0.05
        if labels.any():
            assert p_value(ON_STEPS, readings[: onset + 20]) <= BONFERRONI
