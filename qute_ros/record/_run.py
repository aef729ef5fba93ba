"""What a run's events add up to. docs/outputs.md describes the events."""

from __future__ import annotations

import functools
import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qute_ros.core import Findings, Look, Looks, Site, State, TrackPoint, as_track, bh
from qute_ros.record._coverage import TrackCoverage
from qute_ros.record._limits import Limit, combined_limits
from qute_ros.record._site import site_of

Event = dict[str, Any]

_OF_THE_MAP = {"p_values", "states", "rejections", "limits", "track", "looks"}  # kinds of event

PROCEDURES = ("qute", "central", "bonferroni")
FIND_MEASURES = ("false_share", "found", "error", "held", "cleared")  # over many runs


@dataclass
class Epoch:
    """The evidence and the decisions of one epoch. Drones and hypotheses are ids."""

    number: int
    start: float
    p_values: np.ndarray  # the least over the drones
    states: np.ndarray  # the highest that any drone has given
    per_drone: dict[int, set[int]] = field(default_factory=lambda: defaultdict(set))
    # For each procedure, when it first rejected each hypothesis.
    first: dict[str, dict[int, float]] = field(default_factory=lambda: {p: {} for p in PROCEDURES})
    first_drone: dict[int, int] = field(default_factory=dict)
    baselines_due: float | None = None  # the time of p-values that the baselines have yet to see
    # When a drone first gave each hypothesis that state.
    undecided: dict[int, float] = field(default_factory=dict)
    clear: dict[int, float] = field(default_factory=dict)
    # Of the readings kept, each hypothesis's furthest from its background: how far, and its value.
    peaks: dict[int, tuple[float, float]] = field(default_factory=dict)
    tracks: dict[str, list[np.ndarray]] = field(default_factory=dict)  # by sensor, in pieces
    looks: Looks = field(default_factory=Looks)
    limits: dict[int, dict[int, Limit]] = field(default_factory=dict)  # the latest, by drone
    changes: int = 0  # how many events have changed its map or its sources
    findings: Findings | None = None  # kept until the next change
    _combined: dict[int, Limit] | None = None  # likewise

    def note_change(self) -> None:
        """Forget what was worked out from the epoch as it was."""
        self.changes += 1
        self.findings = self._combined = None

    def combined_limits(self) -> dict[int, Limit]:
        """Return what the readings of all drones rule out."""
        if self._combined is None:
            self._combined = combined_limits(self.limits.values())
        return self._combined

    def decided(self) -> np.ndarray:
        """Return when each hypothesis was first rejected or clear. Never is infinity."""
        times = np.full(len(self.states), math.inf)
        for first in (self.clear, self.first["qute"]):
            np.minimum.at(times, np.array(list(first), int), list(first.values()))
        return times


@dataclass
class Outage:
    """A spell in which a drone was gone."""

    drone: int
    time: float | None  # None if it was never there
    cause: str  # follows the drone's name in a sentence
    until: float | None = None


