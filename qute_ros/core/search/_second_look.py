"""Judge a table's looks: which cells two drones have seen, which were refuted, and whom to doubt.

After the *test* step of the tick, this tells the search where a second look is still needed.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qute_ros.core.fdr import Find, Layout, best_ranks
from qute_ros.core.protocol import Looks

_REFUTERS = 2  # drones that must fail to see a cell, since one of them may be the faulty one
_ENOUGH_TO_NAME = 2  # refuted cells
_SHARE_TO_NAME = 0.2  # of those borne out. Only one cell in nine need be visited to be refuted.


class Suspect(NamedTuple):
    """A drone whose finds the others keep failing to see."""

    drone: int
    sensor: str
    refuted: int  # cells in which it alone saw a clear signal, though others looked
    seen: int  # cells where another drone saw one too

    def warning(self, names: Sequence[str]) -> str:
        """Return a `subject: sentence` for an operator, given the drones' names."""
        return (
            f"suspect sensor: {names[self.drone]} found {self.sensor} in {self.refuted} cells "
            f"where the others looked and saw nothing, against {self.seen} where they saw it too. "
            "Check its sensor. Its cells may be false, and what it cleared may not be clear"
        )


class SecondLooks:
    """What the looks say of one sensor's finds. `carriers` is how many drones have that sensor.

    A drone *claims* a cell if its own rank there would confirm a find. It *sees* the signal there
    if its own rank, in that cell or one that touches it, is enough to reject.
    """

    def __init__(
        self, finds: Sequence[Find], sensor: str, layout: Layout, looks: Looks, carriers: int
    ) -> None:
        self._looks, self._sensor = looks, sensor
        self._refuters = max(min(_REFUTERS, carriers - 1), 1)
        self.confirming_rank = sum(find.confirmed for find in finds) + 1
        rejecting_rank = sum(len(find.cells) for find in finds)

        own = [find.cells for find in finds if find.sensor == sensor]
        cells = np.concatenate([np.zeros(0, np.intp), *own])
        self._around = dict(zip(cells.tolist(), layout.around(cells), strict=True))
        self.claimants: dict[int, set[int]] = {}  # by cell, if it has any
        self.seers: dict[int, set[int]] = {}
        for cell, around in self._around.items():
            near = best_ranks(around, looks.ranks)
            self.seers[cell] = {drone for drone, rank in near.items() if rank <= rejecting_rank}
            here = looks.at(cell).values()
            if claimants := {look.drone for look in here if look.rank <= self.confirming_rank}:
                self.claimants[cell] = claimants

    def is_given_up(self, cell: int) -> bool:
        """Say whether enough drones have looked their fill at a cell, and cannot claim it."""
        looks = self._looks.at(cell).values()
        failed = sum(look.done and look.rank > self.confirming_rank for look in looks)
        return failed >= self._refuters

    def is_refuted(self, cell: int) -> bool:
        """Say whether one drone alone sees a signal at a cell, though enough others have looked."""
        seers = self.seers.get(cell, set())
        failed = sum(look.done for look in self._looks.at(cell).values() if look.drone not in seers)
        return len(seers) == 1 and failed >= self._refuters

    def unchecked(self) -> list[int]:
        """Return the claimed cells that no second drone has seen, and that are near none refuted.

        A faulty drone's cells may touch a true find, so checking whole finds would not expose it.
        """
        return [
            cell
            for cell in self.claimants
            if len(self.seers[cell]) < 2
            and not any(map(self.is_refuted, self._around[cell].tolist()))
        ]

    def suspects(self) -> list[Suspect]:
        """Return the drones whose claims are refuted again and again."""
        refuted: Counter[int] = Counter()
        seen: Counter[int] = Counter()
        for cell, claimants in self.claimants.items():
            if self.is_refuted(cell):
                refuted.update(claimants)
            elif len(self._looks.at(cell)) > 1 and len(self.seers[cell]) > 1:
                seen.update(claimants)
        return [
            Suspect(drone, self._sensor, count, seen[drone])
            for drone, count in sorted(refuted.items())
            if count >= _ENOUGH_TO_NAME and count >= _SHARE_TO_NAME * seen[drone]
        ]
