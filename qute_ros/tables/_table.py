"""The one reader of tables: it finds the separator and the header, and feeds cells to columns."""

from __future__ import annotations

import csv
import itertools
import logging
import re
import unicodedata
from collections import Counter, deque
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qute_ros._errors import InputError, suggest
from qute_ros.tables._columns import Column, Numbers, TextColumn, settle_decimal_marks
from qute_ros.tables._cut_rows import breaks_format, lacks_cells, may_end_early
from qute_ros.tables._text import FilePath, open_log_text, open_text

MAX_BYTES = 400_000_000
MAX_LINE = 2_000_000  # characters
MAX_COLUMNS = 100_000
MAX_CELLS = 200_000_000

_SAMPLE = 200  # lines in which to look for the header
_CHUNK = 20_000  # cells held as Python strings at a time
_NOT_A_ROW = re.compile(r"\s*(```|\"?sep=.\"?\s*$|#(\s|#|$))")
_TREE = re.compile(r'\s*(<\?xml|[\[{]\s*$|\[?\s*\{\s*")')
_STRAY_QUOTE = re.compile(r'(?<![^\t])"([^"\t]*)"(?=[^"\s]| +\S)')  # as in: "hot" spot
_NUMERIC = re.compile(r"[-+\u2212]?[.,]?\d[-+\d.,:/eETZ ]*")
_SUMS = re.compile(  # how a spreadsheet's row of totals begins
    r"\W*((grand |sub-?)?tota(ls?|le|al|ux)|sum(m?[ae]|mary)?|somm?[ae]|gesamt\w*|mean|average|avg"
    r"|mittel\w*|moyenne|m[eé]dian?|promedio|(min|max)(imum)?|count|st\.? ?d(ev)?)\b.*",
    re.IGNORECASE,
)
_WORDY = re.compile(r"\n[^\w\n]*[^\W\d]{3}")
_RECENT = 200  # rows, by which to tell whether the last is whole
_LABELLED = 4  # columns at the left, in one of which a row of totals says so

_logger = logging.getLogger(__name__)

Row = tuple[int, list[str]]  # a line number and its cells


def key(name: str) -> str:
    """Reduce a column's name to what people mean by it: "Mote ID" is "mote_id"."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold()))


def keys(name: str) -> set[str]:
    """Return a column's key with and without a unit in brackets, as in "Time (s)"."""
    return {key(name), key(re.split(r"[(\[]", name)[0])} - {""}


