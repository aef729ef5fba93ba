"""One drone's own tests, and the rule that nothing is staked twice in an epoch.

The *observe* step of the tick ends here, with the p-values and marks that have changed.
"""

from __future__ import annotations

import dataclasses
import hashlib
import json
from collections import deque
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from qute_ros.core.fdr import Mark, Thresholds
from qute_ros.core.sequential import TESTS

from ._clearance import Clearance, Limits
from ._stakes import level_of, spent_at
from ._stream import Sensor, SensorStream
from ._warnings import sensor_warnings

Results = dict[int, tuple[float, Mark]]  # p-values and marks, by id

_MAX_TRACE = 20_000  # readings of one sensor that wait for `take_trace`


class Tested(NamedTuple):
    """A reading, with the background that its test held it against, or NaN."""

    sensor: str
    time: float
    hypothesis: int  # its id, or -1
    value: float
    background: float


class OwnTests:
    """A `SensorStream` for each sensor, and the p-values that they have made public."""

    def __init__(self, streams: dict[str, SensorStream], thresholds: Thresholds) -> None:
        self.streams = streams
        self.published: dict[int, float] = {}  # those under 1, by id
        self._thresholds = thresholds
        self._lone_threshold = thresholds.threshold(1)
        self._purses = [s.evidence.purse for s in streams.values() if s.evidence.purse]
        self._owned: set[int] = set()  # no other drone may test these
        for stream in streams.values():
            if not stream.evidence.purse:
                self._owned.update(stream.ids.tolist())
        self._settings: dict[str, str] | None = None
        self._evidence: tuple[np.ndarray, np.ndarray] | None = None
        self._limits: tuple[object, Limits] | None = None  # with what it depends on
        self._withdrawn = np.zeros(0, np.intp)
        self._withdrawn_key: list[tuple[Clearance, int]] = []

    def stream(self, sensor: str) -> SensorStream:
        """Return a sensor's stream, or raise ValueError."""
        if sensor not in self.streams:
            raise ValueError(f"there is no sensor {sensor!r}")
        return self.streams[sensor]

    def update(self, seconds: float, *, closing: bool = False) -> bool:
        """Test the queued readings and let time pass. Say whether that judged any waiting visit."""
        judged = [stream.update(seconds, closing=closing) for stream in self.streams.values()]
        return any(judged)

    def keep_back(self) -> None:
        """Have all readings wait until `release`, so that nothing is staked yet."""
        for stream in self.streams.values():
            stream.keep_back()

    def release(self) -> bool:
        """Undo `keep_back`, and say whether any readings were waiting."""
        released = [stream.release() for stream in self.streams.values()]
        return any(released)

    def restart(self, *, keep_queued: bool) -> None:
        """Begin a new epoch. The readings since the last tick count in it only if kept."""
        for stream in self.streams.values():
            if not keep_queued:
                stream.discard()
            stream.evidence.restart()
            stream.suspended = None
            stream.miscounted = False
        self.published = {}
        self._evidence = None

    def suspend(self, reason: str, *, purses_too: bool = True) -> None:
        """Stop testing until the next epoch."""
        for stream in self.streams.values():
            if purses_too or not stream.evidence.purse:
                stream.suspended = stream.suspended or reason

    @property
    def is_suspended(self) -> bool:
        """Whether any sensor has stopped testing."""
        return any(stream.suspended for stream in self.streams.values())

    def take_results(self) -> Results:
        """Return what has changed since the last call."""
        results = {}
        for stream in self.streams.values():
            if stream.suspended:
                continue
            for index, p, mark in stream.evidence.take_changes():
                results[stream.ids.item(index)] = p, mark
                if p <= self._lone_threshold:
                    stream.heard = True
        return results

    def publish(self, results: Results) -> list[int]:
        """Make stored results public. Return the ids whose p-values fell."""
        fell = [i for i, (p, _) in results.items() if p < self.published.get(i, 1.0)]
        for i in fell:
            self.published[i] = results[i][0]
        if fell:
            self._evidence = None
        return fell

    @property
    def evidence(self) -> tuple[np.ndarray, np.ndarray]:
        """`published` as ascending ids and p-values. The pair is replaced when that changes."""
        if self._evidence is None:
            ids = sorted(self.published)
            self._evidence = np.array(ids, np.intp), np.array([self.published[i] for i in ids])
        return self._evidence

    @property
    def limits(self) -> Limits:
        """What its readings rule out, by id. The tuple is replaced when that may have changed."""
        known = self._clearances()
        key = [(clearance, clearance.changes) for _, clearance in known]
        if self._limits is None or self._limits[0] != key:
            parts = [Limits(np.zeros(0, np.int64), np.zeros(0), np.zeros(0, np.int64))]
            for ids, clearance in known:
                own = clearance.limits()
                parts.append(own._replace(ids=ids[own.ids]))
            self._limits = key, Limits(*map(np.concatenate, zip(*parts, strict=True)))
        return self._limits[1]

    @property
    def withdrawn(self) -> np.ndarray:
        """The ids whose clears its own readings outweigh. It is replaced when that changes."""
        known = self._clearances()
        key = [(clearance, clearance.verdicts) for _, clearance in known]
        if key != self._withdrawn_key:
            self._withdrawn_key = key
            each = [ids[clearance.withdrawn()] for ids, clearance in known]
            ids = np.concatenate([self._withdrawn[:0], *each])
            if not np.array_equal(ids, self._withdrawn):
                self._withdrawn = ids
        return self._withdrawn

    def check_memory(self, improved: np.ndarray, ranks: np.ndarray) -> None:
        """Suspend if others know a better rank of ours than we do: we sent it, and then forgot."""
        if not self._owned or self._owned.isdisjoint(improved.tolist()):
            return
        self.suspend(
            "its neighbours hold ranks that it sent before its state was lost", purses_too=False
        )
        # Report the bound that each forgotten rank puts on its p-value.
        known = [i for i in self._owned if ranks[i] <= len(ranks)]
        self.publish({i: (self._thresholds.threshold(ranks.item(i)), Mark.NONE) for i in known})

    def inherit(self, levels: Iterable[int]) -> None:
        """Take off each purse what this drone spent in its earlier lives."""
        self.suspend("its neighbours knew it before its state was lost", purses_too=False)
        spent = sum(map(spent_at, levels))
        for purse in self._purses:
            purse.inherited = spent

    @property
    def spent(self) -> int:
        """The level of the purse that is most spent in this life."""
        return level_of(max((purse.spent for purse in self._purses), default=0.0))

    def take_trace(self) -> list[Tested]:
        """Return the readings tested since the last call. The first call starts to keep them."""
        rows = []
        for name, stream in self.streams.items():
            trace = stream.evidence.trace or ()
            stream.evidence.trace = deque(maxlen=_MAX_TRACE)
            for time, index, value, background in trace:
                hypothesis = stream.ids.item(index) if index >= 0 else -1
                rows.append(Tested(name, time, hypothesis, value, background))
        return rows

    def state(self) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        """Return what `restore` needs: JSON-able facts, and arrays."""
        streams = self.streams.items()
        arrays: dict[str, np.ndarray] = {}
        for name, stream in streams:
            arrays |= {f"{name}/{key}": array for key, array in stream.evidence.state().items()}
        facts = {
            "settings": self._digests(),
            "stamps": {name: stream.stamps[-1] for name, stream in streams if stream.stamps},
            "suspended": {name: stream.suspended for name, stream in streams},
        }
        return facts, arrays

    def restore(self, facts: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> None:
        """Undo `state`, or raise ValueError."""
        if facts["settings"] != self._digests():
            raise ValueError("the sensors or their tests have changed since it was stored")
        suspended = facts["suspended"]  # version 1 has one reason for all
        for name, stream in self.streams.items():
            prefix = f"{name}/"
            own = {k.removeprefix(prefix): v for k, v in arrays.items() if k.startswith(prefix)}
            stream.evidence.restore(own)
            stream.evidence.interrupt()  # readings were missed meanwhile
            if stream.evidence.clearance:
                stream.collapses.recall(stream.evidence.clearance.levels())
            stream.suspended = suspended[name] if isinstance(suspended, dict) else suspended
            if name in facts["stamps"]:
                stream.remember_stamp(facts["stamps"][name])

    @property
    def problems(self) -> dict[str, str]:
        """A sentence for each sensor that contradicts its model, and for a suspension."""
        found: dict[str, str] = {}
        for name, stream in self.streams.items():
            found |= sensor_warnings(name, stream, self.published, self._lone_threshold)
            if stream.suspended:
                found["testing"] = f"only relays until the next epoch, because {stream.suspended}"
        if any(purse.left <= 0 and purse.inherited for purse in self._purses):
            found["testing"] = (
                "lost its state, and has now learned that its purse was spent already. It can find "
                "nothing more, and what it staked twice weakens the guarantee. Start a new epoch"
            )
        return found

    def _clearances(self) -> list[tuple[np.ndarray, Clearance]]:
        """Return the ids and the `Clearance` of each sensor that can call a cell clear."""
        streams = self.streams.values()
        return [(s.ids, s.evidence.clearance) for s in streams if s.evidence.clearance]

    def _digests(self) -> dict[str, str]:
        if self._settings is None:
            self._settings = {name: _digest(s.sensor) for name, s in self.streams.items()}
        return self._settings


def _digest(sensor: Sensor) -> str:
    """Digest a sensor's test. Defaults are left out, so a release may add a setting."""
    test, chosen = sensor.test, {}
    for field in dataclasses.fields(test):
        if not field.init:
            continue
        value = np.asarray(getattr(test, field.name)).tolist()
        if value != np.asarray(field.default).tolist():
            chosen[field.name] = value
    kind = next((word for word, cls in TESTS.items() if cls is type(test)), type(test).__name__)
    text = json.dumps([kind, chosen, sensor.hypotheses], sort_keys=True, default=str)
    return hashlib.blake2b(text.encode(), digest_size=8).hexdigest()
