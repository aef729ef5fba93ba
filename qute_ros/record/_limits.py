"""What a run's readings rule out in each cell, over all its drones."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from qute_ros.core import Doubt
from qute_ros.mission import Mission

_WORDS = {doubt: doubt.name.lower() for doubt in Doubt if doubt}  # as the files spell them
_BY_WORD = {word: doubt for doubt, word in _WORDS.items()}
_DIGITS = 2


class Limit(NamedTuple):
    """What the readings of one cell rule out."""

    size: float | None  # in the sensor's unit
    doubt: str | None  # why the cell may not be called clear all the same

    @property
    def withdraws(self) -> bool:
        """Whether it outweighs any drone's clear."""
        return _BY_WORD.get(self.doubt or "", Doubt.NONE).withdraws


def as_limits(sizes: np.ndarray, doubts: np.ndarray) -> list[Limit]:
    """Return a drone's limits as a log holds them. Sizes are rounded up, to the safe side."""
    is_known = np.isfinite(sizes) & (sizes > 0)
    sizes = np.where(is_known, sizes, 1.0)
    steps = 10 ** (np.floor(np.log10(sizes)) - _DIGITS + 1)
    rounded = np.ceil(sizes / steps - 1e-9) * steps
    return [
        Limit(float(f"{size:.{_DIGITS}g}") if known else None, _WORDS.get(doubt))
        for size, known, doubt in zip(
            rounded.tolist(), is_known.tolist(), doubts.tolist(), strict=True
        )
    ]


def combined_limits(by_drone: Iterable[Mapping[int, Limit]]) -> dict[int, Limit]:
    """Return each cell's limit. One drone that saw a signal outweighs any that saw none."""
    limits: dict[int, Limit] = {}
    for own in by_drone:
        for i, limit in own.items():
            limits[i] = max(limits.get(i, limit), limit, key=_precedence)
    return limits


def _precedence(limit: Limit) -> tuple[int, float]:
    size = math.inf if limit.size is None else limit.size
    if limit.withdraws:
        return 2, size
    return (0 if limit.doubt else 1), -size


def describe_clears(mission: Mission) -> dict[str, dict[str, Any]]:
    """Return the header's `clears`: what a clear means for each sensor that can give one."""
    specs: dict[str, dict[int, Any]] = {}
    for drone in mission.drones:
        for name, spec in drone.sensors.items():
            specs.setdefault(name, {})[id(spec.test)] = spec
    clears = {}
    cell = mission.area.cell if mission.area else None
    for name, by_test in specs.items():
        clearing = [spec for spec in by_test.values() if spec.can_clear]
        if clearing and mission.version > 1:
            means = dict.fromkeys(spec.test.describe_signal(spec.unit) for spec in clearing)
            clears[name] = {
                "unit": clearing[0].unit,
                "clear_means": " or ".join(means),
                "guessed": clearing[0].standing_guesses(cell),
                "shown_at": mission.shown_at(name),
            }
    return clears
