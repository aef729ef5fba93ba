"""FDR on awkward noise and at chosen times, and late signals: benchmarks/noise.py, as tests."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from qute_ros.core import Evidence
from qute_ros.core.sequential import Gaussian, GaussianMixture

trials = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[2] / "benchmarks/noise.py")))
NOISES = ["AR(1), 0.5", "AR(1), 0.9", "Student-t, 3 degrees", "rounded walk, ramp of 8"]
SMALL = {"sensors": 3, "signals": 1, "timed": False}


def clearly_above_alpha(shares):
    return shares.mean() - 3 * shares.std() / np.sqrt(len(shares)) > trials.ALPHA


def test_the_textbook_sprt_loses_the_fdr_on_correlated_noise():
    shares, _, _ = trials.noise_trial("AR(1), 0.5", trials.textbook, 100, timed=False)
    assert clearly_above_alpha(shares)


@pytest.mark.parametrize("runs", [50, pytest.param(1000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("noise", NOISES)
def test_the_calibrated_test_holds_the_fdr_and_has_power(noise, runs):
    shares, power, _ = trials.noise_trial(noise, trials.calibrated, runs, **SMALL)
    assert shares.mean() <= trials.ALPHA
    assert power.mean() >= (0.5 if noise == "AR(1), 0.9" else 0.95)


def test_drift_that_calibration_cannot_see_needs_difference():
    shares, _, _ = trials.noise_trial("hidden drift", trials.on_steps, 50, **SMALL)
    assert shares.mean() <= trials.ALPHA


def test_a_plain_sprt_goes_deaf_and_the_mixture_does_not():
    readings = np.random.default_rng(0).normal(np.repeat([0, 1], [10_000, 200]))
    assert trials.feed(Evidence(Gaussian(late_onset=False), 1), readings) > 0.01
    assert trials.feed(Evidence(Gaussian(), 1), readings) < 1e-9


@pytest.mark.slow
@pytest.mark.parametrize("test", [Gaussian(), Gaussian(effect=0.5), GaussianMixture()])
def test_a_signal_after_100_000_quiet_readings_takes_at_most_three_times_as_long(test):
    early, late = trials.onset_delays(test, 300, branches=20)
    assert late.mean() <= 3 * early.mean()


@pytest.mark.parametrize("opposed", [False, True], ids=["independent", "negatively correlated"])
@pytest.mark.parametrize("runs", [100, pytest.param(500, marks=pytest.mark.slow)])
def test_strict_holds_at_the_worst_moment_of_each_run(opposed, runs):
    shares = trials.stopping_trial(runs, late_onset=False, opposed=opposed)
    assert shares["strict", "worst"].mean() <= trials.ALPHA


@pytest.mark.slow
def test_standard_holds_at_a_fixed_time_but_not_for_one_who_stops_on_a_result():
    shares = trials.stopping_trial(1000, late_onset=False, opposed=False)
    assert shares["standard", "end"].mean() <= trials.ALPHA
    assert clearly_above_alpha(shares["standard", "rule"])
    assert shares["strict", "rule"].mean() <= trials.ALPHA
