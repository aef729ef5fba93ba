"""Move a world's sources to random places, so that a plan is not judged by one lucky layout."""

from __future__ import annotations

import dataclasses
import functools

from qute_ros.mission import XY, InputError, Mission
from qute_ros.sim._random import stream


def scattered(mission: Mission, run: int) -> Mission:
    """Return the mission with each signal anywhere in its cells. Those at one place share one."""
    places = [h.place for h in mission.hypotheses if h.is_cell and h.place]
    if not (places and mission.area):
        raise InputError(mission.path, "sources can be scattered only over a mission's cells")
    rng, half = stream(mission.seed, run, "scatter"), mission.area.cell / 2

    @functools.cache
    def moved(_: XY) -> XY:
        x, y = (places[rng.integers(len(places))] + rng.uniform(-half, half, 2)).tolist()
        return x, y

    world = mission.world
    world = dataclasses.replace(
        world,
        plumes=tuple(dataclasses.replace(p, center=moved(p.center)) for p in world.plumes),
        sources=tuple(dataclasses.replace(s, position=moved(s.position)) for s in world.sources),
        leaks=tuple(dataclasses.replace(k, position=moved(k.position)) for k in world.leaks),
    )
    return dataclasses.replace(mission, world=world)
