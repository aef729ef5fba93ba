"""The plot behind `qute calibrate`: each recording, what its test sees, and its memory."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from qute_ros.core.sequential import Calibration, Empirical, Floats, held_out_from

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RAW, _FILTERED, _LIMIT = "#555555", "#0072b2", "#d55e00"
_LAGS = np.arange(1, 21)


def plot_calibrations(channels: Sequence[tuple[str, Floats, Calibration]], path: Path) -> None:
    """Draw one row for each channel, given as its name, recording and calibration."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(13, 0.4 + 2.4 * len(channels)), layout="constrained")
    rows = figure.subplots(len(channels), 3, squeeze=False, gridspec_kw={"width_ratios": (3, 3, 2)})
    for (name, recording, calibration), (raw, tested, memory) in zip(channels, rows, strict=True):
        raw.plot(recording, color=_RAW, linewidth=0.7)
        raw.axvspan(held_out_from(len(recording)), len(recording), color="0.9", zorder=0)
        raw.set_title(f"{name} (shaded: held out for the check)", parse_math=False)
        raw.set_xlabel("reading")
        memory.axhline(0, color="0.8")
        memory.plot(_LAGS, _autocorrelations(recording), "s-", color=_RAW, ms=3, label="readings")
        if calibration.test:
            values = calibration.test._filter(recording)
            if values.ndim > 1:
                values = values[:, 0]
            _draw_limits(tested, calibration.test, values)
            memory.plot(
                _LAGS, _autocorrelations(values), "o-", color=_FILTERED, ms=3, label="tested"
            )
        else:
            tested.text(0.5, 0.5, "No test fits", ha="center", size="x-large")
            tested.set_axis_off()
        memory.set(title="Autocorrelation", xlabel="lag", ylim=(-1.05, 1.05), xticks=(1, 5, 10, 20))
        memory.legend(loc="lower right", ncol=2, frameon=False)
    figure.savefig(path, dpi=100)


def _draw_limits(axes: Axes, test: Empirical, values: Floats) -> None:
    """Draw the filtered values, with the limits that lie near enough to share their scale."""
    axes.plot(values, ".", color=_FILTERED, ms=2, rasterized=True)
    for above, below, rate in zip(test.above, test.below, test.rates, strict=True):
        if rate > 0.005 or max(above, -below) <= np.abs(values).max():
            for limit in {"upper": [above], "lower": [below], "both": [above, below]}[test.side]:
                axes.axhline(limit, color=_LIMIT, linestyle="--", linewidth=0.8)
    if test.difference:
        what = "Steps"
    elif test.whiten:
        what = "Whitened level"
    else:
        what = "Centred level"
    axes.set(title=f"{what}, and the test's limits", xlabel="reading")


def _autocorrelations(values: Floats) -> Floats:
    centred = values - values.mean()
    products = np.array([centred[lag:] @ centred[:-lag] for lag in _LAGS])
    return products / (centred @ centred or 1)
