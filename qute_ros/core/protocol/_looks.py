"""What each drone, by its own readings, makes of a rejected cell. Only wire version 3 carries it.

The table's rank is the best over the drones, so it cannot say who saw what. A second look needs
that, and so does sharing out the work of tracing. Looks merge by minimum, as ranks do.
"""

from __future__ import annotations

import enum
import math
from collections.abc import Iterator
from typing import NamedTuple

# A look's code is _RANK_STEP for each step of its rank, less these for its stage and flag.
_RANK_STEP, _STAGE_STEP, _TRACED = 8, 2, 1


class Stage(enum.IntEnum):
    """How a look has ended, if it has. It only rises."""

    OPEN = 0
    RULED_OUT = 1  # the stated signal, perhaps in passing, and before any began
    STAYED = 2  # for all its patience
    BLIND = 3  # its sensor was not working, so seeing nothing means nothing


class Look(NamedTuple):
    """One drone's look at one cell."""

    drone: int
    cell: int  # the hypothesis's id
    rank: int  # by this drone's own readings; N + 1 is none
    stage: int  # a `Stage`
    traced: bool = False  # whether it has flown over the source's likely ground round here

    @property
    def done(self) -> bool:
        """Whether it has looked for as long as it will."""
        return self.stage != Stage.OPEN

    def key(self, total: int) -> int:
        """Return its id among the looks of a mission of `total` hypotheses."""
        return self.drone * total + self.cell

    @property
    def code(self) -> int:
        """Its rank, stage and flag as one number from 1 up, which only ever falls."""
        code = _RANK_STEP * self.rank - _STAGE_STEP * self.stage
        if self.traced:
            code -= _TRACED
        return code

    @classmethod
    def decode(cls, key: int, code: int, total: int) -> Look:
        """Undo `key` and `code`."""
        drone, cell = divmod(key, total)
        rank = math.ceil(code / _RANK_STEP)
        stage, traced = divmod(_RANK_STEP * rank - code, _STAGE_STEP)
        return cls(drone, cell, rank, stage, bool(traced))


def highest_code(total: int) -> int:
    """Return that of a look which has shown nothing yet."""
    return Look(0, 0, total + 1, Stage.OPEN).code


class Looks:
    """A table's looks, by cell and then by drone."""

    def __init__(self) -> None:
        self.by_cell: dict[int, dict[int, Look]] = {}
        self.ranks: dict[int, dict[int, int]] = {}  # the same, as `make_finds` takes them

    def is_news(self, look: Look) -> bool:
        """Say whether a look is later than any known by that drone at that cell."""
        known = self.at(look.cell).get(look.drone)
        return known is None or look.code < known.code

    def add(self, look: Look) -> bool:
        """Keep a look if it is news, and say whether it is."""
        if not self.is_news(look):
            return False
        self.by_cell.setdefault(look.cell, {})[look.drone] = look
        self.ranks.setdefault(look.cell, {})[look.drone] = look.rank
        return True

    def at(self, cell: int) -> dict[int, Look]:
        """Return each drone's look at a cell."""
        return self.by_cell.get(cell, {})

    def __iter__(self) -> Iterator[Look]:
        return (look for looks in self.by_cell.values() for look in looks.values())
