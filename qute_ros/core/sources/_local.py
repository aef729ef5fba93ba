"""Place the sources of a signal that is strongest over them: `source: local`.

It fits a round hill to each summit, by least squares, and adds a hill where that explains the
readings down to their noise. What the hills leave unexplained widens the radius. It runs beside the
tick, never in it.
"""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qute_ros.core.fdr import Find
from qute_ros.core.sequential import SIGNS

from ._excess import Excess
from ._site import ERROR_MEMORY, Site
from ._source import SHARED_ERROR, Source, from_cells, gaussian_radius
from ._summits import Summit, summits_of

_MOST_HILLS = 4  # in one fit
_SHAPE_ERROR = 0.05  # of the highest excess: no real signal is exactly a hill
_SQUARENESS, _SQUARENESS_SPREAD = math.log(1.3), 0.3  # 1 is a Gaussian; more has a flatter top
_LOPSIDED = 0.04  # of its width: how far a hill's top is from its source, though it fits well
_NOISE_LEVEL = 1.5  # the mean squared residual, in standard errors, that is still noise
_WORTH_A_HILL = 25.0  # the least fall in chi-squared, for five more parameters
_WORTH_A_DOUBT = 8.0  # that, for a fit to count against another
_WORTH_AN_ONSET = 4.0  # that, to believe that a signal began in flight
_DOUBT = 0.5  # the chance given to a rival fit
_PLACE_SPREAD, _HEIGHT_SPREAD = 3.0, 2.0  # of the prior, in the first guess of width and height
_SHOWS = 3.5  # standard errors, by which one visit shows a signal

# A hill is a row of these.
X, Y, HEIGHT, LOG_WIDTH, LOG_SQUARENESS = range(5)


class _Bins(NamedTuple):
    """The track, averaged over squares half a cell wide."""

    xy: np.ndarray
    excess: np.ndarray
    error: np.ndarray


class _Fit(NamedTuple):
    hills: np.ndarray
    covariance: np.ndarray  # of the hills' parameters, row after row
    chi_squared: float

    def covariance_of(self, hill: int) -> np.ndarray:
        """Return that of one hill's x and y."""
        first = hill * self.hills.shape[1]
        return self.covariance[first : first + 2, first : first + 2]


def place_local(find: Find, site: Site, track: Excess) -> list[Source]:
    """Return a find's sources, given the track over it and round it."""
    side = site.layout.side
    summits = summits_of(find, site.layout, track, site.model(find.sensor).side)
    width = side * max(math.sqrt(len(find.cells) / len(summits)) / 3, 0.5)
    places = np.array([summit.xy for summit in summits])
    nearest = np.array([np.hypot(*(track.xy - place).T) for place in places]).argmin(axis=0)

    signs = SIGNS[site.model(find.sensor).side]

    sources = []
    for group in _groups(places, np.arange(len(summits))):
        near = track[np.isin(nearest, group)]
        start = np.array([_hill(summits[i], width) for i in group])
        bins, fit, rivals = _fit_track(near, find, start, side)
        drift = site.position_accuracy**2 * max(1 / _passes(near), SHARED_ERROR**2)
        for source in _sources(find, fit, rivals, bins, drift):
            # A hill on another group's ground is only the flank of that group's own.
            is_own = np.hypot(*(places - (source.x, source.y)).T).argmin() in group
            # One that points the way that the test does not look, or is lost in the noise, is
            # not what was found.
            is_signal = max(sign * source.strength for sign in signs) > bins.error.min()
            if is_own and is_signal:
                sources.append(source)
    return sources or [from_cells(find, site.layout, site.position_accuracy)]


def _fit_track(
    track: Excess, find: Find, start: np.ndarray, side: float
) -> tuple[_Bins, _Fit, list[_Fit]]:
    """Return the bins, their best fit, and other fits that cannot be ruled out.

    A signal may have begun in flight. Then the quiet ground of earlier passes says nothing of it.
    """
    bins = _binned(track, side)
    fit, rivals = _with_more_hills(_fit(bins, start, side), bins, side)
    since_onset = track[track.time >= _onsets(track, find, fit.hills)]
    if len(since_onset) == len(track):
        return bins, fit, rivals
    later_bins = _binned(since_onset, side)
    later, later_rivals = _with_more_hills(_fit(later_bins, start, side), later_bins, side)
    misfit = (_heights(fit.hills, later_bins.xy) - later_bins.excess) / later_bins.error
    gain = (misfit @ misfit - later.chi_squared) / max(later.chi_squared / len(misfit), 1.0)
    # A pass from before the onset cuts one hill in two, so fewer hills speak for an onset.
    gain += _WORTH_A_DOUBT * (len(fit.hills) - len(later.hills))
    if gain > _WORTH_AN_ONSET:
        return later_bins, later, later_rivals
    return bins, fit, [*rivals, later]


