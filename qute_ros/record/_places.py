"""Where a log's hypotheses lie: in the grid, and on the Earth."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from qute_ros.mission import Origin, to_geographic

_DIGITS = 8  # of a degree: a millimetre

Place = Sequence[float]


def grid_cell(area: dict[str, Any], place: Place) -> tuple[int, int]:
    """Return the column and the row that hold a place."""
    west, south = area["corner"]
    side = area["cell"]
    return int((place[0] - west) // side), int((place[1] - south) // side)


def in_degrees(
    header: dict[str, Any], places: Sequence[Place | None]
) -> list[tuple[float, float] | tuple[None, None]]:
    """Return each place's latitude and longitude, or two Nones where they are not known."""
    known = [place for place in places if place]
    if not (header["origin"] and known):
        return [(None, None)] * len(places)
    origin = Origin(**{key: header["origin"][key] for key in ("latitude", "longitude", "altitude")})
    angles = np.round(to_geographic(origin, *np.array(known, float).T), _DIGITS)
    pairs = zip(*angles.tolist(), strict=True)
    return [next(pairs) if place else (None, None) for place in places]
