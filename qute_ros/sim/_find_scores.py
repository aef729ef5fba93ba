"""Score a run's confirmed finds and sources against the simulated world, and average many runs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from qute_ros.core import State
from qute_ros.mission import XY, Leak, Mission, Plume, Source
from qute_ros.record import Run, findings_of

_NEAR = 3.0  # cells beyond a signal's own reach, within which an estimate may be meant for it


class FindScore(NamedTuple):
    """One run's. The last three have an entry for each true source that was found."""

    false_share: float  # of the confirmed finds, or 0 with none
    sources: int  # true ones
    errors: list[float]  # metres
    held: list[bool]  # whether the radius holds it
    cleared: list[bool]  # whether its own cell is called clear


class _TrueSource(NamedTuple):
    place: XY
    sensor: str
    reach: float  # metres to which its signal extends, if it ends


def score_finds(mission: Mission, run: Run, *, replayed: bool = False) -> FindScore:
    """Score the last epoch. A true source is found if it has an estimate of its own."""
    epoch = run.epochs()[-1]
    findings, truth = findings_of(run, epoch), run.truth(epoch) or set()
    confirmed = [find for find in findings.finds if find.confirmed]
    real = [find for find in confirmed if not truth.isdisjoint(find.cells.tolist())]
    true_sources = [] if replayed else _true_sources(mission, run.time)
    score = FindScore(
        1 - len(real) / len(confirmed) if confirmed else 0.0, len(true_sources), [], [], []
    )

    layout = run.site.layout
    estimates = [source for source in findings.sources if source.finds[0] in real]
    pairs = [
        (math.dist(true.place, (estimate.x, estimate.y)), i, j)
        for i, true in enumerate(true_sources)
        for j, estimate in enumerate(estimates)
        if estimate.finds[0].sensor == true.sensor
    ]
    matched: dict[int, int] = {}
    for error, i, j in sorted(pairs):  # the nearest pairs first
        true = true_sources[i]
        if i in matched or j in matched.values() or error > true.reach + _NEAR * layout.side:
            continue
        matched[i] = j
        (cell,) = layout.cells_at(true.sensor, np.array([true.place]))
        score.errors.append(error)
        score.held.append(error <= estimates[j].radius)
        score.cleared.append(bool(cell >= 0 and findings.states[cell] == State.CLEAR))
    return score


def estimate_finds(scores: Sequence[FindScore]) -> dict[str, Any]:
    """Return the summary's `find_runs`: each measure over the runs, with its standard error."""
    errors = np.array([error for score in scores for error in score.errors])
    found = [len(score.errors) for score in scores]
    measures = {
        "false_share": _ratio([score.false_share for score in scores], [1] * len(scores)),
        "found": _ratio(found, [score.sources for score in scores]),
        "error": _median(errors),
        "held": _ratio([sum(score.held) for score in scores], found),
        "cleared": _ratio([sum(score.cleared) for score in scores], found),
    }
    row: dict[str, Any] = {"count": len(scores)}
    for name, (value, error) in measures.items():
        row[name], row[f"{name}_se"] = value, error
    return row


def _true_sources(mission: Mission, end: float) -> list[_TrueSource]:
    """Return each source that has begun, once for each surveying sensor that feels it."""
    world = mission.world
    sensors = sorted({sensor for drone in mission.drones for sensor in drone.surveys})
    signals: list[tuple[Plume | Source | Leak, XY, float]] = [
        *((plume, plume.center, plume.radius) for plume in world.plumes),
        *((source, source.position, 0.0) for source in world.sources),
        *((leak, leak.position, leak.reach) for leak in world.leaks),
    ]
    return [
        _TrueSource(place, sensor, reach)
        for signal, place, reach in signals
        for sensor in sensors
        if signal.sensor in (None, sensor) and signal.start < end
    ]


def _ratio(parts: Sequence[float], wholes: Sequence[int]) -> tuple[float | None, float | None]:
    """Return the ratio of two sums over runs. Runs are independent; one run's sources are not."""
    if not sum(wholes):
        return None, None
    ratio = sum(parts) / sum(wholes)
    residuals = np.array(parts) - ratio * np.array(wholes)
    error = math.sqrt(len(parts) / max(len(parts) - 1, 1) * (residuals @ residuals)) / sum(wholes)
    return ratio, error


def _median(values: np.ndarray) -> tuple[float | None, float | None]:
    """Return a median, and half the span of the ranks within one standard error of it."""
    if not len(values):
        return None, None
    shares = 0.5 + np.array([-0.5, 0.0, 0.5]) / math.sqrt(len(values))
    low, median, high = np.quantile(values, shares).tolist()
    return median, (high - low) / 2
