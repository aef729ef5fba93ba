"""The *test* step of the tick: a table's rejections, and which of them are new."""

from __future__ import annotations

import numpy as np

from ._table import NO_IDS, RankTable


class Rejections:
    """What one drone has rejected in one epoch. The set only grows.

    Attributes:
        ids: Ascending.
        ranks: Their p-ranks.
    """

    def __init__(self, table: RankTable) -> None:
        self._table = table
        self.ids = NO_IDS
        self.ranks = table.ranks[:0]

    def update(self) -> np.ndarray:
        """Take what quantized BH now rejects in the table, and return the ids that are new."""
        before, now = self.ids, self._table.rejected
        if now is before:
            return NO_IDS
        self.ids = now
        self.ranks = self._table.ranks[now]
        self.ranks.flags.writeable = False
        if len(now) == len(before):
            return NO_IDS
        is_new = np.ones(len(now), bool)
        is_new[now.searchsorted(before)] = False
        return now[is_new]
