"""A run's summary. docs/outputs.md describes its keys."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from qute_ros.core import DEAF, UNREADY, State
from qute_ros.record._clears import describe_limits
from qute_ros.record._concerns import Concerns
from qute_ros.record._finds import findings_of, finds_of
from qute_ros.record._folder import SUMMARY_NAME, write_atomically
from qute_ros.record._losses import losses
from qute_ros.record._places import in_degrees
from qute_ros.record._run import Epoch, Run
from qute_ros.record._sentences import Summary
from qute_ros.record._sources import (
    describe_disagreements,
    describe_sources,
    describe_suspects,
    describe_wind,
    source_warnings,
)

VERSION = 1


def summarize(run: Run) -> Summary:
    """Return the summary. Its top level is about the last epoch."""
    header = run.header
    *earlier, last = run.epochs()
    settings = ("name", "flight", "sim", "alpha", "guarantee", "seed")
    ending = {key: value for key, value in run.end.items() if key not in ("type", "t")}
    lost, warnings = losses(run, findings_of(run, last).states)
    warnings += source_warnings(run, last)
    return {
        "version": VERSION,
        **{key: header[key] for key in settings},
        **{key: header.get(key) for key in ("miss", "link")},
        "second_look": header.get("second_look", False),
        "units": header.get("units", {}),
        "drones": len(header["drones"]),
        "cells": sum(header["hypotheses"]["is_cell"]),
        "time": run.time,
        "link_changes": run.link_changes,
        "payload_bytes": run.payload_bytes,
        "complete": False,
        "real_time_factor": None,
        **ending,
        "warnings": warnings + _deafness(ending) + ending.get("warnings", []),
        "lost": lost,
        "fates": _fates(ending),
        **_epoch(run, last),
        **describe_limits(run, last),
        "earlier_epochs": [_epoch(run, epoch) for epoch in earlier],
    }


def write_summary(run: Run, out: Path) -> Summary:
    """Write summary.json, and return what it holds."""
    summary = summarize(run)
    write_atomically(out / SUMMARY_NAME, summary_file(summary))
    return summary


def summary_file(summary: Summary) -> bytes:
    """Return what summary.json holds."""
    text = json.dumps(summary, indent=1, ensure_ascii=False, allow_nan=False)
    return f"{text}\n".encode()


def describe_finds(run: Run, epoch: Epoch) -> list[dict[str, Any]]:
    """Return the summary's `finds`. Each is placed at its strongest cell."""
    table = run.header["hypotheses"]
    finds = finds_of(run, epoch)
    truth = run.truth(epoch)
    places = [table["places"][find.strongest] for find in finds]
    return [
        {
            "find": find.number,
            "confirmed": find.confirmed,
            "sensor": table["sensors"][find.strongest],
            "channel": not table["is_cell"][find.strongest],
            "strongest": table["names"][find.strongest],
            "p_value": float(epoch.p_values[find.strongest]),
            **_where(place, degrees),
            "peak": _peak(run, epoch, find.members),
            **_first(run, epoch, find.first),
            "real": None if truth is None else not truth.isdisjoint(find.members),
            "cells": [table["names"][i] for i in find.members],
        }
        for find, place, degrees in zip(finds, places, in_degrees(run.header, places), strict=True)
    ]


def _where(place: Sequence[float] | None, degrees: Sequence[float | None]) -> dict[str, Any]:
    x, y = place or (None, None)
    latitude, longitude = degrees
    return {"x": x, "y": y, "latitude": latitude, "longitude": longitude}


def _peak(run: Run, epoch: Epoch, members: list[int]) -> dict[str, Any] | None:
    """Return a find's most extreme reading. In a wide find, the least p-value may lie elsewhere."""
    with_readings = epoch.peaks.keys() & members
    if not with_readings:
        return None
    i = max(with_readings, key=lambda member: epoch.peaks[member])
    table = run.header["hypotheses"]
    (degrees,) = in_degrees(run.header, [table["places"][i]])
    where = _where(table["places"][i], degrees)
    return {"reading": epoch.peaks[i][1], "cell": table["names"][i], **where}


def _epoch(run: Run, epoch: Epoch) -> dict[str, Any]:
    names, drones = run.header["hypotheses"]["names"], run.header["drones"]

    def named(ids: Iterable[int]) -> list[str]:
        return [names[i] for i in sorted(ids)]

    truth, states = run.truth(epoch), findings_of(run, epoch).states
    return {
        "epoch": epoch.number,
        "finds": describe_finds(run, epoch),
        "sources": describe_sources(run, epoch),
        "suspects": describe_suspects(run, epoch),
        "disagreements": describe_disagreements(run, epoch),
        "wind": describe_wind(run, epoch),
        **{s.name.lower(): named((states == s).nonzero()[0].tolist()) for s in reversed(State)},
        "central": named(epoch.first["central"]),
        "bonferroni": named(epoch.first["bonferroni"]),
        "truth": None if truth is None else named(truth),
        "first_rejected": {names[i]: _first(run, epoch, i) for i in sorted(epoch.first["qute"])},
        "per_drone": {name: named(epoch.per_drone[i]) for i, name in enumerate(drones)},
        "p_values": dict(zip(names, epoch.p_values.tolist(), strict=True)),
    }


def _first(run: Run, epoch: Epoch, i: int) -> dict[str, Any]:
    time = epoch.first["qute"][i]
    first = {"time": time, "drone": run.header["drones"][epoch.first_drone[i]]}
    if run.header["log_start"] is not None:
        first["log_time"] = run.header["log_start"] + time / run.header["time_scale"]
    return first


def _deafness(ending: dict[str, Any]) -> list[str]:
    """Return a warning for each sensor that could not have found what it was asked to."""
    concerns = Concerns()
    for drone, sensors in ending.get("sensitivity", {}).items():
        for sensor, said in sensors.items():
            if said["sentence"].startswith(DEAF):
                concerns.add(drone, [f"deaf {sensor}: {said['sentence'].removeprefix(DEAF)}"])
            elif said["sentence"] == UNREADY:
                cause = "its readings were too few, or from too few cells, to judge any"
                concerns.add(drone, [f"deaf {sensor}: {cause}"])
    return concerns.warnings([])


def _fates(ending: dict[str, Any]) -> dict[str, int] | None:
    """Add up the tallies. Readings of drones that keep none are `unreported`."""
    if "tally" not in ending and "readings" not in ending:
        return None
    total: Counter[str] = Counter()
    for sensors in ending.get("tally", {}).values():
        for fates in sensors.values():
            total.update(fates)
    received = max(total.pop("received", 0), ending.get("readings", {}).get("received", 0))
    total["unreported"] += received - total.total()
    used = total.pop("used", 0)
    skipped = {fate: number for fate, number in total.most_common() if number > 0}
    return {"received": received, "used": used, **skipped}
