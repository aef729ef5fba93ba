"""What a crew acts on: the finds, their sources, and the map with the clears that still stand.

A tick only gathers the `Clues`. Weighing them takes longer, and any thread may do it.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qute_ros.core.fdr import Find

from ._clears import without_sources, without_unsampled_plumes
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
        site = self.site
        wind = wind_at(site, np.concatenate([np.zeros(0, TRACK), *self.tracks.values()]))
        sources = estimate_sources(site, self.finds, self.states, self.tracks)
        states = without_unsampled_plumes(self.states, site, wind)
        return Findings(self.finds, sources, without_sources(states, site.layout, sources), wind)
