"""Trace one peak of a signal that the wind carries off, back to its source.

The plume's centre wanders within a cone that widens downwind. A source is likely if the crossings
under its cone met gas, and those upwind of it did not. Neither the cone, nor how far the plume
carries, nor the errors of the wind and of the sensor's delay are known, so the estimate averages
over many draws of them. It runs beside the tick, never in it.
"""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np

from qute_ros.core.fdr import Find

from ._site import Site
from ._source import Source, centre_and_radius

_DRAWS, _BATCH, _KEPT = 8192, 512, 256
_MOST_CROSSINGS = 150  # the nearest to the strongest peak

# The priors. Lengths are in cells, since a user chooses the cell to suit the signal.
_LENGTH_A_WIDTH = 1.5  # times a peak's width, which takes the cell's place if that is more
_UPWIND = 1.5  # the mean distance from the strongest peak to the source, for a low drone
_UPWIND_A_HEIGHT = 2.0  # metres more of that for each of its height
_CONES = 0.08, 0.5  # the standard deviation of the centre, for each metre downwind
_REACHES = 2.0, 16.0  # at which the gas is too thin to show
_LAG = 1.0  # seconds at most, by which a sensor peaks later than its `delay` says

_MEETS = 0.95  # the chance that a crossing of the centre shows it
_NEW_WIDTH, _GROWTH = 0.08, 0.08  # the half width of the gas at its source, and its gain a metre
# New gas passes under a drone. In metres: its half height, and how far its centre bobs.
_NEW_DEPTH, _DEPTH_GROWTH, _NEW_BOBBING, _BOBBING = 1.0, 0.12, 0.5, 0.1
_THINNING, _THINNING_ERROR = 1.5, 1.4  # peaks fall as this power of distance, give or take e^1.4
_STRAYS = 0.02  # peaks of no source, in one cell's width of track
_FEWEST_GUESSES = 80  # that must carry the weight
_SPLITS = 0.1  # the chance that one plume gives a second peak in one crossing


class _Draws(NamedTuple):
    """Guesses at a source, and at all else that is unknown. Each has a row for each guess."""

    xy: np.ndarray
    turn: np.ndarray  # radians from the wind as given to the wind as it is
    cone: np.ndarray
    reach: np.ndarray
    lag: np.ndarray
    clearance: np.ndarray  # the drone's height above the source
    anchor_distance: np.ndarray  # downwind, to the peak that the guesses start from

    def take(self, rows: np.ndarray | slice) -> _Draws:
        return _Draws(*(column[rows] for column in self))


class PlumeFit(NamedTuple):
    """One source, and how well it explains the crossings."""

    source: Source
    anchor: int  # the row of the peak that it was traced from
    densities: np.ndarray  # with which it gives each row's peak
    evidence: float  # the log Bayes factor for it, from all crossings but the anchor's


def fit_plume(
    find: Find,
    site: Site,
    crossings: np.ndarray,
    anchor: int,
    others: list[PlumeFit],
    height: float,
) -> PlumeFit:
    """Trace one peak to its source. Any other peak may be a stray, or one of the `others`."""
    rivals = np.full(len(crossings), _STRAYS / site.layout.side)
    for other in others:
        rivals += other.densities
    peak = crossings[anchor]
    draws = _draw(peak, site, height)
    near = _nearest(crossings, anchor)
    log_weights = np.concatenate(
        [
            _log_likelihood(
                draws.take(slice(i, i + _BATCH)), crossings[near], rivals[near], peak, site
            )
            for i in range(0, _DRAWS, _BATCH)
        ]
    )
    best = log_weights.max()
    evidence = float(best + np.log(np.exp(log_weights - best).mean()))
    weights = _weights(log_weights)

    typical = (weights.cumsum() / weights.sum()).searchsorted((np.arange(_KEPT) + 0.5) / _KEPT)
    densities = np.zeros(len(crossings))
    has_peak = np.isfinite(crossings["peak_xy"][:, 0])
    # The guesses were weighed with these very peaks. A harmonic mean leaves each one out again.
    each = _density(draws.take(typical), crossings[has_peak], peak, site) + rivals[has_peak]
    densities[has_peak] = np.fmax(1 / (1 / each).mean(axis=0) - rivals[has_peak], 0.0)
    densities[anchor] = 1 / (_NEW_WIDTH * site.layout.side)
    starts = _first_rows(crossings)
    likeliest = np.repeat(
        np.maximum.reduceat(densities, starts), np.diff(starts, append=len(crossings))
    )
    densities[densities < likeliest] *= _SPLITS

    _, normal = _random_numbers()
    places = draws.xy + site.position_accuracy * normal[2:4].T
    x, y, radius = centre_and_radius(places, weights)
    strength = float(peak["peak"])
    source = Source(
        (find,), x, y, radius, strength, "cells" if math.isnan(strength) else "readings"
    )
    return PlumeFit(source, anchor, densities, evidence)


