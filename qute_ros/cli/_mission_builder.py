"""The mission that `qute init` writes, with a sentence on each thing that it chose."""

from __future__ import annotations

import argparse
import itertools
import math
import os
from pathlib import Path
from typing import Any

import numpy as np

from qute_ros._errors import InputError
from qute_ros.cli import _cell_guess as choose
from qute_ros.cli._log_keys import about_time, log_keys
from qute_ros.cli._sensor_guess import SensorGuess, guess_sensor, wind_columns
from qute_ros.cli._sensor_plan import SensorPlan
from qute_ros.cli._yaml_writer import YamlWriter, ros_name
from qute_ros.core import without_placeholders
from qute_ros.core.sequential import share_or_amount
from qute_ros.logs import DroneOverview, Recording
from qute_ros.mission import Drawing, Mission, Origin, south_west, to_geographic, to_local

_DRONES = 4  # in simulation
_SPEED = 5.0  # m/s
_TURN = 2.0  # seconds lost at a turn
_VISITS = 24  # that a drone needs, for the test to learn its noise
_SLOW = 4.0  # seconds between readings, beyond which the usual rate of ticks is waste
_UNLIKE = 5  # times, by which two drones' levels of one quantity do not differ
_HOUR = 3600
_LONG_LOG = 6 * _HOUR  # a longer one gets a verdict for each hour
_ONE_ORIGIN = (
    "The positions are taken to count from one origin, the mission's. Odometry counts from where "
    "its drone powered up, which would put finds in the wrong place. For a bag, give each drone "
    "that place as `position: {origin: [x, y, 0]}`. In a table, add it to the columns."
)
_COARSE = 100  # metres, in the side of a cell
_TOO_COARSE = (
    "A source is placed only to about a cell or two. To send a crew, give a smaller --cell, as "
    "long as a pass over one still takes a few readings."
)
_NO_POSITION = (
    "no position is found in it. Name it with --position, or give the track's own file with "
    "another --log"
)
_WIND = "Column {wind_direction}, taken for where it comes from, in degrees clockwise from north."
_NO_WIND = (
    "None is found. So a source is placed where its gas is strongest, and a clear speaks only of "
    "the air along the track. If you know the wind, give the mission a `wind`, and `source: plume`."
)


