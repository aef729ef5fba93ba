"""What a sensor could have seen, so that finding nothing is never taken for nothing being there.

It is worked out between ticks, for the drone's status, and before a flight by `qute check`.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from qute_ros._plurals import count
from qute_ros.core.sequential import Runner, SequentialTest

from ._stakes import AT_ONCE, AT_ONCE_FROM_PURSE

# A pass that needs a signal this many times the one asked for is deaf to it.
_OUT_OF_REACH = 5.0
DEAF = "out of reach: "  # how the sentence of a deaf sensor begins
CHANNEL_PASS = 50  # readings, since a channel has no cells to pass over


class Sensitivity(NamedTuple):
    """The smallest lone signal that one pass would find half the time, in the sensor's unit."""

    signal: float  # NaN if that is not known, or no signal would do
    sentence: str

    @property
    def deaf(self) -> bool:
        """Whether that is far beyond what the test was asked to find."""
        return self.sentence.startswith(DEAF)


def sensitivity(
    test: SequentialTest | None,
    p: float,
    readings: int,
    *,
    fixed: bool,
    track: Runner | None = None,
    heard: bool = False,
    pooled: bool = False,
) -> Sensitivity:
    """Work out what brings a p-value down to `p` within so many readings.

    A sensor that has `heard` a signal is not called deaf. A `pooled` one stakes from a purse.
    `track` is the runner that has fed the test so far, from which it may know the noise.
    """
    if test is None or p <= 0:
        why = "no test fits its readings" if test is None else "it has nothing left to stake"
        return Sensitivity(math.nan, f"{DEAF}it can find nothing, since {why}")
    paid_at_once = 1.0
    if test.late_onset:
        paid_at_once = AT_ONCE_FROM_PURSE if pooled else AT_ONCE
    runner = track or test.make_runner(fixed=fixed)
    limit = test.detection_limit(readings, paid_at_once * (p - test._risk), runner)
    if limit.unknown:
        return Sensitivity(math.nan, limit.unknown)

    signal, background = limit.signal, abs(limit.background)
    length = count(limit.readings, "reading")
    what = f"{length} in a row" if fixed else f"one pass over a cell ({length})"
    cure = "Use a keener test" if fixed else "Fly slower, use larger cells or pass more often"
    if math.isnan(signal):
        return Sensitivity(signal, f"its test cannot say what {what} would find")
    if math.isinf(signal):
        if getattr(test, "difference", False):
            if fixed:
                return Sensitivity(math.nan, "it finds sudden changes, and no steady signal")
            cure = "A test of steps misses a cell that is simply high: use `type: peak`"
        text = f"{what} cannot find a steady signal of any size. {cure}"
        return Sensitivity(math.nan, text if heard else DEAF + text)
    text = f"{what} would find a signal of {_rounded(signal)}"
    if background > 0 and 0.01 < signal / background < 20:
        text += f" ({signal / background:.0%} of the background)"
    text += " or more"
    if limit.widest and not fixed:
        text += f", up to {limit.widest} wide"
    asked = test.stated_size(limit.background)
    if asked > 0 and signal > _OUT_OF_REACH * asked and not heard:
        text = f"{DEAF}{text}, which is {signal / asked:.0f} times what the test asks for. {cure}"
    return Sensitivity(signal, text)


def _rounded(number: float) -> str:
    return f"{float(f'{number:.2g}'):,.10g}"
