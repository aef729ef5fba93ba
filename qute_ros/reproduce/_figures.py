"""Draws the experiments from their stored numbers. No meaning rests on colour alone."""

from __future__ import annotations

import itertools
import math
import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from qute_ros.reproduce._trials import BONFERRONI, CENTRAL

_BLUE, _VERMILION, _GREEN, _PURPLE = "#0072B2", "#D55E00", "#009E73", "#CC79A7"  # Okabe and Ito
_STYLES: list[dict[str, Any]] = [
    {"color": _BLUE, "marker": "o", "markersize": 4, "zorder": 4},
    {"color": _VERMILION, "marker": "s", "markersize": 6, "fillstyle": "none", "zorder": 3},
    {"color": _GREEN, "marker": "^", "markersize": 5},
    {"color": _PURPLE, "marker": "D", "markersize": 4},
]
_EXTREMES = {
    CENTRAL: {"color": "black", "linestyle": "--"},
    BONFERRONI: {"color": "0.4", "linestyle": "-."},
}


def draw_curves(result: dict[str, Any]) -> Figure:
    """Draw each measure of each panel, with a band of one standard deviation."""
    panels, measures = result["panels"], result["measures"]
    shape = (len(measures), len(panels)) if len(panels) > 1 else (1, len(measures))
    figure = Figure(figsize=(max(3.7 * shape[1], 9.5), 3 * shape[0] + 1.3), layout="constrained")
    plots = figure.subplots(*shape, sharey="row" if len(panels) > 1 else False, squeeze=False)
    spare = itertools.cycle(_STYLES)
    styles = dict(_EXTREMES)
    cells = itertools.product(measures, panels.items())
    for plot, (measure, (title, panel)) in zip(plots.flat, cells, strict=True):
        x = panel["x"]
        for method, curve in panel["curves"][measure].items():
            if method not in styles:
                styles[method] = next(spare)
            style = styles[method]
            mean, sd = np.array(curve["mean"]), np.array(curve["sd"])
            plot.plot(x, mean, label=method, markevery=len(x) // 22 + 1, linewidth=1.3, **style)
            if method not in _EXTREMES:
                plot.fill_between(x, mean - sd, mean + sd, color=style["color"], alpha=0.13, lw=0)
        if measure == "fdr":
            plot.axhline(result["alpha"], color="black", linestyle=":", label="alpha")
        plot.set(xlabel=panel["x_label"], ylabel=measures[measure])
        if len(panels) > 1:
            plot.set_title(title if plot in plots[0] else "", fontsize="medium")
            plot.label_outer()
        _scale_x(plot, x)
    for plot in plots.flat:
        sharing = plot.get_shared_y_axes().get_siblings(plot)
        top = 1.05 * max(other.dataLim.y1 for other in sharing) or 1.0
        plot.set_ylim(-0.02 * top, top)
        plot.grid(color="0.92")
        plot.spines[["top", "right"]].set_visible(False)
    title = result["title"] + (f": {next(iter(panels))}" if len(panels) == 1 else "")
    note = f"Means of {result['runs']:,} runs; bands are \u00b11 standard deviation of one run."
    _finish(figure, f"{title}\n{note}")
    return figure


def draw_maps(result: dict[str, Any]) -> Figure:
    """Draw the lab at each link threshold, with one sample's rejections."""
    figure = Figure(figsize=(13, 5.2), layout="constrained")
    positions = np.array(result["positions"])
    place = dict(zip(result["motes"], positions, strict=True))
    for plot, graph in zip(figure.subplots(1, 3, sharey=True), result["graphs"], strict=True):
        edges = [(place[a], place[b]) for a, b in graph["edges"]]
        plot.add_collection(LineCollection(edges, colors="0.8", linewidths=0.6, zorder=1))
        rejected = np.isin(result["motes"], graph["rejected"])
        plot.scatter(*positions[~rejected].T, 30, "white", edgecolors=_BLUE, label="not rejected")
        plot.scatter(*positions[rejected].T, 70, _VERMILION, marker="X", label="rejected")
        title = (
            f"links above {graph['threshold']}: {rejected.sum()} rejected\n"
            f"(mean over all tested samples: {np.mean(graph['rejections']):.2f})"
        )
        plot.set_title(title, fontsize="medium")
        plot.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")
        plot.label_outer()
    title = (
        f"Unusual temperatures in the Intel Lab at alpha {result['alpha']}: sample "
        f"{result['shown_sample']} of {result['tested_samples']}, "
        "chosen as the one on which links matter most"
    )
    _finish(figure, f"{title}\n{textwrap.fill(result['data'], 120)}")
    return figure


def _scale_x(plot: Axes, x: list[float]) -> None:
    if x[0] > 0 and x[-1] > 100 * x[0]:
        plot.set_xscale("log")
        plot.set_xticks(x, [f"{value:,}" for value in x])
        plot.minorticks_off()
    elif isinstance(x[0], int):
        plot.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))


def _finish(figure: Figure, title: str) -> None:
    """Add the title, and one legend for all plots along the foot."""
    figure.suptitle(title, fontsize="medium")
    entries: dict[str, Any] = {}
    for plot in figure.axes:
        handles, labels = plot.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    # A blank label keeps room, which Matplotlib 3.6 does not for a legend.
    rows = math.ceil(len(entries) / 4)
    figure.supxlabel(" ", fontsize=14 * rows + 4)
    figure.legend(handles=entries.values(), loc="lower center", ncol=4, frameon=False)