def words_of(name: str) -> list[str]:
    """Return the words of a column's name: "AnrLat_deg" has anr, lat and deg."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", name)
    return re.findall(r"[^\W\d_]+|\d+", unicodedata.normalize("NFKC", spaced).casefold())


def has_number(cells: list[str]) -> bool:
    """Say whether any cell is a number or a date."""
    return any(map(_NUMERIC.fullmatch, cells))


class EmptyTableError(InputError):
    """A table has no rows."""


class Table:
    """A delimited text file whose layout is known and whose cells are yet to be read.

    `known` holds the keys of the column names that the caller looks for, which tell the header
    from titles above it. A row that `is_data` is never the header. `header` may be empty.

    A `log` is what an instrument wrote. Its words may be in any encoding, and totals, remarks, a
    repeated header and rows that are cut short are `skipped`. `cut_line` is the line of a last row
    that was left out as unfinished.
    """

    def __init__(
        self,
        path: FilePath,
        known: Collection[str],
        *,
        is_data: Callable[[list[str]], bool] = has_number,
        max_lines: int | None = None,
        log: bool = False,
    ) -> None:
        self.path = path
        self.skipped: list[tuple[int, str]] = []  # the line of each row left out, and what it is
        self._is_log = log
        if log:
            self._text, is_cut = open_log_text(path, limit=MAX_BYTES)
        else:
            self._text, is_cut = open_text(path, limit=MAX_BYTES), False
        lines = self._count_lines()
        self.cut_line: int | None = None
        if is_cut:
            self._skip_last_row(lines + 1)
        if max_lines is not None and lines > max_lines:
            raise InputError(path, f"the table has more than the limit of {max_lines:,} lines.")
        sample = self._sample()
        if sample and _TREE.match(sample[0][1]):
            raise InputError(path, "this is JSON or XML, not a table. Export it as CSV.")
        texts = {line: text for line, text in sample if not _NOT_A_ROW.match(text)}
        self._separator = _separator(list(texts.values()), known)
        split = ((line, _split(text, self._separator)) for line, text in texts.items())
        body = [(line, cells) for line, cells in split if cells]
        if not body:
            raise EmptyTableError(path, "the file is empty.")

        width = _usual_width(cells for _, cells in body)
        header = _header(body, known, is_data, width)
        if log and not header:
            header = _short_header(body, is_data, width)
        header = header or self._commented_header(sample, body[0], width)
        self.header_line = header[0] if header else None
        self.header = header[1] if header else []
        self._written_header = self.header
        if header:
            body = [row for row in body if row[0] > header[0]]
        else:  # Titles have one cell.
            body = list(itertools.dropwhile(lambda row: len(row[1]) < min(width, 2), body))
        if not body:
            raise EmptyTableError(path, "there are no rows below the header.", self.header_line)
        self.first_line, self.first_row = body[0]
        self._second_row = body[1][1] if len(body) > 1 else []
        self.width = len(self.header) or max(len(cells) for _, cells in body)
        self.has_commas = self._separator == ","
        self.row_width = _usual_width(cells for _, cells in body)  # a header may be shorter
        if self.width > MAX_COLUMNS:
            raise InputError(path, f"the table has more than the limit of {MAX_COLUMNS:,} columns.")
        if self.width * lines > MAX_CELLS:
            raise InputError(path, f"the table has more than the limit of {MAX_CELLS:,} cells.")
        self.rename(self.header)

    def rename(self, header: Sequence[str]) -> None:
        """Give the columns other names, and as many more columns as there are names for."""
        self.header = [*header, *[""] * (self.width - len(header))] if header else []
        self.width = max(self.width, len(header))
        self._places: dict[str, list[int]] = {}
        for index, name in enumerate(self.header):
            for spelling in keys(name):
                self._places.setdefault(spelling, []).append(index)

    def find(
        self, spellings: Iterable[str], *, skip: Collection[int | None] = (), first: bool = False
    ) -> int | None:
        """Return the column with the first of these names that any has.

        If several have it, that is an error, unless the `first` of them will do.
        """
        for spelling in spellings:
            places = [i for i in self._places.get(key(spelling), []) if i not in skip]
            places = [i for i in places if self.header[i] == spelling] or places
            if len(places) > 1 and not first:
                one, other = (f"{i + 1} ({self.header[i]!r})" for i in places[:2])
                cause = f"columns {one} and {other} could both be {spelling!r}. Rename one."
                raise InputError(self.path, cause, self.header_line)
            if places:
                return places[0]
        return None

    def require(self, spellings: Sequence[str], *, skip: Collection[int | None] = ()) -> int:
        """Like `find`, but there must be such a column. A log's may be given by its number."""
        if (index := self.find(spellings, skip=skip)) is not None:
            return index
        if self._is_log and (index := self.numbered(spellings[0])) is not None:
            return index
        names = [name[:40] for name in self.header if name]
        hint = suggest(spellings[0], names) if names else "Add a header row."
        hint = hint.replace("Choose from", "The columns are")
        raise InputError(
            self.path, f"there is no column {spellings[0]!r}. {hint}", self.header_line
        )

    def numbered(self, name: str) -> int | None:
        """Return the column that a name such as "4" or "column 4" counts to, from 1."""
        number = re.fullmatch(r"(?:column)?([0-9]{1,6})", key(name))
        return int(number[1]) - 1 if number and 0 < int(number[1]) <= self.width else None

    def skip_units(self) -> None:
        """Pass over a row of units below the header. Only for tables with a number in each row."""
        if not has_number(self.first_row):
            self.first_line += 1
            self.first_row = self._second_row

    def read(self, columns: Mapping[int, Column]) -> NDArray[np.int32]:
        """Fill these columns, and return the line number of each row."""
        for index, column in columns.items():
            column.path = self.path
            name = self.header[index] if self.header else ""
            column.title = f"column {name[:40]!r}" if name else f"column {index + 1}"
            if name == f"column {index + 1}":
                column.title = name
        all_lines = []
        names = {index for index, column in columns.items() if isinstance(column, TextColumn)}
        for lines, rows in self._chunks(names):
            cells = list(zip(*rows, strict=True))
            odd = self._odd_rows(cells, rows) if self._is_log else {}
            if odd:
                self.skipped += [(lines[i], what) for i, what in odd.items()]
                lines = [line for i, line in enumerate(lines) if i not in odd]
                cells = [tuple(c for i, c in enumerate(col) if i not in odd) for col in cells]
            for index, column in columns.items():
                column.add(cells[index], lines)
            all_lines.append(np.array(lines, dtype=np.int32))
        if not any(map(len, all_lines)):
            raise EmptyTableError(
                self.path, "there are no rows below the header.", self.header_line
            )
        self._text.close()
        numbers = [column for column in columns.values() if isinstance(column, Numbers)]
        settle_decimal_marks(numbers, comma_is_usual=self._separator == ";")
        return np.concatenate(all_lines)

    def _odd_rows(self, cells: list[tuple[str, ...]], rows: list[list[str]]) -> dict[int, str]:
        """Return the rows that are no readings, as words in a column of numbers betray."""
        found = {}
        for column, example in zip(cells[:_LABELLED], self.first_row, strict=False):
            if re.match(r"\W*\d|.*\d:\d", example) and _WORDY.search("\n" + "\n".join(column)):
                for i, cell in enumerate(column):
                    filled = [text for text in rows[i] if text]
                    is_total = filled[:1] == [cell] and _SUMS.fullmatch(cell)
                    is_remark = len(filled) == 1 and re.match(r"\W*[^\W\d]{3,} ", cell)
                    if is_total or (is_remark and self.width > 1):
                        found[i] = f"the row {cell.strip()[:40]!r}"
        header = self._written_header
        if header and header[-1] in "".join(cells[len(header) - 1]):
            again = (i for i, row in enumerate(rows) if _trim(row.copy()) == header)
            found |= dict.fromkeys(again, "the repeated header")
        return found

    def _chunks(self, names: Collection[int]) -> Iterator[tuple[list[int], list[list[str]]]]:
        """Yield some lines' numbers and rows at a time. `names` are the columns of words."""
        self._text.seek(0)
        reader = _reader(itertools.islice(self._text, self.first_line - 1, None), self._separator)
        width = self.width
        size = max(_CHUNK // self.width, 100)
        line = self.first_line
        lines: list[int] = []
        rows: list[list[str]] = []
        recent: deque[list[str]] = deque(maxlen=_RECENT)
        try:
            for cells in reader:
                plain = len(cells) == width and cells[0][:1] not in "#` \t\xa0"
                written = cells if plain else cells.copy()
                is_in_doubt = line == self._unended or (recent and len(cells) < len(recent[-1]))
                is_row = plain or self._fit_to_width(cells, line)
                if is_row and not (is_in_doubt and self._skip_if_cut(written, line, recent, names)):
                    lines.append(line)
                    rows.append(cells)
                    recent.append(written)
                    if len(rows) == size:
                        yield lines, rows
                        lines, rows = [], []
                line = self.first_line + reader.line_num
        except csv.Error as error:
            cause = "a quotation mark is not closed, or text follows the closing one."
            if "limit" in str(error):
                cause = f"a cell is longer than the limit of {csv.field_size_limit():,} characters."
            if not (self._is_log and line == self._unended and "end of data" in str(error)):
                raise InputError(self.path, cause, line) from None
            self._skip_last_row(line)
        if rows:
            yield lines, rows

    def _skip_if_cut(
        self, cells: list[str], line: int, before: Sequence[list[str]], names: Collection[int]
    ) -> bool:
        """Judge a row that has no line break, or too few cells. Return whether it is left out."""
        is_last = line == self._unended
        if not self._is_log:  # each row counts, so it is for the user to decide
            if is_last and breaks_format(cells, before):
                cause = "may be cut short. If it is whole, end it with a line break"
                _logger.warning("%s, line %d: %r %s.", self.path, line, cells[-1].strip(), cause)
            return False
        is_short = lacks_cells(cells, before)
        if not (is_last or (is_short and len(before) > 1)):
            return False
        ends_early = may_end_early(cells, before, is_name=len(cells) - 1 in names)
        if is_last and (is_short or ends_early):
            self._skip_last_row(line)
            return True
        if ends_early:  # the logger went on after a restart
            self.skipped.append((line, "the unfinished row"))
        return ends_early

    def _skip_last_row(self, line: int) -> None:
        self.cut_line = line
        self.skipped.append((line, "the unfinished last row"))

    def _fit_to_width(self, cells: list[str], line: int) -> bool:
        """Bring an odd row to the table's width. Return False for a blank row or a comment."""
        _trim(cells)
        # "#12,0.5" is a row and "#remark" is not.
        if not cells or _NOT_A_ROW.match(cells[0]) or (len(cells) == 1 and cells[0][0] == "#"):
            return False
        if len(cells) > self.width:
            cause = f"this row has {len(cells)} cells, but the table has {self.width} columns."
            if self._separator == ",":
                cause += " Put quotes around a cell that holds a comma, or write 0.5 for 0,5."
            if self._is_log:
                cause += " If the header is short, name every column with --names or `log.names`."
            raise InputError(self.path, cause, line)
        cells += [""] * (self.width - len(cells))
        return True

    def _count_lines(self) -> int:
        lines = length = 0
        while block := self._text.read(MAX_LINE):
            first, last = block.find("\n"), block.rfind("\n")
            if length + (first if first >= 0 else len(block)) > MAX_LINE:
                cause = f"the line is longer than the limit of {MAX_LINE:,} characters."
                raise InputError(self.path, cause, lines + 1)
            length = len(block) - last - 1 if last >= 0 else length + len(block)
            lines += block.count("\n")
        self._unended = lines + 1  # a line with no end, if there is one, has this number
        return lines + 1 if length > 0 else lines

    def _sample(self) -> list[tuple[int, str]]:
        self._text.seek(0)
        sample: list[tuple[int, str]] = []
        size = 0
        for line, text in enumerate(self._text, 1):
            if not text.isspace():
                sample.append((line, text))
                size += len(text)
                if len(sample) == _SAMPLE or size > MAX_LINE:
                    break
        return sample

    def _commented_header(self, sample: list[tuple[int, str]], top: Row, width: int) -> Row | None:
        """Return a header such as NumPy writes: a comment just above a row of numbers."""
        above = dict(sample).get(top[0] - 1, "")
        cells = _split(above.lstrip("# "), self._separator)
        if above.startswith("#") and len(cells) == width and all(map(_NUMERIC.fullmatch, top[1])):
            return top[0] - 1, cells
        return None


def _reader(lines: Iterable[str], separator: str, *, strict: bool = True) -> Any:
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    if separator == "\t":  # instruments write a user's comment as it was typed
        lines = (_STRAY_QUOTE.sub(r"\1", line) if '"' in line else line for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _trim(cells: list[str]) -> list[str]:
    cells[:] = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _split(text: str, separator: str) -> list[str]:
    try:
        return _trim(next(_reader([text], separator, strict=False), []))
    except csv.Error:  # one huge cell, which is reported if this does turn out to be the separator
        return [text]


def _usual_width(rows: Iterable[list[str]]) -> int:
    widths = Counter(len(cells) for cells in rows if len(cells) > 1)
    return max(widths, key=lambda width: (widths[width], width), default=1)


def _separator(lines: list[str], known: Collection[str]) -> str:
    """Return the separator that splits the most lines into the same number of cells."""
    fits = {}
    for separator in "\t;,| ":  # Ties go to the first, since decimal commas also split evenly.
        widths: Counter[int] = Counter()
        for text in lines:
            if separator in text or separator == " ":
                # A mark after the last cell keeps empty cells from being trimmed.
                mark = "" if separator == " " else "."
                cells = _split(text.rstrip("\n") + mark, separator)
                widths[len(cells)] += 1
        fits[separator] = max((count for width, count in widths.items() if width > 1), default=0)
    best = max("\t;,|", key=lambda separator: fits[separator])
    if not fits[best]:
        return " " if fits[" "] > len(lines) / 2 or fits[" "] > 2 else ";"
    # Names, titles and dates hold spaces too, so spaces must win clearly.
    only_decimal = best == "," and not any(re.search(r"\D,|,\D", text) for text in lines)
    if only_decimal and key(lines[0]) in known and lines[0].strip().isidentifier():
        return ";"  # one column, with decimal commas
    to_beat = fits[best] if only_decimal else 2 * fits[best]
    return " " if fits[" "] > to_beat else best


def _short_header(rows: list[Row], is_data: Callable[[list[str]], bool], width: int) -> Row | None:
    """Return the words just above the data, if they name most of its columns."""
    first_data = next((i for i, (_, cells) in enumerate(rows) if is_data(cells)), 0)
    if first_data and len(rows[first_data - 1][1]) > max(width / 2, 1):
        return rows[first_data - 1]
    return None


def _header(
    rows: list[Row], known: Collection[str], is_data: Callable[[list[str]], bool], width: int
) -> Row | None:
    """Return the row that names the most known columns, or else the words above the data."""
    data = [is_data(cells) for _, cells in rows]
    first_data = next((i for i, row in enumerate(rows) if data[i] and len(row[1]) >= width), 0)
    scores = {}  # by row
    for i, (_, cells) in enumerate(rows):
        matches = 0 if data[i] else sum(any(s in known for s in keys(cell)) for cell in cells)
        # One known word may be a mere cell, or an export's "Date,Monday".
        above_data = i <= first_data or any(data[i + 1 : i + 3])
        if matches > 1 or (matches and above_data and len(cells) >= width):
            scores[i] = len(cells) >= width, matches
    if scores:
        return rows[max(scores, key=lambda i: scores[i])]  # of equals, the first
    words = [row for row in rows[:first_data] if len(row[1]) >= width]
    # Rows of units and of group names repeat themselves or leave gaps, where a header does not.
    return max(words, key=lambda row: len(set(row[1]) - {""}), default=None)
