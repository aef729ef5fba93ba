"""The polygons and fences that Mission Planner saves: .poly, .fen, and a fence in .waypoints."""

from __future__ import annotations

import itertools
import re

from qute_ros._plurals import count
from qute_ros.mission._shapes import Contents, Role, Shape, metres, points

# MAVLink's commands for a corner of a fence, and for a round one.
_CORNERS: dict[int, Role] = {5001: "inclusion", 5002: "exclusion"}
_CIRCLES: dict[int, Role] = {5003: "inclusion", 5004: "exclusion"}
_COLUMNS = 12
_COMMAND, _FIRST_PARAMETER, _LATITUDE, _LONGITUDE = 3, 4, 8, 9


def read_polygon(text: str, *, is_fence: bool) -> Contents:
    """Read lines of latitude and longitude. A fence's first line is its return point."""
    rows = _rows(text, 2)
    # Both kinds repeat their first corner at the end, which tells them apart under any name.
    if len(rows) > 3 and rows[-1] in rows[:2]:
        is_fence = rows[-1] != rows[0]
    if is_fence:
        rows = rows[1:]
    if not rows:
        return Contents()
    role: Role = "inclusion" if is_fence else "ground"
    return Contents([Shape([points(rows, latitude_first=True)], role=role)])


def read_waypoints(text: str) -> Contents:
    """Read the fences in a file that begins with `QGC WPL`."""
    contents = Contents()
    others = 0
    rows = iter(_rows(re.sub(r"QGC WPL.*", "", text, count=1), _COLUMNS))
    for row in rows:
        command = int(row[_COMMAND])
        if command in _CIRCLES:
            centre = points([row[_LATITUDE : _LONGITUDE + 1]], latitude_first=True)
            radius = metres(row[_FIRST_PARAMETER])
            contents.shapes.append(Shape([centre], False, radius, _CIRCLES[command]))
        elif command in _CORNERS:
            size = int(row[_FIRST_PARAMETER])
            corners = [row, *itertools.islice(rows, max(size - 1, 0))]
            if len(corners) != size or any(corner[_COMMAND] != command for corner in corners):
                raise ValueError(f"a fence does not have the {size} corners that it states")
            places = [corner[_LATITUDE : _LONGITUDE + 1] for corner in corners]
            ring = points(places, latitude_first=True)
            contents.shapes.append(Shape([ring], role=_CORNERS[command]))
        else:
            others += 1
    if not contents.shapes:
        raise ValueError(
            f"it holds {count(others, 'mission item')} and no fence. In Mission Planner, "
            "save the survey's outline with Polygon > Save Polygon"
        )
    return contents


def _rows(text: str, columns: int) -> list[list[float]]:
    """Return the numbers of each line that is no comment. Some versions write decimal commas."""
    rows = []
    for number, line in enumerate(text.splitlines(), start=1):
        words = line.partition("#")[0].split()
        if not words:
            continue
        try:
            row = [float(word.replace(",", ".")) for word in words]
        except ValueError:
            row = []
        if len(row) != columns:
            raise ValueError(f"line {number} is not {columns} numbers: {line.strip()[:60]!r}")
        rows.append(row)
    return rows
