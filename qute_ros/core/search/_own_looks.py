"""One drone's own looks at the rejected cells, made after the *test* step of the tick."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qute_ros.core.fdr import Thresholds
from qute_ros.core.protocol import Look, RankTable, Stage
from qute_ros.core.sensing import OwnTests, SensorStream
from qute_ros.core.sources import Site

from ._effort import is_working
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
    stages = _stages(surveys, search, site)
    ids, p_values = tests.evidence  # only what is stored, as for the ranks themselves
    ranks = dict(zip(ids.tolist(), thresholds.ranks(p_values).tolist(), strict=True))
    cells = table.rejected[site.layout.is_cell[table.rejected]]
    looks = []
    for i in cells.tolist():
        stage = stages.get(i, Stage.OPEN)
        if told := table.looks.at(i).get(drone):
            stage = max(stage, Stage(told.stage))  # as before a restart, or while it was stuck
        look = Look(drone, i, ranks.get(i, nothing), stage, i in traced)
        if look.rank < nothing or look.done or look.traced:
            looks.append(look)
    return looks


def _stages(surveys: Sequence[SensorStream], search: Search | None, site: Site) -> dict[int, Stage]:
    """Return how each look that is over has ended."""
    stages = dict.fromkeys(_cleared(surveys, site), Stage.RULED_OUT)
    if search:
        stages |= dict.fromkeys(search.effort.spent, Stage.STAYED)
        stages |= dict.fromkeys(search.effort.blind, Stage.BLIND)
    # A failure shows only some time after it began, so it voids the earlier looks too.
    failed = {site.layout.sensors[stream.ids[0]] for stream in surveys if not is_working(stream)}
    if failed:
        stages |= {i: Stage.BLIND for i in stages if site.layout.sensors[i] in failed}
    return stages


def _cleared(surveys: Sequence[SensorStream], site: Site) -> set[int]:
    """Return the cells that this drone has cleared. One pass may miss a plume, so none of those."""
    cleared = set()
    for stream in surveys:
        clearance = stream.evidence.clearance
        if clearance and site.model(site.layout.sensors[stream.ids[0]]).spread != "plume":
            cells = np.array(clearance.ruled_out(), np.intp)
            cleared.update(stream.ids[cells].tolist())
    return cleared
