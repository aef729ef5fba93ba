"""The run as the live map shows it, kept up with its log. Any thread may ask."""

from __future__ import annotations

import json
import secrets
import threading
import time
from collections import deque
from pathlib import Path
from typing import Any

from qute_ros._errors import InputError
from qute_ros.core import Source
from qute_ros.live._changes import changes
from qute_ros.record import Epoch, LogFollower, Run, clues_of, summarize, summary_file
from qute_ros.report import BaseMap, Content, Page, render_page

_FRESH = 0.2  # seconds for which one state of the page does for every browser
_MOST_HISTORY = 4_000_000  # characters of past changes. A page that is further behind gets it all.
_REST = 2.0  # times as long as an estimate of the sources took, before the next


class LiveView:
    """It shows `waiting`, an empty run of the mission, until the log in `folder` has a header."""

    def __init__(self, folder: Path, waiting: Run, basemap: BaseMap | None) -> None:
        self.basemap = basemap
        self._follower = LogFollower(folder)
        self._lock = threading.Lock()
        self._fault = ""  # why the log can be followed no further
        self._next_estimate = 0.0
        self._begin(waiting)

    def _begin(self, run: Run) -> None:
        self.run = run
        self._page = Page(run)
        self._token = secrets.token_hex(8)  # by which a page knows that this is the run it shows
        self._sources: dict[int, tuple[int, list[Source]]] = {}  # by epoch, with its `changes`
        self._summary: dict[str, Any] = {}
        self._content: Content = {"parts": {}, "run": {}}
        self._revision = 0
        self._history: deque[str] = deque()  # the changes of each of the last revisions, as JSON
        self._history_size = 0
        self._is_stale = True
        self._refreshed = 0.0

    def page(self) -> bytes:
        """Return the whole page."""
        with self._lock:
            self._refresh()
            content, live = self._content, self._state()
        basemap = self.basemap.describe() if self.basemap else None
        return render_page(content, basemap=basemap, live=live)

    def summary(self) -> bytes:
        """Return summary.json, as it would be if the run ended now."""
        with self._lock:
            self._refresh()
            summary = self._summary
        return summary_file(summary)

    def update(self, token: str, revision: int) -> bytes:
        """Return the state, and the `changes` since a page's revision, in a list for each step."""
        with self._lock:
            self._refresh()
            state, behind = self._state(), self._revision - revision
            if token != self._token:
                steps = []  # the page loads itself anew
            elif 0 <= behind <= len(self._history):
                steps = [self._history[-k] for k in range(behind, 0, -1)]
            else:
                steps = [_json(changes({"parts": {}, "run": {}}, self._content))]
        return f'{{"state":{_json(state)},"changes":[{",".join(steps)}]}}'.encode()

    def work(self) -> None:
        """Read on in the log, and estimate the sources if that is due. Call it from one thread.

        An estimate can take seconds, so requests do not wait for one: they show the last.
        """
        with self._lock:
            self._read()
            epoch = self._epoch_to_estimate()
            if epoch is None:
                return
            run, count, clues = self.run, epoch.changes, clues_of(self.run, epoch)
        began = time.monotonic()
        sources = clues.weigh().sources
        self._next_estimate = time.monotonic() + _REST * (time.monotonic() - began)
        with self._lock:
            if run is self.run and not run.has_ended:
                self._sources[epoch.number] = count, sources
                epoch.findings = None
                self._is_stale = True

    def _epoch_to_estimate(self) -> Epoch | None:
        if self.run.has_ended:
            return None
        for epoch in reversed(self.run.epochs()):
            count, sources = self._sources.get(epoch.number, (0, []))
            if count != epoch.changes and epoch.first["qute"]:
                is_due = time.monotonic() >= self._next_estimate
                return epoch if is_due or not sources else None
        return None

    def _read(self) -> None:
        if self._fault:
            return
        try:
            for event in self._follower.read():
                if event["type"] == "header":
                    self._begin(Run(event))
                else:
                    self.run.apply(event)
                    self._page.take(event)
                    self._is_stale = True
        except (InputError, OSError) as error:
            self._fault = str(error)

    def _refresh(self) -> None:
        self._read()
        is_fresh = time.monotonic() - self._refreshed < _FRESH and not self.run.has_ended
        if is_fresh or not self._is_stale:
            return
        run = self.run
        for epoch in run.epochs():
            if epoch.findings is None and not run.has_ended:
                _, sources = self._sources.get(epoch.number, (0, []))
                epoch.findings = clues_of(run, epoch).with_earlier(sources)
        self._summary = summarize(run)
        content = self._page.content(self._summary, is_flying=not run.has_ended)
        if step := changes(self._content, content):
            if self._revision:  # no page can be at the revision before the first
                self._remember(_json(step))
            self._revision += 1
        self._content, self._is_stale, self._refreshed = content, False, time.monotonic()

    def _remember(self, step: str) -> None:
        self._history.append(step)
        self._history_size += len(step)
        while self._history_size > _MOST_HISTORY:
            self._history_size -= len(self._history.popleft())

    def _state(self) -> dict[str, Any]:
        return {
            "token": self._token,
            "revision": self._revision,
            "hasEnded": self.run.has_ended,
            "silentFor": self.run.silent_for,
            "idle": round(self._follower.idle_seconds(), 1),
            "fault": self._fault,
        }


def _json(value: object) -> str:
    return json.dumps(value, separators=(",", ":"), allow_nan=False)
