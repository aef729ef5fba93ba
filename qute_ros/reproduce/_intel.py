"""Experiment 3: which of the Intel Lab's motes are unusually warm or cold."""

from __future__ import annotations

from typing import Any

import numpy as np

from qute_ros._errors import InputError
from qute_ros.core import bh, qute
from qute_ros.reproduce._intel_files import Lab
from qute_ros.reproduce._trials import ALPHA

_EPOCHS_A_SAMPLE = 100
_REFERENCE = 500  # the first samples, which show what is usual
_FEWEST_SAMPLES = 8
_PLAUSIBLE = (-10.0, 60.0)  # degrees C; a mote with a dying battery reports about 122
_LINK_THRESHOLDS = (0.1, 0.3, 0.5)


def samples(lab: Lab) -> np.ndarray:
    """Return each mote's detrended 100-epoch means, of shape (samples, motes), or NaN for none."""
    usable = (lab.temperature > _PLAUSIBLE[0]) & (lab.temperature < _PLAUSIBLE[1])
    blocks, block = np.unique(lab.epoch[usable] // _EPOCHS_A_SAMPLE, return_inverse=True)
    motes, epochs, temperatures = lab.mote[usable], lab.epoch[usable], lab.temperature[usable]
    means = np.full((len(blocks), len(lab.motes)), np.nan)
    for mote in np.unique(motes):
        own = motes == mote
        x = epochs[own] - epochs[own].mean()
        y = temperatures[own] - temperatures[own].mean()
        slope = x @ y / (x @ x) if x.any() else 0.0
        residuals = y - x * slope
        counts = np.bincount(block[own], minlength=len(blocks))
        sums = np.bincount(block[own], residuals, len(blocks))
        np.divide(sums, counts, out=means[:, mote], where=counts > 0)
    return means.round(9)  # so that rounding errors break no tie


def empirical_p_values(reference: np.ndarray, sample: np.ndarray) -> np.ndarray:
    """Return each column's two-sided p-value, and 1 where the sample is NaN.

    The paper's count / n can be 0 under the null. (1 + count) / (n + 1) in each tail is valid.
    """
    n = np.count_nonzero(~np.isnan(reference), axis=0)
    count = np.minimum((reference <= sample).sum(axis=0), (reference >= sample).sum(axis=0))
    return np.where(np.isnan(sample), 1.0, np.minimum(2 * (1 + count) / (n + 1), 1.0))


def analyse(lab: Lab) -> dict[str, Any]:
    """Test every sample, and return the numbers behind the maps."""
    means = samples(lab)
    if len(means) < _FEWEST_SAMPLES:
        cause = f"its usable readings fill {len(means)} samples of {_EPOCHS_A_SAMPLE} epochs"
        raise InputError(lab.path, f"{cause}, and the analysis needs {_FEWEST_SAMPLES}.")
    reference = means[:_REFERENCE]
    others = np.arange(len(reference))  # no sample is part of its own reference
    p = [empirical_p_values(reference[others != i], sample) for i, sample in enumerate(means)]
    both_ways = np.minimum(lab.delivery, lab.delivery.T)
    graphs = [both_ways > threshold for threshold in _LINK_THRESHOLDS]
    rejected = np.array([[qute(row, graph, alpha=ALPHA) for row in p] for graph in graphs])
    counts = rejected.sum(axis=2)
    # The paper draws a sample at random, but most have no rejection to map.
    shown = max(range(len(p)), key=lambda i: (counts[0, i] - counts[-1, i], counts[0, i]))
    motes = np.array(lab.motes)
    return {
        "data": lab.description,
        "motes": lab.motes,
        "positions": lab.positions.tolist(),
        "reference_samples": len(reference),
        "tested_samples": len(p),
        "shown_sample": shown + 1,
        "p_values": p[shown].tolist(),
        "central_rejections": [int(bh(row, alpha=ALPHA).sum()) for row in p],
        "graphs": [
            {
                "threshold": threshold,
                "edges": motes[np.argwhere(np.triu(graphs[i], 1))].tolist(),
                "rejected": motes[rejected[i, shown]].tolist(),
                "rejections": counts[i].tolist(),
            }
            for i, threshold in enumerate(_LINK_THRESHOLDS)
        ],
    }


def finding(result: dict[str, Any]) -> str:
    """Sum up `analyse` in a sentence."""
    means = (f"{np.mean(g['rejections']):.2f} at {g['threshold']}" for g in result["graphs"])
    return (
        f"Mean rejections over {result['tested_samples']} samples, by link threshold: "
        f"{', '.join(means)}; central BH {np.mean(result['central_rejections']):.2f}."
    )
