"""The stored form of what calibration chose. Storing it outlasts any change to how it is chosen.

    1:  mean, risk, difference, despike, n, then n each of above, below and rates, then whiten
    2:  mean, 2, risk, difference, despike, then each of `_LISTS` as its length and its numbers

The second number tells them apart, since a risk is below 1.
"""

from __future__ import annotations

from typing import Any

from ._auto_settings import AutoSettings
from ._base import SequentialTest
from ._empirical import Empirical

_VERSION = 2
_LISTS = ("above", "below", "rates", "whiten", "bursts", "burst_rates")


def pack(test: SequentialTest) -> list[float]:
    """Lay out a test that `calibrate` returned as numbers."""
    assert isinstance(test, Empirical)
    numbers = [test.mean, _VERSION, test.risk, test.difference, test.despike]
    for name in _LISTS:
        numbers += [len(getattr(test, name)), *getattr(test, name)]
    return [float(number) for number in numbers]


def unpack(numbers: list[float], auto: AutoSettings) -> Empirical:
    """Undo this or an earlier release's `pack`, or raise ValueError."""
    lists: dict[str, Any] = {}
    if len(numbers) > 1 and numbers[1] >= 1:
        mean, version, risk, difference, despike, *rest = numbers
        if version != _VERSION:
            raise ValueError(f"its calibration has version {version:g}, not 1 to {_VERSION}")
        for name in _LISTS:
            lists[name], rest = _take(rest[0] if rest else -1, rest[1:])
    else:
        mean, risk, difference, despike, limits, *rest = numbers
        for name in _LISTS[:3]:
            lists[name], rest = _take(limits, rest)
        lists["whiten"] = tuple(rest)
    return Empirical(
        late_onset=auto.late_onset,
        side=auto.side,
        mean=mean,
        risk=risk,
        difference=bool(difference),
        despike=bool(despike),
        **lists,
    )


def _take(count: float, numbers: list[float]) -> tuple[tuple[float, ...], list[float]]:
    if not 0 <= count <= len(numbers):
        raise ValueError("its calibration is damaged")
    return tuple(numbers[: int(count)]), numbers[int(count) :]
