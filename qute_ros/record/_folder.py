"""A run's output folder.

The latest flight's results lie at the top. flights/ID holds each flight's mission and drone state,
and its results too once a later flight has taken the top, so nothing is overwritten.
"""

from __future__ import annotations

import fcntl
import json
from pathlib import Path
from typing import TextIO

from qute_ros._errors import InputError
from qute_ros.mission import check_flight_id, new_flight_id
from qute_ros.record._log import LOG_NAME

SUMMARY_NAME = "summary.json"
_RESULTS = (
    LOG_NAME,
    SUMMARY_NAME,
    "report.html",
    "rejections.csv",
    "rejections.geojson",
    "finds.geojson",
    "finds.kml",
    "finds.gpx",
    "cells.csv",
    "sources.csv",
    "sources.geojson",
    "cells.geojson",
    "sweep.json",
    "sweep.png",
)


def default_folder(flight: str) -> Path:
    """Return where a run goes without --out."""
    return Path("runs", flight)


def flight_folder(out: Path, flight: str) -> Path:
    """Make and return the folder for one flight's own files."""
    _make(out)
    folder = out / "flights" / flight
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def archive_results(out: Path) -> None:
    """Move an earlier run's results into flights/, or refuse if that run is still going."""
    _make(out)
    found = [out / name for name in _RESULTS if (out / name).exists()]
    if not found:
        return
    flight = new_flight_id()
    if (out / LOG_NAME).is_file():
        with (out / LOG_NAME).open(encoding="utf-8", errors="replace") as log:
            _lock(log, out)
            try:
                earlier = check_flight_id(json.loads(log.readline())["flight"])
            except (ValueError, LookupError, TypeError):
                earlier = flight
        if not any((out / "flights" / earlier / name).exists() for name in _RESULTS):
            flight = earlier
    for path in found:
        path.rename(flight_folder(out, flight) / path.name)


def open_log(out: Path) -> TextIO:
    """Start a run log, written line by line, in a folder with no results."""
    archive_results(out)
    log = (out / LOG_NAME).open("x", encoding="utf-8", buffering=1)
    _lock(log, out)
    return log


def write_atomically(path: Path, data: bytes) -> None:
    """Replace a file whole or not at all."""
    draft = path.with_name(f"{path.name}.tmp")
    draft.write_bytes(data)
    draft.replace(path)


def _make(out: Path) -> None:
    if out.exists() and not out.is_dir():
        raise InputError(out, "this is a file, and the results need a folder")
    out.mkdir(parents=True, exist_ok=True)


def _lock(log: TextIO, out: Path) -> None:
    try:
        fcntl.flock(log, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(out, "another run is writing here. Choose another folder") from None
