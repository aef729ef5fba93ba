"""The shapes in a GeoJSON, KML, KMZ or QGroundControl file, in degrees."""

from __future__ import annotations

import contextlib
import io
import json
import math
import re
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any, Literal, NamedTuple
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import numpy as np

from qute_ros._errors import InputError
from qute_ros.tables import FilePath, read_bytes, read_text

MAX_BYTES = 50_000_000

_FORMATS = "GeoJSON, KML, KMZ or a QGroundControl .plan"
_GEOMETRIES = ("Point", "LineString", "Polygon")


class Shape(NamedTuple):
    """A polygon's outline and holes, or one path: a line, or a single point."""

    rings: list[np.ndarray]  # rows of longitude and latitude; or of x and y, once placed
    is_polygon: bool = True
    radius: float = 0.0  # metres round a path
    role: Literal["ground", "inclusion", "exclusion"] = "ground"


def read_shapes(path: FilePath) -> list[Shape]:
    """Return what a file draws. Its contents tell its format."""
    data = read_bytes(path, limit=MAX_BYTES)
    try:
        if data.startswith(b"PK"):
            shapes = list(_kml(_xml(_unzipped(path, data))))
        elif _looks_like_xml(data):
            shapes = list(_kml(_xml_file(path, data)))
        else:
            tree = json.loads(read_text(path, limit=MAX_BYTES).replace("\xa0", " "))
            is_plan = isinstance(tree, dict) and "fileType" in tree
            shapes = list(_plan(tree) if is_plan else _geojson(tree))
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(path, f"this is not {_FORMATS}: {error.msg}", error.lineno) from None
    except expat.ExpatError as error:
        cause = f"this is not valid KML: {expat.ErrorString(error.code)}"
        raise InputError(path, cause, error.lineno) from None
    except ValueError as error:
        raise InputError(path, str(error)) from None
    except KeyError as error:
        raise InputError(path, f"the key {error} is missing. Is this {_FORMATS}?") from None
    except (TypeError, AttributeError, IndexError, OverflowError, RecursionError):
        raise InputError(path, f"this is not laid out as {_FORMATS} is") from None
    if not shapes:
        raise InputError(path, "it holds no polygon, line or geofence")
    return shapes


def _looks_like_xml(data: bytes) -> bool:
    """Say whether it starts with "<", in UTF-8, UTF-16 or UTF-32, after any mark or white space."""
    start = data[:200].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    return start.startswith(b"<")


def _points(rows: Any, *, latitude_first: bool = False) -> np.ndarray:
    try:
        lists = [row for row in rows if isinstance(row, list)]
        points = np.array([(float(row[0]), float(row[1])) for row in lists])
    except (TypeError, ValueError, IndexError, KeyError):
        points = np.empty(0)
    if not len(points) or len(points) != len(rows):
        raise ValueError(f"{str(rows)[:60]} is not a list of points, each of two numbers")
    if latitude_first:
        points = points[:, ::-1]
    fits = (np.abs(points) <= (360, 90)).all(axis=1)
    if not fits.all():
        order = "latitude, then longitude" if latitude_first else "longitude, then latitude"
        point = ", ".join(map(str, rows[fits.argmin()][:2]))
        raise ValueError(f"the point {point} is not a {order}. Save it in WGS 84 (EPSG:4326)")
    return points


def _geojson(item: Any) -> Iterator[Shape]:
    """Yield the shapes of an object of RFC 7946."""
    if item is None:  # a feature with no place
        return
    kind = item["type"]
    system = str((item.get("crs") or {}).get("properties", {}).get("name", "4326"))
    if not re.search(r"CRS:?84|4326|4979|4258|4269|4283|7844", system):  # all within 2 m
        raise ValueError(f"its coordinates are in {system[:60]}. Save it in WGS 84 (EPSG:4326)")
    if kind == "Feature":
        yield from _geojson(item["geometry"])
    elif kind in ("FeatureCollection", "GeometryCollection"):
        for member in item["features" if kind == "FeatureCollection" else "geometries"]:
            yield from _geojson(member)
    elif (single := kind.removeprefix("Multi")) in _GEOMETRIES:
        parts = item["coordinates"] if kind.startswith("Multi") else [item["coordinates"]]
        for part in parts:
            if not part:
                continue
            if single == "Point":
                yield Shape([_points([part])], is_polygon=False)
            elif single == "LineString":
                yield Shape([_points(part)], is_polygon=False)
            else:
                yield Shape([_points(ring) for ring in part])
    else:
        raise ValueError(f"{kind[:40]!r} is not a type of GeoJSON")


