"""What the report's scripts replay: a run's events, rearranged for look-up by time.

Each kind of detail has a limit, so that a huge or long run still gives a page that opens. Past a
limit the detail is thinned and a note says so. Totals and first rejections are never thinned.
"""

from __future__ import annotations

import dataclasses
import heapq
import math
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from qute_ros.core import State, Thresholds
from qute_ros.record import (
    DOUBT_MEANS,
    Epoch,
    Event,
    Run,
    describe_sources,
    findings_of,
    finds_of,
    in_degrees,
    limits_of,
)
from qute_ros.report._readings import Readings


@dataclass(frozen=True)
class PageLimits:
    """The most of each detail that a page holds. Each default is about 2 MB."""

    positions: int = 120_000  # drones times frames
    links: int = 80_000
    p_values: int = 120_000
    arrivals: int = 300_000  # drones times rejections
    readings: int = 70_000
    places: int = 20_000  # with a latitude and longitude. Past it, only those visited have them.


def timeline(run: Run, events: Iterable[Event], limits: PageLimits) -> dict[str, Any]:
    """Return the page's data. `run` has already been through `events`."""
    header = run.header
    notes: list[str] = []
    epochs = _latest_epochs(run, limits, notes)
    frames = _Frames(run, limits)
    links = _LinkSpans()
    evidence = _EvidenceCurves(epochs)
    arrivals = _Arrivals(run, epochs, limits)
    readings = Readings(epochs)
    takers = {
        "readings": readings.take,
        "frame": frames.take,
        "links": links.take,
        "p_values": evidence.take,
        "rejections": arrivals.take,
    }
    for event in events:
        if take := takers.get(event["type"]):
            take(event)

    curves = evidence.curves(limits, notes)
    total = len(header["hypotheses"]["names"])
    is_real = header["sim"] == "none"
    visits = {epoch.number: run.visits(epoch) for epoch in epochs}
    placed = range(total) if total <= limits.places else set().union(*visits.values())
    return {
        **{key: header[key] for key in ("drones", "hypotheses", "area")},
        "degrees": _degrees(run, placed),
        "sides": header.get("sides", {}),
        "clears": header.get("clears", {}),
        "doubts": DOUBT_MEANS,
        "losses": [
            dataclasses.asdict(loss) | {"time": _time(loss.time or 0)} for loss in run.losses
        ],
        "readings": readings.streams(limits.readings, notes),
        "isReal": is_real,
        "byRadio": bool(header.get("link")),
        "lastHeard": _last_heard(run) if is_real else [],
        "range": None if is_real else header["range"],  # it is the simulated radio's
        "logStart": header["log_start"],
        "timeScale": header["time_scale"],
        "end": _time(run.time),
        "lowestThreshold": Thresholds(header["alpha"], total, header["guarantee"]).threshold(1),
        "unheard": run.end.get("unheard", []),
        "frames": frames.frames(notes),
        "links": links.spans(limits, notes),
        "followed": [] if header.get("link") else arrivals.followed(notes),
        "epochs": [
            {
                "number": epoch.number,
                "start": _time(epoch.start) if epoch.number else 0,
                "first": {name: _times(first) for name, first in epoch.first.items()},
                "visited": _times(visits[epoch.number]),
                "clear": _times(_standing_clears(run, epoch)),
                "sources": describe_sources(run, epoch),
                "limits": limits_of(run, epoch),
                "finds": [
                    {
                        "number": find.number,
                        "cells": find.members,
                        "strongest": find.strongest,
                        "confirmed": find.confirmed,
                        "time": _time(epoch.first["qute"][find.first]),
                    }
                    for find in finds_of(run, epoch)
                ],
                "firstDrone": epoch.first_drone,
                "onsets": _onsets(run, epoch),
                "evidence": curves[epoch.number],
                "arrivals": arrivals.times[epoch.number],
            }
            for epoch in epochs
        ],
        "notes": notes,
    }


