"""What the readers of drawings give: named shapes in degrees, and what they had to leave out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

MAX_BYTES = 50_000_000
FORMATS = "GeoJSON, KML, KMZ, a QGroundControl .plan, or a Mission Planner polygon or fence"
_MOST_NAMED = 12

Role = Literal["ground", "inclusion", "exclusion"]


class Shape(NamedTuple):
    """A polygon's outline and holes, or one path: a line, or a single point."""

    rings: list[np.ndarray]  # rows of longitude and latitude; or of x and y, once placed
    is_polygon: bool = True
    radius: float = 0.0  # metres round a path
    role: Role = "ground"
    name: str = ""
    hidden: bool = False  # in the program that drew it

    @property
    def has_area(self) -> bool:
        """Whether it covers any ground."""
        return self.is_polygon or self.radius > 0


@dataclass
class Contents:
    """A file's shapes, and a phrase for each thing in it that could have been one."""

    shapes: list[Shape] = field(default_factory=list)
    unread: list[str] = field(default_factory=list)


def points(rows: Any, *, latitude_first: bool = False) -> np.ndarray:
    """Return rows of longitude and latitude, or raise ValueError."""
    try:
        lists = [row for row in rows if isinstance(row, list)]
        found = np.array([(float(row[0]), float(row[1])) for row in lists])
    except (TypeError, ValueError, IndexError, KeyError):
        found = np.empty(0)
    if not len(found) or len(found) != len(rows):
        raise ValueError(f"{str(rows)[:60]} is not a list of points, each of two numbers")
    if latitude_first:
        found = found[:, ::-1]
    fits = (np.abs(found) <= (360, 90)).all(axis=1)
    if not fits.all():
        order = "latitude, then longitude" if latitude_first else "longitude, then latitude"
        point = ", ".join(map(str, rows[fits.argmin()][:2]))
        raise ValueError(f"the point {point} is not a {order}. Save it in WGS 84 (EPSG:4326)")
    return found


def metres(number: Any) -> float:
    """Return a radius or a width, or raise ValueError."""
    if not 0 < float(number) < np.inf:
        raise ValueError(f"a radius or width of {number} m holds no ground")
    return float(number)


def clean_name(text: object) -> str:
    """Return a name on one line, as a user could type it."""
    return " ".join(str(text or "").split())


def some(phrases: Sequence[str], separator: str = ", ") -> str:
    """Join the phrases for a drawing's shapes, or the first few if it has many."""
    more = len(phrases) - _MOST_NAMED
    return separator.join(phrases[:_MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")
