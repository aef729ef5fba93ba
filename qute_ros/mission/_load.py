"""Read a mission file: apply the defaults and the command line, and check what keys share."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from qute_ros._errors import InputError, suggest
from qute_ros.core import MAX_DRONES, MAX_HYPOTHESES, MIN_NEWS_PACKET_BYTES
from qute_ros.mission import _yaml
from qute_ros.mission._bind import Binder, keys_of
from qute_ros.mission._cells import inline_area
from qute_ros.mission._drone import Drone
from qute_ros.mission._mission import Mission
from qute_ros.mission._outline import Drawing
from qute_ros.mission._radio import LinkSpec, TableRadio
from qute_ros.mission._roster import DroneEntry, build_roster
from qute_ros.mission._spec import VERSION, DroneSpec, MissionSpec, Settings
from qute_ros.mission._yaml import YamlNode
from qute_ros.tables import legible, native, read_links

_DRONE_KEYS = ("drones", "defaults", "overrides")
_VERSION_2_KEYS = ("miss", "bytes_per_second", "priorities", "expected_cells", "second_look")
_HEADINGS = ("sensors", "position", "flight")


def load_mission(
    path: str | os.PathLike[str], changes: Mapping[str, object] | None = None
) -> Mission:
    """Read and check a mission file, or raise `InputError`.

    `changes` beat the file. Their keys are dotted paths, as in `{"radio.range": 30, "seed": 4}`.
    A value of None changes nothing.
    """
    path = Path(path)
    binder = Binder(path)
    root = _yaml.read(path)
    _check_version(binder, root)
    for dotted, value in (changes or {}).items():
        if value is None:
            continue
        listed = binder.fields(root, "").get("drones")
        if dotted == "drones" and listed and isinstance(listed.value, dict):
            raise InputError(path, "only a mission with a number of drones can be resized")
        root = _changed(binder, root, dotted, str(value))
    return _build(binder, path, root)


def _build(binder: Binder, path: Path, root: YamlNode) -> Mission:
    given = binder.fields(root, "")
    for name, node in given.items():
        if name not in keys_of(MissionSpec):
            binder.fail(node, "", f"unknown key {name!r}. {suggest(name, keys_of(MissionSpec))}")
    shared = {name: node for name, node in given.items() if name not in _DRONE_KEYS}
    settings: Settings = binder.block(Settings, shared, root, "")
    settings, root = _with_outlines(binder, path, settings, root)
    drones, hypotheses = build_roster(binder, settings, _entries(binder, given), root)

    values = {name: getattr(settings, name) for name in keys_of(Settings)}
    values["name"] = settings.name or legible(path.stem)
    root = _changed(binder, root, "name", values["name"])
    if settings.key_file:
        values["key_file"] = _relative_to(path, settings.key_file)
        root = _changed(binder, root, "key_file", values["key_file"])
    if isinstance(radio := settings.radio, TableRadio):
        if radio.file:
            file = _relative_to(path, radio.file)
            rows = (
                LinkSpec(sender=a, receiver=b, delivery=p, one_way=True)
                for a, b, p in read_links(file)
            )
            radio = dataclasses.replace(radio, links=(*radio.links, *rows))
            values["radio"] = radio
            root = _changed(binder, root, "radio.file", file)
        _check_links(binder, given["radio"], radio, {drone.name for drone in drones})
    sensors = {hypothesis.sensor for hypothesis in hypotheses}
    for kind, sensor in settings.world.named_sensors():
        if sensor not in sensors:
            cause = f"no drone has a sensor {sensor!r}. {suggest(sensor, sensors)}"
            binder.fail(given["world"], f"world.{kind}", cause)
    _check_version_2_keys(binder, given, settings, {drone.name for drone in drones})
    _check_sources(binder, given, settings, drones)
    return Mission(**values, path=path, drones=drones, hypotheses=hypotheses, _tree=root)


def _with_outlines(
    binder: Binder, path: Path, settings: Settings, root: YamlNode
) -> tuple[Settings, YamlNode]:
    """Cut an outline into cells, and read the files of the area and of the priorities."""
    given = binder.fields(root, "")
    area, origin = settings.area, settings.origin
    try:
        if area and area.file:
            file = _relative_to(path, area.file)
            drawing = Drawing(file, origin, keep_out=area.keep_out, ignore=area.ignore)
            area = drawing.area(area.cell, area.corner)
            origin = drawing.origin
            root = _changed(binder, root, "area.file", file)
        elif area:
            area = inline_area(area)
    except InputError:
        raise
    except ValueError as error:
        binder.fail(given["area"], "area", str(error))
    if area and area.digest and area.count > MAX_HYPOTHESES:
        binder.fail(given["area"], "area", f"there are more than {MAX_HYPOTHESES:,} cells")
    priorities = list(settings.priorities)
    for i, priority in enumerate(priorities):
        if priority.file:
            listed = binder.fields(root, "")["priorities"]
            nodes = listed.value
            assert isinstance(nodes, list)
            if not origin:
                binder.fail(nodes[i], f"priorities[{i}]", "a file needs the mission's `origin`")
            file = _relative_to(path, priority.file)
            priorities[i] = Drawing(file, origin).priority(priority)
            nodes = [*nodes[:i], _changed(binder, nodes[i], "file", file), *nodes[i + 1 :]]
            root = YamlNode(
                binder.fields(root, "") | {"priorities": YamlNode(nodes, listed.line)}, root.line
            )
    return dataclasses.replace(settings, area=area, origin=origin, priorities=(*priorities,)), root


def _check_version_2_keys(
    binder: Binder, given: Mapping[str, YamlNode], settings: Settings, drones: set[str]
) -> None:
    for name in _VERSION_2_KEYS:
        if settings.version == 1 and name in given:
            binder.fail(given[name], name, "this key needs `version: 2`")
    if settings.version > 1 and settings.packet_bytes < MIN_NEWS_PACKET_BYTES:
        cause = f"must be at least {MIN_NEWS_PACKET_BYTES} in version 2; see bytes_per_second"
        binder.fail(given["packet_bytes"], "packet_bytes", cause)
    if settings.priorities and not settings.area:
        binder.fail(given["priorities"], "priorities", "these need an `area`")
    if isinstance(settings.expected_cells, dict):
        for name in settings.expected_cells:
            if name not in drones:
                cause = f"there is no drone {name!r}. {suggest(name, drones)}"
                binder.fail(given["expected_cells"], "expected_cells", cause)


def _check_sources(
    binder: Binder, given: Mapping[str, YamlNode], settings: Settings, drones: Sequence[Drone]
) -> None:
    if settings.second_look and not any(drone.surveys for drone in drones):
        cause = (
            "this needs an `area` and a sensor that covers cells, as only those can be revisited"
        )
        binder.fail(given["second_look"], "second_look", cause)
    spreads: dict[str, str] = {}
    for drone in drones:
        for name, spec in drone.sensors.items():
            where = f"{drone.name}.sensors.{name}.source"
            if spec.source != "local" and spec.covers != "cells":
                binder.fail(given["drones"], where, "only a sensor that covers cells has sources")
            if spec.covers == "cells" and spreads.setdefault(name, spec.source) != spec.source:
                binder.fail(given["drones"], where, f"another drone gives {spreads[name]} for this")


def _check_version(binder: Binder, root: YamlNode) -> None:
    if not isinstance(root.value, dict):
        binder.fail(root, "", f"this is not a mission, which starts with `version: {VERSION}`")
    given = binder.fields(root, "")
    if "version" not in given:
        binder.fail(root, "", f"the key 'version' is missing. Start with `version: {VERSION}`")
    version = binder.bind(int, given["version"], "version")
    if version > VERSION:
        cause = f"{version} needs a newer qute_ros; this one reads up to {VERSION}"
        binder.fail(given["version"], "version", cause)


def _entries(binder: Binder, given: Mapping[str, YamlNode]) -> list[DroneEntry]:
    """Return each drone with its settings laid over the defaults, sorted by name."""
    if "drones" not in given:
        binder.fail(YamlNode(None, 1), "", "the key 'drones' is missing. Give a number, or names")
    listed = given["drones"]
    defaults = given.get("defaults", YamlNode(None))
    if isinstance(listed.value, str):
        count = binder.bind(int, listed, "drones", {"least": 1, "most": MAX_DRONES})
        width = max(2, len(str(count)))
        nodes = {f"drone{i + 1:0{width}}": YamlNode(None, listed.line) for i in range(count)}
        for name, node in binder.mapping(
            given.get("overrides", YamlNode(None)), "overrides"
        ).items():
            if name not in nodes:
                binder.fail(node, "overrides", f"there is no {name!r}. {suggest(name, nodes)}")
            nodes[name] = node
    else:
        nodes = binder.mapping(listed, "drones")
        if "overrides" in given:
            binder.fail(given["overrides"], "overrides", "put these under each name in `drones`")
        if not 1 <= len(nodes) <= MAX_DRONES:
            binder.fail(listed, "drones", f"there must be 1 to {MAX_DRONES:,}")
    shared = binder.mapping(
        binder.fields(defaults, "defaults").get("sensors", YamlNode(None)), "defaults.sensors"
    )
    if len(shared) * len(nodes) > MAX_HYPOTHESES:
        binder.fail(listed, "drones", f"they have more than {MAX_HYPOTHESES:,} sensors in all")
    entries = []
    for name, node in sorted(nodes.items()):
        # A heading with nothing under it changes nothing.
        own = {k: v for k, v in binder.fields(node, name).items() if v.value or k not in _HEADINGS}
        if own:
            spec = binder.bind(DroneSpec, _merged(defaults, YamlNode(own, node.line)), name)
        else:
            spec = binder.bind(DroneSpec, defaults, "defaults")
        entries.append(DroneEntry(name, node, spec))
    return entries


def _merged(base: YamlNode, top: YamlNode, key: str = "") -> YamlNode:
    """Merge blocks key by key. A test of another `type` replaces the one beneath."""
    if key == "test":
        base, top = (
            YamlNode({"type": n}, n.line) if isinstance(n.value, str) else n for n in (base, top)
        )
    if not (isinstance(base.value, dict) and isinstance(top.value, dict)):
        return top
    below = {name.lower(): node for name, node in base.value.items()}
    above = {name.lower(): node for name, node in top.value.items()}
    types = {str(b["type"].value).strip().lower() for b in (above, below) if "type" in b}
    if len(types) > 1:
        return top
    merged = {name: node for name, node in base.value.items() if name.lower() not in above}
    for name, node in top.value.items():
        merged[name] = _merged(below.get(name.lower(), YamlNode(None)), node, name.lower())
    return YamlNode(merged, top.line)


def _changed(binder: Binder, node: YamlNode, dotted: str, value: str) -> YamlNode:
    name, _, rest = dotted.partition(".")
    if isinstance(node.value, str):  # the short form, as in `radio: fading`
        node = YamlNode({"model": node}, node.line)
    entries = binder.fields(node, "")
    entries[name] = (
        _changed(binder, entries.get(name, YamlNode(None)), rest, value)
        if rest
        else YamlNode(value)
    )
    return YamlNode(entries, node.line)


def _relative_to(mission: Path, name: str) -> str:
    return os.path.abspath(mission.parent / os.path.expanduser(native(name)))


def _check_links(binder: Binder, node: YamlNode, radio: TableRadio, drones: set[str]) -> None:
    for link in radio.links:
        for name in (link.sender, link.receiver):
            if name not in drones:
                binder.fail(
                    node, "radio", f"a link names no drone: {name!r}. {suggest(name, drones)}"
                )
