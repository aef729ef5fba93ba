"""Work out each drone's cells, hypotheses and flight from its settings."""

from __future__ import annotations

import dataclasses
import functools
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

from qute_ros.core import MAX_HYPOTHESES
from qute_ros.mission._bind import Binder
from qute_ros.mission._drone import Drone, Hypothesis
from qute_ros.mission._flight import Flight
from qute_ros.mission._grid import CellBlock, share, whole, within
from qute_ros.mission._names import is_topic, name_problem
from qute_ros.mission._spec import DroneSpec, SensorSpec, Settings
from qute_ros.mission._survey import SurveyGrid
from qute_ros.mission._yaml import YamlNode

_LOWEST_LAYER, _LAYERS = 4.0, 16
_PARKING_GAP = 2.0  # metres between drones that have no other place to start


class DroneEntry(NamedTuple):
    """A drone as the file gives it."""

    name: str
    node: YamlNode
    spec: DroneSpec


def build_roster(
    binder: Binder, settings: Settings, entries: list[DroneEntry], root: YamlNode
) -> tuple[tuple[Drone, ...], tuple[Hypothesis, ...]]:
    """Return the drones and the hypotheses, each sorted by name."""
    too_many = f"the mission has more than {MAX_HYPOTHESES:,} hypotheses"
    if sum(len(entry.spec.sensors) for entry in entries) > MAX_HYPOTHESES:
        binder.fail(root, "", too_many)
    try:
        blocks = _blocks(settings, entries)
    except ValueError as error:
        binder.fail(binder.fields(root, "")["area"], "area", str(error))
    # In version 2 a sensor has every cell, once, however many drones carry it.
    everywhere = whole(settings.area) if settings.area and settings.version > 1 else None
    total = _count_hypotheses(settings, entries, blocks, everywhere)
    if total == 0:
        binder.fail(root, "", "no drone has `sensors` with a hypothesis")
    if total > MAX_HYPOTHESES:
        binder.fail(root, "", too_many)

    drones: list[Drone] = []
    hypotheses: dict[str, Hypothesis] = {}
    names = functools.cache(_cell_names)

    def add(new: Hypothesis) -> None:
        if new.name in hypotheses:
            owner = hypotheses[new.name].owner
            raise ValueError(f"the hypothesis {new.name!r} belongs to {owner} already")
        hypotheses[new.name] = new

    for entry, block in zip(entries, blocks, strict=True):
        try:
            reach = everywhere if everywhere and block is not None else block
            drones.append(_drone(settings, entry, len(drones), block, reach, names))
            for new in _hypotheses(drones[-1], entry.spec.start is not None, cells=not everywhere):
                add(new)
        except ValueError as error:
            binder.fail(entry.node, entry.name[:80], str(error))
    if everywhere:
        try:
            for new in _shared_cells(settings, everywhere, drones):
                add(new)
        except ValueError as error:
            binder.fail(binder.fields(root, "").get("priorities", root), "", str(error))
    return tuple(drones), tuple(hypotheses[name] for name in sorted(hypotheses))


def _count_hypotheses(
    settings: Settings,
    entries: list[DroneEntry],
    blocks: list[CellBlock | None],
    everywhere: CellBlock | None,
) -> int:
    """Count the hypotheses without naming them, since there may be far too many."""
    total = 0
    shared_sensors = set()
    for entry, block in zip(entries, blocks, strict=True):
        for name, spec in entry.spec.sensors.items():
            if spec is None:
                continue
            if block is None or not _covers_cells(spec, settings):
                total += 1
            elif everywhere:
                shared_sensors.add(name)
            else:
                total += len(block)
    if everywhere:
        total += len(shared_sensors) * len(everywhere)
    return total


def _covers_cells(spec: SensorSpec | None, settings: Settings) -> bool:
    if spec is None:
        return False
    if spec.covers:
        return spec.covers == "cells"
    return settings.area is not None


def _blocks(settings: Settings, entries: list[DroneEntry]) -> list[CellBlock | None]:
    surveying = [
        entry
        for entry in entries
        if any(_covers_cells(spec, settings) for spec in entry.spec.sensors.values())
    ]
    if not (settings.area and surveying):
        return [None] * len(entries)
    blocks = [within(settings.area, e.spec.region) for e in surveying if e.spec.region]
    if blocks and len(blocks) < len(surveying):
        raise ValueError("give a `region` to every drone that surveys, or to none")
    by_name = dict(zip((entry.name for entry in surveying), blocks, strict=False))
    # In version 2, drones that carry the same sensors share the whole area among them.
    teams = defaultdict(list)
    if not blocks:
        for name, _, spec in surveying:
            carried = frozenset(k for k, v in spec.sensors.items() if _covers_cells(v, settings))
            teams[carried if settings.version > 1 else None].append(name)
    for team in teams.values():
        by_name.update(zip(team, share(settings.area, len(team)), strict=True))
    largest = [whole(settings.area)] if settings.version > 1 else by_name.values()
    sizes = (len(b.only) if b.only else len(b.columns) * len(b.rows) for b in largest)
    if any(size > MAX_HYPOTHESES for size in sizes):
        raise ValueError(f"there are more than {MAX_HYPOTHESES:,} cells")
    return [by_name.get(entry.name) for entry in entries]


