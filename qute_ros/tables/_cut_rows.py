"""Tell a row that was cut short from one that only lacks a line break.

Editors and some spreadsheets end a whole file without one, so that alone shows nothing. But a cut
turns 1.9034 into 1, or 8.20661 into 8.2, which read as well as any number. So the row is held
against those before it.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

_FEW = 3  # rows, that show which cells are always filled
_MANY = 50  # rows, that show how many decimals a column has at the least
_MOST_SHARERS = 8  # drones or series whose rows take turns
_IN_LINE = 3.0  # times the usual miss, within which a number continues its column

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_BROKEN_OFF = re.compile(r"[-+]?([\d.,]*\d([eE][-+]?|[.,]))?")  # as are "-", "1." and "1.5e-"
_PADDED = re.compile(r"[-+]?\d*[.,]\d+0([eE].*)?")  # as 1.50 is, which takes a fixed format

Rows = Sequence[Sequence[str]]  # as they were written, each with as many cells as it had


def lacks_cells(row: Sequence[str], before: Rows) -> bool:
    """Say whether a row stops before a cell that the others fill."""
    if not before or any(len(other) <= len(row) for other in before):
        return False
    return any("".join(other[len(row) :]).strip() for other in before)


def breaks_format(row: Sequence[str], before: Rows) -> bool:
    """Say whether a row ends in a number that lacks what the rest of its column always has."""
    cell, column = _last_column(row, before)
    numbers = list(filter(_NUMBER.fullmatch, column))
    if not (cell and numbers):
        return False
    if _BROKEN_OFF.fullmatch(cell):
        return not any(map(_BROKEN_OFF.fullmatch, column))
    if not _NUMBER.fullmatch(cell) or _decimals(cell) >= min(map(_decimals, numbers)):
        return False
    is_padded = any(_PADDED.fullmatch(text.strip()) for other in before for text in other)
    return is_padded or len(numbers) >= _MANY


def may_end_early(row: Sequence[str], before: Rows, *, is_name: bool) -> bool:
    """Say whether a log's row ends in a cell that may be cut, and would mislead if it were.

    `is_name` says that the cell names something, such as a drone, even if it is a number.
    """
    cell, column = _last_column(row, before)
    if not cell:
        return len(column) == len(before) >= _FEW
    if breaks_format(row, before):
        return True
    numbers = list(filter(_NUMBER.fullmatch, column))
    if numbers and _NUMBER.fullmatch(cell) and not is_name:
        return _is_short(cell, numbers) and _falls_short(cell, numbers)
    if any(other != cell and other.startswith(cell) for other in column):
        return True  # as "uav1" may be the start of "uav12"
    if is_name or not re.search(r"\d", cell):
        return False
    layouts = set(map(_layout, column))  # of dates, or of angles with minutes
    layout = _layout(cell)
    return layout not in layouts and any(other.startswith(layout) for other in layouts)


def _last_column(row: Sequence[str], before: Rows) -> tuple[str, list[str]]:
    """Return a row's last cell, and the filled cells above it."""
    index = len(row) - 1
    above = (other[index].strip() for other in before if len(other) > index)
    return row[index].strip(), list(filter(None, above))


def _decimals(number: str) -> int:
    """Return the count of characters after a number's whole part."""
    return len(number.lstrip("+-0123456789"))


def _layout(cell: str) -> str:
    return re.sub(r"\d", "0", cell)


def _is_short(number: str, others: Sequence[str]) -> bool:
    """Say whether the column has room for more digits than this number has."""
    if _decimals(number) < max(map(_decimals, others)):
        return True
    return not _decimals(number) and len(number) < max(map(len, others))


def _falls_short(number: str, others: Sequence[str]) -> bool:
    """Say whether a number is out of line with its column, in the way that a cut would make it."""
    values = np.array([float(text.replace(",", ".")) for text in (*others, number)])
    values = np.clip(values, -1e300, 1e300)
    # The noise of counts is wide enough to hide a lost digit from the test below.
    is_far_smallest = abs(values[-1]) < abs(values[:-1]).min() / 2
    if is_far_smallest and (len(others) >= _MANY or len(number) < min(map(len, others))):
        return True
    # A row may continue the level or the slope of the row before, or of its own drone's rows.
    misses = []
    for lag in range(1, _MOST_SHARERS + 1):
        steps = values[lag:] - values[:-lag]
        misses += [steps, steps[lag:] - steps[:-lag]]
    misses = [own for own in misses if len(own) > _FEW] or misses[:1]
    if len(misses[0]) < 2:
        return True  # one row shows no line
    best = misses[0]
    for other in misses[1:]:
        if _usual_miss(other) < _usual_miss(best) / 2:  # and not only by chance
            best = other
    if abs(best[-1]) <= _IN_LINE * _usual_miss(best):
        return False
    expected = values[-1] - best[-1]
    has_exponents = any("e" in text.lower() for text in others)
    return has_exponents or bool(abs(values[-1]) < abs(expected))


def _usual_miss(misses: np.ndarray) -> float:
    """Return the size of most misses, but for the last."""
    return float(np.percentile(abs(misses[:-1]), 60))
