"""What the cells of a table mean: words, numbers or angles, stored compactly as they are read."""

from __future__ import annotations

import functools
import re
import unicodedata
from array import array
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from qute_ros._errors import InputError
from qute_ros.tables._text import FilePath

_MISSING = {"", "-", "--", "\u2013", "\u2014", ".", "?", "na", "n/a", "#n/a", "null", "none"}
_OVER = re.compile(r">|ov|o\.?l$|hi|sat", re.IGNORECASE)  # how instruments say "over my range"
_CURE = " If it means over the range, write the range's end: a blank would hide the peak."
_GROUPED = {  # a number with thousands marks, by its decimal mark
    ".": re.compile(r"[-+]?[1-9]\d{0,2}([, '\u2019]\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}([. '\u2019]\d{3})+(,\d*)?"),
}
_TWO_READINGS = {  # 1,234 is a little over one, or over a thousand
    mark: re.compile(rf"\n[-+]?[1-9]\d?\d?[{mark}]\d\d\d(?=\n)") for mark in ".,"
}
_FAULT = re.compile(r"#[^\s\d].{1,14}[!?]|#N/?[VDB]|#{3,}|Err:\d{3}")  # a spreadsheet's, as #DIV/0!
_PART = r"(?:(\d+(?:[.,]\d+)?)[\s\u00b0\u00ba:'\"\u2032\u2033\u2019\u201d]*)"
_ANGLE = re.compile(rf"([-+NSEW]?)\s*{_PART}{_PART}?{_PART}?([NSEW]?)")
_SPELT_ANGLE = re.compile(r"[NSEW°º:]|^[-+]?\d{1,3} +[0-5]?\d([.,]\d+$| )")  # as in 49 23.7358
_MOST_WORDS = 1000  # in a column of tags


def identity(name: str) -> str:
    """Reduce a drone's or node's name to what survives retyping: "Mote 1" is "mote1", 1.0 is 1."""
    name = unicodedata.normalize("NFKC", name).casefold().strip().rstrip(".")
    if whole := re.fullmatch(r"(\d+)([.,]0*)?", name):
        return whole[1].lstrip("0") or "0"
    return re.sub(r"(?<=[^\W\d])[-_ ]+(?=\w)", "", name)


class Column:
    """Takes one column's cells, a chunk at a time. The table sets `path` and `title`."""

    path: FilePath = ""
    title = ""

    def add(self, cells: Sequence[str], lines: Sequence[int]) -> None:
        raise NotImplementedError

    def cell_error(self, cell: str, line: int, cause: str) -> InputError:
        """Return the error for one of this column's cells."""
        shown = cell if len(cell) <= 40 else cell[:40] + "..."
        return InputError(self.path, f"{shown!r} in {self.title} {cause}", int(line))


class TextColumn(Column):
    """Text that repeats: row i holds `words[codes[i]]`."""

    def __init__(self) -> None:
        self._by_cell: dict[str, int] = {}
        self._by_word: dict[str, int] = {}
        self._codes = array("i")

    def add(self, cells: Sequence[str], lines: Sequence[int]) -> None:
        for cell in dict.fromkeys(cells):
            if cell not in self._by_cell:
                word = unicodedata.normalize("NFC", cell.strip().replace("\xa0", " "))
                self._by_cell[cell] = self._by_word.setdefault(word, len(self._by_word))
        self._codes.extend(map(self._by_cell.__getitem__, cells))

    @property
    def distinct(self) -> int:
        """The number of different words so far."""
        return len(self._by_word)

    @functools.cached_property
    def words(self) -> list[str]:
        return list(self._by_word)

    @property
    def codes(self) -> NDArray[np.intc]:
        return np.frombuffer(self._codes, dtype=np.intc)

    def drop_last(self) -> None:
        """Forget the last row."""
        code = self._codes.pop()
        if code not in self._codes:
            del self._by_word[self.words.pop(code)]

    def forbid_empty(
        self, lines: NDArray[np.int32], among: NDArray[np.bool_] | bool = True
    ) -> None:
        """Raise InputError at the first empty cell of these rows, if there is one."""
        if "" not in self._by_word:
            return
        empty = (self.codes == self._by_word[""]) & among
        if empty.any():
            raise InputError(self.path, f"{self.title} is empty.", int(lines[np.argmax(empty)]))


