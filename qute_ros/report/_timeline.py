"""What the report's scripts replay: a run's events, rearranged for look-up by time.

Each kind of detail has a limit, so that a huge or long run still gives a page that opens. Past a
limit the detail is thinned and a note says so. Totals and first rejections are never thinned.
"""

from __future__ import annotations

import dataclasses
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
    describe_wind,
    findings_of,
    finds_of,
    limits_of,
)
from qute_ros.report._excess_layer import ExcessLayer
from qute_ros.report._history import Arrivals, EvidenceCurves, Frames, LinkSpans, page_time
from qute_ros.report._readings import Readings


@dataclass(frozen=True)
class PageLimits:
    """The most of each detail that a page holds. Each default is about 2 MB."""

    positions: int = 120_000  # drones times frames
    links: int = 80_000
    p_values: int = 120_000
    arrivals: int = 300_000  # drones times rejections
    readings: int = 70_000
    track_points: int = 60_000


class Timeline:
    """The page's data. Give it each event that its run is given."""

    def __init__(self, run: Run, limits: PageLimits) -> None:
        self._run, self._limits = run, limits
        drones = len(run.header["drones"])
        self._frames = Frames(drones, limits.positions)
        self._links = LinkSpans(limits.links)
        self._evidence = EvidenceCurves(limits.p_values)
        self._arrivals = Arrivals(drones, limits.arrivals)
        self._readings = Readings(limits.readings)
        self._excess = ExcessLayer(run, limits.track_points)
        self._takers = {
            "frame": self._frames.take,
            "links": self._links.take,
            "p_values": self._evidence.take,
            "rejections": self._arrivals.take,
            "readings": self._readings.take,
            "track": self._excess.take,
        }

    def take(self, event: Event) -> None:
        """Take one event."""
        if take := self._takers.get(event["type"]):
            take(event)

    def data(self) -> dict[str, Any]:
        """Return the data as it stands. Later events do not change what is returned."""
        run, header = self._run, self._run.header
        notes: list[str] = []
        epochs = _latest_epochs(run, self._limits, notes)
        curves = self._evidence.curves(epochs, notes)
        followed = [] if header.get("link") else self._arrivals.followed(epochs, notes)
        stride = self._excess.stride(epochs, notes)
        return {
            **_settings(header),
            "end": page_time(run.time),
            "losses": [
                dataclasses.asdict(loss) | {"time": page_time(loss.time or 0)}
                for loss in run.losses
            ],
            "unheard": run.end.get("unheard", []),
            "lastHeard": _last_heard(run),
            "readings": self._readings.stretches(epochs, notes),
            "frames": self._frames.frames(notes),
            "links": self._links.spans(notes),
            "followed": followed,
            "epochs": [
                {
                    **_decisions(run, epoch),
                    "evidence": curves[epoch.number],
                    "arrivals": self._arrivals.times(epoch, followed),
                    "excess": self._excess.legs(epoch, stride),
                }
                for epoch in epochs
            ],
            "notes": notes,
        }


def _settings(header: Event) -> dict[str, Any]:
    total = len(header["hypotheses"]["names"])
    is_real = header["sim"] == "none"
    return {
        **{key: header[key] for key in ("drones", "hypotheses", "area", "origin")},
        **{key: header.get(key, {}) for key in ("sides", "units", "clears")},
        "doubts": DOUBT_MEANS,
        "isReal": is_real,
        "byRadio": bool(header.get("link")),
        "range": None if is_real else header["range"],  # it is the simulated radio's
        "logStart": header["log_start"],
        "timeScale": header["time_scale"],
        "lowestThreshold": Thresholds(header["alpha"], total, header["guarantee"]).threshold(1),
    }


def _decisions(run: Run, epoch: Epoch) -> dict[str, Any]:
    return {
        "number": epoch.number,
        "start": page_time(epoch.start) if epoch.number else 0,
        "first": {name: _times(first) for name, first in epoch.first.items()},
        "visited": _times(run.visits(epoch)),
        "clear": _times(_standing_clears(run, epoch)),
        "sources": describe_sources(run, epoch),
        "wind": describe_wind(run, epoch),
        "limits": limits_of(run, epoch),
        "finds": [
            {
                "number": find.number,
                "cells": find.members,
                "strongest": find.strongest,
                "confirmed": find.confirmed,
                "time": page_time(epoch.first["qute"][find.first]),
            }
            for find in finds_of(run, epoch)
        ],
        "firstDrone": dict(epoch.first_drone),
        "onsets": _onsets(run, epoch),
    }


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
    stands = (findings_of(run, epoch).states >= State.CLEAR).tolist()
    return {i: time for i, time in epoch.clear.items() if stands[i]}


def _onsets(run: Run, epoch: Epoch) -> dict[int, float] | None:
    truth, signals = run.truth(epoch), run.signals or {}
    return None if truth is None else {i: page_time(signals[i][0]) for i in sorted(truth)}


def _last_heard(run: Run) -> dict[int, dict[str, Any]]:
    """Return when and where each drone was, if a monitor heard it at all."""
    heard = run.end.get("last_heard", {})
    rows = {}
    for drone, name in enumerate(run.header["drones"]):
        if last := heard.get(name):
            place = None if None in (last["x"], last["y"]) else (last["x"], last["y"])
            rows[drone] = {"time": last["time"], "place": place}
    return rows


def _times(times: dict[int, float]) -> dict[int, float]:
    return {i: page_time(time) for i, time in times.items()}
