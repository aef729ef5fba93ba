"""One sensor as the Agent sees it: its readings screened, counted and queued for its test.

This is the start of the *observe* step of the tick.
"""

from __future__ import annotations

import math
import statistics
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qute_ros.core.sequential import SIGNS, XY, SequentialTest

from ._blanks import BlankSpells
from ._clearance import Doubt
from ._collapse import CollapseDetector
from ._dropout import DropoutDetector, Health
from ._evidence import Evidence
from ._held import HeldSampleDetector
from ._placeholders import PLACEHOLDERS, PlaceholderDetector
from ._runs import Run, RunCounter
from ._sensitivity import CHANNEL_PASS, DEAF, Sensitivity, sensitivity
from ._stakes import Purse
from ._stuck import StuckSensorDetector

# Why a reading is skipped for its value, in words for the operator.
SKIP_CAUSES = {
    "not_finite": "they are NaN or infinite, or stand for no reading, as -9999 does",
    "out_of_range": "they are outside the sensor's minimum and maximum",
    "refused_by_test": "the sensor's test cannot take them",
    "dropout": "the sensor fell far in one step to a value that did not change, as a dead one does",
}

_REMEMBERED_STAMPS = 128
# A gap is an interval longer than the median of the last few by this factor, and by these seconds.
_GAP, _JITTER = 1.5, 0.05
_FEWEST_INTERVALS, _MOST_INTERVALS = 3, 15
_SILENCE, _SILENT_INTERVALS = 1.0, 3  # after these seconds and intervals, no more is coming
_UNJUDGED = 20_000  # readings, which is more than a test of visits ever waits for
_CONSTANT = 64  # readings, all alike, after which it says so
_MAX_WAITING = 10_000
_MAX_QUEUED = 1024  # readings held between ticks, so that a stopped clock cannot fill memory


class Grid(NamedTuple):
    """Where a sensor's cells lie: any corner of one, and the length of a side, in metres."""

    corner: XY = (0.0, 0.0)
    side: float = 1.0

    def in_cells(self, x: float, y: float) -> XY | None:
        """Return a point in cells from the corner, or None if it is not known."""
        if not math.isfinite(x + y):
            return None
        return (x - self.corner[0]) / self.side, (y - self.corner[1]) / self.side


@dataclass(frozen=True)
class Sensor:
    """A stream of readings, the hypotheses that it informs, and the test for them.

    A channel has one hypothesis. A survey sensor has one for each cell that the drone may test.
    Readings outside `minimum` to `maximum` are skipped. `held` says whether the driver repeats each
    sample until the next, and `fixed` whether it is a channel; by default both are worked out.
    Without a `grid`, the places of readings are ignored, and a test's `width` counts cells.
    """

    hypotheses: tuple[str, ...]
    test: SequentialTest
    minimum: float = -math.inf
    maximum: float = math.inf
    held: bool | None = None
    fixed: bool | None = None
    grid: Grid | None = None


class RawReading(NamedTuple):
    """A reading as it is given to `Agent.observe`."""

    value: float
    where: int | None  # the index of its hypothesis
    stamp: int
    time: float | None
    reference: float
    cause: str  # why it has no hypothesis, if it has none
    place: XY | None = None  # where it was taken, in metres


