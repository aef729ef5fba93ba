"""Judge a table's looks: which cells two drones have seen, which were refuted, and whom to doubt.

After the *test* step of the tick, this tells the search where a second look is still needed.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from qute_ros.core.fdr import Find, Layout, best_ranks
from qute_ros.core.protocol import Looks, Stage

from ._suspects import Disagreement, Suspect

_REFUTERS = 2  # drones that must fail to see a cell, since one of them may be the faulty one
_ENOUGH_TO_NAME = 2  # cells, refuted or missed
_SHARE_TO_NAME = 0.2  # of those borne out. Only one cell in nine need be visited to be refuted.
_LEFT_OUT = 3  # cells round a find
_LOOKED = Stage.RULED_OUT, Stage.STAYED


class SecondLooks:
    """What the looks say of one sensor's finds. `carriers` is how many drones have that sensor.

    A drone *claims* a cell if its own rank there would confirm a find. It *sees* the signal there
    if its own rank, in that cell or one that touches it, is enough to reject. It *fails* there
    if it has looked its fill with a working sensor, and does not see it.

    Any one sensor may be faulty, either way. So it takes two drones to outvote a third.
    """

    def __init__(
        self, finds: Sequence[Find], sensor: str, layout: Layout, looks: Looks, carriers: int
    ) -> None:
        self._looks, self._sensor, self._layout = looks, sensor, layout
        self._enough_lookers = max(min(_REFUTERS, carriers - 1), 1)
        self.confirming_rank = sum(find.confirmed for find in finds) + 1
        self._rejecting_rank = sum(len(find.cells) for find in finds)

        self._finds = [find for find in finds if find.sensor == sensor]
        cells = _cells_of(self._finds)
        self._around = dict(zip(cells.tolist(), layout.around(cells), strict=True))
        self.claimants: dict[int, set[int]] = {}  # by cell, if it has any
        self.seers: dict[int, set[int]] = {}
        for cell, around in self._around.items():
            near = best_ranks(around, looks.ranks)
            self.seers[cell] = {
                drone for drone, rank in near.items() if rank <= self._rejecting_rank
            }
            here = looks.at(cell).values()
            if claimants := {look.drone for look in here if look.rank <= self.confirming_rank}:
                self.claimants[cell] = claimants

        self._deaf: dict[int, int] = {}  # by drone, the cells that it missed
        self._retests: list[tuple[int, int]] = []
        self._judge_hearing()

    def is_given_up(self, cell: int) -> bool:
        """Say whether enough drones have looked their fill at a cell, and cannot claim it."""
        looks = self._looks.at(cell)
        failed = sum(looks[drone].rank > self.confirming_rank for drone in self._lookers(cell))
        return failed >= self._enough_lookers

    def unchecked(self) -> list[int]:
        """Return the claimed cells that no second drone has seen, and that are near none checked.

        A faulty drone's cells may touch a true find, so checking whole finds would not expose it.
        """
        return [
            cell
            for cell in self.claimants
            if len(self.seers[cell]) < 2 and not self._is_near_failures(cell, self._enough_lookers)
        ]

    def blind_near(self, cell: int) -> set[int]:
        """Return the drones whose sensors were not working at a cell, or at one that touches it."""
        looks = (look for i in self._around[cell].tolist() for look in self._looks.at(i).values())
        return {look.drone for look in looks if look.stage == Stage.BLIND}

    def retests(self) -> list[tuple[int, int]]:
        """Return each drone that may be deaf, with the cell at which a long look would tell."""
        return self._retests

    def suspects(self) -> list[Suspect]:
        """Return the drones whose claims are refuted again and again, and those that are deaf."""
        refuted: Counter[int] = Counter()
        for cell, claimants in self.claimants.items():
            if len(self._against(cell)) >= _REFUTERS:
                refuted.update(claimants)
        seen, suspects = self._borne_out(), []
        for drone in sorted({*refuted, *self._deaf}):
            if refuted[drone] >= max(_ENOUGH_TO_NAME, _SHARE_TO_NAME * seen[drone]):
                suspects.append(Suspect(drone, self._sensor, refuted[drone], seen[drone]))
            elif missed := self._deaf.get(drone):
                suspects.append(Suspect(drone, self._sensor, missed, seen[drone], deaf=True))
        return suspects

    def disagreements(self) -> list[Disagreement]:
        """Return the pairs of which one claims cells where the other alone has failed."""
        disputed: Counter[tuple[int, int]] = Counter()
        for cell, claimants in self.claimants.items():
            against = self._against(cell)
            if len(against) == 1 and not self._is_near_failures(cell, _REFUTERS):
                disputed[min(claimants), min(against)] += 1  # there is only one of each
        if not disputed:
            return []
        seen, named = self._borne_out(), {suspect.drone for suspect in self.suspects()}
        return [
            Disagreement(self._sensor, saw, missed, count)
            for (saw, missed), count in sorted(disputed.items())
            if saw not in named and count >= _SHARE_TO_NAME * seen[saw]
        ]

    def sound_readings(self, track: np.ndarray) -> np.ndarray:
        """Return the rows of the sensor's track that may place a source.

        A suspect's may not. Nor may those of a drone that may be deaf, round a find of which it saw
        nothing: if there is a source there, they are the ones that are wrong.
        """
        keep = ~np.isin(track["drone"], [suspect.drone for suspect in self.suspects()])
        doubted = {pair.missed for pair in self.disagreements()}
        for cell in self.seers:
            doubted |= {d for d, look in self._looks.at(cell).items() if look.stage == Stage.BLIND}
        layout = self._layout
        for drone in doubted:
            seen = [find for find in self._finds if drone in self._seers_of(find)]
            unseen = [find for find in self._finds if find not in seen]
            left_out = np.setdiff1d(
                layout.grown(_cells_of(unseen), _LEFT_OUT), layout.grown(_cells_of(seen))
            )
            cells = layout.cells_at(self._sensor, np.column_stack([track["x"], track["y"]]))
            keep &= (track["drone"] != drone) | ~np.isin(cells, left_out)
        return track if keep.all() else track[keep]

    def _seers_of(self, find: Find) -> set[int]:
        return set().union(*(self.seers[cell] for cell in find.cells.tolist()))

    def _lookers(self, cell: int) -> set[int]:
        """Return the drones that have looked their fill at a cell, with a sensor that could see."""
        looks = self._looks.at(cell).values()
        return {look.drone for look in looks if look.stage in _LOOKED} - self._deaf.keys()

    def _against(self, cell: int) -> set[int]:
        """Return the drones that fail at a cell, if one drone alone sees a signal there."""
        seers = self.seers.get(cell, set())
        return self._lookers(cell) - seers if len(seers) == 1 else set()

    def _is_near_failures(self, cell: int, enough: int) -> bool:
        return any(len(self._against(i)) >= enough for i in self._around[cell].tolist())

    def _borne_out(self) -> Counter[int]:
        """Count, by drone, its claims that another drone has seen."""
        seen: Counter[int] = Counter()
        for cell, claimants in self.claimants.items():
            if len(self._looks.at(cell)) > 1 and len(self.seers[cell]) > 1:
                seen.update(claimants)
        return seen

    def _judge_hearing(self) -> None:
        """Find the drones that fail where two others see, and that see nothing of that whole find.

        A sound drone does so too if it passed before the signal began. So none is deaf until it has
        stayed at a cell in which two others have the signal, and still seen nothing.
        """
        missed: Counter[int] = Counter()
        stayed: set[int] = set()
        retests: dict[int, int] = {}
        for find in self._finds:
            if not find.confirmed:
                continue
            cells, seers = find.cells.tolist(), self._seers_of(find)
            claimed = [i for i in cells if i in self.claimants and len(self.seers[i]) >= _REFUTERS]
            misses = Counter(drone for i in claimed for drone in self._lookers(i) - seers)
            if not misses:
                continue
            missed += misses
            sure = [i for i in claimed if self._witnesses(i) >= _REFUTERS]
            for drone in misses:
                stages = [
                    self._looks.at(i)[drone].stage for i in sure if drone in self._looks.at(i)
                ]
                if Stage.STAYED in stages:
                    stayed.add(drone)
                elif sure and Stage.BLIND not in stages:
                    surest = max(sure, key=lambda i: (len(self.claimants[i]), self._witnesses(i)))
                    retests.setdefault(drone, surest)
        self._deaf = {drone: missed[drone] for drone in stayed if missed[drone] >= _ENOUGH_TO_NAME}
        self._retests = [(drone, cell) for drone, cell in retests.items() if drone not in stayed]

    def _witnesses(self, cell: int) -> int:
        """Count the drones whose own rank in this very cell is enough to reject."""
        return sum(look.rank <= self._rejecting_rank for look in self._looks.at(cell).values())


def _cells_of(finds: Sequence[Find]) -> np.ndarray:
    return np.concatenate([np.zeros(0, np.intp), *(find.cells for find in finds)])
