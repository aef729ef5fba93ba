"""Share an area's cells among drones."""

from __future__ import annotations

import functools
import itertools
import math
from dataclasses import dataclass, field

import numpy as np

from qute_ros.mission._area import Area
from qute_ros.mission._keys import XY

Cell = tuple[int, int]  # a column and a row


@dataclass(frozen=True)
class CellBlock:
    """Some cells, such as one drone's share: a rectangle, or in an outlined area a part of one.

    A lawnmower runs along its rows. Blocks side by side run theirs as mirror images, so that
    their drones keep meeting at the shared edge.
    """

    area: Area
    columns: range
    rows: range
    mirrored: tuple[bool, bool] = (False, False)
    only: frozenset[Cell] | None = field(default=None, repr=False)

    def __len__(self) -> int:
        return len(self.columns) * len(self.rows) if self.only is None else len(self.only)

    def cells(self) -> list[Cell]:
        """Return each cell's column and row, in the order that `index` counts them."""
        return list(
            itertools.product(self.columns, self.rows) if self.only is None else self._numbers
        )

    def index(self, x: float, y: float) -> int | None:
        """Return the place in `cells` of the cell that holds a point, or None outside the block."""
        column = (x - self.area.corner[0]) / self.area.cell - self.columns.start
        row = (y - self.area.corner[1]) / self.area.cell - self.rows.start
        if not (0 <= column < len(self.columns) and 0 <= row < len(self.rows)):
            return None
        if self.only is None:
            return int(column) * len(self.rows) + int(row)
        return self._numbers.get((self.columns[int(column)], self.rows[int(row)]))

    def centre(self, column: int, row: int) -> XY:
        """Return the middle of a cell."""
        west, south = self.area.corner
        side = self.area.cell
        return west + (column + 0.5) * side, south + (row + 0.5) * side

    def sweep(self) -> list[Cell]:
        """Return each cell's column and row, in the order of one pass over them all."""
        return [(column, row) for columns, row in self._lanes for column in columns]

    def lawnmower(self) -> list[XY]:
        """Return the turning points of one pass over every cell."""
        turns = ((columns[end], row) for columns, row in self._lanes for end in (0, -1))
        return [self.centre(*cell) for cell in dict.fromkeys(turns)]

    @functools.cached_property
    def _numbers(self) -> dict[Cell, int]:
        return {cell: number for number, cell in enumerate(sorted(self.only or ()))}

    @functools.cached_property
    def _lanes(self) -> list[tuple[range, int]]:
        """The unbroken runs of cells along the rows, in the order and direction of flight."""
        if self.only is None:
            columns = self.columns[::-1] if self.mirrored[0] else self.columns
            rows = self.rows[::-1] if self.mirrored[1] else self.rows
            lanes = []
            for row in rows:
                lanes.append((columns, row))
                columns = columns[::-1]  # the next lane runs back
            return lanes
        east = -1 if self.mirrored[0] else 1
        north = -1 if self.mirrored[1] else 1
        cells = sorted(self.only, key=lambda cell: (north * cell[1], east * cell[0]))
        starts = [(c, row) for c, row in cells if (c - east, row) not in self.only]
        stops = [(c, row) for c, row in cells if (c + east, row) not in self.only]
        return _order_lanes(np.array([starts, stops], int).reshape(2, -1, 2).swapaxes(0, 1))


def _order_lanes(runs: np.ndarray) -> list[tuple[range, int]]:
    """Order runs, given by their two ends, so that a field or a hole's side is finished first.

    Each is followed by one that touches it in the next row, or else by the nearest.
    """
    lanes: list[tuple[range, int]] = []
    west, east = np.sort(runs[:, :, 0]).T
    rows = runs[:, 0, 1]
    unflown = np.ones(len(runs), bool)
    here = runs[0, 0] if len(runs) else None
    last = 0  # the run just flown
    for _ in range(len(runs)):
        touching = (
            (np.abs(rows - rows[last]) == 1) & (west <= east[last] + 1) & (east >= west[last] - 1)
        )
        if lanes and (touching & unflown).any():
            candidates = np.flatnonzero(touching & unflown)
        else:
            candidates = np.flatnonzero(unflown)
        squared_distances = ((runs[candidates] - here) ** 2).sum(axis=2)  # to both ends of each
        nearest, end = divmod(int(squared_distances.argmin()), 2)
        last = candidates[nearest]
        (start, row), (stop, _) = runs[last].tolist()
        if end == 1:
            start, stop = stop, start
        step = 1 if stop >= start else -1
        lanes.append((range(start, stop + step, step), row))
        unflown[last] = False
        here = np.array([stop, row])
    return lanes


