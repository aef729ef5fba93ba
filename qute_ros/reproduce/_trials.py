"""What the Monte Carlo experiments share: the paper's model, scoring, and averaging over runs."""

from __future__ import annotations

import functools
import sys
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import ndtr
from tqdm import tqdm

from qute_ros._parallel import parallel_map
from qute_ros.core import bh

ALPHA = 0.2
SHIFT = 2.0  # of a signal's z-score
SIGNAL_SHARE = 0.3

CENTRAL, BONFERRONI = "central BH", "Bonferroni"

Curves = dict[str, dict[str, dict[str, dict[str, list[float]]]]]  # panel, measure, method, "mean"


class Scores:
    """One run's numbers. Each call adds the next point of a curve."""

    def __init__(self) -> None:
        self.points: dict[tuple[str, str, str], list[float]] = defaultdict(list)

    def add(self, panel: str, method: str, **measures: float) -> None:
        for measure, value in measures.items():
            self.points[panel, measure, method].append(value)

    def score(self, panel: str, method: str, rejected: np.ndarray, signal: np.ndarray) -> None:
        """Add the share of the rejections that are false, and of the signals that are found."""
        count, true = int(rejected.sum()), int((rejected & signal).sum())
        power = true / int(signal.sum())
        self.add(panel, method, fdr=(count - true) / max(count, 1), power=power)

    def score_extremes(self, panel: str, p: np.ndarray, signal: np.ndarray) -> None:
        """Score full communication and none."""
        self.score(panel, CENTRAL, bh(p, alpha=ALPHA), signal)
        self.score(panel, BONFERRONI, p <= 1 / len(p) * ALPHA, signal)


@dataclass(frozen=True)
class Experiment:
    """A seeded trial, and how to show its average."""

    title: str
    trial: Callable[[np.random.Generator], Scores]
    axes: Mapping[str, tuple[str, Sequence[float]]]  # each panel's x: its meaning and its values
    runs: int  # by default
    finding: Callable[[Curves], str]
    measures: Mapping[str, str] = field(
        default_factory=lambda: {"fdr": "false discovery rate", "power": "power"}
    )


def draw_signals(rng: np.random.Generator, total: int) -> np.ndarray:
    """Choose which hypotheses are signals."""
    return rng.permutation(total) < round(SIGNAL_SHARE * total)


def draw_p_values(rng: np.random.Generator, total: int) -> tuple[np.ndarray, np.ndarray]:
    """Return one-sided p-values from the paper's model, and which are signals."""
    signal = draw_signals(rng, total)
    z_scores = rng.standard_normal(total) + np.where(signal, SHIFT, 0.0)
    return ndtr(-z_scores), signal


@functools.cache
def grid(rows: int, columns: int) -> np.ndarray:
    """Return the adjacency matrix of a grid."""
    y, x = np.divmod(np.arange(rows * columns), columns)
    return np.abs(x - x[:, None]) + np.abs(y - y[:, None]) == 1


def average(
    experiment: Experiment,
    *,
    runs: int,
    seed: int,
    workers: int | None,
    label: str = "",
    scheduler: str | None = None,
) -> Curves:
    """Return each curve's mean, the standard deviation of a run, and the mean's standard error.

    A run's draws depend only on the seed and its number, and runs are summed in order, so the
    workers change no bit of the result.
    """

    def trial(run: int) -> Scores:
        return experiment.trial(np.random.default_rng([seed, run]))

    sums: dict[tuple[str, str, str], Any] = defaultdict(float)
    results = parallel_map(trial, range(runs), workers, scheduler)
    seconds = 0.1 if sys.stderr.isatty() else 10.0  # a log file keeps every redrawing
    for scores in tqdm(results, label, runs, unit="run", leave=False, mininterval=seconds):
        for curve, values in scores.points.items():
            sums[curve] += np.array([values, np.square(values)], dtype=float)
    curves: Curves = {}
    for (panel, measure, method), (first, second) in sums.items():
        sd = np.sqrt(np.maximum(second - first**2 / runs, 0) / (runs - 1))
        curves.setdefault(panel, {}).setdefault(measure, {})[method] = {
            "mean": (first / runs).tolist(),
            "sd": sd.tolist(),
            "se": (sd / np.sqrt(runs)).tolist(),
        }
    return curves


def point(curve: Mapping[str, list[float]], index: int | None = None) -> str:
    """Return a point of a curve, by default its highest, with its standard error."""
    index = int(np.argmax(curve["mean"])) if index is None else index
    return f"{curve['mean'][index]:.3f} (se {curve['se'][index]:.3f})"
