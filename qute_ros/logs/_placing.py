"""One drone's recorded readings, each placed as its node would have placed it."""

from __future__ import annotations

import dataclasses
import heapq
import itertools
import math
from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any

import numpy as np

from qute_ros._errors import InputError
from qute_ros.core import UNPLACED, Placed, Pose, Sample
from qute_ros.logs._cells import cells_along, count_cells
from qute_ros.logs._model import LogFile, Owner, Track
from qute_ros.logs._sorties import Sortie, join, pick, string_together
from qute_ros.logs._time_check import implausible_times
from qute_ros.logs._track_check import frozen_position, lost_readings
from qute_ros.mission import Drone, Mission, jump_concerns, make_locator, south_west, to_local

SECOND = 1_000_000_000
ROW = np.dtype(
    [
        ("time", "i8"),  # when it arrived, in nanoseconds
        ("stamp", "i8"),  # when it was taken; a republished sample repeats it
        ("value", "f8"),
        ("reference", "f8"),
        ("where", "i4"),  # which of its sensor's hypotheses it informs, or ~n for UNPLACED[n]
        ("x", "f8"),
        ("y", "f8"),
        ("label", "i1"),  # 1 during an event, 0 outside, and -1 if the log does not tell
        ("wind_east", "f8"),  # the air's velocity, or NaN
        ("wind_north", "f8"),
    ]
)
_POSE = np.dtype(
    [(name, "i8" if name in ("stamp", "arrival") else "f8") for name in Pose._fields[:7]]
)
_ZERO = 1_000_000 * SECOND  # the first reading's stamp: 0 is none, and a track may begin earlier
FURTHEST = 4e9  # seconds from the first reading that fit in 64 bits of nanoseconds
_BATCH = 10_000  # rows that are Python objects at one time
_STAMP_BACK, _STAMP_ON = SECOND, 3600 * SECOND  # a stamp that leaps further is on another clock


@dataclass
class DroneLog:
    """What the files hold of one drone. Times count from `start`."""

    start: float  # seconds on the log's own clock
    readings: dict[str, np.ndarray]  # rows, by sensor
    track: np.ndarray = field(default_factory=lambda: np.empty((0, 3)))  # seconds, x and y
    concerns: dict[str, str] = field(default_factory=dict)
    names: dict[str, str] = field(default_factory=dict)  # what the files call the mission's topics
    cells: int | None = None  # how many the track visits, if that may be known before the flight


def read_drone_log(
    mission: Mission, drone: Drone, files: Sequence[tuple[LogFile, Owner]]
) -> DroneLog:
    """Pick a drone's series from its files, join them, string them together and place them."""
    sorties = pick(mission, drone, files)
    for sortie in sorties:
        if sortie.track:
            sortie.track = _in_metres(mission, sortie.file, sortie.track)
        _check_times(mission, drone, sortie)
    sorties = string_together(join(sorties), drone.name)

    start = sorties[0].span[0]
    log = DroneLog(start, {})
    arrivals = {}
    for sensor, spec in drone.sensors.items():
        own = [sortie for sortie in sorties if sensor in sortie.readings]
        rows = np.concatenate([_rows(sortie, sensor, start) for sortie in own])
        log.readings[sensor] = rows[rows["time"].argsort(kind="stable")]
        arrivals[sensor] = _untied(log.readings[sensor]["time"])
        log.names[str(spec.topic)] = own[0].readings[sensor].title
    if any(sortie.track for sortie in sorties):
        _place(mission, drone, sorties, log, arrivals)
    for sensor, rows in log.readings.items():
        rows["stamp"] = _on_one_clock(rows["stamp"], arrivals[sensor])
    for file, _ in files:
        for subject, sentence in file.notes.items():
            earlier = log.concerns.get(subject)
            log.concerns[subject] = f"{earlier}; {sentence}" if earlier else sentence
    return log


def _in_metres(mission: Mission, file: LogFile, track: Track) -> Track:
    """Return a track in the mission's frame."""
    origin = mission.origin
    if not track.in_degrees:
        return track
    if not origin:
        if not track.has_fix.any():
            raise InputError(file.path, f"the position in {track.title} never has a fix.")
        corner = south_west(track.y, track.x)
        line = f"origin: {{latitude: {corner.latitude}, longitude: {corner.longitude}}}"
        cause = (
            f"the position in {track.title} is in degrees, so the mission needs an origin. The "
            f"track's south-west corner is `{line}`. `qute init --log` writes a whole mission."
        )
        raise InputError(file.path, cause)
    altitude: Any = origin.altitude
    if track.z is not None:
        altitude = np.where(np.isfinite(track.z), track.z, origin.altitude)
    x, y, z = to_local(origin, track.y, track.x, altitude)
    return dataclasses.replace(track, x=x, y=y, z=z, in_degrees=False)


