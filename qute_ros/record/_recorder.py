"""Turn what is seen of a swarm into events, and append them to the run log."""

from __future__ import annotations

import dataclasses
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TextIO

import numpy as np

from qute_ros.core import Limits, Look, State
from qute_ros.mission import Mission
from qute_ros.record._limits import as_limits, describe_clears
from qute_ros.record._log import VERSION
from qute_ros.record._reading_selector import ReadingSelector, Row
from qute_ros.record._run import Event, Run
from qute_ros.record._site import describe_site

_FRAME_PERIOD = 0.5
_MOST_FRAMES = 1000  # in a run of known length
_MOST_DIGITS = 12  # of a p-value. Past them, no more readings are kept for it.

Sensitivity = Mapping[int, Mapping[str, tuple[float, str]]]


class Recorder:
    """Keeps a `Run` up to date. Only changes become events. Times are mission seconds.

    Drones and hypotheses are ids.
    """

    def __init__(
        self,
        mission: Mission,
        *,
        flight: str,
        sim: str,
        duration: float | None,
        log_start: float | None = None,
        file: TextIO | None = None,
        link: str | None = None,
    ) -> None:
        header = {"type": "header", "version": VERSION, "flight": flight, "sim": sim, "link": link}
        header |= {"duration": duration, "log_start": log_start, **_describe(mission)}
        header |= describe_site(mission, simulated=sim != "none" and log_start is None)
        self.run = Run(header)
        self._file = file
        self._area_warnings = mission.area.warnings if mission.area else ()
        self._write(header)
        owners = np.array(header["hypotheses"]["owners"])  # type: ignore[index]
        by_owner = owners.argsort(kind="stable")
        self._owned = np.split(
            by_owner, owners[by_owner].searchsorted(range(1, len(mission.drones)))
        )
        self._frame_period = max(_FRAME_PERIOD, (duration or 0) / _MOST_FRAMES)
        # A log may be mostly gaps, so its frames start close, and thin out as they grow many.
        self._gaps = bool(file) and log_start is not None
        self._frames = 0
        self._next_frame = 0.0
        self._linked = False
        self._epochs: set[int] = set()
        self._selector = ReadingSelector(self._write_readings)

    def p_values(self, time: float, drone: int, epoch: int, p: np.ndarray) -> None:
        """Note the p-values of the hypotheses that a drone owns, by ascending id."""
        self.evidence(time, drone, epoch, self._owned[drone], p)

    def evidence(self, time: float, drone: int, epoch: int, ids: np.ndarray, p: np.ndarray) -> None:
        """Note p-values that a drone has worked out. The least over the drones is kept."""
        before = self.run.epoch(epoch, time).p_values[ids]
        fell = (p < before).nonzero()[0]
        if len(fell) or epoch not in self._epochs:  # the log must show when an epoch began
            self._epochs.add(epoch)
            ids, p = ids[fell], p[fell]
            self._emit("p_values", time, drone=drone, epoch=epoch, ids=ids.tolist(), p=p.tolist())
            if self._file:
                for i in ids[self._digits(p) > self._digits(before[fell])].tolist():
                    self._selector.want(drone, self.run.header["hypotheses"]["sensors"][i])

    def states(self, time: float, drone: int, epoch: int, states: np.ndarray) -> None:
        """Note the `State` of every hypothesis, as a drone knows it.

        The highest over the drones is kept. Each rejection counts as this drone's, even if another
        reported it first: this may be older news that was held up.
        """
        ids = (states > self.run.epoch(epoch, time).states).nonzero()[0]
        if len(ids) or drone not in self.run.state_reporters or epoch not in self._epochs:
            self._epochs.add(epoch)
            undecided = ids[states[ids] == State.UNDECIDED].tolist()
            clear = ids[states[ids] == State.CLEAR].tolist()
            self._emit("states", time, drone=drone, epoch=epoch, undecided=undecided, clear=clear)
        self.rejections(time, drone, epoch, np.flatnonzero(states == State.REJECTED).tolist())

    def limits(self, time: float, drone: int, epoch: int, limits: Limits) -> None:
        """Note what a drone's own readings rule out."""
        known = self.run.epoch(epoch, time).limits.get(drone, {})
        latest = zip(limits.ids.tolist(), as_limits(limits.sizes, limits.doubts), strict=True)
        new = {i: limit for i, limit in latest if known.get(i) != limit}
        if new:
            sizes, doubts = zip(*new.values(), strict=True)
            facts = {"ids": list(new), "sizes": sizes, "doubts": doubts}
            self._emit("limits", time, drone=drone, epoch=epoch, **facts)

    def readings(self, drone: int, rows: Iterable[tuple[str, float, int, float, float]]) -> None:
        """Note tested readings: each one's sensor, time, hypothesis or -1, value and background."""
        if self._file:
            self._selector.add(drone, rows)

    def track(
        self, time: float, drone: int, epoch: int, sensor: str, points: Iterable[Sequence[float]]
    ) -> None:
        """Note a sensor's new `TrackPoint`s. Every one is kept, for the estimates of sources."""
        rows = []
        for when, x, y, height, readings, value, reference, east, north in points:
            if math.isfinite(when + x + y + readings + value) and readings >= 1:
                place = [round(when, 3), round(x, 3), round(y, 3), _short(height, 4)]
                wind = [_short(east, 4), _short(north, 4)]
                rows.append([*place, round(readings), _short(value, 9), _short(reference), *wind])
        if rows:
            self._emit("track", time, drone=drone, epoch=epoch, sensor=sensor, points=rows)

    def looks(self, time: float, epoch: int, looks: Iterable[Look]) -> None:
        """Note what drones' own readings show of rejected cells."""
        known = self.run.epoch(epoch, time).looks
        if new := [list(look) for look in looks if known.is_news(look)]:
            self._emit("looks", time, epoch=epoch, looks=new)

    def lost(self, time: float, drone: int, cause: str) -> None:
        """Note that a drone is gone. `cause` follows its name in a sentence, as "failed" does."""
        if drone not in self.run.gone:
            self._emit("lost", time, drone=drone, cause=cause)

    def back(self, time: float, drone: int) -> None:
        """Note that a drone is there, in case it was lost."""
        if drone in self.run.gone:
            self._emit("back", time, drone=drone)

    def rejections(self, time: float, drone: int, epoch: int, ids: Iterable[int]) -> None:
        """Note hypotheses that a drone rejects."""
        if new := set(ids) - self.run.epoch(epoch, time).per_drone[drone]:
            self._emit("rejections", time, drone=drone, epoch=epoch, new=sorted(new))

    def links(self, time: float, senders: Sequence[int], receivers: Sequence[int]) -> None:
        """Note every link there is now. A pair counts once, whichever way it runs."""
        now = {(a, b) if a < b else (b, a) for a, b in zip(senders, receivers, strict=True)}
        up, down = sorted(now - self.run.links), sorted(self.run.links - now)
        if up or down:
            self._emit("links", time, up=up, down=down, initial=time == 0 or not self._linked)
        self._linked = True

    def frame_due(self, time: float) -> bool:
        """Say whether it is time for a frame."""
        return time >= self._next_frame

    def frame(
        self, time: float, positions: np.ndarray, known: Sequence[int], payload_bytes: int
    ) -> None:
        """Note where the drones are (NaN if unknown), and how much they know and have sent."""
        self._frames += 1
        period = self._frame_period
        if self._gaps:
            period = min(period, _FRAME_PERIOD * 2 ** min(self._frames // _MOST_FRAMES, 40))
        self._next_frame = (time // period + 1) * period
        finite = np.isfinite(positions[:, :2]).all(axis=1).tolist()
        places = positions[:, :2].round(2).tolist()
        xy = [place if ok else None for place, ok in zip(places, finite, strict=True)]
        self._emit("frame", time, xy=xy, known=list(known), payload_bytes=payload_bytes)

    def truth(self, time: float, signals: Sequence[tuple[int, float, float]]) -> None:
        """Note every real signal so far: its id, and the first and last time it was present."""
        self._emit("truth", time, signals=signals)

    def status(
        self,
        silent_for: Sequence[float | None],
        *,
        sensitivity: Sensitivity | None = None,
        **facts: Any,
    ) -> None:
        """Note what `finish` would be told if the run ended now. Only what has changed is logged.

        `silent_for` has the seconds since each drone was heard, or None if it never was.
        """
        facts = self._ending(facts, sensitivity)
        changed = {key: value for key, value in facts.items() if self.run.end.get(key) != value}
        self._emit("status", self.run.time, silent_for=list(silent_for), facts=changed)

    def finish(
        self,
        *,
        complete: bool,
        real_time_factor: float | None,
        sensitivity: Sensitivity | None = None,
        tally: Mapping[int, Mapping[str, Mapping[str, int]]] | None = None,
        **more: Any,
    ) -> None:
        """Close the run. `more` goes into the summary as it is.

        By drone and sensor, `sensitivity` has the smallest signal that one pass would find, or
        NaN, and the same in words. `tally` counts the readings of each fate.
        """
        self._selector.close()
        names = self.run.header["drones"]
        more = self._ending(more, sensitivity)
        if tally:
            more["tally"] = {
                names[drone]: {
                    sensor: {"received": 0, "used": 0} | {k: int(n) for k, n in fates.items() if n}
                    for sensor, fates in sensors.items()
                }
                for drone, sensors in sorted(tally.items())
            }
        self._emit(
            "end", self.run.time, complete=complete, real_time_factor=real_time_factor, **more
        )

    def _ending(self, facts: Event, sensitivity: Sensitivity | None) -> Event:
        """Return these facts of the summary, with the area's warnings and the sensitivity."""
        names = self.run.header["drones"]
        if self._area_warnings:
            of_area = [f"area: {warning}" for warning in self._area_warnings]
            facts["warnings"] = [*of_area, *facts.get("warnings", [])]
        if sensitivity:
            facts["sensitivity"] = {
                names[drone]: {
                    sensor: {"signal": _short(signal), "sentence": sentence}
                    for sensor, (signal, sentence) in sensors.items()
                }
                for drone, sensors in sorted(sensitivity.items())
            }
        return facts

    def _digits(self, p: np.ndarray) -> np.ndarray:
        """Return how many powers of ten each p-value is under alpha, or -1 if it is above."""
        ratio = self.run.header["alpha"] / p.clip(1e-300)
        return np.floor(np.log10(ratio)).clip(-1, _MOST_DIGITS)

    def _write_readings(self, drone: int, sensor: str, rows: list[Row]) -> None:
        times, ids, values, backgrounds = zip(*rows, strict=True)
        self._emit(
            "readings",
            self.run.time,
            drone=drone,
            sensor=sensor,
            times=[round(float(time), 3) for time in times],
            ids=list(map(int, ids)),
            values=list(map(_short, values)),
            backgrounds=list(map(_short, backgrounds)),
        )

    def _emit(self, kind: str, time: float, **facts: Any) -> None:
        event = {"type": kind, "t": round(time, 6), **facts}
        self.run.apply(event)
        self._write(event)

    def _write(self, event: Event) -> None:
        if self._file:
            self._file.write(json.dumps(event, separators=(",", ":"), allow_nan=False) + "\n")


def _short(value: float, digits: int = 7) -> float | None:
    return float(f"{value:.{digits}g}") if math.isfinite(value) else None


def empty_run(mission: Mission, *, flight: str = "", sim: str = "none") -> Run:
    """Return a run of a mission in which nothing has happened yet."""
    return Recorder(mission, flight=flight, sim=sim, duration=None).run


def _describe(mission: Mission) -> Event:
    """Return what a report needs of the mission, so that the log stands alone."""
    area = mission.area
    drones = {drone.name: i for i, drone in enumerate(mission.drones)}
    return {
        # A name taken from a file's, in an ASCII locale, holds its UTF-8 bytes as surrogates.
        "name": mission.name.encode(errors="surrogateescape").decode(errors="replace"),
        "alpha": mission.alpha,
        "guarantee": mission.guarantee,
        "miss": mission.miss if mission.version > 1 else None,
        "rate": mission.rate,
        "seed": mission.seed,
        "time_scale": mission.log.time_scale,
        "range": getattr(mission.radio, "range", None),
        "area": {"size": area.size, "cell": area.cell, "corner": area.corner} if area else None,
        "origin": dataclasses.asdict(mission.origin) if mission.origin else None,
        "drones": list(drones),
        "sides": {
            name: getattr(sensor.test, "side", "upper")
            for drone in mission.drones
            for name, sensor in drone.sensors.items()
        },
        "units": {
            name: sensor.unit
            for drone in mission.drones
            for name, sensor in drone.sensors.items()
            if sensor.unit
        },
        "clears": describe_clears(mission),
        "hypotheses": {
            "names": [h.name for h in mission.hypotheses],
            "owners": [drones[h.owner] for h in mission.hypotheses],
            "sensors": [h.sensor for h in mission.hypotheses],
            "places": [h.place for h in mission.hypotheses],
            "is_cell": [h.is_cell for h in mission.hypotheses],
        },
    }
