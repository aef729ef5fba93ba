"""The part of `peak` that looks for signals more than three cells wide.

A median of a few neighbours lies inside such a signal. So each visit is also held against the
lowest ground that the track meets before it and after it, within the width that is sought: the
higher of those two *flanks* is its background. Both flanks must be low, so a slope or a step is no
signal. This is the prominence of a peak, or the greatest-of rule of a radar's CFAR detector.

Rough ground has prominence too. How far the two flanks usually differ measures that roughness,
and signals do not add to it, since the flanks lie beside them.

It runs in the *observe* step of the tick, some cells behind the test for narrow signals.
"""

from __future__ import annotations

import itertools
import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from statistics import median
from typing import NamedTuple

from ._types import XY
from ._visits import REACH, SEEN, SURE, Visit, cells_apart

_BEYOND = 2.0  # cells past the width, so that a flank has three visits outside the signal
_WINDING = 4  # a flank follows the track for at most this many widths, since a track may turn back
_REMEMBERED = 256  # visits that measure the roughness, at least
_WARM = 40  # visits with known flanks, that the first verdicts wait for
_FEWEST = 8  # visits with both flanks, without which the roughness is not known
_BESIDE = 1.5  # cells
_ONE_SIGMA = 0.68


class Ground(NamedTuple):
    """What a visit is held against at one scale."""

    background: float
    roughness: float  # a standard deviation
    degrees: float  # of freedom, of that estimate


class _Flanks(NamedTuple):
    """The lowest levels on each side of a visit, times the signal's sign."""

    before: float
    after: float
    are_long: bool  # whether both have visits enough to tell of the roughness
    whole: float  # the higher of those that no end of the track cuts short, or infinity

    @property
    def gap(self) -> float:
        return abs(self.before - self.after)


_Key = tuple[int, float]  # a sign and a scale
_Flanked = tuple[Visit, dict[_Key, _Flanks]]