def _onsets(track: Excess, find: Find, hills: np.ndarray) -> np.ndarray:
    """Return, for each point of the track, the onset of the hill that it lies on."""
    distances = np.linalg.norm(track.xy[:, None] - hills[:, :2], axis=2)
    nearest = (distances / np.exp(hills[:, LOG_WIDTH])).argmin(axis=1)
    onsets = []
    for i in range(len(hills)):
        others = _heights(np.delete(hills, i, axis=0), track.xy)
        own = dataclasses.replace(track, excess=track.excess - others)
        onsets.append(_onset(own[nearest == i], find))
    return np.array(onsets)[nearest]


def _onset(track: Excess, find: Find) -> float:
    """Return when the first visit began that showed the signal, if any did by itself."""
    is_new = np.diff(track.cell, prepend=-2) != 0
    is_new |= np.diff(track.drone, prepend=-1) != 0
    visits = is_new.cumsum() - 1
    scores = np.bincount(visits, track.excess / np.hypot(track.noise, track.wander))
    showed = abs(scores) > _SHOWS * np.sqrt(np.bincount(visits))
    showed &= np.isin(track.cell[is_new], find.cells)
    return float(track.time[is_new][showed].min()) if showed.any() else -math.inf


def _groups(places: np.ndarray, rows: np.ndarray) -> Iterator[np.ndarray]:
    """Split summits at the widest gaps between them, until each group is few enough to fit."""
    if len(rows) <= _MOST_HILLS:
        yield rows
        return
    along = places[rows, np.ptp(places[rows], axis=0).argmax()]
    order = along.argsort()
    cut = np.diff(along[order]).argmax() + 1
    yield from _groups(places, rows[order[:cut]])
    yield from _groups(places, rows[order[cut:]])


def _binned(track: Excess, side: float) -> _Bins:
    squares = np.floor(track.xy / (side / 2))
    rows = np.unique(squares, axis=0, return_inverse=True)[1].ravel()
    weights = track.noise**-2.0
    total = np.bincount(rows, weights)

    def mean(values: np.ndarray) -> np.ndarray:
        return np.bincount(rows, weights * values) / total

    excess = mean(track.excess)
    variance = 1 / total + mean(track.wander**2)
    highest = (abs(excess) - 2 * np.sqrt(variance)).max(initial=0.0)
    error = np.sqrt(variance + (_SHAPE_ERROR * highest) ** 2)
    return _Bins(np.column_stack((mean(track.xy[:, 0]), mean(track.xy[:, 1]))), excess, error)


def _hill(summit: Summit, width: float) -> list[float]:
    return [*summit.xy, summit.height, math.log(width), _SQUARENESS]


def _heights(hills: np.ndarray, xy: np.ndarray) -> np.ndarray:
    """Return what the hills add up to at each point."""
    squares = (xy[:, :1] - hills[:, X]) ** 2 + (xy[:, 1:] - hills[:, Y]) ** 2
    scaled = squares / np.exp(2 * hills[:, LOG_WIDTH])
    return np.exp(-0.5 * scaled ** np.exp(hills[:, LOG_SQUARENESS])) @ hills[:, HEIGHT]


def _fit(bins: _Bins, start: np.ndarray, side: float) -> _Fit:
    """Fit hills. A loose prior holds whatever the track cannot show, as a single line's side."""
    from scipy.optimize import least_squares  # slow to load, and most ticks never need it

    prior = start.copy()
    prior[:, LOG_SQUARENESS] = _SQUARENESS
    widths = np.fmax(np.exp(start[:, LOG_WIDTH]), side / 2)
    heights = np.fmax(abs(start[:, HEIGHT]), bins.error.min())
    ones = np.ones(len(start))
    spreads = np.column_stack((widths, widths, heights, ones, ones))
    spreads *= (_PLACE_SPREAD, _PLACE_SPREAD, _HEIGHT_SPREAD, 1.0, _SQUARENESS_SPREAD)

    def residuals(steps: np.ndarray) -> np.ndarray:
        hills = prior + steps.reshape(prior.shape) * spreads
        return np.concatenate(((_heights(hills, bins.xy) - bins.excess) / bins.error, steps))

    with np.errstate(over="ignore"):
        result = least_squares(residuals, np.zeros(prior.size), method="lm", ftol=1e-4)
    misfit, slopes = result.fun[: len(bins.xy)], result.jac[: len(bins.xy)]
    chi_squared = float(misfit @ misfit)
    information = slopes.T @ slopes / max(chi_squared / len(misfit), 1.0) + np.eye(prior.size)
    covariance = np.linalg.inv(information) * np.outer(spreads, spreads)
    return _Fit(prior + result.x.reshape(prior.shape) * spreads, covariance, chi_squared)


