"""A run's result for other tools, as CSV, GeoJSON, KML and GPX. See docs/outputs.md."""

from __future__ import annotations

import csv
import io
import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from qute_ros.core import State
from qute_ros.record import (
    Limit,
    Run,
    describe_finds,
    describe_sources,
    findings_of,
    finds_of,
    in_degrees,
    limits_of,
    write_atomically,
)
from qute_ros.report._crew import write_crew_files
from qute_ros.report._geometry import Geometry, ground, point, square

VERSION = 1
_REJECTIONS = (
    *("time", "hypothesis", "x", "y", "first_drone", "epoch", "owner", "sensor", "p_value"),
    *("real", "latitude", "longitude", "log_time", "version", "find", "strongest", "confirmed"),
)
_CELLS = (
    *("hypothesis", "state", "x", "y", "latitude", "longitude", "epoch", "owner", "sensor"),
    *("p_value", "version", "rules_out", "unit", "doubt"),
)
_SOURCES = (
    *("source", "confirmed", "x", "y", "latitude", "longitude", "radius", "strength", "sensor"),
    *("kind", "basis", "find", "finds", "epoch", "version"),
)
_STATES = [state.name.lower() for state in State]
# Where a spreadsheet could start a cell that it runs. Some split at semicolons or tabs too.
_FORMULA = re.compile(r"(?:^|(?<=[;\t\r\n]))(?=[ \"]*[=+\-@])")

Row = dict[str, Any]


def write_exports(run: Run, out: Path) -> None:
    """Write the CSV files, and those for maps if the mission has a geographic origin."""
    header = run.header
    rejections = _rejections(run)
    cells = _cells(run)
    _write_csv(out / "rejections.csv", _REJECTIONS, rejections)
    _write_csv(out / "cells.csv", _CELLS, cells)
    sources: list[Row] = [
        {"epoch": e.number} | s for e in run.epochs() for s in describe_sources(run, e)
    ]
    rows = [source | {"finds": " ".join(map(str, source["finds"]))} for source in sources]
    _write_csv(out / "sources.csv", _SOURCES, rows)
    if not header["origin"]:
        return
    table = header["hypotheses"]
    is_cell = dict(zip(table["names"], table["is_cell"], strict=True))
    squares = (
        square(header, (row["x"], row["y"])) if is_cell[row["hypothesis"]] else _point(row)
        for row in rejections
    )
    _write_geojson(out / "rejections.geojson", zip(squares, rejections, strict=True))
    finds = ({"epoch": e.number} | find for e in run.epochs() for find in describe_finds(run, e))
    _write_geojson(out / "finds.geojson", ((_point(find), find) for find in finds))
    _write_geojson(out / "sources.geojson", ((_point(source), source) for source in sources))
    _write_geojson(out / "cells.geojson", _by_state(run, cells))
    write_crew_files(run, out)


def _rejections(run: Run) -> list[Row]:
    """Return a row for each rejection of each epoch, the earliest first."""
    header = run.header
    names = header["hypotheses"]["names"]
    start = header["log_start"]
    rows = []
    for epoch in run.epochs():
        truth = run.truth(epoch)
        times = epoch.first["qute"]
        finds = {i: find for find in finds_of(run, epoch) for i in find.members}
        for (i, time), row in zip(times.items(), _described(run, list(times)), strict=True):
            rows.append(
                row
                | {
                    "time": time,
                    "first_drone": header["drones"][epoch.first_drone[i]],
                    "epoch": epoch.number,
                    "p_value": float(epoch.p_values[i]),
                    "real": None if truth is None else i in truth,
                    "log_time": None if start is None else start + time / header["time_scale"],
                    "find": finds[i].number,
                    "strongest": names[finds[i].strongest],
                    "confirmed": finds[i].confirmed,
                }
            )
    return sorted(rows, key=lambda row: (row["time"], row["hypothesis"]))


def _cells(run: Run) -> list[Row]:
    """Return a row for each hypothesis, as the last epoch left it."""
    epoch = run.epochs()[-1]
    states, p_values = findings_of(run, epoch).states.tolist(), epoch.p_values.tolist()
    limits, clears = limits_of(run, epoch), run.header.get("clears", {})
    rows = []
    for i, row in enumerate(_described(run, range(len(states)))):
        size, doubt = limits.get(i, Limit(None, None))
        unit = clears.get(row["sensor"], {}).get("unit") or None
        row |= {"state": _STATES[states[i]], "epoch": epoch.number, "p_value": p_values[i]}
        rows.append(row | {"rules_out": size, "unit": unit, "doubt": doubt})
    return rows


def _described(run: Run, ids: Sequence[int]) -> Iterator[Row]:
    table = run.header["hypotheses"]
    places = [table["places"][i] for i in ids]
    for i, place, degrees in zip(ids, places, in_degrees(run.header, places), strict=True):
        yield {
            "hypothesis": table["names"][i],
            "x": place[0] if place else None,
            "y": place[1] if place else None,
            "latitude": degrees[0],
            "longitude": degrees[1],
            "owner": run.header["drones"][table["owners"][i]],
            "sensor": table["sensors"][i],
        }


def _by_state(run: Run, rows: list[Row]) -> Iterator[tuple[Geometry, Row]]:
    """Yield each channel, and all of a sensor's cells in one state as one feature."""
    groups = defaultdict(list)
    for row, is_cell in zip(rows, run.header["hypotheses"]["is_cell"], strict=True):
        if is_cell:
            groups[row["sensor"], row["state"], row["epoch"]].append(row)
        else:
            facts = {key: row[key] for key in ("sensor", "state", "epoch", "hypothesis")}
            yield _point(row), facts | _ruled_out(run, [row])
    for (sensor, state, epoch), cells in sorted(groups.items()):
        facts = {"sensor": sensor, "state": state, "epoch": epoch, "cells": len(cells)}
        centres = [(row["x"], row["y"]) for row in cells]
        yield ground(run.header, centres), facts | _ruled_out(run, cells)


def _ruled_out(run: Run, rows: list[Row]) -> Row:
    """Return the signal that all of one sensor's rows rule out, and for a clear what it means."""
    sensor = run.header.get("clears", {}).get(rows[0]["sensor"])
    if not sensor:
        return {}
    sizes = [row["rules_out"] for row in rows]
    return {
        "rules_out": None if None in sizes else max(sizes),
        "unit": rows[0]["unit"],
        "clear_means": sensor["clear_means"] if rows[0]["state"] == "clear" else None,
    }


def _point(row: Row) -> Geometry:
    return point(row["latitude"], row["longitude"])


def _write_csv(path: Path, columns: Sequence[str], rows: list[Row]) -> None:
    def cell(value: Any) -> Any:
        if isinstance(value, bool):
            return str(value).lower()
        return _FORMULA.sub("'", value) if isinstance(value, str) else value

    text = io.StringIO()
    writer = csv.DictWriter(text, columns)
    writer.writeheader()
    for row in rows:
        writer.writerow({key: cell(value) for key, value in row.items()} | {"version": VERSION})
    write_atomically(path, text.getvalue().encode())


def _write_geojson(path: Path, pairs: Iterable[tuple[Geometry, Row]]) -> None:
    features = [{"type": "Feature", "geometry": shape, "properties": row} for shape, row in pairs]
    collection = {"type": "FeatureCollection", "version": VERSION, "features": features}
    text = json.dumps(collection, ensure_ascii=False, allow_nan=False)
    write_atomically(path, f"{text}\n".encode())
