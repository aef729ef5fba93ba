"""finds.kml and finds.gpx: where to send a crew, for Google Earth and for a phone or a GPS."""

from __future__ import annotations

import html
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from qute_ros._version import VERSION as RELEASE
from qute_ros.record import Run, sentences, summarize, write_atomically
from qute_ros.report._geometry import circle

VERSION = 1
_KML = "http://www.opengis.net/kml/2.2"
_GPX = "http://www.topografix.com/GPX/1/1"
_EXTENSION = "urn:qute-ros:gpx:1"  # GPX allows fields of our own only in a namespace of our own
_KML_COLOURS = {"confirmed": "ff1234bf", "lead": "ff14c8ff"}  # opacity, blue, green, red
_GPX_SYMBOLS = {"confirmed": "Flag, Red", "lead": "Flag, Blue"}  # as Garmin names them
_SOURCE_FACTS = ("source", "find", "confirmed", "sensor", "kind", "basis", "radius", "strength")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")

Summary = dict[str, Any]


@dataclass(frozen=True)
class Waypoint:
    """A source, or a channel that was found and has a place."""

    name: str  # short, for the screen of a GPS
    status: str  # "confirmed" or "lead"
    latitude: float
    longitude: float
    description: str
    facts: dict[str, Any]  # for programs
    ring: list[list[float]] | None  # the longitudes and latitudes of its radius


def write_crew_files(run: Run, out: Path) -> None:
    """Write both files. The run must have a geographic origin."""
    summary = summarize(run)
    waypoints = _waypoints(run, summary)
    for name, root in (("kml", _kml(summary, waypoints)), ("gpx", _gpx(summary, waypoints))):
        ElementTree.indent(root)
        text = _NOT_IN_XML.sub("\ufffd", ElementTree.tostring(root, encoding="unicode"))
        document = f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n'
        write_atomically(out / f"finds.{name}", document.encode())


def _waypoints(run: Run, summary: Summary) -> list[Waypoint]:
    """Return those of the last epoch, and then of each one before it."""
    waypoints = []
    for epoch in (summary, *reversed(summary["earlier_epochs"])):
        suffix = "" if epoch is summary else f" epoch {epoch['epoch']}"
        for source in epoch["sources"]:
            waypoints.append(_of_source(run, summary, source | {"epoch": epoch["epoch"]}, suffix))
        for find in epoch["finds"]:
            if find["channel"] and find["latitude"] is not None:
                waypoints.append(_of_channel(find | {"epoch": epoch["epoch"]}, suffix))
    return waypoints


def _of_source(run: Run, summary: Summary, source: dict[str, Any], suffix: str) -> Waypoint:
    is_confirmed = source["confirmed"]
    what = "A confirmed source" if is_confirmed else "Only a lead: a possible source"
    lines = [f"{what} of {source['sensor']}, {sentences.source_place(source)}."]
    if strength := sentences.source_strength(source, summary["units"]):
        lines.append(f"Strength {strength}.")
    facts = {key: source[key] for key in (*_SOURCE_FACTS, "epoch")}
    return Waypoint(
        name=f"S{source['source']}{'' if is_confirmed else ' lead'}{suffix}",
        status="confirmed" if is_confirmed else "lead",
        latitude=source["latitude"],
        longitude=source["longitude"],
        description=" ".join(lines),
        facts=facts | {"unit": summary["units"].get(source["sensor"])},
        ring=circle(run.header, (source["x"], source["y"]), source["radius"]),
    )


def _of_channel(find: dict[str, Any], suffix: str) -> Waypoint:
    return Waypoint(
        name=f"{find['strongest']}{'' if find['confirmed'] else ' lead'}{suffix}",
        status="confirmed" if find["confirmed"] else "lead",
        latitude=find["latitude"],
        longitude=find["longitude"],
        description=f"The sensor {find['sensor']} found a signal here, at {find['time']:,.1f} s.",
        facts={key: find[key] for key in ("find", "confirmed", "sensor", "epoch")},
        ring=None,
    )