def _with_more_hills(fit: _Fit, bins: _Bins, side: float) -> tuple[_Fit, list[_Fit]]:
    """Tell apart sources that are too close for a dip between them. Return any rival fit too.

    An odd shape is also fitted better by more hills. So they count only if nothing is left over.
    """
    best = last = fit
    while len(last.hills) < _MOST_HILLS and last.chi_squared > _WORTH_A_DOUBT:
        trials = [_fit(bins, start, side) for start in _with_one_more(last.hills, bins)]
        trials = [t for t in trials if t.chi_squared < last.chi_squared - _WORTH_A_DOUBT]
        if not trials:
            break
        trials.sort(key=lambda t: t.chi_squared)
        distinct = [t for t in trials if _are_distinct(t.hills, fit.hills, side)]
        if not distinct or distinct[0].chi_squared > last.chi_squared - _WORTH_A_HILL:
            return best, [trials[0]] if best is last else []
        last = distinct[0]
        if last.chi_squared < _NOISE_LEVEL * len(bins.xy):
            best = last
    return best, []


def _with_one_more(hills: np.ndarray, bins: _Bins) -> Iterator[np.ndarray]:
    """Yield starts for a fit: with the widest hill split in two, and with a hill on the rest."""
    widest = hills[:, LOG_WIDTH].argmax()
    hill, others = hills[widest], np.delete(hills, widest, axis=0)
    sign, width = np.sign(hill[HEIGHT]), math.exp(hill[LOG_WIDTH])

    offsets = bins.xy - hill[:2]
    weights = np.fmax(sign * (bins.excess - _heights(others, bins.xy)), 0.0) ** 2
    long_axis = np.linalg.eigh((offsets.T * weights) @ offsets)[1][:, -1]
    halves = np.array([hill, hill])
    halves[:, :2] += np.outer((-0.6 * width, 0.6 * width), long_axis)
    halves[:, LOG_WIDTH] += math.log(0.7)
    yield np.vstack((others, halves))

    left_over = sign * (bins.excess - _heights(hills, bins.xy))
    scaled = left_over / bins.error
    likely = np.argsort(-scaled)[:20]
    distances = np.linalg.norm(bins.xy[likely, None] - bins.xy, axis=2)
    spot = likely[(np.exp(-2 * (distances / width) ** 2) @ scaled).argmax()]
    yield np.vstack((hills, _hill(Summit(bins.xy[spot], sign * left_over[spot]), width / 2)))


def _are_distinct(hills: np.ndarray, summits: np.ndarray, side: float) -> bool:
    """Say whether hills stand apart, and none merely corrects the shape of another."""
    if not set(np.sign(hills[:, HEIGHT])) <= set(np.sign(summits[:, HEIGHT])):
        return False
    return all(
        math.dist(a[:2], b[:2]) > max(side, 0.75 * math.exp(max(a[LOG_WIDTH], b[LOG_WIDTH])))
        for a, b in itertools.combinations(hills, 2)
    )


def _passes(track: Excess) -> float:
    """Return how many independent errors of position the signal's readings average over."""
    spells = np.column_stack((track.drone, track.time // ERROR_MEMORY))
    rows = np.unique(spells, axis=0, return_inverse=True)[1].ravel()
    weights = np.bincount(rows, track.excess**2) + 1e-300
    shares = weights / weights.sum()
    return float(1 / (shares @ shares))


def _sources(find: Find, fit: _Fit, rivals: list[_Fit], bins: _Bins, drift: float) -> list[Source]:
    signal = max(float(((bins.excess / bins.error) ** 2).sum()), 1.0)
    unexplained = max(fit.chi_squared - _NOISE_LEVEL * len(bins.xy), 0.0) / signal
    widths = np.exp(fit.hills[:, LOG_WIDTH])
    left = list(np.argsort(-abs(fit.hills[:, HEIGHT])))
    sources = []
    while left:
        i = left.pop(0)
        xy, height = fit.hills[i, :2], fit.hills[i, HEIGHT]
        # A hill and a hollow may cancel, and then each is far higher than anything that was read.
        height = np.sign(height) * min(abs(height), abs(_heights(fit.hills, xy[None])[0]))
        variance = drift + (unexplained + _LOPSIDED**2) * widths[i] ** 2
        # A magnet shows as a hill beside a hollow, and lies between them.
        for j in left:
            other = fit.hills[j]
            apart = math.dist(xy, other[:2])
            if fit.hills[i, HEIGHT] * other[HEIGHT] < 0 and apart < 2 * (widths[i] + widths[j]):
                xy = np.average((xy, other[:2]), axis=0, weights=abs(fit.hills[[i, j], HEIGHT]))
                variance += (apart / 4) ** 2
                left.remove(j)
                break
        covariance = fit.covariance_of(i) + variance * np.eye(2)
        for rival in rivals:
            shifts = rival.hills[:, :2] - fit.hills[i, :2]
            nearest = int(np.linalg.norm(shifts, axis=1).argmin())
            covariance += _DOUBT * np.outer(shifts[nearest], shifts[nearest])
            if np.trace(rival.covariance_of(nearest)) > 2 * np.trace(covariance):
                covariance += _DOUBT * rival.covariance_of(nearest)
        radius = gaussian_radius(covariance)
        x, y = xy.tolist()
        sources.append(Source((find,), x, y, radius, float(height), "readings"))
    return sources
