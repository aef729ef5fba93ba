"""Times `bh` and `qute` beside their baselines, in one run.

    python benchmarks/batch.py [--hard]

Exits with status 1 if a target is missed. `--hard` adds graphs that have no target.
"""

from __future__ import annotations

import argparse
import time
import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import sparse, special, stats

from qute_ros.core import bh, qute
from qute_ros.core.fdr._graph import checked_graph

ALPHA = 0.2


def p_values(n: int, shift: float = 2.0) -> np.ndarray:
    """The paper's model: 30% of the hypotheses are signals."""
    rng = np.random.default_rng(0)
    return special.ndtr(-(rng.standard_normal(n) + shift * (rng.random(n) < 0.3)))


def from_edges(n: int, a: np.ndarray, b: np.ndarray) -> sparse.csr_matrix:
    half = sparse.csr_matrix((np.ones(len(a), dtype=bool), (a, b)), shape=(n, n))
    return half + half.T


def random_graph(n: int) -> sparse.csr_matrix:
    """Mean degree 8, with no locality for the cache to gain from."""
    return from_edges(n, *np.random.default_rng(1).integers(n, size=(2, 4 * n)))


def loop_over_nodes(p: np.ndarray, graph: np.ndarray) -> np.ndarray:
    """One round of QuTE as a NumPy user would write it, with all that can be hoisted hoisted."""
    thresholds = np.arange(1, len(p) + 1) / len(p) * ALPHA
    hears = graph.astype(bool) | np.eye(len(p), dtype=bool)
    rejected = np.zeros(len(p), dtype=bool)
    for row in hears:
        heard = np.flatnonzero(row)
        values = p[heard]
        passing = np.flatnonzero(np.sort(values) <= thresholds[: len(heard)])
        if len(passing):
            rejected[heard[values <= thresholds[passing[-1]]]] = True
    return rejected


def best_times(*calls: Callable[[], object], repeats: int, streak: int = 2) -> list[float]:
    """Take turns, so that a busy spell hits both sides, and time each call on a warm cache."""
    best = [np.inf] * len(calls)
    for _ in range(repeats):
        for index, call in enumerate(calls):
            for _ in range(streak):
                start = time.process_time()
                call()
                best[index] = min(best[index], time.process_time() - start)
    return best


def peak_megabytes(call: Callable[[], object]) -> float:
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def show(work: str, ours: float, baseline: float, verdict: str, met: bool) -> bool:
    times = f"{ours * 1e3:9.2f} ms against {baseline * 1e3:7.2f} ms"
    print(f"{work:42}{times}  {verdict}  {'ok' if met else 'MISSED'}", flush=True)
    return met


def central() -> bool:
    p = p_values(10**6)
    ours = partial(bh, p, alpha=ALPHA)

    def baseline() -> np.ndarray:
        return stats.false_discovery_control(p) <= ALPHA

    assert np.array_equal(ours(), baseline())
    new, old = best_times(ours, baseline, repeats=7)
    verdict = f"{old / new:.1f}x faster (target 12x)"
    return show("bh, 10^6 p-values, against SciPy", new, old, verdict, old / new >= 12)


def dense(dtype: type, target: int) -> bool:
    p = p_values(1000)
    upper = np.triu(np.random.default_rng(1).random((1000, 1000)) < 0.5, 1)
    graph = (upper | upper.T).astype(dtype)
    ours, baseline = partial(qute, p, graph, alpha=ALPHA), partial(loop_over_nodes, p, graph)
    assert np.array_equal(ours(), baseline())
    new, old = best_times(ours, baseline, repeats=15, streak=10)
    work = f"qute, {graph.dtype} G(1000, 0.5), against a loop"
    met = show(work, new, old, f"{old / new:.1f}x faster (target {target}x)", old / new >= target)
    (checking,) = best_times(partial(checked_graph, graph), repeats=15, streak=10)
    print(f"{'  of which checking the matrix':42}{checking * 1e3:9.2f} ms")
    return met


def scaling(rounds: int) -> bool:
    large, small = (
        partial(qute, p_values(n), random_graph(n), alpha=ALPHA, rounds=rounds)
        for n in (10**6, 10**5)
    )
    new, old = best_times(large, small, repeats=4)
    peak = peak_megabytes(large)
    verdict = f"{new / old:.1f}x the time (target 15x), {peak:.0f} MB (target 2,000)"
    work = f"qute, 10^6 against 10^5 nodes, rounds={rounds}"
    return show(work, new, old, verdict, new / old <= 15 and peak < 2000)


def hard_cases() -> None:
    n = 10**6
    rng, nodes, p, graph = np.random.default_rng(2), np.arange(n), p_values(n), random_graph(n)
    right, down = nodes[nodes % 1000 < 999], nodes[:-1000]
    grid = from_edges(n, np.r_[right, down], np.r_[right + 1, down + 1000])
    hubs = from_edges(n, np.repeat(nodes, 4), (n * rng.random(4 * n) ** 2).astype(int))
    cases = {
        "degree 8, 4 rounds": (p, graph, 4, None),
        "degree 8, 1,000 rounds": (p, graph, 1000, None),
        "degree 8, 3 rounds, signals of 6 sigma": (p_values(n, 6.0), graph, 3, None),
        "star, 2 rounds": (p, from_edges(n, 0 * nodes[1:], nodes[1:]), 2, None),
        "power-law degrees, 2 rounds": (p, hubs, 2, None),
        "path, 10^6 rounds": (p, from_edges(n, nodes[:-1], nodes[1:]), n, None),
        "1000 x 1000 grid, 10 rounds": (p, grid, 10, None),
        "1,000 nodes of degree 8, 2 rounds": (p, random_graph(1000), 2, nodes % 1000),
    }
    print("\n10^6 hypotheses, 30% signals:")
    for name, (values, links, rounds, owners) in cases.items():
        call = partial(qute, values, links, alpha=ALPHA, rounds=rounds, owners=owners)
        start = time.process_time()
        rejections = call().sum()
        seconds = time.process_time() - start
        print(f"{name:42}{seconds:6.2f} s {peak_megabytes(call):5.0f} MB {rejections:8} rejected")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--hard", action="store_true", help="also time graphs with no target")
    hard = parser.parse_args().hard
    met = [central(), dense(bool, 20), dense(float, 15), scaling(1), scaling(3)]
    if hard:
        hard_cases()
    raise SystemExit(0 if all(met) else 1)
