"""What a drone knows of the swarm's findings. It merges in any order, any number of times.

The *merge* step of the tick writes it, the *test* runs BH on it, and the *broadcast* sends from it.
"""

from __future__ import annotations

import functools
import zlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qute_ros.core.fdr import Mark, State, step_up

from ._looks import Look, Looks

NO_IDS = np.empty(0, dtype=np.intp)
_STATE_OF_MARK = np.array([mark.state for mark in Mark], np.uint8)


class Entries(NamedTuple):
    """Some hypotheses' ids, and a number for each."""

    ids: np.ndarray = NO_IDS
    values: np.ndarray = NO_IDS

    @classmethod
    def of_looks(cls, looks: Sequence[Look], total: int) -> Entries:
        """Return the keys and codes of some looks, in a mission of `total` hypotheses."""
        keys = np.array([look.key(total) for look in looks], np.intp)
        return cls(keys, np.array([look.code for look in looks]))


class Update(NamedTuple):
    """Entries for each part of a table."""

    ranks: Entries = Entries()
    marks: Entries = Entries()
    looks: Entries = Entries()  # their keys and codes

    @property
    def is_empty(self) -> bool:
        """Whether it has no entry."""
        return not any(len(entries.ids) for entries in self)

    @classmethod
    def joined(cls, updates: Sequence[Update]) -> Update:
        """Return one update with the entries of several, which merges faster than they would."""
        if len(updates) == 1:
            return updates[0]
        parts = []
        for same_part in zip(*updates, strict=True):
            ids = np.concatenate([entries.ids for entries in same_part])
            values = np.concatenate([entries.values for entries in same_part])
            parts.append(Entries(ids, values))
        return cls(*parts)


class Changes(NamedTuple):
    """The ids that an update changed, in each part of a table."""

    ranks: np.ndarray
    marks: np.ndarray
    looks: np.ndarray

    @property
    def is_empty(self) -> bool:
        """Whether it changed nothing."""
        return not any(map(len, self))


class RankTable:
    """The lowest p-rank and the highest mark heard for each of N hypotheses, and the looks.

    A rank of N + 1 means above alpha, or unknown.
    """

    def __init__(self, total: int) -> None:
        self.ranks = np.full(total, total + 1, dtype=np.int32)
        self.marks = np.zeros(total, np.uint8)
        self.looks = Looks()
        self.revision = 0  # counts the updates that changed anything

    def merge(self, update: Update) -> Changes:
        """Keep the least ranks, the highest marks and the latest looks."""
        changes = Changes(
            self._lower_ranks(*update.ranks),
            self._raise_marks(*update.marks),
            self._lower_looks(*update.looks),
        )
        if not changes.is_empty:
            self.revision += 1
        return changes

    def entries(
        self, ranked: np.ndarray, marked: np.ndarray, looked: np.ndarray = NO_IDS
    ) -> Update:
        """Return the entries with these ids, in each part."""
        looks = Entries()
        if len(looked):
            looks = Entries(looked, np.array([self._look_codes[key] for key in looked.tolist()]))
        return Update(
            Entries(ranked, self.ranks[ranked]), Entries(marked, self.marks[marked]), looks
        )

    @functools.cached_property
    def rejected(self) -> np.ndarray:
        """The ids that quantized BH rejects, with every unknown p-value taken as 1."""
        ranks = self.ranks[self.known]
        return _frozen(self.known[ranks <= step_up(ranks, len(self.ranks))])

    @functools.cached_property
    def known(self) -> np.ndarray:
        """The ids that have a rank worth sending."""
        return (self.ranks <= len(self.ranks)).nonzero()[0]

    @functools.cached_property
    def marked(self) -> np.ndarray:
        """The ids that have a mark."""
        return self.marks.nonzero()[0]

    @functools.cached_property
    def looked(self) -> np.ndarray:
        """The keys of the looks."""
        return np.array(sorted(self._look_codes), np.intp)

    @functools.cached_property
    def states(self) -> np.ndarray:
        """Each hypothesis's `State`. A rejection beats a clear."""
        states = _STATE_OF_MARK[self.marks]
        states[self.known] = np.maximum(states[self.known], State.UNDECIDED.value)
        states[self.rejected] = State.REJECTED
        return _frozen(states)

    @functools.cached_property
    def open(self) -> np.ndarray:
        """Whether each hypothesis is still worth a look."""
        return (self.states <= State.UNDECIDED.value) & (self.marks < Mark.GIVEN_UP.value)

    @functools.cached_property
    def rank_digest(self) -> int:
        """24 bits by which two drones tell that their ranks agree."""
        return zlib.crc32(self.ranks.astype("<i4", copy=False).data) & 0xFFFFFF

    @functools.cached_property
    def mark_digest(self) -> int:
        """16 bits that do the same for marks."""
        return zlib.crc32(self.marks.data) & 0xFFFF

    @functools.cached_property
    def look_digest(self) -> int:
        """And 16 for looks."""
        return zlib.crc32(np.array(sorted(self._look_codes.items()), "<i8").tobytes()) & 0xFFFF

    @functools.cached_property
    def _look_codes(self) -> dict[int, int]:
        """The looks as they are sent: each one's code, by its key."""
        return {look.key(len(self.ranks)): look.code for look in self.looks}

    def _lower_ranks(self, ids: np.ndarray, ranks: np.ndarray) -> np.ndarray:
        if not len(ids):
            return NO_IDS
        better = ranks < self.ranks[ids]
        improved = ids[better]
        if len(improved):
            np.minimum.at(self.ranks, improved, ranks[better].astype(np.int32))
            self._forget("rejected", "known", "rank_digest", "states", "open")
        return improved

    def _raise_marks(self, ids: np.ndarray, marks: np.ndarray) -> np.ndarray:
        if not len(ids):
            return NO_IDS
        higher = marks > self.marks[ids]
        raised = ids[higher]
        if len(raised):
            np.maximum.at(self.marks, raised, marks[higher].astype(np.uint8))
            self._forget("marked", "mark_digest", "states", "open")
        return raised

    def _lower_looks(self, keys: np.ndarray, codes: np.ndarray) -> np.ndarray:
        if not len(keys):
            return NO_IDS
        improved = []
        for key, code in zip(keys.tolist(), codes.tolist(), strict=True):
            if self.looks.add(Look.decode(key, code, len(self.ranks))):
                improved.append(key)
        if improved:
            self._forget("_look_codes", "looked", "look_digest")
        return np.array(improved, np.intp)

    def _forget(self, *names: str) -> None:
        """Have these cached properties worked out again when they are next read."""
        for name in names:
            vars(self).pop(name, None)


def in_turn(ids: np.ndarray, cursor: int, count: int) -> np.ndarray:
    """Return up to `count` of these ascending ids, from `cursor` on and round to the start."""
    start = ids.searchsorted(cursor)
    after = ids[start : start + count]
    return np.concatenate((after, ids[: min(start, count - len(after))]))


def _frozen(array: np.ndarray) -> np.ndarray:
    array.flags.writeable = False
    return array
