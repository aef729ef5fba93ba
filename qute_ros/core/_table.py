"""A drone's table of p-ranks, and the choice of which to send next."""

from __future__ import annotations

import numpy as np

# Old entries go out in turn, all of them once in this many ticks if the budget allows.
_REPEAT_TICKS = 10
_MIN_REPEATS = 4


class Table:
    """The lowest p-rank heard for each of N hypotheses. N + 1 means above alpha, or unknown."""

    def __init__(self, total: int) -> None:
        self.ranks = np.full(total, total + 1, dtype=np.int32)
        self._news = np.zeros(total, dtype=bool)
        self._cursor = 0  # the id from which repeats go on
        self._owed = 0  # repeats to send at full speed, for a newcomer

    @property
    def known(self) -> int:
        """The number of hypotheses with a rank worth sending."""
        return int(np.count_nonzero(self.ranks <= len(self.ranks)))

    def merge(self, ids: np.ndarray, ranks: np.ndarray) -> np.ndarray:
        """Keep the element-wise minimum, and return the ids that improved."""
        better = (ranks < self.ranks[ids]).nonzero()[0]
        if len(better) == 0:
            return better
        ids = ids[better]
        np.minimum.at(self.ranks, ids, ranks[better].astype(np.int32))
        self._news[ids] = True
        return ids

    def repeat_all(self) -> None:
        """Send the whole table as fast as the budget allows."""
        self._owed = self.known

    def take(self, capacity: int) -> np.ndarray:
        """Choose the ids to send: news, lowest ranks first, then old entries in turn."""
        news = self._news.nonzero()[0]
        if len(news) > capacity:
            news = news[np.argpartition(self.ranks[news], capacity)[:capacity]]
        news = news[self.ranks[news].argsort(kind="stable")]
        repeats = self._take_repeats(capacity - len(news))
        self._news[news] = False
        return np.concatenate((news, repeats))

    def _take_repeats(self, room: int) -> np.ndarray:
        if room == 0:
            return np.empty(0, dtype=np.intp)
        old = ((self.ranks <= len(self.ranks)) & ~self._news).nonzero()[0]
        count = min(room, len(old), max(self._owed, _MIN_REPEATS, -(-len(old) // _REPEAT_TICKS)))
        self._owed = 0 if count == len(old) else max(self._owed - count, 0)
        if count == 0:
            return old
        start = int(old.searchsorted(self._cursor))
        repeats = old.take(np.arange(start, start + count), mode="wrap")
        self._cursor = int(repeats[-1]) + 1
        return repeats
