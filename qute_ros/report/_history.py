"""The parts of a run's history that the page replays, each gathered event by event.

A result is never changed once it is returned, and a part that has not changed is returned again as
the same object. So the live map can tell quickly what is new.
"""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from typing import Any

from qute_ros.record import Epoch, Event

_MOST_FRAMES = 6000
_MOST_STEPS = 4096  # in one evidence curve

Curve = list[list[float]]  # its times, and its p-values


def page_time(seconds: float) -> float:
    """Return a time as the page holds it."""
    return round(seconds, 2)


class Frames:
    """Where the drones were, how much they knew, and the bytes sent."""

    def __init__(self, drones: int, most_positions: int) -> None:
        self._most = min(max(most_positions // drones, 2), _MOST_FRAMES)
        self._kept: list[Event] = []
        self._last: Event | None = None
        self._count = 0
        self._stride = 1

    def take(self, event: Event) -> None:
        """Take a `frame` event."""
        if self._count % self._stride == 0:
            self._kept.append(event)
        if len(self._kept) > self._most:
            self._kept = self._kept[::2]
            self._stride *= 2
        self._last = event
        self._count += 1

    def frames(self, notes: list[str]) -> dict[str, list[Any]]:
        """Return them as parallel lists, in order of time."""
        by_time = {page_time(f["t"]): f for f in (*self._kept, self._last) if f}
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


class LinkSpans:
    """Each spell during which two drones were linked."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._spans: dict[int, list[float]] = {}  # by a serial number
        self._open: dict[tuple[int, int], int] = {}  # that of each pair that is linked now

    def take(self, event: Event) -> None:
        """Take a `links` event."""
        time = page_time(event["t"])
        for a, b in event["up"]:
            if (a, b) not in self._open:
                self._open[a, b] = len(self._spans)
                self._spans[len(self._spans)] = [a, b, time]
        for a, b in event["down"]:
            if (number := self._open.pop((a, b), None)) is not None:
                self._spans[number] = [*self._spans[number], time]

    def spans(self, notes: list[str]) -> dict[int, list[float]]:
        """Return [drone, drone, from, until] for each, with no `until` if it lasts."""
        if len(self._spans) <= self._most:
            return dict(self._spans)
        notes.append(f"Only the {self._most:,} longest of {len(self._spans):,} links are shown.")
        return {n: self._spans[n] for n in heapq.nlargest(self._most, self._spans, self._length)}

    def _length(self, number: int) -> float:
        _, _, start, *end = self._spans[number]
        return end[0] - start if end else math.inf


class EvidenceCurves:
    """Each hypothesis's p-value over time."""

    def __init__(self, most: int) -> None:
        self._most = most
        # Both by epoch and hypothesis. A curve is kept with its count of steps and its stride.
        self._steps: dict[int, dict[int, list[tuple[float, float]]]] = defaultdict(dict)
        self._curves: dict[tuple[int, int], tuple[int, int, Curve]] = {}

    def take(self, event: Event) -> None:
        """Take a `p_values` event."""
        steps = self._steps[event["epoch"]]
        for i, p in zip(event["ids"], event["p"], strict=True):
            steps.setdefault(i, []).append((event["t"], p))

    def curves(self, epochs: list[Epoch], notes: list[str]) -> dict[int, dict[int, Curve]]:
        """Return them by epoch and hypothesis. A curve always keeps its last step."""
        numbers = [epoch.number for epoch in epochs]
        lengths = [len(steps) for n in numbers for steps in self._steps[n].values()]
        longest, most = max(lengths, default=1), _MOST_STEPS
        if sum(lengths) > self._most:
            while most > 1 and (
                most >= longest or sum(min(length, most) for length in lengths) > self._most
            ):
                most = most * 3 // 4
        if most < longest:
            notes.append(f"Each evidence curve keeps at most {most:,} of its steps.")
        return {n: {i: self._curve(n, i, most) for i in self._steps[n]} for n in numbers}

    def _curve(self, epoch: int, i: int, most: int) -> Curve:
        steps = self._steps[epoch][i]
        stride = math.ceil(len(steps) / most)
        known = self._curves.get((epoch, i))
        if known and known[:2] == (len(steps), stride):
            return known[2]
        last = len(steps) - 1
        kept = sorted([*steps[stride - 1 : last : stride], steps[last]])
        curve = [[page_time(time) for time, _ in kept], [float(f"{p:.3g}") for _, p in kept]]
        self._curves[epoch, i] = len(steps), stride, curve
        return curve


class Arrivals:
    """When each drone first rejected each hypothesis."""

    def __init__(self, drones: int, most: int) -> None:
        self._drones, self._most = drones, most
        self._times: dict[int, dict[int, list[float | None]]] = defaultdict(dict)  # by epoch

    def take(self, event: Event) -> None:
        """Take a `rejections` event."""
        times, drone = self._times[event["epoch"]], event["drone"]
        for i in event["new"]:
            row = times.setdefault(i, [None] * self._drones)
            if row[drone] is None:
                row[drone] = page_time(event["t"])

    def followed(self, epochs: list[Epoch], notes: list[str]) -> list[int]:
        """Return the drones that there is room for."""
        rejections = sum(len(epoch.first["qute"]) for epoch in epochs)
        count = min(max(self._most // max(rejections, 1), 1), self._drones)
        if count < self._drones:
            share = f"{count:,} of the {self._drones:,} drones"
            notes.append(f"What each drone rejected, and when, is kept for {share}.")
        return [k * self._drones // count for k in range(count)]

    def times(self, epoch: Epoch, drones: list[int]) -> dict[int, list[float | None]]:
        """Return, for each rejected hypothesis, when each of these drones rejected it."""
        return {i: [row[drone] for drone in drones] for i, row in self._times[epoch.number].items()}
