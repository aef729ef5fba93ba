"""Experiments 1 and 2: batch QuTE on random graphs and on grids."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
from scipy import sparse

from qute_ros.core import qute
from qute_ros.reproduce._trials import (
    ALPHA,
    CENTRAL,
    Curves,
    Experiment,
    Scores,
    draw_p_values,
    grid,
    point,
)

_NODES, _STEPS = 1000, 20
_RANDOM = "G(1000, p)"
_GRIDS = {"16 x 16 grid": (16, 16), "2 x 128 grid": (2, 128)}
_ROUNDS = range(17)


def _random_graphs(rng: np.random.Generator) -> Scores:
    p, signal = draw_p_values(rng, _NODES)
    # Each pair draws the step at which its edge appears, so the graphs are nested.
    appears = np.triu(rng.integers(1, _STEPS + 1, (_NODES, _NODES), dtype=np.uint8), 1)
    appears = appears + appears.T
    scores = Scores()
    for step in range(_STEPS + 1):
        scores.score(_RANDOM, "QuTE", qute(p, appears <= step, alpha=ALPHA), signal)
        scores.score_extremes(_RANDOM, p, signal)
    return scores


def _random_graphs_finding(curves: Curves) -> str:
    fdr, power = curves[_RANDOM]["fdr"]["QuTE"], curves[_RANDOM]["power"]["QuTE"]
    return f"Power rises from {point(power, 0)} to {point(power, -1)}; FDR peaks at {point(fdr)}."


@functools.cache
def _sparse_grid(panel: str) -> Any:
    return sparse.csr_matrix(grid(*_GRIDS[panel]))


def _grids(rng: np.random.Generator) -> Scores:
    p, signal = draw_p_values(rng, 256)
    scores = Scores()
    for panel in _GRIDS:
        for rounds in _ROUNDS:
            rejected = qute(p, _sparse_grid(panel), alpha=ALPHA, rounds=rounds)
            scores.score(panel, "QuTE", rejected, signal)
            scores.score_extremes(panel, p, signal)
    return scores


def _grids_finding(curves: Curves) -> str:
    square, strip = (curves[panel]["power"] for panel in _GRIDS)
    return (
        f"After {_ROUNDS[-1]} rounds, power is {point(square['QuTE'])} on the square and "
        f"{point(strip['QuTE'])} on the strip; central BH has {point(square[CENTRAL])}."
    )


RANDOM_GRAPHS = Experiment(
    title="One round of QuTE on random graphs",
    trial=_random_graphs,
    axes={_RANDOM: ("edge probability p", [step / _STEPS for step in range(_STEPS + 1)])},
    runs=1000,
    finding=_random_graphs_finding,
)
GRIDS = Experiment(
    title="Several rounds of QuTE on grids of 256 nodes",
    trial=_grids,
    axes=dict.fromkeys(_GRIDS, ("rounds", _ROUNDS)),
    runs=1000,
    finding=_grids_finding,
)
