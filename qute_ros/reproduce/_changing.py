"""Experiment 6: Agents on graphs that change, and over links that lose packets."""

from __future__ import annotations

import numpy as np

from qute_ros.core import qute
from qute_ros.reproduce._lockstep import DRONES, GRID, Lockstep, owners
from qute_ros.reproduce._trials import (
    ALPHA,
    CENTRAL,
    Curves,
    Experiment,
    Scores,
    draw_p_values,
    point,
)

_TOTAL = 128
_PAIRS = np.triu_indices(DRONES, 1)
_EDGES = {  # how many of the 120 pairs are linked at each step
    "edges added": [*range(0, 121, 6)],
    "edges deleted": [*range(120, -1, -6)],
    "added and deleted in turn": [0, *[6, 12, 18, 24, 30, 24, 18, 12, 6, 0] * 2],
}
_LOSSY = "packet loss on a 4 x 4 grid"
_LOSSES = [tenths / 10 for tenths in range(10)]
_TICKS = {4: "Agents after 4 ticks", 20: "Agents after 20 ticks"}
_AGENTS, _SNAPSHOT = "Agents, which remember", "one round on that step's graph"


def _change(rng: np.random.Generator, linked: np.ndarray, edges: int) -> np.ndarray:
    """Add or delete random edges until there are this many, and return the graph."""
    more = edges - np.count_nonzero(linked)
    adding = more > 0
    candidates = np.flatnonzero(~linked if adding else linked)
    linked[rng.choice(candidates, abs(more), replace=False)] = adding
    graph = np.zeros_like(GRID)
    graph[_PAIRS] = linked
    return graph | graph.T


def _trial(rng: np.random.Generator) -> Scores:
    p, signal = draw_p_values(rng, _TOTAL)
    scores = Scores()
    for panel, counts in _EDGES.items():
        swarm = Lockstep.holding(p)
        linked = np.zeros(len(_PAIRS[0]), dtype=bool)
        for edges in counts:
            graph = _change(rng, linked, edges)
            snapshot = qute(p, graph, alpha=ALPHA, owners=owners(_TOTAL))
            scores.score(panel, _AGENTS, swarm.tick(graph), signal)
            scores.score(panel, _SNAPSHOT, snapshot, signal)
            scores.score_extremes(panel, p, signal)
    for loss in _LOSSES:
        swarm = Lockstep.holding(p)
        for tick in range(1, max(_TICKS) + 1):
            swarm.tick(GRID & (rng.random(GRID.shape) >= loss))
            if tick in _TICKS:
                scores.score(_LOSSY, _TICKS[tick], swarm.rejected, signal)
        scores.score_extremes(_LOSSY, p, signal)
    return scores


def _finding(curves: Curves) -> str:
    rates = [curve for panel in curves.values() for curve in panel["fdr"].values()]
    worst = max(rates, key=lambda curve: max(curve["mean"]))
    power = curves[_LOSSY]["power"]
    ticks = max(_TICKS)
    return (
        f"FDR peaks at {point(worst)}. At {_LOSSES[-1]:.0%} loss, power after {ticks} ticks is "
        f"{point(power[_TICKS[ticks]], -1)}; central BH has {point(power[CENTRAL])}."
    )


CHANGING_GRAPHS = Experiment(
    title=f"Changing graphs and lost packets: 16 drones, {_TOTAL} hypotheses",
    trial=_trial,
    axes={
        **{panel: ("step", range(len(counts))) for panel, counts in _EDGES.items()},
        _LOSSY: ("share of packets lost", _LOSSES),
    },
    runs=100,
    finding=_finding,
)
