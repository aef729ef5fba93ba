"""Finds, and which of them are confirmed: the *test* step's BH once more, with finds for cells.

docs/method.md proves that the false share of the confirmed finds is at most alpha.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ._layout import Layout
from ._ranks import step_up

OwnRanks = Mapping[int, Mapping[int, int]]  # by hypothesis, the rank that each drone has given it


@dataclass(frozen=True, eq=False)
class Find:
    """One sensor's rejected cells that meet at sides or corners, or one rejected channel.

    Attributes:
        cells: Their ids, ascending.
        strongest: The one with the least p-value. Of equals, the one nearest their middle.
        rank: The p-rank by which it is judged: its best, or under a second look that of the
            second best drone. N + 1 is none.
        confirmed: If not, it is a lead.
    """

    sensor: str
    cells: np.ndarray
    strongest: int
    rank: int
    confirmed: bool


def make_finds(
    layout: Layout,
    rejected: np.ndarray,
    ranks: np.ndarray,
    *,
    own_ranks: OwnRanks | None = None,
    p_values: np.ndarray | None = None,
) -> list[Find]:
    """Group the rejected ids into finds. The confirmed come first, and then the strongest.

    `ranks` has one for every hypothesis. With `own_ranks`, a find needs two drones. `p_values`
    only order what the ranks cannot tell apart.

    >>> layout = Layout(["gas"] * 5, [(x, 0.0) for x in range(5)])
    >>> finds = make_finds(layout, np.array([0, 1, 4]), np.array([1, 2, 6, 6, 3]))
    >>> [(find.cells.tolist(), find.confirmed) for find in finds]
    [([0, 1], True), ([4], False)]
    """
    total = len(ranks)
    weakness = ranks if p_values is None else p_values
    groups = _touching(layout, rejected)
    if own_ranks is None:
        find_ranks = [int(ranks[cells].min()) for cells in groups]
    else:
        find_ranks = [_second_best(cells, own_ranks, total) for cells in groups]

    # The greatest K such that K finds have a rank of at most K.
    confirmed_count = step_up(np.array(find_ranks, np.int64), total)
    finds = [
        Find(
            sensor=layout.sensors[cells[0]],
            cells=cells,
            strongest=_strongest(layout, cells, weakness),
            rank=rank,
            confirmed=rank <= confirmed_count,
        )
        for cells, rank in zip(groups, find_ranks, strict=True)
    ]
    finds.sort(key=lambda f: (not f.confirmed, weakness[f.strongest], -len(f.cells), f.strongest))
    return finds


def best_ranks(cells: np.ndarray, own_ranks: OwnRanks) -> dict[int, int]:
    """Return, by drone, the best rank that it has given any of these cells."""
    best: dict[int, int] = {}
    for cell in cells.tolist():
        for drone, rank in own_ranks.get(cell, {}).items():
            best[drone] = min(rank, best.get(drone, rank))
    return best


def _second_best(cells: np.ndarray, own_ranks: OwnRanks, total: int) -> int:
    """Of any two drones, at most one is the faulty one. So the worse of the best two counts."""
    ranks = sorted(best_ranks(cells, own_ranks).values())
    return ranks[1] if len(ranks) > 1 else total + 1


def _touching(layout: Layout, rejected: np.ndarray) -> list[np.ndarray]:
    neighbours = dict(zip(rejected.tolist(), layout.around(rejected).tolist(), strict=True))
    groups = []
    while neighbours:
        first, to_look_at = neighbours.popitem()
        group = [first]
        while to_look_at:
            cell = to_look_at.pop()
            if cell in neighbours:
                group.append(cell)
                to_look_at += neighbours.pop(cell)
        groups.append(np.array(sorted(group)))
    return groups


def _strongest(layout: Layout, cells: np.ndarray, weakness: np.ndarray) -> int:
    tied = cells[weakness[cells] == weakness[cells].min()]
    if len(tied) == 1:
        return int(tied[0])
    centres = layout.centres[tied]
    from_middle = np.linalg.norm(centres - centres.mean(axis=0), axis=1)
    return int(tied[from_middle.argmin()])