def _plan(plan: Any) -> Iterator[Shape]:
    """Yield a plan's surveys, corridor scans and geofences."""

    def rings(rows: Any) -> list[np.ndarray]:
        return [_points(rows, latitude_first=True)]

    def metres(number: Any) -> float:
        if not 0 < float(number) < math.inf:
            raise ValueError(f"a radius or width of {number} m holds no ground")
        return float(number)

    mission, fence = plan.get("mission") or {}, plan.get("geoFence") or {}
    for item in mission.get("items", []):
        kind = item.get("complexItemType", "").lower()
        if kind == "survey":
            yield Shape(rings(item["polygon"]))
        elif kind == "corridorscan":
            yield Shape(rings(item["polyline"]), False, metres(item["CorridorWidth"]) / 2)
    if fence.get("polygon"):  # in the first version of the format
        yield Shape(rings(fence["polygon"]), role="inclusion")
    for item in (*fence.get("polygons", []), *fence.get("circles", [])):
        role: Literal["inclusion", "exclusion"] = "inclusion" if item["inclusion"] else "exclusion"
        if circle := item.get("circle"):
            centre = (
                mission["plannedHomePosition"] if item.get("homeCentered") else circle["center"]
            )
            yield Shape(rings([centre]), False, metres(circle["radius"]), role)
        else:
            yield Shape(rings(item["polygon"]), role=role)


def _unzipped(path: FilePath, data: bytes) -> bytes:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            names = [name for name in archive.namelist() if name.lower().endswith(".kml")]
            if not names:
                raise InputError(path, f"the archive holds no KML. Export it as {_FORMATS}")
            with archive.open(min(names, key=lambda name: name.count("/"))) as file:
                kml = file.read(MAX_BYTES + 1)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        raise InputError(path, "the archive is damaged, cut short or encrypted") from None
    if len(kml) > MAX_BYTES:
        raise InputError(path, f"its KML is larger than the limit of {MAX_BYTES:,} bytes")
    return kml


def _xml_file(path: FilePath, data: bytes) -> Element:
    try:
        return _xml(data)
    except (expat.ExpatError, ValueError, LookupError):  # expat knows few encodings
        declared = re.match(rb"<\?xml[^>]+encoding=.([-\w]+)", data)
        with contextlib.suppress(ValueError, LookupError):
            if declared:
                return _xml(data.decode(declared[1].decode()))
        return _xml(read_text(path, limit=MAX_BYTES).replace("\xa0", " ").lstrip())


def _xml(text: bytes | str) -> Element:
    """Parse XML with no regard to namespaces, which exports often leave undeclared."""

    def refuse(*_: object) -> None:
        raise ValueError("it defines XML entities, which KML has no use for")

    builder = TreeBuilder()
    parser = expat.ParserCreate()
    parser.StartElementHandler = lambda tag, _: builder.start(tag.rpartition(":")[2], {})
    parser.EndElementHandler = lambda tag: builder.end(tag.rpartition(":")[2])
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = refuse
    parser.Parse(text, True)
    return builder.close()


def _kml(element: Element) -> Iterator[Shape]:
    def rings(path: str) -> list[np.ndarray]:
        texts = (re.sub(r"\s*,\s*", ",", found.text or "") for found in element.iterfind(path))
        return [_points([point.split(",") for point in text.split()]) for text in texts]

    if element.tag == "Polygon":
        if not (outline := rings("outerBoundaryIs/LinearRing/coordinates")):
            raise ValueError("a Polygon has no outerBoundaryIs with coordinates")
        yield Shape(outline + rings("innerBoundaryIs/LinearRing/coordinates"))
    elif element.tag in ("LinearRing", "LineString", "Point"):
        yield from (Shape([ring], element.tag == "LinearRing") for ring in rings("coordinates"))
    else:
        for child in element:
            yield from _kml(child)
