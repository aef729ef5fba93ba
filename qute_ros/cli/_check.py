"""`qute check`: validate a mission, and say in plain words what it will guarantee."""

from __future__ import annotations

import argparse
import importlib.util
import math
import textwrap
from collections import Counter
from collections.abc import Iterator

from qute_ros._plurals import count
from qute_ros.cli._options import add_mission_and_log
from qute_ros.core import DEAF, Agreement, Codec, Evidence, Sensitivity
from qute_ros.core.sequential import Auto
from qute_ros.links import link_fit
from qute_ros.logs import Recording, load_recording
from qute_ros.mission import Mission, SensorSpec, field_reader, load_mission, message_type, read_key
from qute_ros.record import describe_clears, guarantee_in_words, summarize
from qute_ros.sim import Swarm, predict_sensitivity

_MOST_NULLS = 12


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_mission_and_log(parser)
    parser.add_argument(
        "--link",
        help="say whether it fits this link: as for `qute drone`, or wifi, sik, lora or lora_long",
    )


def run(args: argparse.Namespace) -> int:
    mission = load_mission(args.mission)
    recording = load_recording(mission, args.log) if args.log else None
    mission = mission.expecting(recording.cells if recording else None)
    read_key(mission.key_file)
    fit = link_fit(mission, args.link) if args.link else None
    agreement = mission.agreement("check")
    total = len(mission.hypotheses)
    cells = sum(hypothesis.is_cell for hypothesis in mission.hypotheses)
    print(f"{args.mission} is valid.\n")
    _say(
        "Mission",
        f"{mission.name}: {len(mission.drones)} drones test {total:,} hypotheses "
        f"({cells:,} cells, {total - cells:,} channels), at {mission.rate:g} ticks a second. "
        f"Its code is {mission.code}, on every computer that has the same mission.",
    )
    for i, text in enumerate(mission.area.notes if mission.area else ()):
        _say("" if i else "Area", text)
    for i, text in enumerate(guarantee_in_words(mission.alpha, mission.guarantee)):
        _say("" if i else "Guarantee", text)
    if mission.version > 1:
        _say(
            "Clear",
            "A cell that holds a signal of the test's stated size is called clear with a chance "
            f"of at most {mission.miss:g}, for each drone that looks. A plume that comes and goes "
            "can be clear while one looks.",
        )
        for name, signal in describe_clears(mission).items():
            _say("", f"For sensor {name}, that is {signal['clear_means']}.")
    if mission.epoch_period:
        _say(
            "Epochs",
            f"All tests restart every {mission.epoch_period:g} s. The guarantee holds "
            "for each epoch, not for several together.",
        )
    _say(
        "Evidence",
        f"A lone signal needs p <= {agreement.lone_threshold:.2g}. "
        "When k are found together, each needs k times that.",
    )
    nulls = Counter(
        (name, spec.test.null) for drone in mission.drones for name, spec in drone.sensors.items()
    )
    for i, ((name, null), drones) in enumerate(nulls.most_common(_MOST_NULLS)):
        _say("" if i else "No signal", f"{name}, on {count(drones, 'drone')}: {null}")
    if len(nulls) > _MOST_NULLS:
        _say("", f"... and {len(nulls) - _MOST_NULLS} more.")
    doubts = (
        _replay(mission, recording) if recording else _predicted_sensitivity(mission, agreement)
    )
    _say("Packets", _packets(mission, agreement))
    if fit:
        _say("Link" if fit.fits else "Warning", fit.text)
    for warning in dict.fromkeys((*_warnings(mission), *_source_warnings(mission), *doubts)):
        _say("Warning", warning)
    return 0


def _predicted_sensitivity(mission: Mission, agreement: Agreement) -> list[str]:
    """Say what each sensor could find, and return the warnings."""
    worst: dict[str, Sensitivity] = {}
    for name, told in predict_sensitivity(mission, agreement):
        if name not in worst or (told.deaf, told.signal) > (worst[name].deaf, worst[name].signal):
            worst[name] = told
    for i, (name, told) in enumerate(list(worst.items())[:_MOST_NULLS]):
        hint = (
            " Give a --log, or its `noise`, to learn that." if "measured" in told.sentence else ""
        )
        _say("" if i else "Finds", f"{name}: {told.sentence.removeprefix(DEAF)}.{hint}")
    if mission.area:
        _say("", "That is at `flight.speed`, with one reading a tick.")
    return [f"{name}: {told.sentence}." for name, told in worst.items() if told.deaf]


