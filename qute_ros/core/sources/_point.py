"""Place the sources of a signal that falls with the square of the distance: `source: point`.

For each summit it weighs a grid of places and heights. The errors that neighbouring readings share
are allowed for: each pass has a background and an error of position of its own. A single line past
a source fits both sides equally, and the radius shows that. It runs beside the tick, never in it.
"""

from __future__ import annotations

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from qute_ros.core.fdr import Find

from ._excess import Excess
from ._site import ERROR_MEMORY, Site
from ._source import SHARED_ERROR, Source, centre_and_radius, gaussian_radius
from ._summits import Summit, summits_of

_WINDOW = 3.0  # cells beyond a find's own reach, within which readings are used
_BEYOND_THE_SLANT = 1.5  # times the signal's half width, within which its source is sought
_BEYOND_THE_FIND = 3.0  # times the find's extent, within which that half width is measured
_MOST_POINTS = 300
_GRID = 21, 21, 7  # places east and north, and heights
_ZOOMS = 3
_NEGLIGIBLE = 10.0  # the log-likelihood under the best, at which a place is zoomed away from
_LOWEST, _HIGHEST = 0.05, 1.5  # cells: the heights above a source that are thought possible
_HEIGHT_ERROR = 0.2  # in its logarithm, if the drone knows its height
_SHAPE_ERROR = 0.08  # of each reading's excess: shielding, and a sensor's lag
_GAIN_ERROR = 0.05  # by which sensors differ
_BACKGROUND_LENGTH = 2.0  # cells, over which the background changes
_EXPLAINED = 0.35  # the share of a summit that other sources may leave, if it is theirs


class _Fit(NamedTuple):
    place: np.ndarray  # the likeliest x, y and depth under the sensor
    strength: float  # at that place
    source: Source


def place_points(finds: list[Find], site: Site, track: Excess) -> list[Source]:
    """Return the sources of one sensor's finds. The track must enter each of them."""
    side = site.model(finds[0].sensor).side
    summits = [(s, f) for f in finds for s in summits_of(f, site.layout, track, side)]
    summits.sort(key=lambda pair: (not pair[1].confirmed, -abs(pair[0].height)))

    fits: list[_Fit] = []
    starts = []
    for summit, find in summits:
        added = [_signal(fit, summit.xy[None])[0] / summit.height for fit in fits]
        around = _nearest(track, summit.xy, _WINDOW * site.layout.side)
        if sum(added) - _taken_for_background(around, fits) / summit.height > 1 - _EXPLAINED:
            i = int(np.argmax(added))
            fits[i] = _also_explaining(fits[i], find)
        else:
            fits.append(_locate(find, summit, site, track, fits))
            starts.append(summit)

    # The first were fitted with the later ones' signals still in the readings.
    for i, (fit, summit) in enumerate(zip(fits[:-1], starts, strict=False)):
        others = fits[:i] + fits[i + 1 :]
        added_later = sum(_signal(later, summit.xy[None])[0] for later in fits[i + 1 :])
        if abs(added_later) > 0.01 * abs(summit.height):
            again = _locate(fit.source.finds[0], summit, site, track, others)
            source = dataclasses.replace(again.source, finds=fit.source.finds)
            fits[i] = again._replace(source=source)
    return [fit.source for fit in fits]


def _also_explaining(fit: _Fit, find: Find) -> _Fit:
    finds = tuple(dict.fromkeys((*fit.source.finds, find)))
    return fit._replace(source=dataclasses.replace(fit.source, finds=finds))


def _signal(fit: _Fit, xy: np.ndarray) -> np.ndarray:
    return fit.strength * _falloff(fit.place[None], xy)[0]


def _signals(fits: list[_Fit], xy: np.ndarray) -> np.ndarray:
    return sum((_signal(fit, xy) for fit in fits), np.zeros(len(xy)))


def _taken_for_background(track: Excess, fits: list[_Fit]) -> float:
    """Return how much of these sources' signal is missing from the excess on this track.

    Far from a strong source its skirt is nearly level, and passes for background.
    """
    others = _signals(fits, track.xy)
    skirt = float(np.median(others))
    missing = float(np.median(others - track.excess))
    return float(np.clip(missing, min(skirt, 0.0), max(skirt, 0.0)))


def _less(track: Excess, fits: list[_Fit]) -> Excess:
    """Take other sources' signals off the track. Their errors stay, as noise."""
    others = _signals(fits, track.xy) - _taken_for_background(track, fits)
    noise = np.hypot(track.noise, 0.3 * others)
    return dataclasses.replace(track, excess=track.excess - others, noise=noise)


def _falloff(places: np.ndarray, xy: np.ndarray) -> np.ndarray:
    """Return 1 / distance squared, with a row for each place and a column for each point."""
    east, north = places[:, :1] - xy[:, 0], places[:, 1:2] - xy[:, 1]
    return 1 / (east**2 + north**2 + places[:, 2:] ** 2)


