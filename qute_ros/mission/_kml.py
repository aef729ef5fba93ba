"""The shapes in a KML file, or in a KMZ archive."""

from __future__ import annotations

import contextlib
import posixpath
import re
import zipfile
from urllib.parse import unquote
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import numpy as np

from qute_ros.mission._shapes import MAX_BYTES, Contents, Shape, clean_name, points
from qute_ros.tables import FilePath, read_text

_MOST_LINKED = 1000  # files in one archive


def read_kml(path: FilePath, data: bytes) -> Contents:
    """Return what a KML file draws. It follows no link."""
    reader = _Reader()
    reader.walk(_xml_file(path, data))
    reader.contents.unread += [f"the link to {target[:80]}" for target, _ in reader.links]
    return reader.contents


def read_kmz(archive: zipfile.ZipFile, main: str) -> Contents:
    """Return what an archive's main file draws.

    A file with no polygon of its own may link to others in the archive, as GIS programs write it.
    """
    contents = Contents()
    queue, seen = [(main, False)], {main}
    room = MAX_BYTES
    while queue:
        name, hidden = queue.pop(0)
        with archive.open(name) as file:
            text = file.read(room + 1)
        room -= len(text)
        if room < 0 or len(seen) > _MOST_LINKED:
            raise ValueError(f"its KML is larger than the limit of {MAX_BYTES:,} bytes")
        reader = _Reader()
        reader.walk(_xml(text), hidden=hidden)
        contents.shapes += reader.contents.shapes
        contents.unread += reader.contents.unread
        follows = name != main or not any(shape.is_polygon for shape in contents.shapes)
        for target, is_hidden in reader.links:
            inner = _inner_file(archive, name, target)
            if inner is None or not follows:
                contents.unread.append(f"the link to {target[:80]}")
            elif inner not in seen:
                seen.add(inner)
                queue.append((inner, is_hidden))
    return contents


def _inner_file(archive: zipfile.ZipFile, source: str, target: str) -> str | None:
    target = target.replace("\\", "/")
    for written in (target, unquote(target)):
        name = posixpath.normpath(posixpath.join(posixpath.dirname(source), written))
        if name.lower().endswith(".kml") and name in archive.namelist():
            return name
    return None


class _Reader:
    """Gathers one document's shapes, and its links with whether each is hidden."""

    def __init__(self) -> None:
        self.contents = Contents()
        self.links: list[tuple[str, bool]] = []

    def walk(self, element: Element, name: str = "", *, hidden: bool = False) -> None:
        if (element.findtext("visibility") or "").strip() in ("0", "false"):
            hidden = True  # and so is all inside it
        if element.tag == "Placemark":
            name = clean_name(element.findtext("name"))
        if element.tag == "NetworkLink":
            target = element.findtext("Link/href") or element.findtext("Url/href") or ""
            self.links.append((target.strip(), hidden))
        elif element.tag == "Polygon":
            outline = _rings(element, "outerBoundaryIs/LinearRing/coordinates")
            holes = _rings(element, "innerBoundaryIs/LinearRing/coordinates")
            if outline:
                self.contents.shapes.append(Shape(outline + holes, name=name, hidden=hidden))
            else:
                self._note_empty(element, name)
        elif element.tag in ("LinearRing", "LineString", "Point"):
            rings = _rings(element, "coordinates")
            is_polygon = element.tag == "LinearRing"
            for ring in rings:
                self.contents.shapes.append(Shape([ring], is_polygon, name=name, hidden=hidden))
            if not rings:
                self._note_empty(element, name)
        else:
            for child in element:
                self.walk(child, name, hidden=hidden)

    def _note_empty(self, element: Element, name: str) -> None:
        label = repr(name) if name else f"a {element.tag}"
        self.contents.unread.append(f"{label}, which has no coordinates")


def _rings(element: Element, path: str) -> list[np.ndarray]:
    """Return the lists of points that are not empty."""
    rings = []
    for found in element.iterfind(path):
        words = re.sub(r"\s*,\s*", ",", found.text or "").split()
        if words:
            rings.append(points([word.split(",") for word in words]))
    return rings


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