def _replay(mission: Mission, recording: Recording) -> list[str]:
    """Say what each sensor could have found in a log, and return the warnings of its replay."""
    labels = "no labels" if recording.labels is None else "labels"
    _say("Log", f"{len(recording.times):,} readings over {recording.times[-1]:g} s, with {labels}.")
    swarm = Swarm(mission, recording=recording).fly()
    told = [(a.drone, *pair) for a in swarm.agents for pair in a.sensitivity.items()]
    for i, (drone, name, one) in enumerate(told[:_MOST_NULLS]):
        _say("" if i else "Finds", f"{name}, on {drone}: {one.sentence.removeprefix(DEAF)}.")
    return summarize(swarm.finish())["warnings"]


def _packets(mission: Mission, agreement: Agreement) -> str:
    keyed = "authenticated" if mission.key_file else "not authenticated (no key_file)"
    if mission.version == 1:
        codec = Codec(agreement, mission.packet_bytes)
        size = f"Up to {codec.capacity:,} p-ranks of {codec.bits} bits, in at most"
        return f"{size} {mission.packet_bytes:,} bytes; {keyed}."
    budget = mission.bytes_per_second
    limit = f"at most {budget:,g} bytes a second" if budget else "no limit on bytes a second"
    silence = mission.listener(agreement).longest_silence
    return f"News at once, else a beacon every {silence:.2g} s; {limit}; {keyed}."


def _warnings(mission: Mission) -> list[str]:
    found = [f"{text}." for text in mission.area.warnings] if mission.area else []
    steered = any(drone.flight.pattern == "external" for drone in mission.drones)
    if mission.guarantee == "standard" and steered:
        found.append(
            "Your own node steers a drone. If it steers by the results, use `guarantee: strict`."
        )
    fixed = [
        d.name
        for d in mission.drones
        if d.flight.pattern == "fixed" and d.block and len(d.block) > 1
    ]
    if fixed:
        found.append(f"{fixed[0]} is fixed, so in simulation it reads only one of its cells.")
    owned = {hypothesis.place for hypothesis in mission.hypotheses if hypothesis.is_cell}
    unowned = mission.area.count - len(owned) if mission.area else 0
    if unowned:
        found.append(f"{unowned:,} cells of the area belong to no drone, and are never tested.")
    # Drones with the same settings share one test, and a user's own test need not be hashable.
    sensors = {
        (n, id(s.test), s.message, s.field): s for d in mission.drones for n, s in d.sensors.items()
    }
    for (name, *_), spec in sensors.items():
        found += [f"{name}: {text}" for text in _sensor_warnings(mission, spec)]
    log_id, users = Counter(drone.log_id for drone in mission.drones).most_common(1)[0]
    if users > 1:
        found.append(f"{users} drones share the log_id {log_id!r}, and would replay the same rows.")
    return found


def _sensor_warnings(mission: Mission, spec: SensorSpec) -> Iterator[str]:
    ticks = (mission.duration or math.inf) * mission.rate
    if isinstance(spec.test, Auto) and spec.test.readings >= ticks:
        yield f"it calibrates on {spec.test.readings} readings; a simulated run has {ticks:.0f}."
    if spec.covers == "cells" and getattr(spec.test, "difference", False):
        yield "a test of steps sees a change within a cell, and misses a cell that is simply high."
    if spec.covers == "cells" and mission.version > 1 and not spec.can_clear:
        yield "this test can call no cell clear, so a search gives each cell its whole `patience`."
    varies = spec.covers == "cells" and bool(mission.world.backgrounds)
    drifts = spec.noise is not None and spec.noise.drift > 0
    if Evidence(spec.test, 1).tests_level and (varies or drifts):
        yield "its test takes the background to be level, but it moves: use `type: peak`."
    if spec.message == SensorSpec.message and spec.field == SensorSpec.field:
        return
    if not importlib.util.find_spec("rclpy"):
        yield f"without ROS, {spec.message} and its field were not checked."
        return
    try:
        field_reader(message_type(spec.message), spec.field)
    except ValueError as error:
        yield f"a real drone would refuse to start: {error}"


def _say(label: str, text: str) -> None:
    print(textwrap.fill(text, 96, initial_indent=f"{label:11}", subsequent_indent=" " * 11))


def _source_warnings(mission: Mission) -> list[str]:
    models = mission.site().models
    plumes = [name for name, model in models.items() if model.spread == "plume"]
    has_wind = bool(mission.wind.velocity or mission.wind.topic or mission.log.wind_direction)
    found = []
    if plumes and not has_wind:
        found.append(
            f"With no `wind`, a source of {plumes[0]} is only somewhere upwind of its find."
        )
    if models and not plumes and (has_wind or mission.world.leaks):
        found.append(
            "No sensor has `source: plume`, so gas is placed where it is read, and its leak may be "
            "called clear."
        )
    for name in models:
        carriers = sum(name in drone.surveys for drone in mission.drones)
        if mission.second_look and carriers < 2:
            found.append(f"Only one drone has {name}, so a second look can confirm nothing of it.")
    return found
