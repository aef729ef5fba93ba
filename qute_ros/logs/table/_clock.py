"""Find the column that keeps a log's time. Instruments write several, and not all of them work."""

from __future__ import annotations

import itertools
import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qute_ros._errors import InputError
from qute_ros.logs._model import CALENDAR, LATEST_DATE
from qute_ros.tables import (
    DAY,
    NUMBER,
    TIME_OF_DAY,
    WITH_ZONE,
    DateOrder,
    Table,
    Times,
    keys,
    words_of,
)

# The usual spellings, best first.
_CLOCKS = ("timestamp", "datetime", "time", "stamp", "t", "elapsed", "elapsedtime")
TIME = (
    *(clock + unit for clock in _CLOCKS for unit in ("", "s", "sec", "ms", "us", "ns", "utc")),
    *("seconds", "secs", "sec", "date", "hour", "hours", "minute", "minutes"),
    *("epoch", "tick", "step", "seq", "sample", "reading", "readingno", "readingnumber", "index"),
)
# Words in the names of other columns that may do, if they count upwards.
_CLOCK_WORDS = re.compile(
    r"\b(epoch|unix|\w*time(stamp)?|stamp|utc|clock|elapsed|millis|micros|\w*zeit\w*|heure|hora)\b"
)
_DATE_WORDS = re.compile(r"\b(\w*date|datum|fecha|day)\b")
_COUNTER_WORDS = re.compile(r"\b(recs?|records?|row|fid|seq|sample|index|secs?|seconds)\b")
_UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "μs", "usec", "micros", "microsecond", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nsec", "nsecs", "nanosec", "nanosecond", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "mins", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hours"), 3600.0),
}
_FEW = 10  # rows of one drone, which may well share a time
_SEAMS = 4  # breaks in the order of the rows, which is more than one late row makes
_WANDERS = 0.2  # the share of a column's steps that go back, in one that is no clock
_SERIAL_1970, _SERIAL_2100 = 25_569, 73_051  # as spreadsheets count days
_USUAL_MINUTES = np.array([2, 5, 10, 15, 20, 30, 60, 120, 240, 480])

_Floats = NDArray[np.float64]


class TimeColumn(NamedTuple):
    """Each row's time, or NaN for a row with none."""

    times: _Floats
    name: str = ""  # of its column, unless the rows are just counted
    unit: float | None = None  # in seconds, if the file tells
    used: tuple[int, ...] = ()  # the columns that hold it
    note: str = ""
    names_no_zone: bool = False  # whether it is a date, or a time of day, that may be local


