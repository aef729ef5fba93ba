"""Dates and times of day, as people and instruments write them."""

from __future__ import annotations

import functools
import math
import re
import unicodedata
from array import array
from collections.abc import Sequence
from datetime import date
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qute_ros._errors import InputError
from qute_ros.tables._columns import Numbers

DateOrder = Literal["day_first", "month_first"]

DAY = 86_400
NUMBER, TIME_OF_DAY = "number", "time of day"
WITH_ZONE = "date with a time zone"

_MONTHS = (  # how each begins in English, German, French, Spanish, Italian, Portuguese and Dutch
    *("jan|ene|gen", "fe[bv]", "ma[ae]?r|mr[tz]", "a[pvb]r", "ma[yig]|mei", "jun|juin|giu"),
    *("jul|juil|lug", "aug|aou|ago", "se[pt]", "o[cktu]t", "nov", "de[czs]|dic"),
)
_CLOCK = re.compile(
    r"(?<![\d:])(\d\d?):([0-5]\d)(?::([0-6]\d)(?:[.,:](\d+))?)?(?:\s*([ap])\.?\s?m\b\.?)?"
    r"\s*(z|utc|gmt)?\s*(?:([-+])(\d\d?):?(\d\d)?)?(?=\s|$)"
)
# 12-12-12, 12.12.12 and 121212 are a time only at the end of a date, or in a column of times.
_ODD_CLOCK = re.compile(
    r"(?:(\d\d?)[-._]([0-5]?\d)[-._]([0-6]?\d)|(\d\d)([0-5]\d)([0-6]\d))"
    r"(?=([.,]\d+)?(z|[-+]\d\d:?\d\d)?$)"
)
_AFTER_DATE = re.compile(r"(\d{8}|\d+([-/.])\w+\2\d+)[-t_ ]+")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*")
_FILLER = re.compile(r"(?<=\d)(st|nd|rd|th|t)\b|\b(at|of|de)\b")
_1970 = date(1970, 1, 1).toordinal()
_EXAMPLE = "2024-01-31T09:30:00"


class _Moment(NamedTuple):
    kind: str
    day_first: float  # seconds, or NaN if it cannot be read so
    month_first: float


class Times(Numbers):
    """Numbers as they stand, or dates and times of day as seconds, in UTC by default."""

    def __init__(self, order: DateOrder | None = None) -> None:
        super().__init__()
        self.kind = ""  # the first cell settles it, since different kinds have no common order
        self._order = order
        self._odd_clocks = False
        self._month_first = array("d")
        self._examples: dict[str, tuple[str, int]] = {}  # the first cell that fits only this order

    def add(self, cells: Sequence[str], lines: Sequence[int]) -> None:
        if not self.kind:
            self._settle_kind([cell.strip() for cell in cells if re.search(r"[1-9]", cell)])
        if self.kind in ("", NUMBER):
            super().add(cells, lines)
            return
        self._month_first.extend(self._values[len(self._month_first) :])
        for cell, line in zip(cells, lines, strict=True):
            if not self.error:
                self._add_moment(cell, line)

    def seconds(self, clock: NDArray[np.float64] | float = 0.0) -> NDArray[np.float64]:
        """Return each row's time, or NaN. `clock` has the times of day, if another column does."""
        if self.kind in ("", NUMBER):
            if self.error:
                path, cause, line = self.error.args
                hint = f"a number, or in a column of dates one like {_EXAMPLE}."
                raise InputError(path, cause.replace("a number.", hint), line)
            return self.values + clock
        by_day = self.values + clock
        by_month = np.frombuffer(self._month_first) + clock
        shown = [order for order in ("day_first", "month_first") if order in self._examples]
        for order in shown:
            other = self._order or shown[0]
            if other != order:
                cause = f"is not a date with its {other.replace('_', ' ')}, as the others are."
                raise self.cell_error(*self._examples[order], cause)
        if self._order:
            known: str = self._order
        elif shown:
            known = shown[0]
        else:
            known = _by_midnight(by_day, by_month)
        if known:
            return by_day if known == "day_first" else by_month
        if "either" in self._examples:
            cause = (
                "may have its day or its month first. Say which in the mission, with "
                "`log: {dates: day_first}` or `month_first`, or with --dates."
            )
            raise self.cell_error(*self._examples["either"], cause)
        return by_day

    def _settle_kind(self, cells: list[str]) -> None:
        if cells:
            # In 14.05.26 it is the first number that counts on, and in 12.12.12 the last.
            first_varies = len({cell[:2] for cell in cells}) > 1
            last_varies = len({cell[-2:] for cell in cells}) > 1
            titled_date = bool(re.search(r"dat[aeu](?!.*time)|day", self.title.casefold()))
            dated = titled_date or (first_varies and not last_varies)
            self._odd_clocks = not dated and bool(re.match(r"\d\d?([-._])\d\d?\1\d\d?\b", cells[0]))
            moment = _moment(cells[0], self._odd_clocks)
            self.kind = moment.kind if moment else NUMBER

    def _add_moment(self, cell: str, line: int) -> None:
        moment = _moment(cell.strip(), self._odd_clocks)
        if not moment and (self.is_blank(cell, line) or not re.search(r"[1-9]", cell)):
            moment = _Moment(self.kind, math.nan, math.nan)  # a receiver may write 0000-00-00
        elif not moment or moment.kind != self.kind:
            self.error = self.cell_error(
                cell, line, f"is not a {self.kind}, as the first row's is."
            )
            return
        elif moment.day_first != moment.month_first:
            if math.isnan(moment.day_first):
                only = "month_first"
            elif math.isnan(moment.month_first):
                only = "day_first"
            else:
                only = "either"
            self._examples.setdefault(only, (cell, line))
        self._values.append(moment.day_first)
        self._month_first.append(moment.month_first)
        self._present.append(True)


