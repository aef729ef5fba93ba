"""Where the hypotheses lie, and which cells touch.

It is fixed before the first tick. Finds, the search and the estimates of sources all read it.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Sequence

import numpy as np

NO_CELL = -1
_AROUND = np.array(list(itertools.product((-1, 0, 1), repeat=2)))


class Layout:
    """Each hypothesis's sensor and, if it is a map cell, its centre. Cells are `side` wide.

    Attributes:
        centres: A row of x and y for each hypothesis, which is NaN for a channel.
    """

    def __init__(
        self, sensors: Sequence[str], centres: Sequence[Sequence[float] | None], side: float = 1.0
    ) -> None:
        self.sensors, self.side = sensors, side
        nowhere = np.nan, np.nan
        self.centres = np.array([centre or nowhere for centre in centres], float).reshape(-1, 2)
        self.is_cell = np.isfinite(self.centres[:, 0])

    @classmethod
    def of_channels(cls, count: int) -> Layout:
        """Return the layout in which no hypothesis touches another."""
        return cls([""] * count, [None] * count)

    def cells_of(self, sensor: str) -> np.ndarray:
        """Return the ids of one sensor's cells."""
        return np.flatnonzero(self.is_cell & (self._layers == self._numbers[sensor]))

    def cells_at(self, sensor: str, points: np.ndarray) -> np.ndarray:
        """Return the id of the sensor's cell that holds each point, or `NO_CELL`."""
        return self._find(self._numbers[sensor], points)

    def around(self, ids: np.ndarray) -> np.ndarray:
        """Return, for each cell, a row of itself and the eight round it, or `NO_CELL` for a gap."""
        points = self.centres[ids, None] + self.side * _AROUND
        return self._find(self._layers[ids, None], points)

    def grown(self, ids: np.ndarray, steps: int = 1) -> np.ndarray:
        """Return these cells and all within so many steps of them, ascending."""
        for _ in range(steps):
            around = self.around(ids)
            ids = np.unique(around[around != NO_CELL])
        return ids

    def _find(self, layers: np.ndarray | int, points: np.ndarray) -> np.ndarray:
        keys, ids = self._index
        wanted = self._keys(layers, points)
        if not len(keys):
            return np.full(wanted.shape, NO_CELL)
        places = keys.searchsorted(wanted).clip(max=len(keys) - 1)
        return np.where(keys[places] == wanted, ids[places], NO_CELL)

    def _keys(self, layers: np.ndarray | int, points: np.ndarray) -> np.ndarray:
        """Return one number for each point's sensor, column and row, or -1 if it is off the map."""
        corner, shape = self._bounds
        squares = np.floor((points - corner) / self.side)
        is_inside = ((squares >= 0) & (squares < shape)).all(axis=-1)
        squares = np.where(is_inside[..., None], squares, 0).astype(np.int64)
        keys = (layers * shape[0] + squares[..., 0]) * shape[1] + squares[..., 1]
        return np.where(is_inside, keys, -1)

    @functools.cached_property
    def _bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """The map's south-west corner, and its numbers of columns and rows."""
        centres = self.centres[self.is_cell]
        if not len(centres):
            return np.zeros(2), np.zeros(2, np.int64)
        corner = centres.min(axis=0) - self.side / 2
        return corner, np.ceil((centres.max(axis=0) - corner) / self.side).astype(np.int64)

    @functools.cached_property
    def _index(self) -> tuple[np.ndarray, np.ndarray]:
        """The cells' keys, ascending, and their ids."""
        ids = np.flatnonzero(self.is_cell)
        keys = self._keys(self._layers[ids], self.centres[ids])
        order = keys.argsort()
        return keys[order], ids[order]

    @functools.cached_property
    def _numbers(self) -> dict[str, int]:
        return {sensor: number for number, sensor in enumerate(dict.fromkeys(self.sensors))}

    @functools.cached_property
    def _layers(self) -> np.ndarray:
        return np.array([self._numbers[sensor] for sensor in self.sensors], np.int64)