class ClockColumns:
    """The columns that may hold the time. Its name, or the user, favours the `first`."""

    def __init__(
        self,
        table: Table,
        first: int | None,
        taken: Collection[int | None],
        *,
        named: bool,
        dates: DateOrder | None,
        scaled: bool,
    ) -> None:
        self._header, self._first, self._named, self._scaled = table.header, first, named, scaled
        names = {i: " ".join(words_of(n)) for i, n in enumerate(table.header) if i not in taken}
        usual = [i for i in names if not keys(table.header[i]).isdisjoint(TIME)]
        clocks = [i for i, name in names.items() if _CLOCK_WORDS.search(name)]
        clocks.sort(key=lambda i: not re.search("epoch|unix", names[i]))
        clocks += [i for i in names if re.search(r"\d:\d\d", "".join(table.first_row[i : i + 1]))]
        self._fractions = _fractions_of_seconds(table.header)
        clocks += self._fractions
        self._dates = [i for i, name in names.items() if _DATE_WORDS.search(name)]
        counters = [i for i, name in names.items() if _COUNTER_WORDS.search(name)]
        self._others = list(dict.fromkeys(clocks + self._dates + usual + counters))
        self._counters = set(counters) - {*clocks, *usual}
        self._others = [i for i in self._others if i not in self._fractions.values()]
        read = first, *self._others, *self._fractions.values()
        self.columns = {i: Times(dates) for i in read if i is not None}

    def choose(self, lines: NDArray[np.int32], streams: int) -> TimeColumn:
        """Return the best clock, once the table is read. Its rows make so many `streams`."""
        counted = TimeColumn(np.arange(len(lines), dtype=np.float64), unit=1.0)
        if self._first is None:
            if working := next(self._working(lines, streams), None):
                return working
            for index in filter(self._is_text, self._others):
                self._clock(index, lines)  # say what is wrong with it, in place of counting rows
            return counted
        try:
            clock = self._clock(self._first, lines)
        except InputError:
            others = () if self._named else self._working(lines, streams)
            if other := next((c for c in others if np.nanmin(c.times) > 1e8), None):
                return other  # it tells the date too
            raise
        if not self._named:
            self._refuse_rival(clock, lines)
        if _wanders(clock.times) and not self._named:
            for other in self._working(lines, streams):
                if not _wanders(other.times):
                    note = f"column {clock.name!r} goes up and down, so column {other.name!r} is"
                    return other._replace(note=f"{note} taken for the time")
        if self._first in self._dates and not self._named:  # another may have the time of day
            clock = next((c for c in self._working(lines, streams) if self._first in c.used), clock)
        if _stands_still(clock.times, streams):
            other = next(self._working(lines, streams), counted)
            if self._first in self._dates and other.name:
                return other._replace(used=(*other.used, self._first))
            instead = f"column {other.name!r}" if other.name else "the count of rows"
            note = f"column {clock.name!r} stands still, so {instead} is taken for the time"
            return other._replace(used=(*other.used, *clock.used), note=note)
        if np.nanmax(clock.times) > LATEST_DATE and not (self._named or self._scaled or clock.unit):
            dated = (c for c in self._working(lines, streams) if self._is_text(c.used[0]))
            return next((c._replace(used=(*c.used, self._first)) for c in dated), clock)
        return clock

    def _refuse_rival(self, clock: TimeColumn, lines: NDArray[np.int32]) -> None:
        """Refuse a second column of the same name, unless the two keep step."""
        for index in self._others:
            name = self._header[index]
            if index in clock.used or keys(name).isdisjoint(keys(clock.name)):
                continue
            try:
                other = self._clock(index, lines)
            except InputError:
                continue
            if (np.diff(clock.times) * np.diff(other.times) < 0).mean() > _WANDERS:
                both = f"columns {clock.used[0] + 1} ({clock.name!r}) and {index + 1} ({name!r})"
                cure = "Give the number of one with --time-column, or `log.time`."
                raise InputError(self.columns[index].path, f"{both} could both be the time. {cure}")

    def _is_text(self, index: int) -> bool:
        return self.columns[index].kind not in ("", NUMBER)

    def _working(self, lines: NDArray[np.int32], streams: int) -> Iterator[TimeColumn]:
        """Yield the other columns that run forwards."""
        for index in self._others:
            if index == self._first or (index in self._counters and streams > 1):
                continue
            try:
                clock = self._clock(index, lines)
            except InputError:
                continue
            steps = np.diff(clock.times[np.isfinite(clock.times)])
            onward, back = (steps > 0).sum(), (steps < 0).sum()
            if (back and index in self._counters) or _stands_still(clock.times, streams):
                continue
            enough = len(lines) >= _FEW and onward >= len(steps) / 200 and onward > 10 * back
            if enough or (onward + back and self._is_text(index)):
                yield clock

    def _clock(self, index: int, lines: NDArray[np.int32]) -> TimeColumn:
        column, name = self.columns[index], self._header[index]
        words = words_of(name)
        unit = next((_UNITS[word] for word in reversed(words) if word in _UNITS), None)
        times = column.seconds()
        if np.isfinite(times).sum() < len(times) / 2:
            line = int(lines[np.argmin(np.isfinite(times))])
            raise InputError(column.path, f"{column.title} has no time.", line)
        times = np.where(np.isfinite(times), times, np.nan)
        if (fraction := self._fractions.get(index)) is not None:
            part = _UNITS[words_of(self._header[fraction])[-1]]
            return TimeColumn(
                times + part * self.columns[fraction].values, name, 1.0, (index, fraction)
            )
        of_day = column.kind == TIME_OF_DAY
        day_at = next((i for i in self._dates if i != index and self.columns[i].kind), None)
        names_no_zone = False
        if self._is_text(index):
            unit, names_no_zone = 1.0, column.kind != WITH_ZONE
        elif not (unit or self._scaled):
            dated = day_at is not None or "hhmmss" in words or "utc" in words
            if (seconds := _as_date(times, index in self._dates)) is not None:
                times, unit, names_no_zone = seconds, 1.0, True
            elif dated and (seconds := _as_time_of_day(times)) is not None:
                times, unit, of_day, names_no_zone = seconds, 1.0, True, True
        used: tuple[int, ...] = (index,)
        if of_day and day_at is not None:
            times, used = self._on_days(day_at, times, lines), (index, day_at)
        elif of_day:
            times = _past_midnight(column, times, lines)
        if "utc" in words and np.nanmax(times) > CALENDAR:
            names_no_zone = False
        return TimeColumn(times, name, unit, used, names_no_zone=names_no_zone)

    def _on_days(self, index: int, clock: _Floats, lines: NDArray[np.int32]) -> _Floats:
        column = self.columns[index]
        if self._is_text(index):
            return column.seconds(clock)
        if (days := _as_date(column.seconds(), True)) is None:
            raise InputError(column.path, f"write {column.title} like 2024-01-31.", int(lines[0]))
        return days // DAY * DAY + clock