class WideTest:
    """Tests one sensor's visits at each scale from `width` cells down to the narrow test's.

    `chance(sign, visit, ground)` is the p-value of a visit against one background.
    """

    def __init__(
        self, width: float, signs: Sequence[int], chance: Callable[[int, Visit, Ground], float]
    ) -> None:
        self._signs, self._chance = signs, chance
        self._scales = [width]
        while self._scales[-1] / 2 > REACH:
            self._scales.append(self._scales[-1] / 2)
        memory = max(_REMEMBERED, round(8 * width))
        self._levels: deque[float] = deque(maxlen=memory)
        self._gaps: dict[_Key, deque[float]] = {
            (sign, scale): deque(maxlen=memory) for sign in signs for scale in self._scales
        }
        self._track: list[Visit] = []  # since its last break, as far back as a flank may reach
        self._smooth: list[float] = []  # the median of each one's level and its two neighbours'
        self._next = 0  # the first in the track whose flanks are not known yet
        self._closed = 0  # the number of visits whose flanks are
        self._waiting: list[_Flanked] = []
        self._settled: set[Visit] = set()  # judged early, when the track stopped
        self._signal_places: deque[XY] = deque(maxlen=_REMEMBERED)

    def add(self, visit: Visit, *, begins_track: bool) -> None:
        """Take the next visit."""
        if begins_track:
            while self._next < len(self._track):
                self._close_next()
            self._track, self._smooth, self._next = [], [], 0
        self._track.append(visit)
        self._levels.append(visit.level)
        self._smooth.append(visit.level)
        if len(self._track) >= 3:
            self._smooth[-2] = median(v.level for v in self._track[-3:])

        last = len(self._track) - 1
        while self._next < last and self._is_beyond(self._next, last - 1, self._scales[0]):
            self._close_next()
        spare = self._next - _most_steps(self._scales[0]) - 1
        if spare > _REMEMBERED:
            del self._track[:spare], self._smooth[:spare]
            self._next -= spare

    def weigh(self, *, patient: bool) -> Iterator[tuple[int, float]]:
        """Yield a cell and a p-value for each visit that is ready, or else for all that can be."""
        if patient and (not self._waiting or self._closed < _WARM):
            return
        # With no more track to come for now, the last visits make do with the flanks they have.
        unfinished = []
        if not patient:
            numbers = range(self._next, len(self._track))
            unfinished = [(self._track[number], self._flanks(number)) for number in numbers]
        gaps = {
            key: [*known, *(flanks[key].gap for _, flanks in unfinished if flanks[key].are_long)]
            for key, known in self._gaps.items()
        }
        if min(map(len, gaps.values())) < _FEWEST:
            del self._waiting[:-_REMEMBERED]
            return

        waiting, self._waiting = self._waiting, []
        yield from self._weigh_all(waiting, unfinished, gaps)

    def _weigh_all(
        self, finished: list[_Flanked], unfinished: list[_Flanked], gaps: dict[_Key, list[float]]
    ) -> Iterator[tuple[int, float]]:
        visits = [*finished, *unfinished]
        p_values = [self._p_value(visit, flanks, gaps) for visit, flanks in visits]
        for (visit, _), p_value in zip(visits, p_values, strict=True):
            if p_value <= SURE and visit.place:
                self._signal_places.append(visit.place)

        for number, (visit, flanks) in enumerate(visits):
            p_value = p_values[number]
            if p_value > SURE and self._is_beside_a_signal(visit):
                # A track may begin or end inside a signal that its next line crosses whole. That
                # shows it to be no step, so one flank will do.
                p_value = self._p_value(visit, flanks, gaps, one_flank=True)
            if number < len(finished):
                yield visit.cell, p_value
            elif p_value <= SEEN and visit not in self._settled:
                # More track can only lower a flank, so all but these wait for it.
                self._settled.add(visit)
                yield visit.cell, p_value

    def _is_beside_a_signal(self, visit: Visit) -> bool:
        here = visit.place
        return here is not None and any(math.dist(here, at) < _BESIDE for at in self._signal_places)

    def _close_next(self) -> None:
        visit, flanks = self._track[self._next], self._flanks(self._next)
        self._next += 1
        self._closed += 1
        for key, pair in flanks.items():
            if pair.are_long:
                self._gaps[key].append(pair.gap)
        if visit in self._settled:
            self._settled.remove(visit)
        else:
            self._waiting.append((visit, flanks))

    def _flanks(self, number: int) -> dict[_Key, _Flanks]:
        flanks = {}
        for scale in self._scales:
            first, last = self._reach(number, -1, scale), self._reach(number, 1, scale)
            before, after = self._smooth[first : number + 1], self._smooth[number : last + 1]
            are_long = min(len(before), len(after)) > REACH
            is_whole = self._is_beyond(number, first, scale), self._is_beyond(number, last, scale)
            for sign in self._signs:
                lowest = min if sign > 0 else max
                levels = sign * lowest(before), sign * lowest(after)
                whole = max(itertools.compress(levels, is_whole), default=math.inf)
                flanks[sign, scale] = _Flanks(*levels, are_long, whole)
        return flanks

    def _reach(self, number: int, step: int, scale: float) -> int:
        """Return the furthest visit of a flank, going along the track by `step`."""
        other = number
        while 0 <= other + step < len(self._track) and not self._is_beyond(number, other, scale):
            other += step
        return other

    def _is_beyond(self, number: int, other: int, scale: float) -> bool:
        steps = abs(other - number)
        distance = cells_apart(self._track[number], self._track[other], steps)
        return distance >= scale + _BEYOND or steps >= _most_steps(scale)

    def _p_value(
        self,
        visit: Visit,
        flanks: dict[_Key, _Flanks],
        gaps: dict[_Key, list[float]],
        *,
        one_flank: bool = False,
    ) -> float:
        p_value = 1.0
        for (sign, scale), (before, after, _, whole) in flanks.items():
            background = max(before, after)
            if one_flank:
                background = min(background, whole)
            if sign * visit.level <= background:
                continue
            background = max(background, usual_level(self._levels, sign, len(self._signs)))
            ordered = sorted(gaps[sign, scale])
            roughness = ordered[int(_ONE_SIGMA * len(ordered))]
            # Visits within one scale of each other share their flanks, and so count once.
            degrees = max(len(ordered) / scale, 3.0)
            ground = Ground(sign * background, roughness, degrees)
            p_value = min(p_value, self._chance(sign, visit, ground) * len(flanks))
        return p_value


def usual_level(levels: Sequence[float], sign: int, sides: int) -> float:
    """Return a level, times `sign`, that a signal must pass: land between two ponds is none.

    If signals go one way, they may cover three quarters of the track, and otherwise half.
    """
    ordered = sorted(sign * level for level in levels)
    return ordered[len(ordered) // (4 if sides == 1 else 2)]


def _most_steps(scale: float) -> int:
    return math.ceil(_WINDING * scale)
