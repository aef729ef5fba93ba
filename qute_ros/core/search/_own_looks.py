"""One drone's own looks at the rejected cells, made after the *test* step of the tick."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qute_ros.core.fdr import Thresholds
from qute_ros.core.protocol import Look, RankTable, Stage
from qute_ros.core.sensing import OwnTests, SensorStream
from qute_ros.core.sources import Site

from ._search import Search


def own_looks(
    drone: int,
    table: RankTable,
    tests: OwnTests,
    search: Search | None,
    site: Site,
    thresholds: Thresholds,
    *,
    second_look: bool,
) -> list[Look]:
    """Return them all. Without a second look, only a trace is worth telling."""
    traced = search.traced if search else set()
    nothing = len(table.ranks) + 1
    if not second_look:
        return [Look(drone, cell, nothing, Stage.OPEN, traced=True) for cell in traced]

    surveys = [stream for stream in tests.streams.values() if stream.evidence.purse]
    done = _cleared(surveys, site) | (search.effort.spent if search else set())
    ids, p_values = tests.evidence  # only what is stored, as for the ranks themselves
    ranks = dict(zip(ids.tolist(), thresholds.ranks(p_values).tolist(), strict=True))
    cells = table.rejected[site.layout.is_cell[table.rejected]]
    looks = [
        Look(drone, i, ranks.get(i, nothing), int(i in done), i in traced) for i in cells.tolist()
    ]
    return [look for look in looks if look.rank < nothing or look.done or look.traced]


def _cleared(surveys: Sequence[SensorStream], site: Site) -> set[int]:
    """Return the cells that this drone has cleared. One pass may miss a plume, so none of those."""
    cleared = set()
    for stream in surveys:
        clearance = stream.evidence.clearance
        if clearance and site.model(site.layout.sensors[stream.ids[0]]).spread != "plume":
            cells = np.array(clearance.ruled_out(), np.intp)
            cleared.update(stream.ids[cells].tolist())
    return cleared
