"""Make an area of a drawing's shapes, and say what became of each."""

from __future__ import annotations

import dataclasses
import functools
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from qute_ros._errors import InputError, suggest
from qute_ros._plurals import count
from qute_ros.mission._area import Area, Origin
from qute_ros.mission._cells import (
    centres_on_edge,
    cut,
    geometry,
    holes_between_centres,
    small_holes_warning,
    union,
)
from qute_ros.mission._drawings import read_drawing
from qute_ros.mission._geo import south_west, to_local
from qute_ros.mission._priorities import Priority
from qute_ros.mission._shapes import Role, Shape, some
from qute_ros.tables import FilePath

_FARTHEST = 500_000.0  # metres from the origin; a plane is no map beyond
_WITHIN = 0.99  # of a polygon that lies in another, for it to be inside that one
_ROUNDING = 1e-6  # metres, well over what two computers may differ by in placing a point
_UNNAMED = {"ground": "polygon", "inclusion": "inclusion fence", "exclusion": "exclusion fence"}


class Drawing:
    """The shapes in a file, on the plane of an origin: by default, their south-west corner.

    `keep_out` names shapes to cut out of the ground, and `ignore` shapes to do without.
    """

    def __init__(
        self,
        path: FilePath,
        origin: Origin | None = None,
        *,
        keep_out: Collection[str] = (),
        ignore: Collection[str] = (),
    ) -> None:
        self.path, self.keep_out, self.ignore = path, keep_out, ignore
        contents = read_drawing(path)
        self._unread = contents.unread
        self._degrees, self._ignored = _chosen(path, contents.shapes, keep_out, ignore)
        # The origin goes by the ground rather than the fences, and by areas rather than lines.
        shapes = [shape for shape in self._degrees if shape.role == "ground"] or self._degrees
        areas = [shape for shape in shapes if shape.has_area and shape.role != "exclusion"]
        longitude, latitude = np.concatenate([shape.rings[0] for shape in areas or shapes]).T
        self.origin = origin or south_west(latitude, longitude)
        away = np.linalg.norm(
            to_local(self.origin, latitude, longitude, self.origin.altitude), axis=0
        )
        if away.max() > _FARTHEST:
            cause = f"it reaches {away.max() / 1000:,.0f} km from the mission's origin"
            raise InputError(path, f"{cause}. Are latitude and longitude swapped in one of them?")
        self._shapes = [s._replace(rings=[*map(self._place, s.rings)]) for s in self._degrees]

    @classmethod
    def as_likely_meant(cls, path: FilePath) -> Drawing:
        """Ignore hidden polygons, unless all are, and keep out of any that lies in another."""
        areas = [shape for shape in _named(read_drawing(path).shapes) if shape.has_area]
        hidden = [shape.name for shape in areas if shape.hidden]
        if len(hidden) == len(areas):
            hidden = []
        return cls(path, ignore=hidden, keep_out=list(cls(path, ignore=hidden)._nested()))

    def ground(self) -> Any:
        """Return what is to be surveyed, as a Shapely geometry."""
        cut_out = union([self._geometry(shape) for shape in self._areas("exclusion")])
        ground = self._enclosed().difference(cut_out)
        if not ground.area:
            raise InputError(self.path, "its polygons and fences leave no ground")
        return ground

    def area(self, cell: float, corner: tuple[float, float] = (0.0, 0.0)) -> Area:
        """Return the cells of its ground."""
        ground = self.ground()
        area = cut(ground, cell, corner, self._degrees)
        warnings = self._warnings()
        if small := holes_between_centres(area, self._holes()):
            warnings.append(small_holes_warning(small))
        if on_edge := centres_on_edge(ground, area, _ROUNDING):
            warnings.append(
                f"its edge runs through the centre of {count(on_edge, 'cell')}, so two computers "
                "may cut it differently, and not hear each other. Move `area.corner` by 0.01"
            )
        doubts = tuple(f"{Path(self.path).name}: {text}" for text in warnings)
        return dataclasses.replace(area, taken=tuple(self._notes(small)), doubts=doubts)

    def priority(self, stated: Priority) -> Priority:
        """Return a priority with the file's polygons, lines and points."""
        shapes = [shape for shape in self._shapes if shape.role == "ground"]
        drawn = tuple(map(self._geometry, shapes)) or (self.ground(),)
        return _Drawn(**vars(stated), drawn=drawn)

    def _enclosed(self) -> Any:
        """Return the ground in its polygons and fences, before any is kept out of."""
        drawn = [self._geometry(shape) for shape in self._surveyed()]
        fences = [self._geometry(shape) for shape in self._areas("inclusion")]
        if not (drawn or fences):
            raise InputError(self.path, "it holds no polygon, survey or inclusion fence")
        if fences:
            # A vehicle must keep inside all its fences. Those with no ground in common are fields.
            ground = _common(fences) if _common(fences).area else union(fences)
            if drawn:
                ground = union(drawn).intersection(ground)
        else:
            ground = union(drawn)
        return ground

    def _holes(self) -> dict[str, Any]:
        """Return the ground that each exclusion and each inner ring takes, by a phrase for it."""
        enclosed = self._enclosed()
        holes = {
            repr(shape.name): self._geometry(shape).intersection(enclosed)
            for shape in self._areas("exclusion")
        }
        for shape in [*self._surveyed(), *self._areas("inclusion")]:
            for number, ring in enumerate(shape.rings[1:], 1):
                hole = shape._replace(rings=[ring])
                holes[f"hole {number} of {shape.name!r}"] = self._geometry(hole)
        return holes

    def _areas(self, role: Role) -> list[Shape]:
        return [shape for shape in self._shapes if shape.role == role and shape.has_area]

    def _surveyed(self) -> list[Shape]:
        """Return the polygons. With neither those nor fences, any path that is closed is one."""
        if self._areas("ground") or self._areas("inclusion"):
            return self._areas("ground")
        paths = [s for s in self._shapes if s.role == "ground" and len(s.rings[0]) > 3]
        closed = [path for path in paths if (path.rings[0][0] == path.rings[0][-1]).all()]
        return [path._replace(is_polygon=True) for path in closed]

    def _nested(self) -> dict[str, str]:
        """Return the name of each polygon that lies inside a larger one, with that one's."""
        shapes = self._surveyed()
        if len(shapes) < 2:
            return {}
        grounds = [self._geometry(shape) for shape in shapes]
        areas = np.array([ground.area for ground in grounds])
        low, high = np.hsplit(np.array([g.bounds or (0, 0, 0, 0) for g in grounds]), 2)
        found = {}
        for i, inner in enumerate(grounds):
            overlaps = ((low < high[i]) & (high > low[i])).all(axis=1)
            for j in np.flatnonzero(overlaps & (_WITHIN * areas > areas[i])):
                if inner.intersection(grounds[j]).area >= _WITHIN * inner.area:
                    found[shapes[i].name] = shapes[j].name
        return found

    def _notes(self, small_holes: Collection[str]) -> list[str]:
        surveyed, fences = self._surveyed(), self._areas("inclusion")
        notes = []
        if surveyed:
            notes.append(f"Surveyed: {self._listed(surveyed)}.")
        if fences:
            rule = "Only ground inside the fence counts"
            if len(fences) > 1 and _common([self._geometry(fence) for fence in fences]).area:
                rule = "Only ground inside all the fences at once counts"
            elif len(fences) > 1:
                rule = "The fences have no ground in common, so ground inside any of them counts"
            notes.append(f"{rule}: {self._listed(fences)}.")
        exclusions = self._areas("exclusion")
        if excluded := [shape for shape in exclusions if repr(shape.name) not in small_holes]:
            notes.append(f"Cut out: {self._listed(excluded)}. A drone's way may still cross it.")
        if small := [shape for shape in exclusions if repr(shape.name) in small_holes]:
            notes.append(f"Too small to cut out a cell, and so flown over: {self._listed(small)}.")
        left_out = [f"{shape.name!r}, by `ignore`" for shape in self._ignored]
        used = {shape.name for shape in surveyed}
        if paths := [s for s in self._shapes if not s.has_area and s.name not in used]:
            left_out.append(f"points and lines, which hold no ground ({len(paths):,})")
        if left_out or self._unread:
            notes.append(f"Left out: {some([*left_out, *self._unread], '; ')}.")
        return notes

    def _warnings(self) -> list[str]:
        warnings = []
        if nested := self._nested():
            pairs = [f"{inner!r} in {outer!r}" for inner, outer in nested.items()]
            warnings.append(
                f"a polygon that lies inside another is surveyed too: {some(pairs)}. Name it in "
                "`area.keep_out` if it is an obstacle, and otherwise in `area.ignore`"
            )
        surveyed = self._surveyed()
        hidden = [repr(shape.name) for shape in surveyed if shape.hidden]
        if 0 < len(hidden) < len(surveyed):
            warnings.append(
                f"a polygon that the file hides is surveyed too: {some(hidden)}. Name it in "
                "`area.ignore`, or show it and save the file again"
            )
        if self._unread:
            warnings.append(f"left out {some(self._unread, '; ')}")
        return warnings

    def _listed(self, shapes: Sequence[Shape]) -> str:
        phrases = []
        for shape in shapes:
            holes = f", less {count(len(shape.rings) - 1, 'hole')}" if shape.rings[1:] else ""
            phrases.append(f"{shape.name!r} ({self._geometry(shape).area:,.0f} m^2{holes})")
        return some(phrases)

    def _place(self, ring: np.ndarray) -> np.ndarray:
        return to_local(self.origin, ring[:, 1], ring[:, 0], self.origin.altitude)[:2].T

    def _geometry(self, shape: Shape) -> Any:
        try:
            return geometry(shape)
        except ValueError as error:
            raise InputError(self.path, f"{shape.name!r}: {error}") from None


