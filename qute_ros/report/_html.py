"""The page: saved as report.html, which is one file that works offline, or served live.

Its sources are in page/. Users' text reaches it only escaped, by _parts.py, or in the JSON block.
"""

from __future__ import annotations

import base64
import hashlib
import json
from collections.abc import Iterable
from html import escape
from pathlib import Path
from string import Template
from typing import Any

from qute_ros._version import VERSION as RELEASE
from qute_ros.record import Event, Run, sentences, summarize, write_atomically
from qute_ros.report._basemap import BaseMap
from qute_ros.report._parts import page_parts
from qute_ros.report._tiles import embedded_tiles
from qute_ros.report._timeline import PageLimits, Timeline

REPORT_NAME = "report.html"

_PAGE = Path(__file__).with_name("page")
_SCRIPTS = (
    *("run.js", "elements.js", "earth.js", "chart.js", "readings.js", "symbols.js", "camera.js"),
    *("grid.js", "basemap.js", "layers.js", "map.js", "details.js", "main.js", "live.js"),
)

Content = dict[str, dict[str, Any]]


class Page:
    """What the page says of a run. Give it each event that the run is given."""

    def __init__(self, run: Run, limits: PageLimits | None = None) -> None:
        self._run = run
        self._timeline = Timeline(run, limits or PageLimits())

    def take(self, event: Event) -> None:
        """Take one event."""
        self._timeline.take(event)

    def content(self, summary: dict[str, Any], *, is_flying: bool = False) -> Content:
        """Return the `parts` of its text and the `run` that its scripts replay, as they stand."""
        is_replay = self._run.header["log_start"] is not None
        data = self._timeline.data() | {"name": summary["name"], "nouns": sentences.nouns(summary)}
        return {"parts": page_parts(summary, is_replay=is_replay, is_flying=is_flying), "run": data}


def render_page(
    content: Content, *, basemap: dict[str, Any] | None, live: dict[str, Any] | None = None
) -> bytes:
    """Return the page. Only one that is `live` may talk to its server, and to nothing else."""
    run = content["run"]
    noun, nouns = run["nouns"]
    script = "\n".join(_source(name) for name in _SCRIPTS)
    script_hash = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{script_hash}'; "
    policy += "img-src data: 'self'; connect-src 'self'" if live else "img-src data:"
    data = {"run": run, "basemap": basemap, "live": live}
    page = Template(_source("report.html")).substitute(
        content["parts"],
        version=RELEASE,
        policy=policy,
        name=escape(run["name"]),
        Noun=noun.capitalize(),
        nouns=nouns,
        style=_source("report.css"),
        # Inside a script element, only "<" can begin something that ends it.
        data=json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c"),
        script=script,
    )
    return page.encode(errors="replace")


def write_report(
    run: Run,
    events: Iterable[Event],
    out: Path,
    limits: PageLimits | None = None,
    *,
    basemap: BaseMap | None = None,
) -> list[str]:
    """Write report.html for a run and the events that made it. Return any trouble with its map."""
    page = Page(run, limits)
    for event in events:
        page.take(event)
    summary = summarize(run)
    content = page.content(summary)
    tiles = None
    troubles: list[str] = []
    if basemap:
        tiles, troubles = embedded_tiles(basemap, run.header, summary["sources"])
    write_atomically(out / REPORT_NAME, render_page(content, basemap=tiles))
    return troubles


def _source(name: str) -> str:
    return (_PAGE / name).read_text("utf-8")
