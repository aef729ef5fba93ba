"""Build SDF as an element tree, so that no text from a mission can become markup."""

from __future__ import annotations

import xml.etree.ElementTree as ET
from pathlib import Path
from xml.etree.ElementTree import Element

Colour = tuple[float, float, float]
Pose = tuple[float, float, float, float, float, float]  # x, y, z, roll, pitch, yaw


def tag(kind: str, /, *children: Element, name: str | None = None, **values: object) -> Element:
    """Return an element. A keyword is a child that holds a value, or an attribute if `name_`."""
    element = Element(kind, {} if name is None else {"name": name})
    for key, value in values.items():
        if key.endswith("_"):
            element.set(key[:-1], _text(value))
        else:
            ET.SubElement(element, key).text = _text(value)
    element.extend(children)
    return element


def at(x: float, y: float, z: float, *, pitch: float = 0, yaw: float = 0) -> Pose:
    """Return a pose with no roll."""
    return x, y, z, 0, pitch, yaw


def box(x: float, y: float, z: float) -> Element:
    """Return the geometry of a box with these sides."""
    return tag("geometry", tag("box", size=(x, y, z)))


def cylinder(radius: float, length: float) -> Element:
    """Return the geometry of an upright cylinder."""
    return tag("geometry", tag("cylinder", radius=radius, length=length))


def sphere(radius: float) -> Element:
    """Return the geometry of a sphere."""
    return tag("geometry", tag("sphere", radius=radius))


def visual(
    name: str,
    geometry: Element,
    pose: Pose,
    colour: Colour,
    *,
    opacity: float = 1,
    shadow: bool = True,
) -> Element:
    """Return a shape of one colour."""
    material = tag("material", ambient=(*colour, 1), diffuse=(*colour, 1))
    looks = {"pose": pose, "transparency": 1 - opacity, "cast_shadows": shadow}
    return tag("visual", geometry, material, name=name, **looks)


def write(world: Element, path: Path) -> Path:
    """Save a world as SDF 1.7, the newest version that Gazebo Classic reads."""
    tree = ET.ElementTree(tag("sdf", world, version_="1.7"))
    ET.indent(tree)
    tree.write(path, encoding="utf-8", xml_declaration=True)
    return path


def _text(value: object) -> str:
    if isinstance(value, tuple):
        return " ".join(map(_text, value))
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)
