"""Experiment 4: Agents that send p-ranks, against QuTE on real-valued p-values."""

from __future__ import annotations

import numpy as np
from scipy.sparse.csgraph import shortest_path

from qute_ros.reproduce._lockstep import GRID, Lockstep, owners
from qute_ros.reproduce._trials import ALPHA, Curves, Experiment, Scores, draw_p_values

_TOTALS = (16, 64, 256, 1024, 4096)
_ROUNDS = 3
_PANEL = f"16 drones on a grid, {_ROUNDS} rounds"
_RANKS, _FLOATS, _SMALL_FLOATS = "p-ranks", "float64", "float64, only p \u2264 alpha"


def _real_valued(p: np.ndarray, hears: np.ndarray) -> np.ndarray:
    """Run each node's BH test by sorting p-values, with no rank anywhere."""
    thresholds = np.arange(1, len(p) + 1) / len(p) * ALPHA
    rejected = np.zeros(len(p), dtype=bool)
    for heard in hears:
        passed = thresholds[np.sort(np.where(heard, p, 1.0)) <= thresholds]
        if len(passed):
            rejected |= heard & (p <= passed[-1])
    return rejected


def _trial(rng: np.random.Generator) -> Scores:
    scores = Scores()
    for total in _TOTALS:
        p, signal = draw_p_values(rng, total)
        swarm = Lockstep.holding(p)
        bits = 0
        for _ in range(_ROUNDS):
            bits += sum(8 * len(packet.entries) for packet in swarm.packets)
            swarm.tick(GRID)
        hops = shortest_path(GRID, unweighted=True)[:, owners(total)]
        real_valued = _real_valued(p, hops <= _ROUNDS)
        scores.score(_PANEL, _RANKS, swarm.rejected, signal)
        scores.score(_PANEL, _FLOATS, real_valued, signal)

        # The rival is frugal: a drone sends a p-value once, with the shortest possible id.
        sends = hops < _ROUNDS
        entry = 64 + (total - 1).bit_length()  # bits
        differing = int((swarm.rejected != real_valued).sum())
        scores.add(_PANEL, _RANKS, bits=bits / total, differing=differing)
        scores.add(_PANEL, _FLOATS, bits=sends.sum() * entry / total)
        scores.add(_PANEL, _SMALL_FLOATS, bits=sends[:, p <= ALPHA].sum() * entry / total)
    return scores


def _finding(curves: Curves) -> str:
    differing = sum(curves[_PANEL]["differing"][_RANKS]["mean"])
    bits = {method: np.array(curve["mean"]) for method, curve in curves[_PANEL]["bits"].items()}
    saved, at_best = bits[_FLOATS] / bits[_RANKS], bits[_SMALL_FLOATS] / bits[_RANKS]
    return (
        f"{differing:g} decisions a run differ. P-ranks take {saved.min():.1f} to "
        f"{saved.max():.1f} times fewer bits than float64 ({at_best.min():.1f} to "
        f"{at_best.max():.1f} if that too sends only p <= alpha)."
    )


QUANTIZED = Experiment(
    title="Quantized against real-valued QuTE",
    trial=_trial,
    axes={_PANEL: ("hypotheses", _TOTALS)},
    runs=200,
    finding=_finding,
    measures={
        "power": "power",
        "differing": "decisions that differ",
        "bits": "bits sent a hypothesis, without headers",
    },
)
