"""What a crew acts on: the finds, their sources, and the map with the clears that still stand.

A tick only gathers the `Clues`. Weighing them takes longer, and any thread may do it.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qute_ros.core.fdr import Find

from ._clears import without_plumes_off_the_track, without_sources, without_unsampled_plumes
from ._estimate import estimate_sources, wind_at
from ._site import Site, Vector
from ._source import Source
from ._track import TRACK


class Findings(NamedTuple):
    """The finds with the confirmed first, their sources, each hypothesis's `State`, the wind."""

    finds: list[Find]
    sources: list[Source]
    states: np.ndarray
    wind: Vector | None


@dataclass(frozen=True, eq=False)
class Clues:
    """The finds and states in a table, and each sensor's array of `TRACK`."""

    site: Site
    finds: list[Find]
    states: np.ndarray
    tracks: Mapping[str, np.ndarray]

    def weigh(self) -> Findings:
        """Estimate the sources, and withdraw the clears that would hide one."""
        return self._findings(estimate_sources(self.site, self.finds, self.states, self.tracks))

    def with_earlier(self, sources: Iterable[Source]) -> Findings:
        """Return the findings at once, with sources that were estimated from earlier clues.

        Finds only grow and merge, so each of those sources passes to the finds that its own have
        become. A find that is new since then has no source yet.
        """
        find_of = {cell: find for find in self.finds for cell in find.cells.tolist()}
        carried = []
        for source in sources:
            finds = dict.fromkeys(find_of[earlier.strongest] for earlier in source.finds)
            carried.append(replace(source, finds=tuple(finds)))
        order = {find: number for number, find in enumerate(self.finds)}
        return self._findings(sorted(carried, key=lambda source: order[source.finds[0]]))

    def _findings(self, sources: list[Source]) -> Findings:
        site = self.site
        wind = wind_at(site, np.concatenate([np.zeros(0, TRACK), *self.tracks.values()]))
        states = without_unsampled_plumes(self.states, site, wind)
        states = without_plumes_off_the_track(states, site, wind, self.tracks)
        return Findings(self.finds, sources, without_sources(states, site.layout, sources), wind)
