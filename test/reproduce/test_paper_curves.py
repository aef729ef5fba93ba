"""Experiments 1 and 2 against the numbers behind the paper's figures."""

import csv

import numpy as np
import pytest
from scipy.sparse.csgraph import shortest_path

from qute_ros.reproduce._fixed_graphs import GRIDS, RANDOM_GRAPHS
from qute_ros.reproduce._trials import ALPHA, Experiment, Scores, average, draw_p_values, grid

PANELS = {"gnp_1000": "G(1000, p)", "grid_16x16": "16 x 16 grid", "grid_2x128": "2 x 128 grid"}
METHODS = {"qute": "QuTE", "bh": "central BH", "bonferroni": "Bonferroni"}
PAPER_RUNS = 1000
ERRORS = 3.5  # standard errors allowed; the points of a curve share their runs
RUNS = pytest.mark.parametrize("runs", [50, pytest.param(500, marks=pytest.mark.slow)])


def gaps(shared_data, experiment, curves, runs):
    """Yield each published point's place, how far ours lies above it, and the error of that."""
    with (shared_data / "paper_curves.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if PANELS[row["graph"]] in curves]
    for row in rows:
        panel, method = PANELS[row["graph"]], METHODS[row["method"]]
        at = list(experiment.axes[panel][1]).index(float(row["x"]))
        for measure in ("fdr", "power"):
            gap = curves[panel][measure][method]["mean"][at] - float(row[measure])
            error = float(row[f"{measure}_sd"]) * np.sqrt(1 / runs + 1 / PAPER_RUNS)
            yield (panel, measure, method, at), gap, error


def authors_rule_on_grids():
    """The authors' code rejects a sorted p-value only if it passes its own threshold."""
    hops = {
        f"{rows} x {columns} grid": shortest_path(grid(rows, columns), unweighted=True)
        for rows, columns in [(16, 16), (2, 128)]
    }

    def trial(rng):
        p, signal = draw_p_values(rng, 256)
        small = np.argsort(p)[: np.count_nonzero(p <= ALPHA)]
        scores = Scores()
        for panel, (_, all_rounds) in GRIDS.axes.items():
            distances = hops[panel][:, small]
            for rounds in all_rounds:
                heard, rejected = distances <= rounds, np.zeros(256, dtype=bool)
                passes = heard.cumsum(axis=1, dtype=np.int16) >= p[small] * 256 / ALPHA
                rejected[small] = (heard & passes).any(axis=0)
                scores.score(panel, "QuTE", rejected, signal)
                scores.score_extremes(panel, p, signal)
        return scores

    return Experiment("", trial, GRIDS.axes, 0, str)


@RUNS
def test_random_graphs_agree_with_the_paper(shared_data, runs):
    curves = average(RANDOM_GRAPHS, runs=runs, seed=0, workers=None)
    found = list(gaps(shared_data, RANDOM_GRAPHS, curves, runs))
    assert len(found) == 21 * 3 * 2
    assert [place for place, gap, error in found if abs(gap) > ERRORS * error] == []


@RUNS
def test_grids_agree_with_the_paper_but_for_what_the_step_up_rule_gains(shared_data, runs):
    ours = average(GRIDS, runs=runs, seed=0, workers=None)
    theirs = average(authors_rule_on_grids(), runs=runs, seed=0, workers=None)
    found = list(gaps(shared_data, GRIDS, theirs, runs))
    assert len(found) == 15 * 4 * 2
    assert [place for place, gap, error in found if abs(gap) > ERRORS * error] == []
    for panel in GRIDS.axes:  # The draws are the same, so these differences are the rule's alone.
        power, fdr = (
            np.subtract(
                ours[panel][measure]["QuTE"]["mean"], theirs[panel][measure]["QuTE"]["mean"]
            )
            for measure in ("power", "fdr")
        )
        assert power.min() == 0 < power.max() < 0.015
        assert np.abs(fdr).max() < 0.01
