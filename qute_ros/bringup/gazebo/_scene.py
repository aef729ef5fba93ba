"""What both Gazebos show around the drones: the ground, the survey area and the signals."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element

from qute_ros.bringup.gazebo._quadrotor import colour
from qute_ros.bringup.gazebo._sdf import Colour, Pose, at, box, cylinder, sphere, tag, visual
from qute_ros.mission import Area, Leak, Mission, Plume, Source, Wind

ODOM_RATE = 10  # Hz
CLOCK_RATE = 20  # Hz: every node in the swarm pays for every message
SKY, SHADE = (0.72, 0.83, 0.94, 1), (0.5, 0.5, 0.55, 1)

_MOST_LINES = 100  # a finer grid is drawn with some lines left out
_RINGS = 8
_PUFFS = 12
_GROUND = 20  # times the mission's extent
_LEAST_GROUND, _DEPTH = 2100.0, 100.0  # metres
_GRASS = (0.3, 0.4, 0.29)
_FIELD = (0.58, 0.62, 0.56)
_LINE = (0.92, 0.93, 0.9)
_PLUME, _LATE_PLUME = (1.0, 0.36, 0.05), (0.6, 0.25, 0.9)
_SOURCE = (1.0, 0.85, 0.1)


class _Extent(NamedTuple):
    x: float
    y: float
    side: float


def scene(mission: Mission, step: float, *, endless: bool) -> Element:
    """Return a world without drones, which runs in real time in steps of this many seconds.

    `endless` says whether this Gazebo's planes are. Current Gazebo makes each a 2,100 m box.
    """
    x, y, side = _extent(mission)
    width = ground_width(mission)
    if endless:
        floor = tag("collision", tag("geometry", tag("plane", size=(width, width))), name="ground")
    else:
        slab = box(width, width, _DEPTH)
        below = at(x, y, -_DEPTH / 2)
        floor = tag("collision", slab, name="ground", pose=below)
    # Paint lies under z = 0, in layers thick enough for the depth buffer to tell them apart.
    grass = visual("grass", box(width, width, 0.1), at(x, y, -0.3), _GRASS, shadow=False)
    ground = tag("link", floor, grass, name="ground")
    if mission.area:
        ground.extend(_survey(mission, mission.area))
    for number, plume in enumerate(mission.world.plumes):
        ground.extend(_plume(f"plume_{number}", plume))
    for number, leak in enumerate(mission.world.leaks):
        ground.extend(_leak(f"leak_{number}", leak, mission.world.wind))
    for number, source in enumerate(mission.world.sources):
        ground.extend(_source(f"source_{number}", source, side / 200))
    physics = {"max_step_size": step, "real_time_factor": 1, "real_time_update_rate": 1 / step}
    sun = {"cast_shadows": True, "diffuse": (0.7, 0.68, 0.62, 1), "direction": (0.2, 0.3, -1)}
    # These names hold a hyphen, which no drone's name can.
    return tag(
        "world",
        tag("physics", name="real-time", type_="ode", **physics),
        tag("scene", ambient=SHADE, background=SKY, grid=False, origin_visual=False),
        tag("light", name="the-sun", type_="directional", **sun),
        tag("model", ground, name="the-field", static=True),
        name="qute",
    )


def viewpoint(mission: Mission) -> Pose:
    """Return a camera pose that looks north over the whole mission."""
    x, y, side = _extent(mission)
    return at(x, y - 0.95 * side, 0.55 * side, pitch=math.radians(32), yaw=math.pi / 2)


def ground_width(mission: Mission) -> float:
    """Return the side in metres of the square of ground, whose middle is the mission's."""
    return max(_GROUND * _extent(mission).side, _LEAST_GROUND)