class _Frames:
    """Where the drones were, how much they knew, and the bytes sent."""

    def __init__(self, run: Run, limits: PageLimits) -> None:
        self._most = min(max(limits.positions // len(run.header["drones"]), 2), 6000)
        self._kept: list[Event] = []
        self._last: Event | None = None
        self._count = 0
        self._stride = 1

    def take(self, event: Event) -> None:
        if self._count % self._stride == 0:
            self._kept.append(event)
        if len(self._kept) > self._most:
            self._kept = self._kept[::2]
            self._stride *= 2
        self._last = event
        self._count += 1

    def frames(self, notes: list[str]) -> dict[str, list[Any]]:
        by_time = {_time(f["t"]): f for f in (*self._kept, self._last) if f}
        times = sorted(by_time)
        if self._stride > 1:
            notes.append(f"Positions are one in {self._stride}, and joined by straight lines.")
        kept = [by_time[time] for time in times]
        return {
            "times": times,
            "xy": [frame["xy"] for frame in kept],
            "known": [frame["known"] for frame in kept],
            "bytes": [frame["payload_bytes"] for frame in kept],
        }


class _LinkSpans:
    """Each spell during which two drones were linked."""

    def __init__(self) -> None:
        self._since: dict[tuple[int, int], float] = {}
        self._ended: list[tuple[int, int, float, float]] = []

    def take(self, event: Event) -> None:
        time = _time(event["t"])
        for a, b in event["up"]:
            self._since.setdefault((a, b), time)
        for a, b in event["down"]:
            self._ended.append((a, b, self._since.pop((a, b), time), time))

    def spans(self, limits: PageLimits, notes: list[str]) -> list[list[float]]:
        """Return [drone, drone, from, until] for each, with no `until` if it lasted."""
        spans = self._ended + [(*pair, since, math.inf) for pair, since in self._since.items()]
        if len(spans) > limits.links:
            notes.append(f"Only the {limits.links:,} longest of {len(spans):,} links are shown.")
            spans = heapq.nlargest(limits.links, spans, key=lambda span: span[3] - span[2])
        return [[value for value in span if value < math.inf] for span in spans]


class _EvidenceCurves:
    """Each hypothesis's p-value over time."""

    def __init__(self, epochs: list[Epoch]) -> None:
        self._steps: dict[int, dict[int, list[tuple[float, float]]]] = {
            epoch.number: defaultdict(list) for epoch in epochs
        }

    def take(self, event: Event) -> None:
        if (steps := self._steps.get(event["epoch"])) is not None:
            for i, p in zip(event["ids"], event["p"], strict=True):
                steps[i].append((event["t"], p))

    def curves(
        self, limits: PageLimits, notes: list[str]
    ) -> dict[int, dict[int, list[list[float]]]]:
        """Return [times, p-values] by epoch and hypothesis. A curve always keeps its last step."""
        lengths = [len(steps) for epoch in self._steps.values() for steps in epoch.values()]
        most = longest = max(lengths, default=1)
        while most > 1 and sum(min(length, most) for length in lengths) > limits.p_values:
            most = most * 3 // 4
        if most < longest:
            notes.append(f"Each evidence curve keeps at most {most:,} of its steps.")

        def curve(steps: list[tuple[float, float]]) -> list[list[float]]:
            stride = math.ceil(len(steps) / most)
            latest_first = steps[::-1]
            kept = sorted(latest_first[::stride])
            return [[_time(time) for time, _ in kept], [float(f"{p:.3g}") for _, p in kept]]

        return {n: {i: curve(s) for i, s in epoch.items()} for n, epoch in self._steps.items()}


class _Arrivals:
    """When each drone first rejected each hypothesis."""

    def __init__(self, run: Run, epochs: list[Epoch], limits: PageLimits) -> None:
        self._drones = len(run.header["drones"])
        rejections = sum(len(epoch.first["qute"]) for epoch in epochs)
        count = min(max(limits.arrivals // max(rejections, 1), 1), self._drones)
        self._columns = {k * self._drones // count: k for k in range(count)}
        self.times: dict[int, dict[int, list[float | None]]] = {
            epoch.number: {i: [None] * count for i in epoch.first["qute"]} for epoch in epochs
        }

    def take(self, event: Event) -> None:
        column = self._columns.get(event["drone"])
        times = self.times.get(event["epoch"])
        if column is not None and times:
            time = _time(event["t"])
            for i in event["new"]:
                if times[i][column] is None:
                    times[i][column] = time

    def followed(self, notes: list[str]) -> list[int]:
        """Return the drone of each column of `times`."""
        if len(self._columns) < self._drones:
            share = f"{len(self._columns):,} of the {self._drones:,} drones"
            notes.append(f"What each drone rejected, and when, is kept for {share}.")
        return list(self._columns)


def _latest_epochs(run: Run, limits: PageLimits, notes: list[str]) -> list[Epoch]:
    """Return as many of the last epochs as can show two p-values for each hypothesis."""
    epochs = run.epochs()
    kept = 0
    room = limits.p_values
    for epoch in reversed(epochs):
        room -= 2 * int((epoch.p_values < 1).sum()) + len(run.truth(epoch) or ()) + 10
        room -= int(np.count_nonzero(epoch.states))
        if kept and room < 0:
            notes.append(f"Only the last {kept:,} of {len(epochs):,} epochs are replayed.")
            break
        kept += 1
    return epochs[-kept:]


def _standing_clears(run: Run, epoch: Epoch) -> dict[int, float]:
    """Return when each cell was cleared, less those that a source has since put in doubt."""
    states = findings_of(run, epoch).states
    return {i: time for i, time in epoch.clear.items() if states[i] >= State.CLEAR}


def _onsets(run: Run, epoch: Epoch) -> dict[int, float] | None:
    truth, signals = run.truth(epoch), run.signals or {}
    return None if truth is None else {i: _time(signals[i][0]) for i in sorted(truth)}


def _degrees(run: Run, ids: Collection[int]) -> dict[int, list[float]]:
    places = [run.header["hypotheses"]["places"][i] for i in ids]
    pairs = zip(ids, in_degrees(run.header, places), strict=True)
    return {i: [round(a, 6), round(b, 6)] for i, (a, b) in pairs if a is not None and b is not None}


def _last_heard(run: Run) -> list[dict[str, Any]]:
    """Return when and where each drone was, if it was heard at all."""
    heard = run.end.get("last_heard", {})
    rows = []
    for drone, name in enumerate(run.header["drones"]):
        if last := heard.get(name):
            place = None if None in (last["x"], last["y"]) else (last["x"], last["y"])
            ((latitude, longitude),) = in_degrees(run.header, [place])
            degrees = None if latitude is None else (latitude, longitude)
            rows.append({"drone": drone, "time": last["time"], "place": place, "degrees": degrees})
    return rows


def _times(times: dict[int, float]) -> dict[int, float]:
    return {i: _time(time) for i, time in times.items()}


def _time(seconds: float) -> float:
    return round(seconds, 2)
