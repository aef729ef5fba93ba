"""Runs one of the paper's experiments, and stores its figure and its numbers."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from qute_ros.reproduce import _intel
from qute_ros.reproduce._anytime import ANYTIME
from qute_ros.reproduce._changing import CHANGING_GRAPHS
from qute_ros.reproduce._figures import draw_curves, draw_maps
from qute_ros.reproduce._fixed_graphs import GRIDS, RANDOM_GRAPHS
from qute_ros.reproduce._intel_files import Lab
from qute_ros.reproduce._quantized import QUANTIZED
from qute_ros.reproduce._trials import ALPHA, average

_VERSION = 1
_EXPERIMENTS = {
    "random-graphs": RANDOM_GRAPHS,
    "grids": GRIDS,
    "intel-lab": None,  # recorded data, so there are no runs to average
    "quantized": QUANTIZED,
    "anytime": ANYTIME,
    "changing-graphs": CHANGING_GRAPHS,
}
NAMES = tuple(_EXPERIMENTS)


def reproduce(
    name: str,
    out: Path,
    *,
    runs: int | None,
    seed: int,
    workers: int | None,
    lab: Lab | None,
    scheduler: str | None = None,
) -> tuple[Path, str]:
    """Write NUMBER-NAME.png and .json in `out`. Return the figure's path and the finding."""
    stem = f"{NAMES.index(name) + 1}-{name}"
    result: dict[str, Any] = {"version": _VERSION, "experiment": name, "alpha": ALPHA}
    if experiment := _EXPERIMENTS[name]:
        runs = runs or experiment.runs
        curves = average(
            experiment, runs=runs, seed=seed, workers=workers, label=stem, scheduler=scheduler
        )
        result |= {"title": experiment.title, "runs": runs, "seed": seed}
        result["measures"] = experiment.measures
        result["panels"] = {
            panel: {"x_label": label, "x": list(x), "curves": curves[panel]}
            for panel, (label, x) in experiment.axes.items()
        }
        figure = draw_curves(result)
        finding = f"{runs:,} runs. {experiment.finding(curves)}"
    else:
        assert lab is not None
        result |= _intel.analyse(lab)
        figure = draw_maps(result)
        finding = _intel.finding(result)
    (out / f"{stem}.json").write_text(json.dumps(result) + "\n", encoding="utf-8")
    figure.savefig(out / f"{stem}.png", dpi=130)
    return out / f"{stem}.png", finding