def _fractions_of_seconds(header: list[str]) -> dict[int, int]:
    """Return, for a column of whole seconds such as stamp_sec, the next if that is stamp_nsec."""
    found = {}
    for index, (name, after) in enumerate(itertools.pairwise(map(words_of, header))):
        is_pair = name and after and name[:-1] == after[:-1]
        if is_pair and _UNITS.get(name[-1]) == 1 and _UNITS.get(after[-1], 1) < 1e-3:
            found[index] = index + 1
    return found


def _wanders(times: _Floats) -> bool:
    """Say whether a column often goes back, as a temperature does, and no clock."""
    steps = np.diff(times[np.isfinite(times)])
    return bool((steps < 0).sum() > max(_WANDERS * np.count_nonzero(steps), 2))


def _stands_still(times: _Floats, streams: int) -> bool:
    """Say whether a clock never moves, or stops for most of the log. A coarse one does neither."""
    counts = np.unique(times[np.isfinite(times)], return_counts=True)[1]
    longest = counts.max()  # the most rows that share one time
    stops = len(counts) == 1 or (longest > np.median(counts) * _FEW and longest > counts.sum() / 2)
    return bool(stops and longest >= _FEW * streams and len(counts) not in (2, 3))


def restart(times: _Floats, streams: NDArray[np.intc]) -> int | None:
    """Return a row at which its stream's time goes back, if sorting by it mixes two stretches.

    A row that came late, or a table that is sorted by something else, is no such case.
    """
    rows = np.flatnonzero(np.isfinite(times))
    if (np.diff(times[rows]) >= 0).all():
        return None
    rows = rows[np.argsort(streams[rows], kind="stable")]
    for own in np.split(rows, np.flatnonzero(np.diff(streams[rows])) + 1):
        back = np.flatnonzero(np.diff(times[own]) < 0)
        order = np.argsort(times[own], kind="stable")
        seams = (np.abs(np.diff(order)) > 1).sum()
        if len(back) and seams > _SEAMS * len(back):
            return int(own[back[0] + 1])
    return None


def _as_date(numbers: _Floats, is_date: bool) -> _Floats | None:
    """Return seconds since 1970, if these are a spreadsheet's days or read like 20260514100000."""
    low, high = np.nanmin(numbers), np.nanmax(numbers)
    if low > _SERIAL_1970 and high < _SERIAL_2100:
        # The seconds of a day have the same range, but not steps of 1/86400 or 1/24.
        steps = np.diff(np.unique(numbers[np.isfinite(numbers)]))
        minutes = float(np.median(steps)) * 1440 if len(steps) else np.inf
        if is_date or minutes < 1.3 or np.isclose(minutes, _USUAL_MINUTES, 1e-3).any():
            return ((numbers - _SERIAL_1970) * DAY).round(3)
    if is_date and low > 1970e4 and high < 2100e4:
        numbers, low, high = numbers * 1e6, low * 1e6, high * 1e6
    if low > 1970e10 and high < 2100e10:
        days, clock = np.divmod(np.nan_to_num(numbers, nan=low), 1e6)
        months, day = np.divmod(days.astype(int), 100)
        year, month = np.divmod(months, 100)
        if ((month > 0) & (month < 13) & (day > 0) & (day < 32)).all():
            first = (12 * (year - 1970) + month - 1).astype("M8[M]").astype("M8[D]").astype(int)
            return np.where(np.isnan(numbers), np.nan, (first + day - 1) * DAY + _hhmmss(clock))
    return None


def _as_time_of_day(numbers: _Floats) -> _Floats | None:
    """Return seconds since midnight, if these are shares of a day or read like 235959."""
    found = numbers[np.isfinite(numbers)]
    if found.min() >= 0 and found.max() < 1:
        return (numbers * DAY).round(3)
    fits = found.max() < 24e4 and (found % 100 < 60).all() and (found % 1e4 < 6000).all()
    return _hhmmss(numbers) if fits and len(np.unique(found // 100)) > 1 else None


def _hhmmss(numbers: _Floats) -> _Floats:
    return numbers // 1e4 * 3600 + numbers % 1e4 // 100 * 60 + numbers % 100


def _past_midnight(column: Times, times: _Floats, lines: NDArray[np.int32]) -> _Floats:
    """Let times of day with no date run on into the next day."""
    jumps = np.diff(times) < -DAY / 2
    if not jumps.any():
        return times
    ordered = np.unique(times[np.isfinite(times)])
    gaps = np.diff(ordered)
    if gaps.max() < DAY / 2:
        cause = f"{column.title} goes back by over 12 hours, perhaps at midnight. Add the date."
        raise InputError(column.path, cause, int(lines[np.argmax(jumps) + 1]))
    is_next_day = times <= ordered[gaps.argmax()]
    return np.where(is_next_day, times + DAY, times)