def _weights(log_weights: np.ndarray) -> np.ndarray:
    """Return the guesses' weights. If a few would take all, trust the likelihood less.

    That happens with many close crossings, which share their gusts and so say less than it counts.
    """
    for trust in 0.8 ** np.arange(50):
        weights = np.exp(trust * (log_weights - log_weights.max()))
        if weights.sum() ** 2 >= _FEWEST_GUESSES * (weights @ weights):
            break
    return weights


def _first_rows(crossings: np.ndarray) -> np.ndarray:
    """Return the row at which each crossing begins."""
    return np.flatnonzero(np.diff(crossings["number"], prepend=crossings["number"][:1] - 1))


@functools.cache
def _random_numbers() -> tuple[np.ndarray, np.ndarray]:
    """Return uniform and normal numbers. They are fixed, so that the same input gives the same."""
    rng = np.random.default_rng(0)
    return rng.random((5, _DRAWS)), rng.standard_normal((4, _DRAWS))


def _draw(peak: np.ndarray, site: Site, height: float) -> _Draws:
    """Guess at sources from which the wind would have brought gas to this peak."""
    # Gas widens as it goes, so a wide peak has come far, however small the cells are.
    length = max(site.layout.side, _LENGTH_A_WIDTH * float(peak["width"]))
    uniform, normal = _random_numbers()
    clearance = height * uniform[4]
    distance = (
        -(_UPWIND * length + _UPWIND_A_HEIGHT * clearance) * np.log1p(-uniform[0]) - peak["blur"]
    )
    cone = _log_uniform(uniform[1], *_CONES)
    reach = length * _log_uniform(uniform[2], *_REACHES)
    lag = _LAG * uniform[3]
    turn = math.radians(site.wind_error) * normal[0]
    across = normal[1] * _centre_error(distance, cone, peak["blur"], site)

    heading = math.atan2(peak["downwind"][1], peak["downwind"][0]) + turn
    east, north = np.cos(heading), np.sin(heading)
    offsets = np.column_stack((distance * east - across * north, distance * north + across * east))
    xy = peak["peak_xy"] - lag[:, None] * peak["velocity"] - offsets
    columns = (column[:, None] for column in (turn, cone, reach, lag, clearance, distance))
    return _Draws(xy.astype(np.float32), *(column.astype(np.float32) for column in columns))


def _log_uniform(uniform: np.ndarray, least: float, most: float) -> np.ndarray:
    return least * (most / least) ** uniform


def _nearest(crossings: np.ndarray, anchor: int) -> np.ndarray:
    """Return the rows of the crossings that pass nearest to a peak, other than its own."""
    offsets = crossings["xy"] - crossings["peak_xy"][anchor]
    east, north = crossings["downwind"].T
    along = offsets[:, 0] * east + offsets[:, 1] * north
    across = abs(offsets[:, 1] * east - offsets[:, 0] * north) - crossings["half_span"]
    distances = np.hypot(along / 2, across.clip(min=0))
    is_other = crossings["number"] != crossings["number"][anchor]
    rows = distances.argsort(kind="stable")
    return np.sort(rows[is_other[rows]][:_MOST_CROSSINGS])


def _log_likelihood(
    draws: _Draws, crossings: np.ndarray, rivals: np.ndarray, anchor: np.ndarray, site: Site
) -> np.ndarray:
    """Weigh each guess against there being no such source.

    Either a crossing missed this plume, or the peak that it met is this plume's.
    """
    along, across = _in_plume_frame(draws, crossings["xy"], crossings)
    error = _centre_error(along, draws.cone, crossings["blur"], site)
    swept = crossings["half_span"] + _half_width(along, site)
    covered = _normal_cdf((across + swept) / error) - _normal_cdf((across - swept) / error)
    missed = 1 - _shows(along, draws, crossings["blur"], site) * covered

    starts = _first_rows(crossings)
    has_peak = np.isfinite(crossings["peak_xy"][:, 0])
    met = np.zeros_like(missed)
    met[:, has_peak] = _density(draws, crossings[has_peak], anchor, site) / rivals[has_peak]
    ratios = missed[:, starts] + np.add.reduceat(met, starts, axis=1) if len(starts) else missed
    anchor_shows = _shows(draws.anchor_distance, draws, anchor["blur"], site)[:, 0]
    return np.log(ratios).sum(axis=1) + np.log(anchor_shows + 1e-30)


