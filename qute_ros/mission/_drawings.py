"""Tell a drawing's format by its contents, and read it or say how to convert it."""

from __future__ import annotations

import io
import json
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.parsers import expat

import numpy as np

from qute_ros._errors import InputError
from qute_ros.mission._kml import read_kml, read_kmz
from qute_ros.mission._mission_planner import read_polygon, read_waypoints
from qute_ros.mission._shapes import (
    FORMATS,
    MAX_BYTES,
    Contents,
    Role,
    Shape,
    clean_name,
    metres,
    points,
)
from qute_ros.tables import FilePath, read_bytes, read_text

_GEOMETRIES = ("Point", "LineString", "Polygon")
_NAME_KEYS = ("name", "title", "label")  # of a GeoJSON feature's properties, in any letter case
_SHAPEFILE = "an Esri shapefile"
# Formats that GDAL converts, each with a pattern that its first bytes match.
_FOREIGN = {
    _SHAPEFILE: rb"\A\x00\x00\x27\x0a",
    "a GeoPackage or SpatiaLite file": rb"\ASQLite format 3",
    "a FlatGeobuf file": rb"\Afgb\x03",
    "a DXF drawing": rb"\A\s*(0\s+SECTION|999\s)|\AAutoCAD Binary DXF",
    "a GPX file": rb"\A[^{]*<gpx[\s>]",
    "a GML file": rb"\A[^{]*<(\w+:)?FeatureCollection[\s>]",
    "TopoJSON": rb'"type"\s*:\s*"Topology"',
    "Esri JSON": rb'"geometryType"\s*:\s*"esriGeometry',
}
_CONVERT = (
    "Export it from QGIS as GeoJSON in EPSG:4326, or run "
    "`ogr2ogr -t_srs EPSG:4326 area.geojson FILE`"
)


def read_drawing(path: FilePath) -> Contents:
    """Return what a file draws."""
    try:
        contents = _read(path, read_bytes(path, limit=MAX_BYTES))
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(path, f"this is not {FORMATS}: {error.msg}", error.lineno) from None
    except expat.ExpatError as error:
        cause = f"this is not valid KML: {expat.ErrorString(error.code)}"
        raise InputError(path, cause, error.lineno) from None
    except ValueError as error:
        raise InputError(path, str(error)) from None
    except KeyError as error:
        raise InputError(path, f"the key {error} is missing. Is this {FORMATS}?") from None
    except (TypeError, AttributeError, IndexError, OverflowError, RecursionError):
        raise InputError(path, f"this is not laid out as {FORMATS} is") from None
    if not contents.shapes:
        unread = f". Left out: {'; '.join(contents.unread[:3])}" if contents.unread else ""
        raise InputError(path, f"it holds no polygon, line or geofence{unread}")
    return contents


def _read(path: FilePath, data: bytes) -> Contents:
    if data.startswith(b"PK"):
        return _read_archive(data)
    for kind, pattern in _FOREIGN.items():
        if re.search(pattern, data[:1000]):
            raise ValueError(f"this is {kind}, which is not read. {_CONVERT}")
    if _looks_like_xml(data):
        return read_kml(path, data)
    text = read_text(path, limit=MAX_BYTES).replace("\xa0", " ")
    start = text.lstrip()
    suffix = Path(path).suffix.lower()
    if start.startswith("QGC WPL"):
        return read_waypoints(text)
    if re.match(r"(SRID=\d+;)?(MULTI)?POLYGON\b", start, re.IGNORECASE):
        raise ValueError(f"this is well-known text (WKT), which is not read. {_CONVERT}")
    is_json = start.startswith(("{", "["))
    if not is_json and (start.startswith("#saved by") or suffix in (".poly", ".fen")):
        return read_polygon(text, is_fence=suffix == ".fen")
    tree = json.loads(text)
    if isinstance(tree, dict) and "fileType" in tree:
        return _plan(tree)
    return Contents(list(_geojson(tree)))