def _check_times(mission: Mission, drone: Drone, sortie: Sortie) -> None:
    columns = [series.times for series in sortie.readings.values()]
    if sortie.track and not columns:
        columns = [sortie.track.times]
    if columns and sortie.file.has_bare_times:
        cause = implausible_times(mission, drone, np.concatenate(columns), sortie.track)
        if cause:
            raise InputError(sortie.file.path, cause)


def _nanoseconds(times: np.ndarray, start: float) -> np.ndarray:
    """Return times from the start, to the microsecond: a date in a float holds no more."""
    seconds = np.clip(times - start, -FURTHEST, FURTHEST)
    return (seconds * 1e6).round().astype(np.int64) * 1000


def _untied(times: np.ndarray) -> np.ndarray:
    """Give rows that share a time a nanosecond each, as they would have in flight."""
    order = np.arange(len(times))
    return _ZERO + np.maximum.accumulate(times - order) + order


def _stamps(stamps: np.ndarray, start: float) -> np.ndarray:
    is_given = np.isfinite(stamps)
    return np.where(is_given, _ZERO + _nanoseconds(np.where(is_given, stamps, 0), start), 0)


def _rows(sortie: Sortie, sensor: str, first: float) -> np.ndarray:
    """Return a sensor's readings, with times from the drone's `first` reading."""
    series, start = sortie.readings[sensor], first - sortie.shift
    rows = np.zeros(len(series.times), ROW)
    rows["time"], rows["value"] = _nanoseconds(series.times, start), series.values
    rows["label"] = -1 if series.labels is None else series.labels
    rows["reference"] = math.nan if series.references is None else series.references
    rows["x"] = rows["y"] = rows["wind_east"] = rows["wind_north"] = math.nan
    again = (series.times[1:] == series.times[:-1]).nonzero()[0]
    if series.stamps is not None:
        rows["stamp"] = _stamps(series.stamps, start)
    elif np.array_equal(series.values[again], series.values[again + 1], equal_nan=True):
        rows["stamp"] = _ZERO + rows["time"]  # any that share a time were republished
    else:
        rows["stamp"] = _untied(rows["time"])  # coarse times alone are no repeat
    if wind := sortie.wind:
        latest = wind.times.searchsorted(series.times, "right") - 1
        known = latest >= 0
        rows["wind_east"][known] = wind.east[latest[known]]
        rows["wind_north"][known] = wind.north[latest[known]]
    return rows


def _on_one_clock(stamps: np.ndarray, arrivals: np.ndarray) -> np.ndarray:
    """Return stamps that run on where their clock stepped, or began again with a new sortie."""
    stamps = np.where(stamps == 0, arrivals, stamps)
    steps, waits = np.diff(stamps), np.diff(arrivals)
    leaps = (steps < -_STAMP_BACK) | (steps - waits > _STAMP_ON)
    return stamps[0] + np.append(0, np.where(leaps, waits, steps).cumsum())


def _place(
    mission: Mission,
    drone: Drone,
    sorties: Sequence[Sortie],
    log: DroneLog,
    arrivals: dict[str, np.ndarray],
) -> None:
    """Give each reading its cell, and the log its track."""
    tracks = [(sortie, sortie.track) for sortie in sorties if sortie.track]
    from_node = all((sortie.track_file or sortie.file).from_node for sortie, _ in tracks)
    if any(sortie.track_file for sortie in sorties):  # two devices' stamps cannot be compared
        by_arrival = dataclasses.replace(drone.position, match="arrival")
        drone = dataclasses.replace(drone, position=by_arrival)
    poses = np.concatenate(list(_poses(tracks, log.start)))
    log.names[drone.position.topic] = tracks[0][1].title
    if from_node:
        _locate(mission, drone, poses, log, arrivals, from_node=True)
        return
    cells = cells_along(drone, poses["x"], poses["y"])
    if drone.surveys:
        log.cells = count_cells(cells)
    if _are_read_in_place(drone, poses, log):
        for sensor in drone.surveys:
            rows = log.readings[sensor]
            rows["where"], rows["x"], rows["y"] = cells, poses["x"], poses["y"]
        log.track = _as_track(poses)
    else:
        _locate(mission, drone, poses, log, arrivals, from_node=False)
    if drone.surveys and mission.area:
        _check_track(drone, sorties, poses, log, mission.area.cell)