def _density(draws: _Draws, peaks: np.ndarray, anchor: np.ndarray, site: Site) -> np.ndarray:
    """Return the chance, for each metre across the wind, that each guess gives each peak."""
    along, across = _in_plume_frame(draws, peaks["peak_xy"], peaks)
    error = _centre_error(along, draws.cone, peaks["blur"], site)
    density = np.exp(-0.5 * (across / error) ** 2) / (error * math.sqrt(2 * math.pi))

    near_field = site.layout.side / 4
    nearness = (draws.anchor_distance.clip(min=0) + near_field) / (along.clip(min=0) + near_field)
    surprise = np.log(abs(peaks["peak"] / anchor["peak"])) - _THINNING * np.log(nearness)
    surprise -= 3 * np.log(_reaches_up(along, draws) / _reaches_up(draws.anchor_distance, draws))
    by_size = 2 * np.exp(-0.5 * (surprise / _THINNING_ERROR) ** 2)  # a stray may be of any size
    by_size[:, ~np.isfinite(peaks["peak"] + anchor["peak"])] = 1.0
    return _shows(along, draws, peaks["blur"], site) * density * by_size


def _in_plume_frame(
    draws: _Draws, xy: np.ndarray, crossings: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return how far each point lies down and across the wind from each guess."""
    dx = xy[:, 0] - draws.lag * crossings["velocity"][:, 0] - draws.xy[:, :1]
    dy = xy[:, 1] - draws.lag * crossings["velocity"][:, 1] - draws.xy[:, 1:]
    east, north = crossings["downwind"].T
    along, across = dx * east + dy * north, dy * east - dx * north
    cos, sin = np.cos(draws.turn), np.sin(draws.turn)
    return along * cos + across * sin, across * cos - along * sin


def _half_width(along: np.ndarray, site: Site) -> np.ndarray:
    return _NEW_WIDTH * site.layout.side + _GROWTH * along.clip(min=0)


def _centre_error(along: np.ndarray, cone: np.ndarray, blur: np.ndarray, site: Site) -> np.ndarray:
    """Return the standard deviation of where, across the wind, a peak is measured."""
    return np.sqrt((cone * along.clip(min=0)) ** 2 + _measuring_variance(blur, site))


def _measuring_variance(blur: np.ndarray, site: Site) -> np.ndarray:
    """Return the variance of where a peak is measured, even right at its source."""
    return site.position_accuracy**2 + (_NEW_WIDTH * site.layout.side) ** 2 + blur**2


def _shows(along: np.ndarray, draws: _Draws, blur: np.ndarray, site: Site) -> np.ndarray:
    """Return the chance that the plume shows, at its centre, this far downwind."""
    begun = _normal_cdf(along / np.sqrt(_measuring_variance(blur, site)))
    not_ended = _normal_cdf(4 - 4 * along / draws.reach)
    return _MEETS * begun * not_ended * _reaches_up(along, draws)


def _reaches_up(along: np.ndarray, draws: _Draws) -> np.ndarray:
    """Return the chance that the gas has risen to the drone's height, this far downwind."""
    downwind = along.clip(min=0)
    depth, bobbing = _NEW_DEPTH + _DEPTH_GROWTH * downwind, _NEW_BOBBING + _BOBBING * downwind
    return _normal_cdf((depth - draws.clearance) / bobbing).clip(min=1e-3)


def rising_distance(height: np.ndarray) -> np.ndarray:
    """Return how far downwind gas from the ground has an even chance to have risen this high."""
    return np.fmax(height - _NEW_DEPTH, 0.0) / _DEPTH_GROWTH


def _normal_cdf(z: np.ndarray) -> np.ndarray:
    """Approximate the normal distribution function: within 0.01, and many times faster."""
    return 0.5 + 0.5 * np.tanh(0.85 * z)
