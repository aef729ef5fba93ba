"""Experiment 5: Agents with anytime-valid p-values, against fixed-sample ones."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr

from qute_ros.core import bh, qute
from qute_ros.core.sequential import Gaussian
from qute_ros.reproduce._lockstep import GRID, Lockstep, owners
from qute_ros.reproduce._trials import ALPHA, SHIFT, Curves, Experiment, Scores, draw_signals, point

_TOTAL = 128
_PLANNED = 16  # readings in the fixed sample
_EFFECT = SHIFT / _PLANNED**0.5  # so that the fixed sample follows the paper's model
_READINGS = range(1, 4 * _PLANNED + 1)
_PANEL = f"16 drones on a grid, {_TOTAL} hypotheses"
_ANYTIME = "QuTE, anytime-valid (SPRT)"
_FIXED = f"QuTE, z-test on {_PLANNED} readings"
_PEEKING = "BH, least z-test so far (invalid)"


def _trial(rng: np.random.Generator) -> Scores:
    signal = draw_signals(rng, _TOTAL)
    readings = rng.standard_normal((len(_READINGS), _TOTAL)) + np.where(signal, _EFFECT, 0.0)
    z_tests = ndtr(-readings.cumsum(axis=0) / np.sqrt(_READINGS)[:, None])
    swarm = Lockstep(_TOTAL, Gaussian(effect=_EFFECT, side="upper", late_onset=False))
    fixed = np.zeros(_TOTAL, dtype=bool)
    scores = Scores()
    for count in _READINGS:
        swarm.observe(readings[count - 1])
        scores.score(_PANEL, _ANYTIME, swarm.tick(GRID), signal)
        rounds = count - _PLANNED
        if 0 <= rounds <= 4:  # the grid's radius; more change nothing
            p = z_tests[_PLANNED - 1]
            fixed = qute(p, GRID, alpha=ALPHA, rounds=rounds, owners=owners(_TOTAL))
        scores.score(_PANEL, _FIXED, fixed, signal)
        scores.score(_PANEL, _PEEKING, bh(z_tests[:count].min(axis=0), alpha=ALPHA), signal)
    return scores


def _finding(curves: Curves) -> str:
    fdr, power = curves[_PANEL]["fdr"], curves[_PANEL]["power"]
    return (
        f"Anytime-valid power reaches {point(power[_ANYTIME])} after {_READINGS[-1]} readings, at "
        f"FDR {point(fdr[_ANYTIME], -1)}; a sample of {_PLANNED} stops at {point(power[_FIXED])}. "
        f"Peeking at z-tests has FDR {point(fdr[_PEEKING], -1)}."
    )


ANYTIME = Experiment(
    title="Anytime-valid against fixed-sample p-values",
    trial=_trial,
    axes={_PANEL: ("readings a hypothesis, one a round", _READINGS)},
    runs=200,
    finding=_finding,
)
