"""Place the sources of a signal that the wind carries off: `source: plume`.

One leak gives many peaks, and often several finds. This decides which peaks need a source of their
own, and `_plume_fit` places each. It runs beside the tick, never in it.
"""

from __future__ import annotations

import dataclasses
import math
from collections import Counter

import numpy as np

from qute_ros.core.fdr import Find

from ._excess import Excess
from ._plume_fit import PlumeFit, fit_plume
from ._site import Site
from ._source import Source

_MOST_IN_A_FIND = 6  # peaks that are traced
_NEW_SOURCES = 0.05  # peaks in one cell's width of track that are the first of an unknown source
_MISSING_A_SOURCE = 4.0  # how much worse it is to leave a find without its own, than to add one
_TRACED_BACK = 2.5  # cells, within which stronger gas upwind of a peak is sought
_LEAST_UPWIND = 0.5  # cells by which that gas must lie upwind
_FAN = math.radians(30)  # to each side of the wind
_CORRIDOR = 0.25  # cells to each side of the line from the peak to that gas
_MOST_EVIDENCE = 50.0  # a log Bayes factor, so that its exponential is finite

# How well the known sources explain a peak, in multiples of the density of a new source's peaks.
_EXPLAINED = 6.0  # it is surely theirs
_UNEXPLAINED = 0.5  # it is not
_MAY_BE_THEIRS = 0.1
_STRAYS_BESIDE_A_PLUME = 3.0  # the density of lone peaks in a find that has its source


def place_plumes(
    finds: list[Find], site: Site, crossings: np.ndarray, track: Excess, height: float
) -> list[Source]:
    """Return the sources of one sensor's finds, each of which must hold a peak.

    It takes the peaks from the strongest down. Each is given a source of its own if that explains
    the crossings better than the sources so far.
    """
    peaks = _strongest_first(crossings, finds)
    plumes = _Plumes(site, crossings, height)
    tries: Counter[Find] = Counter()
    for find, peak in peaks:
        if plumes.explanation(peak) >= _EXPLAINED or tries[find] >= _MOST_IN_A_FIND:
            continue
        if tries[find] and _came_from_upwind(crossings[peak], find, track, site):
            continue
        tries[find] += 1
        plumes.consider(find, peak)
    plumes.refit_the_earlier()

    # A find with no source of its own goes with the one that best explains its strongest peak.
    finds_of = [list(fit.source.finds) for fit in plumes.fits]
    for find, peak in peaks:
        if not any(find in explained for explained in finds_of):
            likeliest = np.argmax([fit.densities[peak] for fit in plumes.fits])
            finds_of[likeliest].append(find)
    pairs = zip(plumes.fits, finds_of, strict=True)
    return [dataclasses.replace(fit.source, finds=tuple(explained)) for fit, explained in pairs]


class _Plumes:
    """The sources so far. A peak is a row of the crossings."""

    def __init__(self, site: Site, crossings: np.ndarray, height: float) -> None:
        self.fits: list[PlumeFit] = []
        self._site, self._crossings, self._height = site, crossings, height
        self._new_source = _NEW_SOURCES / site.layout.side

    def explanation(self, peak: int) -> float:
        """Return how many times likelier a peak is from these sources than from a new one."""
        return sum(fit.densities[peak] for fit in self.fits) / self._new_source

    def consider(self, find: Find, peak: int) -> None:
        """Give a peak a source of its own, if it needs one."""
        fit = fit_plume(find, self._site, self._crossings, peak, self.fits, self._height)
        if not self._is_needed(fit):
            return
        for number, known in enumerate(self.fits):
            if _overlap(fit.source, known.source):
                # It is that source again. Keep whichever of its two peaks traces it better.
                again = self._refitted(number, peak)
                if again.evidence > known.evidence:
                    self.fits[number] = again
                return
        self.fits.append(fit)

    def refit_the_earlier(self) -> None:
        """Place again each source that was placed as if a later one's peak might be its own."""
        for number, fit in enumerate(self.fits):
            later_peaks = [later.anchor for later in self.fits[number + 1 :]]
            if (fit.densities[later_peaks] > _MAY_BE_THEIRS * self._new_source).any():
                self.fits[number] = self._refitted(number, fit.anchor)

    def _is_needed(self, fit: PlumeFit) -> bool:
        odds = math.exp(min(fit.evidence, _MOST_EVIDENCE))
        explanation = self.explanation(fit.anchor)
        find = fit.source.finds[0]
        if any(find is known.source.finds[0] for known in self.fits):
            return odds > explanation + _STRAYS_BESIDE_A_PLUME
        # A find is no stray, so it needs some source.
        return explanation < _UNEXPLAINED or _MISSING_A_SOURCE * odds > explanation

    def _refitted(self, number: int, peak: int) -> PlumeFit:
        """Trace a known source from this peak. Its strength stays that of its greatest."""
        known = self.fits[number].source
        others = self.fits[:number] + self.fits[number + 1 :]
        fit = fit_plume(known.finds[0], self._site, self._crossings, peak, others, self._height)
        return fit._replace(source=dataclasses.replace(fit.source, strength=known.strength))


def _came_from_upwind(peak: np.ndarray, find: Find, track: Excess, site: Site) -> bool:
    """Say whether a peak's gas leads back, unbroken, to more of it. Then none was added there."""
    layout = site.layout
    if math.isnan(peak["peak"]):  # there are no readings, so go by the find's cells
        offsets = (layout.centres[find.cells] - peak["peak_xy"]) / layout.side
        touches = abs(offsets).max(axis=1) < 1.5
        is_upwind = -offsets @ peak["downwind"] > _LEAST_UPWIND
        return bool((touches & is_upwind).any())

    track = track.in_cells(layout.grown(np.array([peak["cell"]]), math.ceil(_TRACED_BACK)))
    offsets = (track.xy - peak["peak_xy"]) / layout.side
    shares = track.excess / peak["peak"]
    distances = np.linalg.norm(offsets, axis=1)
    upwind = -offsets @ peak["downwind"]
    is_in_fan = (upwind > _LEAST_UPWIND) & (upwind > distances * math.cos(_FAN))
    stronger = np.flatnonzero(is_in_fan & (shares >= 1) & (distances < _TRACED_BACK))
    if not len(stronger):
        return False

    # The gas is unbroken if it mostly stays above half the peak, on the way to the nearest.
    nearest = stronger[distances[stronger].argmin()]
    east, north = offsets[nearest] / distances[nearest]
    along, across = offsets @ (east, north), offsets @ (-north, east)
    is_between = (along >= 0) & (distances <= distances[nearest]) & (abs(across) < _CORRIDOR)
    return bool(np.median(shares[is_between]) > 0.5)


def _overlap(a: Source, b: Source) -> bool:
    """Say whether two estimates are too close together to be told apart."""
    return math.dist((a.x, a.y), (b.x, b.y)) < max(a.radius, b.radius) + min(a.radius, b.radius) / 2


def _strongest_first(crossings: np.ndarray, finds: list[Find]) -> list[tuple[Find, int]]:
    """Return the finds' peaks. Those of leads come last, and those of unknown size go downwind."""
    peaks = []
    downwind = (crossings["peak_xy"] * crossings["downwind"]).sum(axis=1)
    sizes = np.nan_to_num(abs(crossings["peak"]))
    for find in finds:
        for row in np.flatnonzero(np.isin(crossings["cell"], find.cells)).tolist():
            peaks.append(((not find.confirmed, -sizes[row], downwind[row]), find, row))
    return [(find, row) for _, find, row in sorted(peaks, key=lambda peak: peak[0])]