@dataclass(frozen=True, kw_only=True)
class _Drawn(Priority):
    drawn: tuple[Any, ...] = field(repr=False)

    def geometries(self) -> Sequence[Any]:
        return self.drawn


def _named(shapes: Sequence[Shape]) -> list[Shape]:
    """Give each shape a name of its own. Those that share one, or have none, are numbered."""
    names = [shape.name or _UNNAMED[shape.role] for shape in shapes]
    for i, shape in enumerate(shapes):
        if not (shape.name or shape.has_area):
            names[i] = "path"
    totals, so_far = Counter(names), Counter[str]()
    named = []
    for shape, name in zip(shapes, names, strict=True):
        so_far[name] += 1
        named.append(shape._replace(name=name if totals[name] == 1 else f"{name} {so_far[name]}"))
    return named


def _chosen(
    path: FilePath, shapes: Sequence[Shape], keep_out: Collection[str], ignore: Collection[str]
) -> tuple[list[Shape], list[Shape]]:
    """Return the shapes to use, each in its role, and those to ignore."""
    used, ignored = [], []
    known = set()
    for drawn, shape in zip(shapes, _named(shapes), strict=True):
        names = {drawn.name, shape.name} - {""}  # a name that several share means them all
        known |= names
        if not names.isdisjoint(ignore):
            ignored.append(shape)
        elif not names.isdisjoint(keep_out):
            used.append(shape._replace(role="exclusion", is_polygon=not shape.radius))
        else:
            used.append(shape)
    for name in (*keep_out, *ignore):
        if name not in known:
            raise InputError(path, f"it has no shape {name!r}. {suggest(name, sorted(known))}")
    if not used:
        raise InputError(path, "`ignore` leaves nothing of it")
    return used, ignored


def _common(geometries: Sequence[Any]) -> Any:
    return functools.reduce(lambda first, second: first.intersection(second), geometries)