class SensorStream:
    """Decides which of a sensor's readings are evidence, and accounts for the rest.

    Attributes:
        ids: The id of each of the sensor's hypotheses.
        tally: How many readings were "received", and then "used" or skipped for each cause.
        suspended: Why it may not test again in this epoch, if so.
        heard: Whether it has given a p-value that is a find on its own.
        miscounted: Whether held samples were evidence before they could be told.
        on_placed: If set, it is given each sound reading whose place is known.
        collapses: What it has noticed of a level that collapsed.
    """

    def __init__(
        self, sensor: Sensor, ids: np.ndarray, purse: Purse | None, miss: float | None
    ) -> None:
        self.sensor, self.ids = sensor, ids
        cell_size = sensor.grid.side if sensor.grid else 1.0
        self.evidence = Evidence(
            sensor.test, len(ids), fixed=sensor.fixed, purse=purse, miss=miss, cell_size=cell_size
        )
        self.tally: Counter[str] = Counter()
        self.stamps: deque[int] = deque(maxlen=_REMEMBERED_STAMPS)
        self.suspended: str | None = None
        self.heard = False
        self.miscounted = False
        self.on_placed: Callable[[RawReading], None] | None = None
        self.collapses = CollapseDetector(
            fixed=self.evidence.fixed, quiet_level=sensor.test.quiet_level
        )

        self._measures = not self.evidence.runner.reports_p_values  # p-values may well repeat
        self._paired = sensor.test.needs_reference
        self._runs = RunCounter()
        self._held = HeldSampleDetector(self._runs, sensor.held)
        self._stuck = StuckSensorDetector(self._runs)
        self._placeholders = PlaceholderDetector()
        self._dropouts = DropoutDetector(self._runs)
        self._blanks = BlankSpells()
        self._signs = SIGNS.get(getattr(sensor.test, "side", "upper"), (1,))
        self._in_doubt: list[RawReading] = []  # a steep fall, until the sensor proves to be alive

        self._newest_stamp = 0  # a later one is no repeat, which saves a search
        self._kept_back: list[RawReading] | None = None
        self._queue: list[tuple[int, float, float, float, XY | None]] = []
        self._time: float | None = None  # of the last reading used
        self._intervals: deque[float] = deque(maxlen=_MOST_INTERVALS)
        self._silence: float | None = None  # seconds since a reading counted for a cell
        self._index = -1
        self._visit_lengths = deque([0], maxlen=33)  # in readings
        self._sensitivity: tuple[object, Sensitivity] | None = None  # with what it depends on

    @property
    def cell(self) -> int | None:
        """The index of the hypothesis that it is reading for, unless it has fallen silent."""
        if self._index < 0 or (self._silence or 0.0) >= self._patience():
            return None
        return self._index

    @property
    def stuck_at(self) -> float | None:
        """The value at which a once lively sensor now stands still, if it does."""
        return self._runs.value if self._stuck.is_stuck else None

    def add(self, reading: RawReading) -> None:
        """Queue a reading, unless it is unusable or has been seen before."""
        index = reading.where
        if index is not None and not 0 <= index < len(self.ids):
            raise ValueError(f"index {index} is not one of the sensor's hypotheses")
        if self._kept_back is not None:
            self._kept_back.append(reading)
            if len(self._kept_back) >= _MAX_WAITING:
                self.release()
            return

        fault = self._screen(reading)
        if fault:
            self._skip(reading, fault)
        else:
            self._enqueue(reading)

    def remember_stamp(self, stamp: int) -> None:
        """Have a later reading with this stamp count as republished."""
        self.stamps.append(stamp)
        if stamp > self._newest_stamp:
            self._newest_stamp = stamp

    def keep_back(self) -> None:
        """Have readings wait until `release`, so that nothing is staked yet."""
        self._kept_back = []

    def release(self) -> bool:
        """Take the readings that were kept back, keep back no more, and say if there were any."""
        readings, self._kept_back = self._kept_back or [], None
        for reading in readings:
            self.add(reading)
        return bool(readings)

    def count(self, fate: str) -> None:
        """Account for one reading."""
        self.tally["received"] += 1
        self.tally[fate] += 1

    def flush(self) -> None:
        """Turn the queued readings into evidence."""
        if not self._queue:
            return
        evidence = self.evidence
        skipped_before = evidence.skipped
        evidence.may_clear = self.stuck_at is None and not self._is_constant()
        evidence.observe(*zip(*self._queue, strict=True))
        self._queue = []
        if refused := evidence.skipped - skipped_before:
            self.tally["used"] -= refused
            self.tally["refused_by_test"] += refused

    def discard(self) -> None:
        """Let the queued readings teach the test, but count them as lost: their epoch is over."""
        used = self.tally["used"] - sum(cell >= 0 for cell, *_ in self._queue)
        self.flush()
        self.tally["epoch_ended"] += self.tally["used"] - used
        self.tally["used"] = used

    def update(self, seconds: float, *, closing: bool = False) -> bool:
        """Let time pass, and return whether that had the last visits judged.

        They are judged when the sensor falls silent, or in the `closing` tick of an epoch.
        """
        self.flush()
        # This tick's readings came at its end, so a silence begins with the next.
        before = self._silence
        self._silence = 0.0 if before is None else before + seconds
        if not self.evidence.runner.judges_visits:
            return False
        fell_silent = before is not None and before < self._patience() <= self._silence
        track_goes_on = not self.evidence.fixed and self._silence == 0
        if fell_silent or (closing and not track_goes_on):
            self.evidence.conclude()
            return True
        return False

    def sensitivity(self, threshold: float) -> Sensitivity:
        """Say what one pass would find, if a lone signal needs this p-value."""
        # It changes slowly and costs more than a tick, so it is redone 4 times for each doubling.
        used = self.tally["used"]
        age = used if used < 8 else round(4 * math.log2(used))
        evidence = self.evidence
        key = age, evidence.runner.warm, self.heard, evidence.calibrating, self._is_constant()
        if self._sensitivity is None or self._sensitivity[0] != key:
            self._sensitivity = key, self._work_out_sensitivity(threshold)
        return self._sensitivity[1]

    def _work_out_sensitivity(self, threshold: float) -> Sensitivity:
        evidence, used = self.evidence, self.tally["used"]
        if not used:
            return Sensitivity(math.nan, "it has used no reading, so it could find nothing")
        if not evidence.runner.warm and used > _UNJUDGED:
            text = "its readings come too far apart, or from too few cells, to give any background"
            return Sensitivity(math.nan, DEAF + text)
        if self._is_constant() and used >= _CONSTANT:
            text = f"it has only read {self._runs.value:g}, so it may be dead, or the wrong field"
            return Sensitivity(math.nan, DEAF + text)

        stakes = evidence.wealth.stakes or [evidence.purse.offer() if evidence.purse else 1.0]
        whole_passes = list(self._visit_lengths)[:-1] or self._visit_lengths
        too_early_to_blame = not evidence.fixed and len(self._visit_lengths) < 3
        return sensitivity(
            evidence.test,
            threshold * statistics.median_high(stakes),
            CHANNEL_PASS if evidence.fixed else statistics.median_high(whole_passes),
            fixed=evidence.fixed,
            track=evidence.runner,
            pooled=bool(evidence.purse),
            heard=self.heard or too_early_to_blame,
        )

    def _is_constant(self) -> bool:
        """Say whether a test that learns the noise has seen none, and so would clear anything."""
        return self.evidence.runner.judges_visits and not self._stuck.has_moved

    def _patience(self) -> float:
        """Return the seconds without a reading after which the sensor has fallen silent."""
        if not self._silence:
            return _SILENCE
        usual = statistics.median(self._intervals) if self._intervals else 0.0
        return max(_SILENCE, _SILENT_INTERVALS * usual) - 1e-6

    def _skip(self, reading: RawReading, cause: str) -> None:
        """Account for a reading that is no evidence, and doubt a cell in which it may hide some."""
        self.count(cause)
        if cause not in SKIP_CAUSES or not self.evidence.clearance:
            return
        value, cell = reading.value, reading.where
        if value > self.sensor.maximum or value == math.inf:  # as a strong signal saturates
            self._doubt([] if cell is None else [cell])
            return
        is_fall = cause == "dropout" or value < self.sensor.minimum or value == -math.inf
        may_be_signal = is_fall and -1 in self._signs and value not in PLACEHOLDERS
        self._doubt(self._blanks.add_blank(cell, may_be_signal=may_be_signal))

    def _watch_level(self, value: float, cell: int) -> None:
        """Have a reading be no evidence for a clear if the sensor's level has collapsed."""
        if self.collapses.is_low(value, cell):
            self._doubt(self._blanks.add_blank(cell, may_be_signal=False))
        elif (last_blank := self._blanks.add_sound()) is not None:
            self._doubt([last_blank])
        evidence, is_collapsed = self.evidence, self.collapses.is_collapsed
        if is_collapsed == evidence.runner.is_collapsed:
            return
        self.flush()
        evidence.runner.is_collapsed = is_collapsed
        if is_collapsed and not (self.collapses.is_sure or evidence.tests_level):
            # The track may instead have begun inside a signal. Neither level can be trusted.
            self._doubt(list(evidence.wealth.rows), Doubt.HIGH_GROUND)

    def _doubt(self, cells: list[int], doubt: Doubt = Doubt.UNREAD) -> None:
        if cells and self.evidence.clearance:
            self.evidence.clearance.note_doubt(cells, doubt)

    def _enqueue(self, reading: RawReading) -> None:
        value, index, _, time, reference, cause, place = reading
        if index is not None and self.evidence.clearance:
            self._watch_level(value, index)
        self.count(cause if index is None else "used")
        if place and self.on_placed and self._measures:
            self.on_placed(reading)
        if time is not None:
            self._check_for_gap(time)
        if index is not None:
            if index != self._index and self._visit_lengths[-1]:
                self._visit_lengths.append(0)
            self._visit_lengths[-1] += 1
            self._index = index
            self._silence = None
        grid = self.sensor.grid
        in_cells = grid.in_cells(*place) if grid and place else None
        cell = -1 if index is None else index
        self._queue.append((cell, value, math.nan if time is None else time, reference, in_cells))
        if len(self._queue) >= _MAX_QUEUED:
            self.flush()

    def _screen(self, reading: RawReading) -> str | None:
        """Return why a reading cannot be used, or None if it can."""
        value, stamp, reference = reading.value, reading.stamp, reading.reference
        if self.suspended or self.evidence.test is None:
            return "not_testing"
        if not math.isfinite(value + reference if self._paired else value):
            return "not_finite"
        if not self.sensor.minimum <= value <= self.sensor.maximum:
            return "out_of_range"
        if self._paired and reference < 0:
            return "out_of_range"
        if self._placeholders.is_placeholder(value):
            return "not_finite"
        if stamp:
            if stamp <= self._newest_stamp and stamp in self.stamps:
                return "republished"
            self.remember_stamp(stamp)
        if not self._measures:
            return None

        ended = self._runs.add(value, reference)
        if ended is not None:
            self._stuck.note(ended)
        health = self._dropouts.judge(ended)
        if self._in_doubt and (ended is not None or health is Health.DEAD):
            self._settle_doubt(is_alive=ended is not None)
        if health is Health.DEAD:
            return "dropout"
        if self._is_held(ended, -1 if reading.where is None else reading.where):
            return "held"
        if health is Health.IN_DOUBT:
            self._in_doubt.append(reading)
            return "in_doubt"
        return None

    def _settle_doubt(self, *, is_alive: bool) -> None:
        """Count the readings of a steep fall again, as what they have turned out to be."""
        readings, self._in_doubt = self._in_doubt, []
        self.tally.subtract({"received": len(readings), "in_doubt": len(readings)})
        for reading in readings:
            if is_alive:
                self._enqueue(reading)
            else:
                self._skip(reading, "dropout")

    def _is_held(self, ended: Run | None, cell: int) -> bool:
        if self._held.is_fresh(ended, cell):
            return False
        if cell >= 0:
            self._silence = None
        is_first_seen = not self.tally["held"]
        if is_first_seen and self._held.counted:  # so the repeats before it were held ones too
            self.flush()
            if not self.evidence.runner.drop_repeats():
                self.miscounted = self.heard
        return True

    def _check_for_gap(self, time: float) -> None:
        """Keep a test of steps from taking all that drifted during an outage for one jump."""
        last, self._time = self._time, time
        if last is None or abs(time - last) < 1e-6:  # a coarse clock
            return
        interval = abs(time - last)
        intervals = self._intervals
        is_gap = True  # until the usual interval is known
        if len(intervals) >= _FEWEST_INTERVALS:
            usual = sorted(intervals)[(len(intervals) - 1) // 2]
            is_gap = interval > _GAP * usual and interval > usual + _JITTER
        intervals.append(interval)
        if is_gap:
            self.flush()
            self.evidence.interrupt()