def _locate(find: Find, summit: Summit, site: Site, track: Excess, others: list[_Fit]) -> _Fit:
    side = site.layout.side
    slant = _half_width(find, summit, site, track, others)
    reach = max(side * math.sqrt(len(find.cells)) / 2, 1.5 * side, _BEYOND_THE_SLANT * slant)
    track = _less(_nearest(track, summit.xy, reach + _WINDOW * side), others)
    flown = _flown_height(track, side)
    low = np.array([*(summit.xy - reach), math.log(min(_LOWEST * side, flown or math.inf))])
    high = np.array([*(summit.xy + reach), math.log(max(_HIGHEST * side, flown or 0.0))])
    limits = low, high
    best = np.array([*summit.xy, flown or side / 3])
    strength = summit.height * best[2] ** 2

    for _ in range(_ZOOMS):
        axes = map(np.linspace, low, high, _GRID)
        grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 3)
        places = np.column_stack((grid[:, :2], np.exp(grid[:, 2])))
        covariance = _covariance(track, best, strength, site)
        strengths, log_weights = _weigh(places, track, covariance, np.sign(summit.height))
        log_weights += _height_prior(places[:, 2], flown)
        likeliest = log_weights.argmax()
        best, strength = places[likeliest], strengths[likeliest]

        step = (high - low) / (np.array(_GRID) - 1)
        likely = grid[log_weights > log_weights[likeliest] - _NEGLIGIBLE]
        low = np.fmax(likely.min(axis=0) - step, limits[0])
        high = np.fmin(likely.max(axis=0) + step, limits[1])

    weights = np.exp(log_weights - log_weights[likeliest])
    x, y, radius = centre_and_radius(places[:, :2], weights)
    order = strengths.argsort()
    median = strengths[order][weights[order].cumsum().searchsorted(weights.sum() / 2)]
    shared = gaussian_radius(np.eye(2)) * SHARED_ERROR * site.position_accuracy
    radius = math.hypot(radius, step[:2].max() / 2, shared)
    return _Fit(best, strength, Source((find,), x, y, radius, float(median), "readings"))


def _half_width(find: Find, summit: Summit, site: Site, track: Excess, others: list[_Fit]) -> float:
    """Return how far from a summit the signal has fallen by half.

    Along a straight line, that is the distance from the summit to the source.
    """
    extent = np.linalg.norm(site.layout.centres[find.cells] - summit.xy, axis=1).max()
    track = _less(_nearest(track, summit.xy, _BEYOND_THE_FIND * extent + site.layout.side), others)
    distances = np.linalg.norm(track.xy - summit.xy, axis=1)
    is_low = track.excess / summit.height < 0.5
    # The points come nearest first. Go out to where the high ones most outnumber the low ones.
    surplus_of_high = np.where(is_low, -1, 1).cumsum()
    return float(distances[surplus_of_high.argmax()])


def _nearest(track: Excess, xy: np.ndarray, window: float) -> Excess:
    """Return the points within the window. Of too many, keep the nearest and thin the rest."""
    distances = np.linalg.norm(track.xy - xy, axis=1)
    rows = distances.argsort(kind="stable")[: np.count_nonzero(distances <= window)]
    if len(rows) > _MOST_POINTS:
        half = _MOST_POINTS // 2
        thinned = np.linspace(half, len(rows) - 1, half).astype(int)
        rows = np.concatenate((rows[:half], rows[thinned]))
    return track[rows]


def _flown_height(track: Excess, side: float) -> float | None:
    """Return the drones' height, unless it is unknown or plainly not above this ground."""
    heights = track.height[(track.height > 0.1) & (track.height < 5 * side)]
    return float(np.median(heights)) if 2 * len(heights) > len(track) else None


def _height_prior(heights: np.ndarray, flown: float | None) -> np.ndarray | float:
    """A source lies on the ground, as a rule. But the ground may not be where the drone thinks."""
    if flown is None:
        return 0.0
    return np.log(0.03 + np.exp(-0.5 * (np.log(heights / flown) / _HEIGHT_ERROR) ** 2))


def _covariance(track: Excess, place: np.ndarray, strength: float, site: Site) -> np.ndarray:
    """Return that of the readings' errors, if the source is about here and about this strong."""
    falloff = _falloff(place[None], track.xy)[0]
    signal = strength * falloff
    slopes = 2 * (signal * falloff)[:, None] * (place[:2] - track.xy)
    same_drone = track.drone[:, None] == track.drone
    same_pass = same_drone * np.exp(-abs(track.time[:, None] - track.time) / ERROR_MEMORY)

    apart = np.linalg.norm(track.xy[:, None] - track.xy, axis=2)
    nearby = np.exp(-0.5 * (apart / (_BACKGROUND_LENGTH * site.layout.side)) ** 2)
    # The background was measured far off, and there the source's own skirt was taken for it.
    background = 2 * track.wander + track.noise + abs(signal).min()

    # The variance of a count grows with the count. The background tells by how much.
    counting = track.noise**2 * (1 + abs(signal) / np.fmax(track.background, track.noise))

    return (
        np.diag(counting + (_SHAPE_ERROR * signal) ** 2)
        + same_pass * nearby * np.outer(background, background)
        + same_pass * site.position_accuracy**2 * (slopes @ slopes.T)
        + same_drone * _GAIN_ERROR**2 * np.outer(signal, signal)
    )


def _weigh(
    places: np.ndarray, track: Excess, covariance: np.ndarray, sign: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the best strength at each place, and its log-likelihood."""
    whiten = np.linalg.inv(np.linalg.cholesky(covariance))
    shapes = _falloff(places, track.xy) @ whiten.T
    excess = whiten @ track.excess
    overlaps = sign * np.fmax(sign * (shapes @ excess), 0.0)
    strengths = overlaps / (shapes**2).sum(axis=1)
    chi_squared = excess @ excess - strengths * overlaps
    # Where even the best place fits badly, the errors are greater than was thought.
    return strengths, -0.5 * chi_squared / max(chi_squared.min() / len(track), 1.0)
