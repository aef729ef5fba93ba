"""How large a signal a calibrated test needs, found by adding ever larger ones to its recording."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from qute_ros.core import Evidence
from qute_ros.core.sequential import Empirical, Floats

# A fixed sensor's signal is found if it brings the p-value this low within this many readings.
_FOUND, _WITHIN = 0.001, 50
# A cell's is found if it would be on its own, at this alpha. It is tried on this many passes.
_ALPHA, _PASSES = 0.1, 40
_SIZES = 2 ** np.arange(-4, 12, 0.25)  # in widths of the test's limits


def over_time(test: Empirical, recording: Floats) -> str:
    """Say what a fixed sensor would find, after a quiet spell."""
    quiet = recording[None, -1000:]
    if _share_found(test, quiet, _FOUND):
        return (
            "Warning: the test finds a signal in this very recording, so it is not quiet, and "
            "cannot show what would be found. Leave the event out, or record again."
        )
    ramp = np.maximum(np.arange(quiet.size) + 1 + _WITHIN - quiet.size, 0)
    shapes = {"a lasting shift of {}": np.sign(ramp)}
    if test.difference:
        shapes["a ramp of {} a reading"] = ramp
    if test.bursts:
        shapes["a burst of jumps of {}"] = ramp % 2
    found = _least(test, quiet, shapes, _FOUND) or "no signal"
    return (
        f"Sensitivity: added to this recording, {found} "
        f"reaches p <= {_FOUND} within {_WITHIN} readings."
    )


def over_a_pass(test: Empirical, recording: Floats, readings: int, cells: int) -> str:
    """Say what one pass over a cell would find, or warn that no raised cell would be."""
    readings = min(readings, len(recording))
    starts = np.linspace(0, len(recording) - readings, _PASSES).astype(int)
    passes = recording[starts[:, None] + np.arange(readings)]
    needed = _ALPHA / cells
    one_pass = f"one pass of {readings:,} readings over one of {cells:,} cells"
    shift = {"{}": np.ones(readings)}
    if most := _least(test, passes, shift, needed):
        half = _least(test, passes, shift, needed, share=0.5)
        return (
            f"Survey: at alpha {_ALPHA}, {one_pass} would find a signal of {half} half the time, "
            f"and of {most} nine times in ten."
        )
    cause = "Fly slower, or use larger cells"
    if test.difference:
        jump = {"a jump of {}": (np.arange(readings) >= readings // 2).astype(float)}
        inside = _least(test, passes, jump, needed)
        cause = "A test of steps sees only change within a cell"
        cause += f", such as {inside}" if inside else ", and so short a pass shows none"
    elif needed <= test.risk:
        cause = f"A calibrated test's p-value never falls below {test.risk:g}"
    return (
        f"Warning: on a map, a signal is out of reach: {one_pass} finds no shift of the whole "
        f"cell, however large. {cause}."
    )


def _least(
    test: Empirical, rows: Floats, shapes: Mapping[str, Floats], needed: float, share: float = 0.9
) -> str:
    """Name the least size of each shape that is found in this share of the quiet rows."""
    width = test.above[1] - test.below[1] or float(np.ptp(rows))
    sign = -1 if test.side == "lower" else 1
    phrases = []
    for words, shape in shapes.items():

        def is_found(size: float, shape: Floats = shape) -> bool:
            return _share_found(test, rows + sign * size * shape, needed) >= share

        if is_found(width * _SIZES[-1]):
            least = next(filter(is_found, width * _SIZES))
            phrases.append(words.format(f"{float(f'{least:.2g}'):g}"))
    return " or ".join(phrases)


def _share_found(test: Empirical, rows: Floats, needed: float) -> float:
    evidence = Evidence(test, len(rows))
    evidence.observe(np.arange(len(rows)).repeat(rows.shape[1]), rows.ravel())
    return float(np.mean(evidence.p_values <= needed))