def _by_midnight(by_day: NDArray[np.float64], by_month: NDArray[np.float64]) -> str:
    """Return the order in which a log runs on through midnight, where the other jumps a month."""
    day, month = np.abs(np.diff(by_day)), np.abs(np.diff(by_month))
    if ((day < DAY / 2) & (month > 20 * DAY)).any():
        return "day_first"
    return "month_first" if ((month < DAY / 2) & (day > 20 * DAY)).any() else ""


@functools.lru_cache(maxsize=64)
def _moment(text: str, odd_clocks: bool) -> _Moment | None:
    """Return what a date, a time of day or both stand for."""
    if len(text) > 80:
        return None
    text = text.lower()
    if not text.isascii():
        text = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    clock = _CLOCK.search(text)
    if not clock:
        dated = _AFTER_DATE.match(text)
        start = dated.end() if dated else 0
        odd = _ODD_CLOCK.match(text, start) if dated or odd_clocks else None
        if odd:
            parts = ":".join(part.zfill(2) for part in odd.groups()[:6] if part)
            text = text[:start] + parts + text[odd.end() :]
            clock = _CLOCK.search(text)
    seconds = 0.0
    zoned = False
    if clock:
        hour, minute, second, part, half, zone, sign, zone_hour, zone_minute = clock.groups()
        hours = int(hour)
        if half == "a":
            hours = hours % 12
        elif half == "p":
            hours = hours % 12 + 12
        seconds = hours * 3600 + int(minute) * 60 + float(f"{second or 0}.{part or 0}")
        if sign:
            offset = int(zone_hour) * 3600 + int(zone_minute or 0) * 60
            seconds += offset if sign == "-" else -offset
        text = f"{text[: clock.start()]} {text[clock.end() :]}"
        zoned = bool(zone or sign)
        if not text.strip():
            return _Moment(TIME_OF_DAY, seconds, seconds)
    days = _midnights(text.strip(" ,_"), timed=bool(clock))
    if not days:
        return None
    kind = WITH_ZONE if zoned else "date with no time zone"
    return _Moment(kind, days[0] + seconds, days[1] + seconds)


@functools.lru_cache(maxsize=64)
def _midnights(text: str, timed: bool) -> tuple[float, float] | None:
    """Return when a date begins, read with its day first and with its month first."""
    text = _FILLER.sub(" ", _WEEKDAY.sub("", text))
    if timed and (packed := re.fullmatch(r"(\d{4})(\d\d)(\d\d)\W*", text)):
        text = "-".join(packed.groups())
    parts = re.findall(r"\d+|[a-z]+", text)
    if len(parts) != 3 or re.search(r"[^-\w/., ]", text):
        return None
    numbers = [part for part in parts if part.isdigit()]
    if len(numbers) == 2:
        name = next(part for part in parts if part.isalpha())
        month = next((i for i, start in enumerate(_MONTHS, 1) if re.match(start, name)), 0)
        day, year = numbers
        if len(day) == 4:
            day, year = year, day
        readings = [(year, month, int(day))] * 2
    elif len(numbers) < 3 or not re.fullmatch(r"\d+([-/.]) ?\d\d?\1 ?\d+\W*", text.strip()):
        return None
    elif len(numbers[0]) == 4:
        readings = [(numbers[0], int(numbers[1]), int(numbers[2]))] * 2
    else:
        one, other, year = int(numbers[0]), int(numbers[1]), numbers[2]
        dotted = "." in text and other <= 12  # no country writes 05.06.2026 for May
        readings = [(year, other, one), (year, other, one) if dotted else (year, one, other)]
    by_day, by_month = (_midnight(*reading) for reading in readings)
    return None if math.isnan(by_day) and math.isnan(by_month) else (by_day, by_month)


def _midnight(year: str, month: int, day: int) -> float:
    if len(year) == 4:
        century = 0
    elif int(year) < 70:
        century = 2000
    else:
        century = 1900
    try:
        days = date(century + int(year), month, day).toordinal() - _1970
    except (ValueError, OverflowError):
        return math.nan
    return float(days * DAY) if len(year) in (2, 4) else math.nan