def _drone(
    settings: Settings,
    entry: DroneEntry,
    number: int,
    block: CellBlock | None,
    reach: CellBlock | None,
    names: Callable[[str, CellBlock], tuple[str, ...]],
) -> Drone:
    name, _, spec = entry
    if problem := name_problem(name, "drone"):
        raise ValueError(problem)
    if block is not None and len(block) == 0:
        raise ValueError("its region holds no cell's centre")
    if not is_topic(spec.position.topic):
        raise ValueError(f"position.topic {spec.position.topic!r} is not a valid ROS topic")
    if spec.position.in_degrees and not settings.origin:
        raise ValueError("a position in degrees needs the mission's `origin`")
    sensors = {k: _sensor(k, v, settings) for k, v in sorted(spec.sensors.items()) if v}
    flight = _flight(spec.flight, block, settings)
    layer = 0.0 if flight.pattern == "fixed" else _LOWEST_LAYER + number % _LAYERS
    route = flight.waypoints or (block.lawnmower() if block else [(_PARKING_GAP * number, 0.0)])
    hypotheses = {}
    for sensor, sensor_spec in sensors.items():
        if reach is not None and sensor_spec.covers == "cells":
            hypotheses[sensor] = names(sensor, reach)
        else:
            hypotheses[sensor] = (_channel_name(name, sensor, sensor_spec),)
    return Drone(
        name=name,
        sensors=sensors,
        hypotheses=hypotheses,
        block=block,
        reach=reach,
        position=spec.position,
        start=spec.start or route[0],
        altitude=layer if flight.altitude is None else flight.altitude,
        flight=flight,
        log_id=spec.log_id or name,
    )


def _sensor(name: str, spec: SensorSpec, settings: Settings) -> SensorSpec:
    topic = spec.topic or f"sensors/{name}"
    if problem := name_problem(name, "sensor"):
        raise ValueError(problem)
    if not is_topic(topic):
        raise ValueError(f"sensors.{name}.topic {topic!r} is not a valid ROS topic")
    if not re.fullmatch(r"\w+/(msg/)?\w+", spec.message):
        raise ValueError(f"sensors.{name}.message must look like sensor_msgs/msg/Temperature")
    if not re.fullmatch(r"\w+(\.\w+|\[\d+\])*", spec.field):
        raise ValueError(f"sensors.{name}.field must look like temperature or magnetic_field.x")
    if spec.reference and not re.fullmatch(r"\w+(\.\w+|\[\d+\])*", spec.reference):
        raise ValueError(f"sensors.{name}.reference must look like reference or counts[3]")
    if not all(field.strip() for field in spec.select):
        raise ValueError(f"sensors.{name}.select must look like {{name: CH4}}")
    if spec.reference_column and not spec.reference:
        spec = dataclasses.replace(spec, reference="reference")
    if spec.test.needs_reference != bool(spec.reference):
        raise ValueError(f"sensors.{name}: `type: ratio` and `reference` go together")
    if spec.covers == "cells" and not settings.area:
        raise ValueError(f"sensors.{name} covers cells, but the mission has no `area`")
    if _covers_cells(spec, settings):
        return dataclasses.replace(spec, topic=topic, covers="cells")
    return dataclasses.replace(spec, topic=topic, covers="channel")


def _flight(flight: Flight, block: CellBlock | None, settings: Settings) -> Flight:
    if flight.pattern is None:
        if flight.waypoints:
            return dataclasses.replace(flight, pattern="waypoints")
        return dataclasses.replace(flight, pattern="lawnmower" if block else "fixed")
    if flight.pattern == "waypoints" and not flight.waypoints:
        raise ValueError("the waypoints pattern needs `waypoints`")
    if flight.pattern in ("lawnmower", "search") and not block:
        raise ValueError(
            f"the {flight.pattern} pattern needs an `area`, and a sensor that covers cells"
        )
    if flight.pattern == "search" and settings.version == 1:
        raise ValueError("the search pattern needs `version: 2`")
    if flight.pattern == "search" and settings.guarantee != "strict":
        raise ValueError(
            "the search pattern steers by what it finds, so it needs `guarantee: strict`"
        )
    if flight.pattern == "random" and not settings.area:
        raise ValueError("the random pattern needs an `area`")
    return flight


def _cell_names(sensor: str, block: CellBlock) -> tuple[str, ...]:
    width = max(2, len(str(max(block.area.shape) - 1)))
    return tuple(f"{sensor}_x{x:0{width}}_y{y:0{width}}" for x, y in block.cells())


def _channel_name(drone: str, sensor: str, spec: SensorSpec) -> str:
    name = spec.hypothesis.replace("{drone}", drone).replace("{sensor}", sensor)
    if not (0 < len(name) <= 200 and name.isprintable()):
        raise ValueError(f"sensors.{sensor}.hypothesis must be 1 to 200 printable characters")
    return name


def _hypotheses(drone: Drone, placed: bool, *, cells: bool) -> Iterator[Hypothesis]:
    """Yield what one drone alone may test: its channels, and with `cells` its share of those."""
    for sensor, names in drone.hypotheses.items():
        if not (drone.block and sensor in drone.surveys):
            place = drone.start if placed and drone.flight.pattern == "fixed" else None
            yield Hypothesis(names[0], drone.name, sensor, place, False)
        elif cells:
            for name, cell in zip(names, drone.block.cells(), strict=True):
                yield Hypothesis(name, drone.name, sensor, drone.block.centre(*cell), True)


def _shared_cells(
    settings: Settings, cells: CellBlock, drones: list[Drone]
) -> Iterator[Hypothesis]:
    survey = SurveyGrid(settings, cells, drones)
    for sensor, names in {s: d.hypotheses[s] for d in drones for s in d.surveys}.items():
        owners = survey.shares(sensor).tolist()
        for name, owner, cell in zip(names, owners, cells.cells(), strict=True):
            yield Hypothesis(name, drones[owner].name, sensor, cells.centre(*cell), True)