def whole(area: Area) -> CellBlock:
    """Return every cell of the area."""
    return _rectangle(area, range(area.shape[0]), range(area.shape[1]))


def share(area: Area, count: int) -> list[CellBlock]:
    """Cut the area into `count` blocks, as even and as square as whole cells allow."""
    columns, rows = area.shape
    if count > area.count:
        raise ValueError(f"{count} drones cannot share {area.count} cells")
    if area.count < columns * rows:
        return _share_outline(area, count)
    square = math.sqrt(count * rows / columns)  # the number of bands that makes blocks square
    possible = range(math.ceil(count / columns), min(rows, count) + 1)

    def largest_block(bands: int) -> int:
        return math.ceil(rows / bands) * math.ceil(columns / (count // bands))

    squarest = sorted(possible, key=lambda bands: abs(bands - square))[:4]
    bands = min(squarest, key=largest_block)
    blocks = []
    for j, (band, drones) in enumerate(zip(_cut(rows, bands), _cut(count, bands), strict=True)):
        for i, strip in enumerate(_cut(columns, len(drones))):
            blocks.append(CellBlock(area, strip, band, (i % 2 == 1, j % 2 == 1)))
    return blocks


def within(area: Area, region: tuple[float, float, float, float]) -> CellBlock:
    """Return the cells whose centres lie in a region, or on its west or south edge."""

    def span(axis: int) -> range:
        low, high = (math.ceil((e - area.corner[axis]) / area.cell - 0.5) for e in region[axis::2])
        return range(max(low, 0), min(high, area.shape[axis]))

    return _rectangle(area, span(0), span(1))


def _rectangle(area: Area, columns: range, rows: range) -> CellBlock:
    if area.inside is None or not (columns and rows):
        return CellBlock(area, columns, rows)
    cells = np.argwhere(area.inside[columns.start : columns.stop, rows.start : rows.stop])
    return _block(area, cells + np.array([columns.start, rows.start]))


def _block(
    area: Area, cells: np.ndarray, mirrored: tuple[bool, bool] = (False, False)
) -> CellBlock:
    columns = rows = range(0)
    if len(cells):
        columns = range(cells[:, 0].min(), cells[:, 0].max() + 1)
        rows = range(cells[:, 1].min(), cells[:, 1].max() + 1)
    return CellBlock(area, columns, rows, mirrored, frozenset(map(tuple, cells.tolist())))


def _share_outline(area: Area, count: int) -> list[CellBlock]:
    """Halve the drones and the cells, across the longer side, until each has its even share."""
    assert area.inside is not None
    sizes = [len(part) for part in _cut(area.count, count)]

    def halve(cells: np.ndarray, sizes: list[int], mirrored: tuple[bool, bool]) -> list[CellBlock]:
        if len(sizes) == 1:
            return [_block(area, cells, mirrored)]
        axis = int(np.ptp(cells, axis=0).argmax())
        half = len(sizes) // 2
        cells = cells[np.lexsort((cells[:, 1 - axis], cells[:, axis]))]
        low, high = np.split(cells, [sum(sizes[:half])])
        turned = list(mirrored)  # the second half is a mirror image of the first
        turned[axis] = not mirrored[axis]
        first = halve(low, sizes[:half], mirrored)
        second = halve(high, sizes[half:], (turned[0], turned[1]))
        return first + second

    return halve(np.argwhere(area.inside), sizes, (False, False))


def _cut(length: int, parts: int) -> list[range]:
    return [range(i * length // parts, (i + 1) * length // parts) for i in range(parts)]
