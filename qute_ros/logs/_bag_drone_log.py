"""Give a drone the messages in a bag, as its node had them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from qute_ros._errors import InputError, suggest
from qute_ros.core import Pose, Sample
from qute_ros.logs._bag import Bag
from qute_ros.logs._drone_log import SECOND, DroneLog, add_wind, ids_of, locate_readings
from qute_ros.mission import Drone, Mission, full_name, pose_reader, sample_reader

_Reader = Callable[[Any, int], Pose | Sample]


def own_topics(bag: Bag, drone: Drone) -> set[str]:
    """Return those of a drone's topics that the bag has in the drone's own namespace."""
    topics = [drone.position.topic, *(str(spec.topic) for spec in drone.sensors.values())]
    return {found for topic in topics if (found := _own(bag, drone, topic))}


def bag_drone_log(mission: Mission, drone: Drone, bag: Bag, *, alone: bool) -> DroneLog:
    """Read a drone's topics. If it is `alone` in the bag, they may be in another namespace."""
    names: dict[str, str] = {}
    readers: dict[str, list[_Reader]] = {}

    def listen(key: str, topic: str, kind: str, make: Callable[..., _Reader], *spec: Any) -> None:
        found = names[topic] = _find(bag, drone, key, topic, alone)
        _check_type(bag, key, found, kind)
        example = bag.first(found)
        try:
            readers.setdefault(found, []).append(make(*spec, example))
        except ValueError as error:
            raise InputError(mission.path, f"{drone.name}.{key}: {error}") from None

    where = drone.position
    if drone.surveys or _own(bag, drone, where.topic):
        listen("position", where.topic, where.type, pose_reader, where, mission.origin)
    for name, spec in drone.sensors.items():
        listen(f"sensors.{name}", str(spec.topic), spec.message, sample_reader, name, spec)

    def events() -> Iterator[Pose | Sample]:
        arrival = 0
        for topic, time, message in bag.messages(readers):
            arrival = max(time, arrival + 1)  # so that no two share a time, as in flight
            yield from (read(message, arrival) for read in readers[topic])

    drone_log = locate_readings(mission, drone, events(), names)
    if mission.wind.topic and drone.surveys:
        _add_wind(mission, drone, bag, drone_log, alone)
    first = min(int(rows["time"][0]) for rows in drone_log.readings.values())
    for rows in drone_log.readings.values():
        rows["time"] -= first
    drone_log.start = first / SECOND / mission.log.time_scale  # which the summary undoes
    drone_log.track[:, 0] -= first / SECOND
    return drone_log


def _add_wind(mission: Mission, drone: Drone, bag: Bag, drone_log: DroneLog, alone: bool) -> None:
    """Add the measured wind. Not every drone need carry an anemometer."""
    wind = mission.wind
    try:
        topic = _find(bag, drone, "wind", str(wind.topic), alone)
    except InputError:
        drone_log.concerns["wind"] = f"its bag has no message on {wind.topic}"
        return
    _check_type(bag, "wind", topic, wind.message)
    read = wind.reader(bag.first(topic))
    times, velocities = [], []
    for _, time, message in bag.messages([topic]):
        times.append(time)
        velocities.append(read(message))
    add_wind(drone_log, np.array(times), *np.array(velocities).T)


def _check_type(bag: Bag, key: str, topic: str, kind: str) -> None:
    if (other := bag.topics[topic]) != full_name(kind):
        cure = f"Set `{key}.message: {other}`, or name another topic"
        raise InputError(bag.path, f"{topic} carries {other}, not {full_name(kind)}. {cure}")


def _own(bag: Bag, drone: Drone, topic: str) -> str | None:
    names = [topic] if topic.startswith("/") else [f"/{i}/{topic}" for i in ids_of(drone)]
    names = [name.replace("~", "qute") for name in names]
    return next((name for name in names if name in bag.topics), None)


def _find(bag: Bag, drone: Drone, key: str, topic: str, alone: bool) -> str:
    if found := _own(bag, drone, topic):
        return found
    ending = "/" + topic.lstrip("/")
    others = [ending] if ending in bag.topics else [t for t in bag.topics if t.endswith(ending)]
    if alone and len(others) == 1:
        return others[0]
    name = topic if topic.startswith("/") else f"/{drone.name}/{topic}"
    cause = f"it has no message on {name}, for {drone.name}'s `{key}.topic`"
    raise InputError(bag.path, f"{cause}. {suggest(name, bag.topics)}")
