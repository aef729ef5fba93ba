"""Notice a background that may itself be a signal, too wide or too slow for `peak` to find.

It follows the verdicts in the *observe* step of the tick, and only raises a warning.
"""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

from ._runner import BackgroundRange
from ._visits import Visit, cells_apart

_REMEMBERED = 256  # visits
_FAR = 10  # times the rise, and the noise, that a background may move one way and not be remarked
_SURE_SCORE = 4.0  # standard deviations by which a hump must pass the rise
_FOOT = 0.1  # of a hump's height, at which its width is taken


class _Point(NamedTuple):
    visit: Visit
    background: float  # times the signal's sign
    is_found: bool


class DriftWatch:
    """Watches the range of a fixed sensor's background."""

    def __init__(self, sign: int) -> None:
        self.found: BackgroundRange | None = None
        self._sign = sign
        self._lowest, self._highest = math.inf, -math.inf

    def add(self, cell: int, background: float, usual: float) -> None:
        """Take a visit's background. `usual` is the greater of the rise and the noise."""
        self._lowest = min(self._lowest, self._sign * background)
        self._highest = max(self._highest, self._sign * background)
        if usual > 0 and self._highest - self._lowest > _FAR * usual:
            self.found = BackgroundRange(
                cell, self._sign * self._highest, self._sign * self._lowest
            )


class HumpWatch:
    """Watches a moving sensor's background for a hump that is wider than `sought` cells."""

    def __init__(self, sign: int, sought: float, cell_size: float) -> None:
        self.found: BackgroundRange | None = None  # the widest
        self._sign, self._sought, self._cell_size = sign, sought, cell_size
        self._points: deque[_Point] = deque(maxlen=_REMEMBERED)
        self._hollow: list[tuple[_Point, float, float]] | None = None  # None unless one may begin

    def add(
        self,
        visit: Visit,
        background: float,
        rise: float,
        noise: float,
        *,
        is_found: bool,
        usual: float | None = None,
    ) -> None:
        """Take a visit, with its background and the standard deviation of its level.

        A test that looks both ways gives the `usual` level. A short hollow in that is a signal of
        its own, and is left out here: the plain ground between two of them is no hump.
        """
        point = _Point(visit, self._sign * background, is_found)
        if usual is not None and point.background >= self._sign * usual - rise:
            self._hollow = []
        elif self._hollow is not None:
            self._hollow.append((point, rise, noise))
            if len(self._hollow) > 2 * self._sought:  # a track that turns there crosses it twice
                self.settle()
            return
        self._follow(point, rise, noise)

    def settle(self) -> None:
        """Take a hollow that the track has not come out of for lower ground."""
        hollow, self._hollow = self._hollow or [], None
        for point, rise, noise in hollow:
            self._follow(point, rise, noise)

    def _follow(self, point: _Point, rise: float, noise: float) -> None:
        self._points.append(point)
        heights = [each.background for each in self._points]
        top = heights.index(max(heights))
        lower, higher = sorted((min(heights[: top + 1]), min(heights[top:])))
        least_hump = rise + _SURE_SCORE * noise
        if heights[top] - higher > least_hump > 0:
            self._measure(top, higher)
            is_over = heights[-1] >= heights[-2] or heights[-1] <= lower + noise
            if is_over and heights[-1] - lower < (heights[top] - lower) / 2:
                self._points = deque([self._points[-1]], maxlen=_REMEMBERED)
        elif heights[top] - lower > _FAR * max(rise, noise) > 0:
            self._measure(top, lower)

    def _measure(self, top: int, base: float) -> None:
        """Work out the width of the hump whose highest point is `top`, and keep the widest."""
        points = list(self._points)
        height = points[top].background - base
        first = last = top
        while first > 0 and points[first - 1].background > base + _FOOT * height:
            first -= 1
        while last + 1 < len(points) and points[last + 1].background > base + _FOOT * height:
            last += 1
        hump = points[first : last + 1]

        levels = [self._sign * point.visit.level - base for point in hump]
        upper_half = [p for p, level in zip(hump, levels, strict=True) if level >= max(levels) / 2]
        if 2 * sum(point.is_found for point in upper_half) > len(upper_half):
            return  # the narrow test has found it

        # Its two furthest cells, or nearly: the furthest from any one, and the furthest from that.
        end = 0
        for _ in range(2):
            apart = [
                cells_apart(hump[end].visit, p.visit, abs(i - end)) for i, p in enumerate(hump)
            ]
            end = apart.index(max(apart))
        cells = round(max(apart)) + 1
        if cells <= self._sought:
            return
        width = (cells + 2) * self._cell_size  # with a cell to spare on each side
        if self.found is None or width >= self.found.width:
            cell = hump[levels.index(max(levels))].visit.cell
            extreme = self._sign * points[top].background
            self.found = BackgroundRange(cell, extreme, self._sign * base, width)