class Run:
    """The state of a run after the events given to `apply`."""

    def __init__(self, header: Event) -> None:
        self.header = header
        self.time = 0.0
        self.links: set[tuple[int, int]] = set()
        self.link_changes = 0
        self.payload_bytes = 0
        self.signals: dict[int, tuple[float, float]] | None = None  # first and last time present
        self.losses: list[Outage] = []
        self.gone: dict[int, Outage] = {}  # by drone, those that have not ended
        self.state_reporters: set[int] = set()  # the drones that report the states of hypotheses
        self.end: Event = {}  # the `end` event. Until then, the facts of the `status` events.
        self.has_ended = False
        self.silent_for: list[float | None] = []  # by drone, in seconds, at the last `status`
        self._epochs: dict[int, Epoch] = {}

    def apply(self, event: Event) -> None:
        """Take one event. One of an unknown type changes only the time."""
        kind, time = event["type"], event["t"]
        self.time = max(self.time, time)
        if kind in _OF_THE_MAP:
            self.epoch(event["epoch"], time).note_change()
        if kind == "p_values":
            epoch = self.epoch(event["epoch"], time)
            if epoch.baselines_due != time:
                self._run_baselines(epoch)
            epoch.p_values[event["ids"]] = np.minimum(epoch.p_values[event["ids"]], event["p"])
            epoch.baselines_due = time
            for i, p in zip(event["ids"], event["p"], strict=True):
                if p < 1:
                    epoch.undecided.setdefault(i, time)
        elif kind == "states":
            epoch = self.epoch(event["epoch"], time)
            self.state_reporters.add(event["drone"])
            for state, first in ((State.UNDECIDED, epoch.undecided), (State.CLEAR, epoch.clear)):
                for i in event[state.name.lower()]:
                    first.setdefault(i, time)
                    epoch.states[i] = max(epoch.states[i], state)
        elif kind == "rejections":
            epoch = self.epoch(event["epoch"], time)
            epoch.per_drone[event["drone"]].update(event["new"])
            epoch.states[event["new"]] = State.REJECTED
            for i in event["new"]:
                if time < epoch.first["qute"].get(i, math.inf):
                    epoch.first["qute"][i] = time
                    epoch.first_drone[i] = event["drone"]
        elif kind == "limits":
            own = self.epoch(event["epoch"], time).limits.setdefault(event["drone"], {})
            own.update(zip(event["ids"], map(Limit, event["sizes"], event["doubts"]), strict=True))
        elif kind == "readings":
            self._note_peaks(event)
        elif kind == "track":
            points = np.array(event["points"], float).reshape(-1, len(TrackPoint._fields))
            tracks = self.epoch(event["epoch"], time).tracks
            tracks.setdefault(event["sensor"], []).append(as_track(event["drone"], points))
        elif kind == "looks":
            for look in event["looks"]:
                self.epoch(event["epoch"], time).looks.add(Look(*look))
        elif kind == "links":
            self.links.update(map(tuple, event["up"]))
            self.links.difference_update(map(tuple, event["down"]))
            if not event.get("initial"):
                self.link_changes += len(event["up"]) + len(event["down"])
        elif kind == "frame":
            self.payload_bytes = event["payload_bytes"]
            if len(self.state_reporters) < len(event["xy"]):
                self._add_positions(time, event["xy"])
        elif kind == "lost" and event["drone"] not in self.gone:
            self.losses.append(Outage(event["drone"], time, event["cause"]))
            self.gone[event["drone"]] = self.losses[-1]
        elif kind == "back" and event["drone"] in self.gone:
            self.gone.pop(event["drone"]).until = time
        elif kind == "truth":
            self.signals = {i: (onset, end) for i, onset, end in event["signals"]}
        elif kind == "status":
            self.silent_for = event["silent_for"]
            self.end = self.end | event["facts"]
        elif kind == "end":
            self.end, self.has_ended = event, True
            for epoch in self._epochs.values():
                epoch.note_change()

    def epoch(self, number: int, time: float) -> Epoch:
        """Return an epoch, which begins at `time` if it is new."""
        if number not in self._epochs:
            total = len(self.header["hypotheses"]["names"])
            self._epochs[number] = Epoch(number, time, np.ones(total), np.zeros(total, np.uint8))
        return self._epochs[number]

    def epochs(self) -> list[Epoch]:
        """Return the epochs in order, less any that began too late to take a reading."""
        epochs = [self._epochs[number] for number in sorted(self._epochs)] or [self.epoch(0, 0.0)]
        for epoch in epochs:
            self._run_baselines(epoch)
        deadline = (self.header["duration"] or math.inf) - 2.5 / self.header["rate"]
        return epochs[:1] + [epoch for epoch in epochs[1:] if epoch.start < deadline]

    def truth(self, epoch: Epoch) -> set[int] | None:
        """Return the hypotheses that held a signal during an epoch, if that is known."""
        if self.signals is None:
            return None
        later = [other.start for other in self._epochs.values() if other.number > epoch.number]
        end = min(later, default=math.inf)
        return {i for i, (a, b) in self.signals.items() if a < end and b >= epoch.start}

    def visits(self, epoch: Epoch) -> dict[int, float]:
        """Return when each hypothesis was first visited in an epoch."""
        drones = self.header["drones"]
        unheard = set(self.end.get("unheard", ()))
        sources = [epoch.undecided, epoch.clear]
        if len(self.state_reporters) < len(drones):
            passes = self._coverage.times.get(epoch.number, {})
            silent = (
                d for d in passes if d not in self.state_reporters and drones[d] not in unheard
            )
            sources += [passes[drone] for drone in silent]
        times = dict(epoch.first["qute"])
        for source in sources:
            for i, time in source.items():
                times[i] = min(time, times.get(i, time))
        return times

    def states(self, epoch: Epoch) -> np.ndarray:
        """Return each hypothesis's `State`, before any clear is withdrawn for a source."""
        visited = np.zeros_like(epoch.states)
        visited[list(self.visits(epoch))] = State.UNDECIDED
        states = np.maximum(epoch.states, visited)
        states[self._disputed(epoch)] = State.UNDECIDED
        return states

    def _disputed(self, epoch: Epoch) -> list[int]:
        """Return the clears that a drone's limits, or its evidence for a signal, outweigh."""
        sensors, clears = self.header["hypotheses"]["sensors"], self.header.get("clears", {})
        limits = epoch.combined_limits()
        disputed = []
        for i in np.flatnonzero(epoch.states == State.CLEAR).tolist():
            is_shown = sensors[i] in clears and epoch.p_values[i] <= clears[sensors[i]]["shown_at"]
            if is_shown or (i in limits and limits[i].withdraws):
                disputed.append(i)
        return disputed

    @functools.cached_property
    def site(self) -> Site:
        """Where the hypotheses lie, and how their signals spread."""
        return site_of(self.header)

    @functools.cached_property
    def _coverage(self) -> TrackCoverage:
        return TrackCoverage(self.header)

    def _note_peaks(self, event: Event) -> None:
        side = self.header.get("sides", {}).get(event["sensor"], "upper")
        columns = (event[key] for key in ("times", "ids", "values", "backgrounds"))
        for time, i, value, background in zip(*columns, strict=True):
            epoch = next((e for e in reversed(self._epochs.values()) if e.start <= time), None)
            if epoch:
                rise = value - (background or 0.0)
                peak = {"upper": rise, "lower": -rise}.get(side, abs(rise)), value
                epoch.peaks[i] = max(epoch.peaks.get(i, peak), peak)

    def _add_positions(self, time: float, places: list[list[float] | None]) -> None:
        if time <= (self.header["duration"] or math.inf):  # after that, nothing is read
            epoch = max(self._epochs, default=0)
            for drone, place in enumerate(places):
                if drone not in self.state_reporters and drone not in self.gone:
                    self._coverage.add(epoch, time, drone, place)
                    if epoch in self._epochs:
                        self._epochs[epoch].note_change()

    def _run_baselines(self, epoch: Epoch) -> None:
        """Run what a base station that heard every p-value at once would run."""
        if epoch.baselines_due is None:
            return
        p = epoch.p_values
        alpha = self.header["alpha"]
        central = bh(p, alpha=alpha, guarantee=self.header["guarantee"])
        bonferroni = p <= 1 / len(p) * alpha
        for name, rejected in (("central", central), ("bonferroni", bonferroni)):
            first = epoch.first[name]
            if np.count_nonzero(rejected) > len(first):  # the sets only grow
                for i in rejected.nonzero()[0].tolist():
                    first.setdefault(i, epoch.baselines_due)
        epoch.baselines_due = None