def _extent(mission: Mission) -> _Extent:
    points = [p for drone in mission.drones for p in (drone.start, *drone.flight.waypoints)]
    points += [d.flight.rendezvous.position for d in mission.drones if d.flight.rendezvous]
    if area := mission.area:
        points += [area.corner, (area.corner[0] + area.size[0], area.corner[1] + area.size[1])]
    xs, ys = zip(*points, strict=True)
    side = max(max(xs) - min(xs), max(ys) - min(ys), 20.0)
    return _Extent((min(xs) + max(xs)) / 2, (min(ys) + max(ys)) / 2, side)


def _survey(mission: Mission, area: Area) -> Iterator[Element]:
    """Draw the cells, and tint each drone's own with its colour."""
    west, south = area.corner
    width, height = area.size
    cell = area.cell
    x, y = west + width / 2, south + height / 2
    yield visual("area", box(width, height, 0.02), at(x, y, -0.15), _FIELD, shadow=False)
    for number, drone in enumerate(mission.drones):
        if block := drone.block:
            columns, rows = block.columns, block.rows
            across, up = (columns.start + columns.stop) / 2, (rows.start + rows.stop) / 2
            pose = at(west + across * cell, south + up * cell, -0.08)
            r, g, b = (0.88 * f + 0.12 * c for f, c in zip(_FIELD, colour(number), strict=True))
            shape = box(len(columns) * cell, len(rows) * cell, 0.02)
            yield visual(f"block_{number}", shape, pose, (r, g, b), shadow=False)
    every = math.ceil(max(area.shape) / _MOST_LINES)
    thick = 0.02 * cell * every
    for i in range(0, area.shape[0] + 1, every):
        pose = at(west + i * cell, y, -0.01)
        yield visual(f"column_{i}", box(thick, height, 0.02), pose, _LINE, shadow=False)
    for j in range(0, area.shape[1] + 1, every):
        pose = at(x, south + j * cell, -0.01)
        yield visual(f"row_{j}", box(width, thick, 0.02), pose, _LINE, shadow=False)


def _plume(name: str, plume: Plume) -> Iterator[Element]:
    """Draw a haze that thickens towards the source."""
    paint = _paint(plume.start, _PLUME)
    yield visual(f"{name}_source", sphere(plume.radius / 30), at(*plume.center, 0), paint)
    for ring in range(_RINGS):
        shape = cylinder(plume.radius * (1 - ring / _RINGS), 0.02)
        pose = at(*plume.center, 0.1 * (ring + 1))
        yield visual(f"{name}_{ring}", shape, pose, paint, opacity=0.16, shadow=False)


def _leak(name: str, leak: Leak, wind: Wind) -> Iterator[Element]:
    """Draw a trail of puffs that grow and fade down the mean wind."""
    paint = _paint(leak.start, _PLUME)
    x, y = leak.position
    yield visual(f"{name}_source", sphere(leak.radius), at(x, y, leak.height), paint)
    for puff in range(1, _PUFFS + 1):
        way = leak.reach * (puff / _PUFFS) ** 1.5
        pose = at(x + way * math.cos(wind.heading), y + way * math.sin(wind.heading), leak.height)
        shape = sphere(leak.radius + leak.spread * way)
        opacity = 0.5 / math.sqrt(puff)
        yield visual(f"{name}_{puff}", shape, pose, paint, opacity=opacity, shadow=False)


def _source(name: str, source: Source, size: float) -> Iterator[Element]:
    """Draw a drum in rings, each twice as wide as the last, and so with a quarter of its signal."""
    paint = _paint(source.start, _SOURCE)
    yield visual(f"{name}_drum", cylinder(size, 2 * size), at(*source.position, size), paint)
    for ring in range(1, 5):
        shape = cylinder(size * 2**ring, 0.02)
        pose = at(*source.position, 0.5 - 0.1 * ring)
        yield visual(f"{name}_{ring}", shape, pose, paint, opacity=0.25, shadow=False)


def _paint(start: float, early: Colour) -> Colour:
    """Scenery is static, so a signal that starts late is told apart by being violet."""
    return _LATE_PLUME if start else early