def _about(summary: Summary) -> str:
    """Return the result with its warnings, so that an empty file is not taken for an all-clear."""
    lines = [f"{sentences.headline(summary)}.", f"Flight {summary['flight']}."]
    if not summary["complete"]:
        lines.append("The run stopped early.")
    lines += [sentences.state_counts(summary), *sentences.about_sources(summary)]
    lines += [f"Warning, {warning.rstrip('.')}." for warning in summary["warnings"]]
    return " ".join(lines)


def _kml(summary: Summary, waypoints: list[Waypoint]) -> Element:
    root = Element("kml", xmlns=_KML)
    document = _add(root, "Document")
    _add(document, "name", summary["name"])
    _kml_description(document, _about(summary))
    for status, colour in _KML_COLOURS.items():
        style = _add(document, "Style", id=status)
        _add(_add(style, "IconStyle"), "color", colour)
        line = _add(style, "LineStyle")
        _add(line, "color", colour)
        _add(line, "width", 3)
    _kml_data(document, {"version": VERSION})

    points, rings = _add(document, "Folder"), _add(document, "Folder")
    _add(points, "name", "Sources")
    _add(rings, "name", "Radii")
    for waypoint in waypoints:
        placemark = _placemark(points, waypoint.name, waypoint)
        _kml_data(placemark, waypoint.facts)
        place = [waypoint.longitude, waypoint.latitude]
        _add(_add(placemark, "Point"), "coordinates", _coordinates([place]))
        if waypoint.ring:
            line = _add(_placemark(rings, f"{waypoint.name} radius", waypoint), "LineString")
            _add(line, "tessellate", 1)  # follow the terrain
            _add(line, "coordinates", _coordinates(waypoint.ring))
    return root


def _placemark(folder: Element, name: str, waypoint: Waypoint) -> Element:
    placemark = _add(folder, "Placemark")
    _add(placemark, "name", name)
    _kml_description(placemark, waypoint.description)
    _add(placemark, "styleUrl", f"#{waypoint.status}")
    return placemark


def _kml_description(feature: Element, text: str) -> None:
    _add(feature, "description", html.escape(text, quote=False))  # viewers read it as HTML


def _kml_data(feature: Element, facts: dict[str, Any]) -> None:
    data = _add(feature, "ExtendedData")
    for name, value in facts.items():
        if value is not None:
            _add(_add(data, "Data", name=name), "value", value)


def _coordinates(places: list[list[float]]) -> str:
    return " ".join(f"{_longitude(east)},{north:.8f}" for east, north in places)


def _gpx(summary: Summary, waypoints: list[Waypoint]) -> Element:
    namespaces = {"xmlns": _GPX, "xmlns:qute": _EXTENSION}
    root = Element("gpx", namespaces, version="1.1", creator=f"qute_ros {RELEASE}")
    metadata = _add(root, "metadata")
    _add(metadata, "name", summary["name"])
    _add(metadata, "desc", _about(summary))
    _add(_add(metadata, "extensions"), "qute:version", VERSION)
    for waypoint in waypoints:
        point = _add(
            root, "wpt", lat=f"{waypoint.latitude:.8f}", lon=_longitude(waypoint.longitude)
        )
        _add(point, "name", waypoint.name)
        _add(point, "cmt", waypoint.description)  # a GPS shows this one, and a phone the next
        _add(point, "desc", waypoint.description)
        _add(point, "sym", _GPX_SYMBOLS[waypoint.status])
        _add(point, "type", waypoint.status)
        extensions = _add(point, "extensions")
        for name, value in waypoint.facts.items():
            if value is not None:
                _add(extensions, f"qute:{name}", value)
    return root


def _longitude(degrees: float) -> str:
    """Return it from -180 to just under 180, as both formats ask."""
    return f"{(round(degrees, 8) + 180) % 360 - 180:.8f}"


def _add(parent: Element, tag: str, text: object = None, /, **attributes: str) -> Element:
    element = ElementTree.SubElement(parent, tag, attributes)
    if isinstance(text, bool):
        element.text = str(text).lower()
    elif text is not None:
        element.text = str(text)
    return element
