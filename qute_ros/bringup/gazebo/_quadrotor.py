"""A survey quadrotor made of boxes and cylinders, the same in every Gazebo."""

from __future__ import annotations

import colorsys
import math
from typing import NamedTuple
from xml.etree.ElementTree import Element

from qute_ros.bringup.gazebo._sdf import Colour, at, box, cylinder, sphere, tag, visual
from qute_ros.mission import Drone

MASS = 5.0  # kg
INERTIA = (0.3, 0.3, 0.5)  # kg m^2
BODY = "base_link"

_ARM = 0.4  # metres from the centre to a rotor, along x and along y
_BLADE = 0.3
_LEG = 0.2
_STEEPEST = 7.0  # m/s^2: leaning any further, a drone strays from its altitude
_DARK = (0.1, 0.11, 0.13)

WIDTH = 2 * (_ARM + _BLADE)


class Rotor(NamedTuple):
    """Where a rotor sits, and whether it turns anticlockwise (1) or clockwise (-1)."""

    link: str
    joint: str
    x: float
    y: float
    direction: int


ROTORS = tuple(
    Rotor(f"rotor_{i}", f"rotor_{i}_joint", x * _ARM, y * _ARM, -x * y)
    for i, (x, y) in enumerate([(1, -1), (-1, 1), (1, 1), (-1, -1)])
)


def model_name(drone: Drone) -> str:
    """Return the name of a drone's model: its own, but for the one that SDF reserves."""
    return "world-drone" if drone.name == "world" else drone.name


def is_fixed(drone: Drone) -> bool:
    """Say whether a drone is a static model, held at its altitude like a sensor on a mast."""
    return drone.flight.pattern == "fixed"


def top_acceleration(drone: Drone) -> float:
    """Return the limit for a drone's controller, in m/s^2."""
    return min(drone.flight.acceleration, _STEEPEST)


def colour(number: int) -> Colour:
    """Return a drone's colour. Steps of the golden ratio keep neighbours' hues apart."""
    return colorsys.hsv_to_rgb((0.58 + 0.618 * number) % 1, 0.8, 1.0)


def quadrotor(drone: Drone, number: int, *, turning: bool) -> Element:
    """Return a drone on the ground: one rigid body, plus four hinged rotors if they are to turn."""
    paint = colour(number)
    body = tag(
        "link",
        _inertial(MASS, INERTIA),
        tag("collision", box(WIDTH, WIDTH, 2 * _LEG), name="hull"),
        visual("fuselage", box(0.46, 0.26, 0.14), at(0, 0, 0), (0.95, 0.95, 0.95)),
        visual("canopy", box(0.3, 0.2, 0.05), at(0.04, 0, 0.09), paint),
        visual("sensor", sphere(0.07), at(0.15, 0, -0.1), _DARK),
        name=BODY,
    )
    if drone.altitude:  # From afar a drone is a speck. This line to the ground shows where it is.
        beam = cylinder(0.06, drone.altitude)
        below = at(0, 0, -drone.altitude / 2 - _LEG)
        body.append(visual("beam", beam, below, paint, opacity=0.45, shadow=False))
    height = max(drone.altitude, _LEG) if is_fixed(drone) else _LEG
    place = {"pose": at(*drone.start, height), "static": is_fixed(drone)}
    model = tag("model", body, name=model_name(drone), **place)
    for name, joint, x, y, direction in ROTORS:
        arm = at(x / 2, y / 2, 0, yaw=math.atan2(y, x))
        body.extend(
            [
                visual(f"{name}_arm", box(math.hypot(x, y), 0.05, 0.04), arm, _DARK),
                visual(f"{name}_leg", cylinder(0.015, _LEG), at(x, y, -_LEG / 2), _DARK),
                visual(f"{name}_motor", cylinder(0.05, 0.1), at(x, y, 0.03), _DARK),
                visual(f"{name}_disc", cylinder(_BLADE, 0.01), at(x, y, 0.08), paint, opacity=0.75),
            ]
        )
        pose = at(x, y, 0.095, yaw=direction)
        blade = box(2 * _BLADE, 0.04, 0.01)
        if turning:
            inertial = _inertial(0.02, (3e-4, 3e-4, 6e-4))
            look = visual("blade", blade, at(0, 0, 0), _DARK)
            axis = tag("axis", tag("limit", lower=-1e16, upper=1e16), xyz=(0, 0, 1))
            model.append(tag("link", inertial, look, name=name, pose=pose))
            model.append(tag("joint", axis, name=joint, type_="revolute", parent=BODY, child=name))
        else:
            body.append(visual(f"{name}_blade", blade, pose, _DARK))
    return model


def _inertial(mass: float, moments: tuple[float, float, float]) -> Element:
    ixx, iyy, izz = moments
    return tag("inertial", tag("inertia", ixx=ixx, iyy=iyy, izz=izz), mass=mass)