def _check_track(
    drone: Drone, sorties: Sequence[Sortie], poses: np.ndarray, log: DroneLog, cell: float
) -> None:
    if frozen := frozen_position(_as_track(poses), drone.position, cell):
        log.concerns["frozen position"] = frozen
    if any("untracked" in sortie.file.notes for sortie in sorties):
        return  # that says which file's readings have no position
    for sensor in drone.surveys:
        if lost := lost_readings(log.readings[sensor], cell):
            log.concerns[f"unplaced {sensor}"] = lost


def _locate(
    mission: Mission,
    drone: Drone,
    poses: np.ndarray,
    log: DroneLog,
    arrivals: dict[str, np.ndarray],
    *,
    from_node: bool,
) -> None:
    """Give everything to one `Locator`, which so sees a battery swap between two sorties too."""
    places = {sensor: array("d") for sensor in drone.surveys}
    is_believed = []

    def keep(placed: Placed) -> None:
        sample, where, x, y = placed
        code = ~UNPLACED.index(where) if isinstance(where, str) else where
        places[sample.sensor].extend((code, x, y))

    locator = make_locator(mission, drone, keep, table=not from_node)
    samples = (_samples(name, log.readings[name], arrivals[name]) for name in drone.surveys)
    positions = itertools.starmap(Pose, _in_batches(*(poses[name] for name in _POSE.names or ())))
    streams: list[Iterable[Any]] = [positions, *samples]
    for event in heapq.merge(*streams, key=attrgetter("arrival")):
        if isinstance(event, Sample):
            locator.add_sample(event)
        else:
            is_believed.append(locator.add_pose(event))
    locator.settle(math.inf)

    for sensor, found in places.items():
        rows = log.readings[sensor]
        rows["where"], rows["x"], rows["y"] = np.reshape(found, (-1, 3)).T
    log.track = _as_track(poses[np.array(is_believed, bool)])
    log.concerns |= jump_concerns(locator, log.names[drone.position.topic])


def _are_read_in_place(drone: Drone, poses: np.ndarray, log: DroneLog) -> bool:
    """Say whether each reading has a sound position of its own, as in most tables.

    Then a `Locator` has nothing to decide, and would only take as long as the rest of the replay.
    """
    steps = np.hypot(np.diff(poses["x"]), np.diff(poses["y"]))
    reaches = drone.position.max_speed * np.diff(poses["arrival"]) / SECOND
    if not len(steps) or not (steps <= reaches).all():  # NaN, for no fix, fails this too
        return False
    if poses["resets"].any() or poses["error"].any():
        return False
    if any(drone.sensors[sensor].delay for sensor in drone.surveys):
        return False
    stamps = (log.readings[sensor]["stamp"] for sensor in drone.surveys)
    return all(np.array_equal(own, poses["arrival"]) for own in stamps)


def _as_track(poses: np.ndarray) -> np.ndarray:
    return np.column_stack(((poses["arrival"] - _ZERO) / SECOND, poses["x"], poses["y"]))


def _poses(tracks: Sequence[tuple[Sortie, Track]], start: float) -> Iterator[np.ndarray]:
    """Yield each sortie's positions, until halfway to the readings of the next."""
    spans = [np.add(sortie.span, sortie.shift) for sortie, _ in tracks]
    ends = [max(own[1], (own[1] + later[0]) / 2) for own, later in itertools.pairwise(spans)]
    last = -math.inf
    for (sortie, track), end in zip(tracks, [*ends, math.inf], strict=True):
        times = track.times + sortie.shift
        track = track[(times > last) & (times <= end)]
        last, own_start = max(last, end), start - sortie.shift
        poses = np.zeros(len(track.times), _POSE)
        poses["x"], poses["y"] = track.x, track.y
        poses["stamp"] = poses["arrival"] = _untied(_nanoseconds(track.times, own_start))
        if track.stamps is not None:
            poses["stamp"] = _stamps(track.stamps, own_start)
        for name, column in (("z", track.z), ("resets", track.resets), ("error", track.errors)):
            if column is not None:
                poses[name] = column
        yield poses


def _samples(sensor: str, rows: np.ndarray, arrivals: np.ndarray) -> Iterator[Sample]:
    for stamp, arrival in _in_batches(rows["stamp"], arrivals):
        yield Sample(sensor, 0.0, stamp, arrival)


def _in_batches(*columns: np.ndarray) -> Iterator[tuple[Any, ...]]:
    """Yield the rows of some columns, as Python's own numbers."""
    for first in range(0, len(columns[0]), _BATCH):
        yield from zip(
            *(column[first : first + _BATCH].tolist() for column in columns), strict=True
        )
