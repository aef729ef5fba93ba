"""A drone's table of p-ranks, and the choice of which to send next.

Most ticks bring a few entries and no news. Those take no NumPy call, since on a drone that wakes a
few times a second, with cold caches, the calls cost more than the work.
"""

from __future__ import annotations

import bisect
from itertools import chain, islice

import numpy as np

from qute_ros.core._wire import Entries

# Old entries go out in turn, all of them once in this many ticks if the budget allows.
_REPEAT_TICKS = 10
_MIN_REPEATS = 4


class Table:
    """The lowest p-rank heard for each of N hypotheses. N + 1 means above alpha, or unknown."""

    def __init__(self, total: int) -> None:
        self.ranks = np.full(total, total + 1, dtype=np.int32)
        self._rank = self.ranks.data  # the same memory, quick to read one at a time
        self._news, self._has_news = np.zeros(total, dtype=bool), False
        self._known = np.empty(0, dtype=np.int32).data  # ids, ascending; out of date during news
        self._cursor = 0  # the id from which repeats go on
        self._owed = 0  # repeats to send at full speed, for a newcomer

    @property
    def known(self) -> int:
        """The number of hypotheses with a rank worth sending."""
        return len(self._find_known() if self._has_news else self._known)

    def may_improve(self, ids: Entries, ranks: Entries) -> bool:
        """Say whether entries are worth merging. Only a short list is looked at."""
        pairs = zip(ids, ranks, strict=True)
        return not isinstance(ids, list) or any(rank < self._rank[i] for i, rank in pairs)

    def merge(self, ids: np.ndarray, ranks: np.ndarray) -> np.ndarray:
        """Keep the element-wise minimum, and return the ids that improved."""
        better = (ranks < self.ranks[ids]).nonzero()[0] if len(ids) else ids
        if len(better) == 0:
            return better
        ids = ids[better]
        np.minimum.at(self.ranks, ids, ranks[better].astype(np.int32))
        self._news[ids] = self._has_news = True
        return ids

    def repeat_all(self) -> None:
        """Send the whole table as fast as the budget allows."""
        self._owed = self.known

    def take(self, capacity: int) -> tuple[list[int], list[int]]:
        """Return the ids and ranks to send: news, lowest ranks first, then old entries in turn."""
        ids = self._take_news(capacity) if self._has_news else []
        if len(ids) < capacity:
            ids += self._take_repeats(capacity - len(ids), set(ids))
        return ids, [self._rank[i] for i in ids]

    def _take_news(self, capacity: int) -> list[int]:
        news = self._news.nonzero()[0]
        if len(news) > capacity:
            news = news[np.argpartition(self.ranks[news], capacity)[:capacity]]
        else:
            self._has_news, self._known = False, self._find_known()
        self._news[news] = False
        return sorted(news.tolist(), key=self._rank.__getitem__)

    def _take_repeats(self, room: int, sent: set[int]) -> list[int]:
        known = self._known
        count = min(
            room, len(known), max(self._owed, _MIN_REPEATS, -(-len(known) // _REPEAT_TICKS))
        )
        self._owed = max(self._owed - count, 0)
        start = bisect.bisect_left(known, self._cursor)
        turn = (i for i in chain(known[start:], known[:start]) if i not in sent)
        repeats = list(islice(turn, count))
        self._cursor = repeats[-1] + 1 if repeats else 0
        return repeats

    def _find_known(self) -> memoryview:
        return (self.ranks <= len(self.ranks)).nonzero()[0].astype(np.int32).data
