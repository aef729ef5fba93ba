"""What the finds still ask of the search: leads to revisit, and sources to trace.

It is a pure function of the table after the *test* step of the tick, so every drone that holds the
same table comes to the same list.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from qute_ros.core.fdr import Find, Mark, best_ranks
from qute_ros.core.protocol import RankTable
from qute_ros.core.sources import Site, Vector

from ._second_look import SecondLooks
from ._suspects import Suspect

# In cells.
_FED_FROM = 2.6  # a rejected cell this far upwind explains the gas in another
_TRACE_COVERS = 1.5  # how far from its cell a plume's trace is good, if not further upwind
_GRID_COVERS = 2.5  # and a grid over a point source


class Task(NamedTuple):
    """A cell to go to, either to look at it again or to trace its source. `drones` may do it."""

    cell: int  # the hypothesis's id
    traces: bool
    drones: frozenset[int]


class FollowUp(NamedTuple):
    """The tasks, and the drones whose sensors are in doubt."""

    tasks: list[Task]
    suspects: list[Suspect]
    looks: dict[str, SecondLooks]  # by sensor, under a second look


def follow_up(
    table: RankTable,
    finds: Sequence[Find],
    site: Site,
    carriers: Mapping[str, frozenset[int]],
    *,
    second_look: bool,
    wind: Vector | None,
) -> FollowUp:
    """Return what is left to do. `carriers` has the drones that carry each surveying sensor."""
    tasks: list[Task] = []
    suspects: list[Suspect] = []
    judged: dict[str, SecondLooks] = {}
    for sensor, drones in carriers.items():
        own = [find for find in finds if find.sensor == sensor]
        leads = [find for find in own if not find.confirmed]
        if second_look:
            looks = SecondLooks(finds, sensor, site.layout, table.looks, len(drones))
            suspects += looks.suspects()
            judged[sensor] = looks
            doubted = {suspect.drone for suspect in suspects if suspect.sensor == sensor}
            drones -= doubted
            tasks += _second_looks(table, leads, looks, drones)
        else:
            cells = [lead.strongest for lead in leads]
            tasks += [Task(i, False, drones) for i in cells if table.marks[i] < Mark.GIVEN_UP]

        spread = site.model(sensor).spread
        confirmed = [find for find in own if find.confirmed]
        if confirmed and spread != "local":
            traced = np.array([look.cell for look in table.looks if look.traced], np.intp)
            traced = traced[np.array([site.layout.sensors[i] == sensor for i in traced], bool)]
            if spread == "plume" and wind:
                cells = _untraced_heads(confirmed, traced, site, wind)
            else:
                cells = _untraced_middles(confirmed, traced, site)
            tasks += [Task(cell, True, drones) for cell in cells]
    return FollowUp([task for task in tasks if task.drones], suspects, judged)


def _second_looks(
    table: RankTable, leads: list[Find], looks: SecondLooks, drones: frozenset[int]
) -> Iterator[Task]:
    def not_done_at(cell: int) -> frozenset[int]:
        done = {look.drone for look in table.looks.at(cell).values() if look.done}
        return drones - done - looks.blind_near(cell)

    for lead in leads:
        if not looks.is_given_up(lead.strongest):
            ranks = best_ranks(lead.cells, table.looks.ranks)
            sure = {drone for drone, rank in ranks.items() if rank <= looks.confirming_rank}
            yield Task(lead.strongest, False, not_done_at(lead.strongest) - sure)
    for cell in looks.unchecked():
        yield Task(cell, False, not_done_at(cell) - looks.seers[cell])
    for drone, cell in looks.retests():
        yield Task(cell, False, drones & {drone})


def _untraced_heads(finds: list[Find], traced: np.ndarray, site: Site, wind: Vector) -> list[int]:
    """Return the cells at the upwind ends of plumes."""
    layout = site.layout
    east, north = np.array(wind) / np.hypot(*wind)
    to_wind_frame = np.array([[east, -north], [north, east]]) / layout.side
    cells = np.concatenate([find.cells for find in finds])
    places = layout.centres[cells] @ to_wind_frame
    traces = layout.centres[traced] @ to_wind_frame

    heads = []
    for cell, place in zip(cells.tolist(), places, strict=True):
        upwind, across = (place - places).T
        is_fed = (upwind > 0.4) & (upwind < _FED_FROM) & (abs(across) < 0.8 + 0.6 * upwind)
        upwind, across = (place - traces).T
        is_traced = (upwind > -0.6) & (np.hypot(upwind, across) < _TRACE_COVERS)
        if not (is_fed.any() or is_traced.any()):
            heads.append(cell)
    return heads


def _untraced_middles(finds: list[Find], traced: np.ndarray, site: Site) -> list[int]:
    """Return, for each find, the cell nearest its middle that no trace has covered."""
    layout = site.layout
    middles = []
    for find in finds:
        places = layout.centres[find.cells]
        to_traces = np.linalg.norm(places[:, None] - layout.centres[traced], axis=2)
        is_left = (to_traces > _GRID_COVERS * layout.side).all(axis=1)
        if is_left.any():
            from_middle = np.linalg.norm(places[is_left] - places.mean(axis=0), axis=1)
            middles.append(int(find.cells[is_left][from_middle.argmin()]))
    return middles