class Numbers(Column):
    """Numbers, with a point or a comma. A bad cell matters only once the values are asked for."""

    def __init__(self) -> None:
        self.error: InputError | None = None
        self.has_numbers = False
        self.decimal_marks: set[str] = set()  # those that some cell shows beyond doubt
        self.ambiguous: dict[str, tuple[str, int]] = {}  # by mark, the first cell like 1,234
        self._faults = 0
        self._first_fault = ("", 0)  # its cell and line
        self._values = array("d")
        self._present = bytearray()

    @property
    def values(self) -> NDArray[np.float64]:
        """The numbers, with NaN where a cell is empty."""
        if self.error:
            raise self.error
        return np.frombuffer(self._values, dtype=np.float64)

    @property
    def present(self) -> NDArray[np.bool_]:
        """False where a cell is empty or says so, as "n/a" does. True where it says "NaN"."""
        return np.frombuffer(self._present, dtype=np.bool_)

    @property
    def faults(self) -> str:
        """A sentence on the cells that hold a spreadsheet's error, which are NaN, if any do."""
        if not self._faults:
            return ""
        cell, line = self._first_fault
        more = f", with {self._faults - 1:,} more like it" if self._faults > 1 else ""
        return f"{cell!r} in {self.title}, on line {line}, is skipped{more}"

    def is_blank(self, cell: str, line: int) -> bool:
        """Say whether a cell holds no value. A spreadsheet's error is noted."""
        text = cell.strip()
        if _FAULT.fullmatch(text):
            if not self._faults:
                self._first_fault = text, line
            self._faults += 1
            return True
        return text.casefold() in _MISSING

    def add(self, cells: Sequence[str], lines: Sequence[int]) -> None:
        if self.error:
            return
        text = "\n".join(["", *cells, ""])
        try:
            if "_" in text or " " in text or not text.isascii():
                raise ValueError  # float() would take 1_0 for 10, and padding hides doubts
            plain = [cell.replace(",", ".") for cell in cells] if "," in text else cells
            self._values.extend(array("d", map(float, plain)))
            self._present += b"\1" * len(cells)
            self.has_numbers = True
        except ValueError:
            cells = [self._add_one(cell, line) for cell, line in zip(cells, lines, strict=True)]
            text = "\n".join(["", *cells, ""])
        for mark, pattern in _TWO_READINGS.items():
            if marks := text.count(mark):
                doubtful = pattern.findall(text)
                if marks > len(doubtful):
                    self.decimal_marks.add(mark)
                if doubtful and mark not in self.ambiguous:
                    first = doubtful[0].removeprefix("\n")
                    self.ambiguous[mark] = first, lines[cells.index(first)]

    def _add_one(self, cell: str, line: int) -> str:
        """Store one cell, and return its number with no thousands marks."""
        if self.error:
            return ""
        text = unicodedata.normalize("NFKC", cell).strip().replace("\u2212", "-")
        if self.is_blank(text, line):
            self._values.append(np.nan)
            self._present.append(text.casefold() not in _MISSING)
            return ""
        if " " in text or "'" in text or "\u2019" in text or text.count(".") + text.count(",") > 1:
            for mark, pattern in _GROUPED.items():
                if pattern.fullmatch(text):
                    text = re.sub(rf"[^-\d{mark}]", "", text)
                    if mark in text:
                        self.decimal_marks.add(mark)
                    break
        try:
            self._values.append(float(text.replace(",", ".").replace("_", "?")))
        except ValueError:
            cure = _CURE if _OVER.match(text) else ""
            self.error = self.cell_error(cell, line, f"is not a number.{cure}")
            return ""
        self._present.append(True)
        self.has_numbers = True
        return text


class Tags(Numbers):
    """Numbers, or words that tell rows apart. `text` has the cells, unless they hardly repeat."""

    def __init__(self) -> None:
        super().__init__()
        self.text: TextColumn | None = TextColumn()

    def add(self, cells: Sequence[str], lines: Sequence[int]) -> None:
        super().add(cells, lines)
        if self.text:
            self.text.add(cells, lines)
            if self.text.distinct > _MOST_WORDS:
                self.text = None


def settle_decimal_marks(columns: Sequence[Numbers], *, comma_is_usual: bool) -> None:
    """Give an error to each column with a cell like 1,234 that the other cells do not explain."""
    in_table = {mark for column in columns if not column.error for mark in column.decimal_marks}
    by_default = {".", ","} if comma_is_usual else {"."}
    for column in columns:
        shown = column.decimal_marks or in_table
        for mark, (cell, line) in column.ambiguous.items():
            if shown:
                explained = shown == {mark}
            else:
                explained = mark in by_default and len(column.ambiguous) == 1
            if not explained and not column.error:
                cause = (
                    f"may be {cell.replace(mark, '')} or have three decimals. "
                    "Save the file with one decimal mark and no thousands marks."
                )
                column.error = column.cell_error(cell, line, cause)


class Degrees(Numbers):
    """Numbers, or angles with a hemisphere or with minutes, as in 33.52N and 86°48'24"W."""

    def take_signs(self, hemispheres: TextColumn) -> None:
        """Make negative the angles that another column says are south or west."""
        if not self.error:
            is_negative = np.array([word.upper() in ("S", "W") for word in hemispheres.words])
            turned = is_negative[hemispheres.codes]
            self.values[turned] = -np.abs(self.values[turned])

    def add_fraction(self, degrees: NDArray[np.float64]) -> None:
        """Add to each angle's size what another column holds of it, such as its minutes."""
        if not self.error:
            self.values[:] += np.copysign(degrees, self.values)

    def _add_one(self, cell: str, line: int) -> str:
        text = cell.strip().upper()
        may_be_angle = len(text) < 40 and _SPELT_ANGLE.search(text)
        angle = _ANGLE.fullmatch(text) if may_be_angle else None
        if angle:
            before, *parts, after = angle.groups()
            size = sum(float(p.replace(",", ".")) / 60**i for i, p in enumerate(parts) if p)
            self._values.append(-size if {before, after} & set("-SW") else size)
            self._present.append(True)
            self.has_numbers = True
            return ""
        return super()._add_one(cell, line)
