"""Take the background off a sensor's track, and measure its noise.

This is the first step of an estimate, which runs beside the tick and never in it. Each drone has a
background of its own, since sensors differ by more than many signals.
"""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass, fields

import numpy as np

from qute_ros.core.fdr import Layout

from ._glitches import between_steps
from ._site import SignalModel

_BLOCK = 24  # quiet points, or about three cells of track, whose median is one background
_FEWEST_QUIET = 6
_CLEAN = 4.0  # standard deviations of the noise
_MAD_TO_SIGMA = 1.4826
_LEAST_NOISE = 1e-3  # of the greatest excess, so that no reading is taken as exact
_LEAST_NOISE_OF_POINTS = 1e-5  # one such source may be a thousand times another


@dataclass(frozen=True)
class Excess:
    """A track, by drone and then by time. Each attribute has a row for each point."""

    drone: np.ndarray
    time: np.ndarray
    xy: np.ndarray
    height: np.ndarray
    wind: np.ndarray  # east and north, or NaN
    cell: np.ndarray  # the hypothesis's id, or NO_CELL
    background: np.ndarray
    excess: np.ndarray  # over the background
    noise: np.ndarray  # the standard deviation of the error that is new in each point
    wander: np.ndarray  # and of the error that neighbouring points share

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: np.ndarray) -> Excess:
        return Excess(*(getattr(self, field.name)[rows] for field in fields(self)))

    def in_cells(self, ids: np.ndarray) -> Excess:
        """Return the points in these cells, without a look at all the others."""
        order, cells = self._by_cell
        runs = zip(cells.searchsorted(ids), cells.searchsorted(ids, "right"), strict=True)
        return self[np.sort(np.concatenate([order[:0], *(order[a:b] for a, b in runs)]))]

    @functools.cached_property
    def _by_cell(self) -> tuple[np.ndarray, np.ndarray]:
        order = self.cell.argsort(kind="stable")
        return order, self.cell[order]


def excess_of(
    track: np.ndarray,
    layout: Layout,
    sensor: str,
    model: SignalModel,
    rejected: np.ndarray,
    skirts: np.ndarray | None = None,
) -> Excess:
    """Return a sensor's track less its background, which is measured away from the `rejected`.

    It is measured outside the cells of `skirts` too, where that leaves enough of the track.
    """
    track = track[np.isfinite(track["x"] + track["y"] + track["value"] + track["time"])]
    track = track[np.lexsort((track["time"], track["drone"]))]
    xy = np.column_stack((track["x"], track["y"]))
    cells = layout.cells_at(sensor, xy)
    is_outside = ~np.isin(cells, rejected)
    is_away = ~np.isin(cells, layout.grown(rejected))
    is_far = is_away if skirts is None else is_away & ~np.isin(cells, skirts)

    excess, noise, wander = np.zeros((3, len(track)))
    is_quiet = np.zeros(len(track), bool)
    for drone in np.unique(track["drone"]):
        own = np.flatnonzero(track["drone"] == drone)
        parts = [own[rows] for rows in between_steps(track["value"][own], is_outside[own])]
        for part in parts:
            is_quiet[part] = _quietest(is_away[part], is_outside[part])
            if is_far[part].sum() >= max(_BLOCK, is_quiet[part].sum() / 3):
                is_quiet[part] = is_far[part]
            excess[part] = _less_background(track[part], is_quiet[part], model.quiet_level)
        noise[own], wander[own] = _errors(excess[own], is_quiet[own], track["readings"][own])
        if model.spread == "plume":  # between its puffs the background shows, even within a find
            for part in parts:
                is_clean = abs(excess[part]) < _CLEAN * np.hypot(noise[part], wander[part])
                quiet = _quietest(is_clean, is_quiet[part])
                excess[part] = _less_background(track[part], quiet, model.quiet_level)
    least = _LEAST_NOISE_OF_POINTS if model.spread == "point" else _LEAST_NOISE
    noise = np.fmax(noise, least * abs(excess).max(initial=1e-30))
    wind = np.column_stack((track["wind_east"], track["wind_north"]))
    where = track["drone"], track["time"], xy, track["height"], wind, cells
    return Excess(*where, track["value"] - excess, excess, noise, wander)


def _quietest(*choices: np.ndarray) -> np.ndarray:
    """Return the first choice of points that has enough of them, or else all points."""
    for chosen in choices:
        if chosen.sum() >= _FEWEST_QUIET:
            return chosen
    return np.ones_like(choices[0])


def _less_background(track: np.ndarray, quiet: np.ndarray, level: float) -> np.ndarray:
    if math.isfinite(level):
        return track["value"] - level
    # Where there is a reference count, it is the ratio to that which stays level.
    scale = np.where(track["reference"] > 0, track["reference"], 1.0)
    ratios = track["value"] / scale
    rows = np.flatnonzero(quiet)
    blocks = np.array_split(rows, max(len(rows) // _BLOCK, 1))
    times = [np.median(track["time"][block]) for block in blocks]
    levels = [np.median(ratios[block]) for block in blocks]
    return track["value"] - scale * np.interp(track["time"], times, levels)


def _errors(
    excess: np.ndarray, quiet: np.ndarray, readings: np.ndarray
) -> tuple[np.ndarray, float]:
    """Return each point's own noise, and how far the quiet points wander beyond that."""
    weights = np.sqrt(np.clip(readings / np.median(readings[quiet]), 0.1, 10))
    steps = np.diff((excess * weights)[quiet])
    own = _spread(steps) / math.sqrt(2)
    total = _spread((excess * weights)[quiet])
    return own / weights, math.sqrt(max(total**2 - own**2, 0.0))


def _spread(values: np.ndarray) -> float:
    """Return a standard deviation that a few signals cannot inflate."""
    if not len(values):
        return 0.0
    deviations = abs(values - np.median(values))
    # Coarse readings are mostly equal, and then their median deviation is nothing.
    return float(_MAD_TO_SIGMA * np.median(deviations) or deviations.mean())