class MissionBuilder:
    """Chooses a mission's keys. `fit` adds those that follow from the cells, once they exist."""

    def __init__(self, args: argparse.Namespace, logged: list[DroneOverview]) -> None:
        self.explanations: list[tuple[str, str]] = []
        self._args = args
        self._drones: dict[str, DroneOverview] = {}
        for drone in logged:
            name = drone.name
            if not name and len(logged) > 1:
                name = Path(drone.path).resolve().name.partition(".")[0]
            self._drones[ros_name(name or "alfa", "drone", self._drones)] = drone
        self.logs = self._log_arguments()
        self._origin: Origin | None = None
        self._area: dict[str, Any] = {}
        self._tracks: dict[str, np.ndarray] = {}
        self._expected: dict[str, int] = {}
        self._simulation: dict[str, Any] = {}
        self._count = 1  # of drones, if no log has them
        self._log = log_keys(logged)
        is_unit_given = args.time_scale != 1
        self.explanations += [("Time", t) for t in about_time(logged, is_unit_given=is_unit_given)]
        series = [s for drone in logged for s in drone.readings.values()]
        self._interval = max((choose.sample_interval(s.times, s.values) for s in series), default=0)
        self._span = max((np.ptp(s.times) for s in series), default=0)
        self._choose_area()
        self._extent = self._map_extent()
        self._sensors = self._plan_sensors()

    def _log_arguments(self) -> list[str]:
        """Return each --log of the replay, with its drone's name if that is needed to tell."""
        owners: dict[str, list[str]] = {}
        for name, drone in self._drones.items():
            for file in drone.files:
                owners.setdefault(str(file.path), []).append(name)
        is_named = len(self._drones) > 1 and all(len(names) == 1 for names in owners.values())
        return [f"{names[0]}={path}" if is_named else path for path, names in owners.items()]

    def _choose_area(self) -> None:
        args, drones = self._args, self._drones
        tracks = {name: drone.track for name, drone in drones.items() if drone.track}
        drawing = Drawing.as_likely_meant(args.area) if args.area else None
        self._origin = drawing.origin if drawing else None
        still = (
            choose.stands_still(t.times, t.x, t.y, in_degrees=t.in_degrees) for t in tracks.values()
        )
        if tracks and not (drawing or args.cell) and all(still):
            for keys in (self._log, *(drone.keys for drone in drones.values())):
                keys.pop("position", None)
            text = "It stands still, so each sensor is one hypothesis. --cell makes a map anyway."
            self.explanations.append(("Position", text))
            return
        if drones and len(tracks) < len(drones):
            lacking = next(drone for drone in drones.values() if not drone.track)
            if tracks or drawing or args.cell:
                causes = lacking.remarks
                if not any("--position" in cause for cause in causes):
                    causes = [*causes, _NO_POSITION]
                raise InputError(lacking.path, ". ".join(causes))
            text = "None is found, so each sensor is one hypothesis, and there is no map."
            self.explanations.append(("Position", f"{text} --position names a table's columns."))
            return
        cell = self._place_tracks(tracks) if tracks else args.cell
        if drawing:
            cell = cell or choose.cell_for_ground(drawing.ground())
            file = os.path.relpath(os.path.realpath(args.area), args.mission.resolve().parent)
            self._area = {"file": os.path.realpath(args.area) if "../../" in file else file}
            chosen = {"keep_out": drawing.keep_out, "ignore": drawing.ignore}
            self._area |= {key: names for key, names in chosen.items() if names}
        elif tracks:
            places = np.concatenate(list(self._tracks.values()))[:, 1:]
            offsets = choose.grid_offsets(places, cell)
            low = np.floor((places.min(axis=0) - offsets) / cell)
            high = np.floor((places.max(axis=0) - offsets) / cell) + 1
            self._area = {"size": ((high - low) * cell).tolist()}
            corner = low * cell + offsets
            if corner.any():
                self._area["corner"] = (corner + 0.0).tolist()  # never -0.0
        else:
            cell = cell or 10.0
            self._area = {"size": [16 * cell, 12 * cell]}
        self._area["cell"] = cell

    def _place_tracks(self, tracks: dict[str, Any]) -> float:
        """Put the tracks in one frame, and return the size of a cell."""
        first = next(iter(tracks.values()))
        for name, track in tracks.items():
            if track.in_degrees != first.in_degrees:
                cause = "one log's position is in degrees and another's in metres"
                raise InputError(self._drones[name].path, cause)
            if not track.has_fix.any():
                raise InputError(self._drones[name].path, "its position never has a fix")
        unit = "degrees" if first.in_degrees else "metres east and north"
        self.explanations.append(
            ("Position", f"{' and '.join(dict.fromkeys(first.fields))}, in {unit}.")
        )
        if not first.in_degrees and (len(tracks) > 1 or self._origin):
            self.explanations.append(("Check", _ONE_ORIGIN))

        def placed(origin: Origin | None) -> dict[str, np.ndarray]:
            rows = {}
            for name, track in tracks.items():
                times, x, y = track.times, track.x, track.y
                if origin and first.in_degrees:
                    x, y, _ = to_local(origin, y, x, origin.altitude)
                rows[name] = choose.without_outliers(np.column_stack([times, x, y]))
            return rows

        origin = self._origin
        if first.in_degrees and not origin:  # for now, anywhere on the track
            fixes = np.column_stack([first.y, first.x])[np.isfinite(first.x)]
            middle = fixes[fixes[:, 0].argsort()[len(fixes) // 2]]
            origin = south_west(middle[:1], middle[1:])
        self._tracks = placed(origin)
        rough = list(self._tracks.values())
        cell = self._args.cell or choose.cell_for_tracks(
            rough, self._interval, by_gps=first.in_degrees
        )
        if origin and not self._origin:
            corner = np.concatenate(rough)[:, 1:].min(axis=0, keepdims=True) - cell / 2
            self._origin = south_west(*to_geographic(origin, *corner.T))
            self._tracks = placed(self._origin)
        return float(cell)

    def _map_extent(self) -> float:
        """Return the metres along the longer side of the ground that the logs cover."""
        if not self._tracks:
            return 0.0
        places = np.concatenate(list(self._tracks.values()))[:, 1:]
        return float(np.ptp(places, axis=0).max())

    def _plan_sensors(self) -> dict[str, SensorPlan]:
        args = self._args
        winds = [wind_columns(drone.columns) for drone in self._drones.values()]
        wind = winds[0] if winds and all(other == winds[0] for other in winds) else {}
        guesses: dict[str, SensorGuess] = {}
        references: dict[str, float] = {}
        for drone in self._drones.values():
            for label, series in drone.readings.items():
                values = without_placeholders(series.values)
                if not len(values):
                    raise InputError(drone.path, f"{label!r} holds no number that is a reading")
                guesses.setdefault(label, guess_sensor(label, values, has_wind=bool(wind)))
                if drone.reference:
                    references[label] = _usual_count(drone, values, drone.reference.values)
        self.explanations += [("Check", text) for text in map(self._unlike, guesses) if text]
        if not guesses:  # made up, so that a simulation has something to show
            rise, is_share = share_or_amount("rise", args.rise or "2%")
            level = 2.0 if is_share else 50 * rise
            amount = rise * level if is_share else rise
            made_up = SensorGuess("unknown", "", level, amount / 4, "2%", "upper", None)
            guesses = dict.fromkeys(args.column or ["gas"], made_up)

        cell = self._area.get("cell")
        if args.width and not cell:
            raise InputError("--width", "it needs a map. --cell makes one of a log with positions")
        plans = {
            label: SensorPlan(
                label,
                guess,
                args,
                cell=cell,
                extent=self._extent,
                reference_level=references.get(label),
            )
            for label, guess in guesses.items()
        }
        if cell and any(guess.kind == "gas" for guess in guesses.values()):
            self._log |= wind
            self.explanations.append(("Wind", _WIND.format(**wind) if wind else _NO_WIND))
        return plans

    def _unlike(self, label: str) -> str | None:
        """Say if two drones' readings of one sensor seem to be of different quantities."""
        guesses = {
            name: guess_sensor(label, without_placeholders(drone.readings[label].values))
            for name, drone in self._drones.items()
            if label in drone.readings and len(self._drones) > 1
        }
        if len(guesses) < 2:
            return None
        first, *_, last = sorted(guesses, key=lambda name: abs(guesses[name].level))
        low, high = guesses[first], guesses[last]
        is_beyond_noise = abs(high.level - low.level) > _UNLIKE * max(low.noise, high.noise)
        if not (is_beyond_noise and abs(high.level) > _UNLIKE * abs(low.level)):
            return None
        return (
            f"{label} is usually {low.level:.4g} for {first}, and {high.level:.4g} for {last}. "
            "They make one map, so they must be the same quantity in the same unit. If those are "
            "two series of one drone, choose one with --select."
        )

    def fit(self, mission: Mission) -> None:
        """Count the cells that each track visits, size the simulation, and say what was chosen."""
        if origin := self._origin:
            self.explanations.append(
                ("Origin", f"{origin.latitude:.6f}, {origin.longitude:.6f}: the south-west corner.")
            )
        if area := mission.area:
            extent = f"{area.size[0]:g} by {area.size[1]:g} m"
            cure = "" if self._args.cell else " That size is a guess: --cell changes it."
            self.explanations.append(
                ("Area", f"{extent}, in {area.count:,} cells of {area.cell:g} m.{cure}")
            )
            if area.cell >= _COARSE and not self._args.cell:
                self.explanations.append(("Check", _TOO_COARSE))
            self.explanations += [("", note) for note in area.notes]
            self.explanations += [("Check", f"{warning}.") for warning in area.warnings]
            for name, track in self._tracks.items():
                drone = mission.drone(name)
                cells = {drone.index(drone.surveys[0], x, y) for x, y in track[:, 1:].tolist()}
                visited = len(cells - {None})
                if not visited:
                    cause = "its track never enters the area. Are the axes of either swapped?"
                    raise InputError(self._drones[name].path, cause)
                self._expected[name] = visited
            self._simulate(mission)
        count = len(self._drones) or self._count
        tracks = ", ".join(f"{name} visits {n:,} cells" for name, n in self._expected.items())
        self.explanations.append(
            ("Drones", f"{tracks}." if 0 < len(self._expected) <= 8 else f"{count}.")
        )
        for plan in self._sensors.values():
            self.explanations.append(("Sensor", plan.explain(from_log=bool(self._drones))))
        remarks = (remark for drone in self._drones.values() for remark in drone.remarks)
        self.explanations += [("Note", f"{remark}.") for remark in dict.fromkeys(remarks)]

    def _simulate(self, mission: Mission) -> None:
        area = mission.area
        assert area
        if len(self._drones) != 1:
            self._simulation["radio"] = {"range": math.ceil(math.hypot(*area.size))}
        if self._drones:
            return
        self._count = min(_DRONES, max(area.count // _VISITS, 1))
        block = mission.drones[0].block
        assert block
        lanes = list(itertools.pairwise(block.lawnmower()))
        seconds = sum(math.dist(a, b) / _SPEED + _TURN for a, b in lanes) / self._count
        self._simulation["duration"] = 10 * math.ceil(max(1.4 * seconds, 60) / 10)
        sensor = next(iter(self._sensors.values()))
        cells = block.sweep()
        centres = np.array([block.centre(*cell) for cell in cells])
        spot = centres[np.hypot(*(centres - np.quantile(centres, 0.3, axis=0)).T).argmin()]
        strength = 20 * sensor.guess.noise
        if sensor.side == "lower":
            strength = -strength
        plume = {"center": spot.tolist(), "radius": area.cell, "strength": float(f"{strength:.3g}")}
        self._simulation["world"] = {"plumes": [plume]}

    def check(self, recording: Recording) -> None:
        """Say how many of the readings a replay will use."""
        total = len(recording.rows)
        placed = np.count_nonzero(recording.rows["where"] >= 0)
        where = why = ""
        if self._area:
            where = f", of which {placed:,} lie in a cell"
            if placed < total / 2:
                why = " The replay will say why so few do."
        self.explanations.append(
            ("Readings", f"{total:,} over {recording.times[-1]:,.0f} s{where}.{why}")
        )
        remarks = [remark for drone in self._drones.values() for remark in drone.remarks]
        concerns = (text for own in recording.concerns.values() for text in own.values())
        for concern in dict.fromkeys(concerns):
            if not any(remark in concern for remark in remarks):
                self.explanations.append(("Check", f"{concern}."))

    def text(self) -> str:
        """Return the mission file."""
        writer = YamlWriter()
        writer.remark("Written by `qute init`. `qute check` says what it guarantees.")
        writer.add("version", 2)
        writer.add("alpha", 0.1, "on average, at most this share of the cells found is false")
        writer.add("guarantee", "standard", "strict, if you steer or stop by what is found")
        if self._interval > _SLOW:
            writer.add("rate", float(f"{1 / self._interval:.2g}"), "ticks a second")
        if not self._area and self._span > _LONG_LOG and self._interval <= _HOUR / 30:
            writer.add("epoch_period", _HOUR, "seconds after which a find is forgotten")
        writer.remark()
        if origin := self._origin:
            place = {"latitude": origin.latitude, "longitude": origin.longitude}
            writer.add("origin", place, "x = y = 0 on the Earth")
        if self._area:
            writer.add("area", self._area, "in metres, x east and y north")
        if self._expected:
            visits = self._expected if len(self._expected) > 1 else max(self._expected.values())
            writer.add("expected_cells", visits, "on the track; remove it to fly the whole area")
        if self._log:
            writer.add("log", self._log, "how to read the logs")
        writer.remark()
        self._add_drones(writer)
        if self._simulation:
            writer.remark()
            writer.remark("The rest, like `noise`, is made up and for simulation only.")
        for key, value in self._simulation.items():
            writer.add(key, value)
        return str(writer).replace("\n\n\n", "\n\n")

    def _add_drones(self, writer: YamlWriter) -> None:
        names: dict[str, str] = {}
        for label in self._sensors:
            names[label] = ros_name(label, "sensor", names.values())
        first = next(iter(self._drones.values()), None)
        writer.add("defaults")
        if first and "position" in first.keys:
            writer.add("  position", first.keys["position"])
        writer.add("  sensors")
        for label, plan in self._sensors.items():
            writer.add(f"    {names[label]}")
            for key, value in self._keys_of(label).items():
                writer.add(f"      {key}", value)
            for key, value, comment in plan.mission_keys():
                writer.add(f"      {key}", value, comment)
        writer.add("drones", None if first else self._count)
        for name, drone in self._drones.items():
            assert first
            defaults = first.keys | {"log_id": name}
            own = {key: value for key, value in drone.keys.items() if value != defaults.get(key)}
            sensors: dict[str, Any] = {
                names[label]: drone.sensors.get(label)
                for label in self._sensors
                if drone.sensors.get(label) != self._keys_of(label)
            }
            if sensors:
                own["sensors"] = sensors
            writer.add(f"  {name}", own)

    def _keys_of(self, label: str) -> dict[str, Any]:
        return next((d.sensors[label] for d in self._drones.values() if label in d.sensors), {})


def _usual_count(drone: DroneOverview, values: np.ndarray, references: np.ndarray) -> float:
    """Return the reference's mean, or refuse readings that cannot be counts."""
    references = without_placeholders(references)
    if not len(references) or min(values.min(), references.min()) < 0 or not references.any():
        raise InputError(drone.path, "--reference needs two columns of counts")
    return float(references.mean())