def _read_archive(data: bytes) -> Contents:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            names = archive.namelist()
            if documents := [name for name in names if name.lower().endswith(".kml")]:
                return read_kmz(archive, min(documents, key=lambda name: name.count("/")))
    except RecursionError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        raise ValueError("the archive is damaged, cut short or encrypted") from None
    if any(name.lower().endswith(".shp") for name in names):
        raise ValueError(f"the archive holds {_SHAPEFILE}, which is not read. Unzip it. {_CONVERT}")
    raise ValueError(f"the archive holds no KML. Export it as {FORMATS}")


def _looks_like_xml(data: bytes) -> bool:
    """Say whether it starts with "<", in UTF-8, UTF-16 or UTF-32, after any mark or white space."""
    start = data[:200].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    return start.startswith(b"<")


def _geojson(item: Any, name: str = "") -> Iterator[Shape]:
    """Yield the shapes of an object of RFC 7946."""
    if item is None:  # a feature with no place
        return
    kind = item["type"]
    system = str((item.get("crs") or {}).get("properties", {}).get("name", "4326"))
    if not re.search(r"CRS:?84|4326|4979|4258|4269|4283|7844", system):  # all within 2 m
        raise ValueError(f"its coordinates are in {system[:60]}. Save it in WGS 84 (EPSG:4326)")
    if kind == "Feature":
        yield from _geojson(item["geometry"], _feature_name(item.get("properties")))
    elif kind in ("FeatureCollection", "GeometryCollection"):
        for member in item["features" if kind == "FeatureCollection" else "geometries"]:
            yield from _geojson(member, name)
    elif (single := kind.removeprefix("Multi")) in _GEOMETRIES:
        parts = item["coordinates"] if kind.startswith("Multi") else [item["coordinates"]]
        for part in parts:
            if not part:
                continue
            if single == "Point":
                yield Shape([points([part])], is_polygon=False, name=name)
            elif single == "LineString":
                yield Shape([points(part)], is_polygon=False, name=name)
            else:
                yield Shape([points(ring) for ring in part], name=name)
    else:
        raise ValueError(f"{kind[:40]!r} is not a type of GeoJSON")


def _feature_name(properties: Any) -> str:
    if not isinstance(properties, dict):
        return ""
    by_key = {key.lower(): value for key, value in properties.items()}
    names = (clean_name(by_key.get(key)) for key in _NAME_KEYS)
    return next(filter(None, names), "")


def _plan(plan: Any) -> Contents:
    """Return a QGroundControl plan's surveys, corridor scans and geofences."""

    def rings(rows: Any) -> list[np.ndarray]:
        return [points(rows, latitude_first=True)]

    contents = Contents()
    shapes = contents.shapes
    mission, fence = plan.get("mission") or {}, plan.get("geoFence") or {}
    for item in mission.get("items", []):
        kind = item.get("complexItemType", "").lower()
        if kind == "survey":
            shapes.append(Shape(rings(item["polygon"]), name="survey"))
        elif kind == "corridorscan":
            radius = metres(item["CorridorWidth"]) / 2
            shapes.append(Shape(rings(item["polyline"]), False, radius, name="corridor"))
        elif kind == "structurescan":
            contents.unread.append("a structure scan, which covers no ground")
    if fence.get("polygon"):  # in the first version of the format
        shapes.append(Shape(rings(fence["polygon"]), role="inclusion"))
    for item in (*fence.get("polygons", []), *fence.get("circles", [])):
        role: Role = "inclusion" if item["inclusion"] else "exclusion"
        if circle := item.get("circle"):
            centre = (
                mission["plannedHomePosition"] if item.get("homeCentered") else circle["center"]
            )
            shapes.append(Shape(rings([centre]), False, metres(circle["radius"]), role))
        else:
            shapes.append(Shape(rings(item["polygon"]), role=role))
    return contents
