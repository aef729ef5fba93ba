"""Recorded readings, in long, wide or variable/value form."""

from __future__ import annotations

import logging
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qute_ros._errors import InputError, suggest
from qute_ros.logs._model import NotInLog, Series, TagColumn, file_note
from qute_ros.logs._names import angle_of, has_words
from qute_ros.logs.table._clock import TIME, ClockColumns, restart
from qute_ros.logs.table._header import name_columns
from qute_ros.mission import as_tag, may_hold_tags
from qute_ros.tables import (
    Column,
    DateOrder,
    Degrees,
    FilePath,
    Numbers,
    Table,
    Tags,
    TextColumn,
    has_number,
    identity,
    key,
    keys,
    words_of,
)

# The usual spellings of each column, best first.
_DEVICES = ("drone", "uav", "robot", "vehicle", "mote", "node", "agent", "device", "station")
_SOURCE = (*(name + end for name in (*_DEVICES, "source", "sensor") for end in ("id", "", "name")),)
_LABEL = ("label", "labels", "truth", "groundtruth", "anomaly", "isanomaly", "event")
_VARIABLE = ("variable", "quantity", "channel", "measurement", "metric", "field", "parameter")
_PLACES = ("lat", "latitude", "lon", "lng", "longitude")
_VALUE = ("value", "reading", "measurement")
_TRUTH = {
    **dict.fromkeys(("", "false", "no", "n", "normal", "none", "nan", "na", "n/a"), False),
    **dict.fromkeys(("true", "yes", "y", "anomaly", "event"), True),
}
_SIDES = ("ns", "ew", "latdir", "londir", "latref", "lonref")  # columns of hemispheres
_COMPASS = (["N"], ["S"], ["E"], ["W"])
_FRACTIONS = ({"min", "mins", "minutes"}, 60), ({"sec", "secs", "seconds"}, 3600)
_MOST_SENSORS = 20  # that a table is taken to list with one row each

_logger = logging.getLogger(__name__)
_Rows = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class _Quantity:
    """Where a quantity is stored: a column, and in variable/value form only some of its rows."""

    name: str
    column: Numbers | TextColumn
    code: int | None = None  # in the variable column


def read_log(
    path: FilePath,
    *,
    time: str | None = None,
    source: str | None = None,
    label: str | None = None,
    dates: DateOrder | None = None,
    scaled: bool = False,
    names: Sequence[str] = (),
    tag_fields: Collection[str] = (),
) -> Log:
    """Read a log. The options name its columns, which are otherwise found by their spelling.

    `time` orders the rows, `source` says which drone a row is from, and `label` is the truth.
    `dates` says how to read 01/02/2024. With `scaled`, the caller knows the unit of its times.
    `names` take the place of the header. The cells of `tag_fields` are kept as words.
    """
    named = {key(name) for name in (time, source, label, *names) if name}
    known = {*TIME, *_SOURCE, *_LABEL, *_VARIABLE, *_VALUE, *_PLACES, *named}

    def is_reading(cells: list[str]) -> bool:  # which "time,1,2,3" is not
        return has_number(cells) and (len(cells) == 2 or known.isdisjoint(keys(cells[0])))

    table = Table(path, known, is_data=is_reading, log=True)
    if table.header:
        table.skip_units()
    header_note = name_columns(table, names)
    labels = (key(label),) if label else _LABEL
    tagged = [table.find([field]) for field in tag_fields]
    source_at = table.require([source]) if source else table.find([*_SOURCE, "id"], skip=tagged)
    time_at = table.require([time]) if time else table.find(TIME, skip=[source_at], first=True)
    roles = {source_at, time_at, table.find(labels)} - {None}
    if not time and len(roles) == table.width and table.find(_VALUE) == time_at:
        time_at = None  # in "sensor,reading", the reading is no counter
    value_at = table.find(_VALUE, skip=[time_at])
    variable_at = None
    if value_at is not None:
        variable_at = table.find([*_VARIABLE, "sensor"], skip=[source_at, value_at, *tagged])
    taken = (source_at, value_at, variable_at)
    clocks = ClockColumns(table, time_at, taken, named=bool(time), dates=dates, scaled=scaled)
    log = Log(table, clocks, labels, *taken, source_named=bool(source), tagged=tagged)
    log.note("header", header_note)
    return log


class Log:
    """The readings in one file. See `read_log`.

    `clock` says where its times come from, and `notes` what was skipped or assumed, by subject.
    """

    def __init__(
        self,
        table: Table,
        clocks: ClockColumns,
        labels: Sequence[str],
        source_at: int | None,
        value_at: int | None,
        variable_at: int | None,
        *,
        source_named: bool,
        tagged: Collection[int | None],
    ) -> None:
        self.path, self._label_keys, self._table = table.path, labels, table
        self.notes: dict[str, str] = {}
        sources, variables = TextColumn(), TextColumn()
        data: dict[int, Numbers | TextColumn] = {
            index: clocks.columns.get(index) or self._column(table, index, index in tagged)
            for index, name in enumerate(table.header)
            if name and index not in (source_at, variable_at)
        }
        special = {source_at: sources, variable_at: variables}
        columns: dict[int, Column] = {i: c for i, c in special.items() if i is not None}
        lines = table.read({**columns, **data})

        _complete_angles(table.header, data)
        streams = max(len(sources.words), 1) * max(len(variables.words), 1)
        if source_at is not None and not source_named and _names_no_drones(sources, table):
            source_at, streams = None, max(len(variables.words), 1)
        self.clock = clocks.choose(lines, streams)
        self._times, timed = self.clock.times, np.isfinite(self.clock.times)
        data = {index: column for index, column in data.items() if index not in self.clock.used}
        self._tags = {
            table.header[index]: column.text
            for index, column in data.items()
            if isinstance(column, Tags) and column.text
        }
        self.note("time", self.clock.note)
        self.note("rows", _skipped_rows(table, lines[~timed].tolist()))
        order = np.argsort(self._times, kind="stable")[: timed.sum()]
        stream_of = np.zeros(len(lines), np.intc)  # a number for each drone and variable
        for index, names in ((source_at, sources), (variable_at, variables)):
            if index is not None:
                stream_of = stream_of * len(names.words) + names.codes
        if row := restart(self._times, stream_of):
            mixed = "so two flights are mixed, or its clock stepped back"
            cure = "Give each part a file of its own"
            self.note("order", f"the time starts again on line {lines[row]}, {mixed}. {cure}")
        self._sources: dict[str, tuple[str, _Rows]] = {"": ("", order)}
        if source_at is not None:
            sources.forbid_empty(lines, timed)
            self._sources = _by_source(sources, order)

        self._channels = [_Quantity(table.header[index], column) for index, column in data.items()]
        if value_at is not None and variable_at is not None:
            variables.forbid_empty(lines, timed)
            folded = [identity(name) for name in variables.words]
            first = {name: code for code, name in reversed(list(enumerate(folded)))}
            self._variables = np.array([first[name] for name in folded], np.int32)[variables.codes]
            self._channels = [c for c in self._channels if c.column is not data[value_at]] + [
                _Quantity(variables.words[i], data[value_at], i) for i in sorted(first.values())
            ]
        self._by_key: dict[str, list[_Quantity]] = {}
        for channel in self._channels:
            for spelling in keys(channel.name):
                self._by_key.setdefault(spelling, []).append(channel)
        self._only_drone: Sequence[str] = ()

    @property
    def sources(self) -> list[str]:
        """The drones that its rows name, if they do."""
        return [name for name, _ in self._sources.values() if name]

    @property
    def names(self) -> list[str]:
        """Its columns, or variables, that hold numbers or are meant to."""
        return [
            channel.name
            for channel in self._channels
            if isinstance(column := channel.column, Numbers)
            and (column.has_numbers or column.error)
        ]

    def has_rows_of(self, ids: Sequence[str]) -> bool:
        """Say whether any row is from the drone that goes by one of `ids`."""
        return any(identity(i) in self._sources for i in ids)

    def has(self, column: str, ids: Sequence[str] = ()) -> bool:
        """Say whether there is such a column, in common or in the name of one of `ids`."""
        names = self.name_of(column), *own_names([column], ids)
        return any(key(name) in self._by_key for name in names)

    def name_of(self, column: str) -> str:
        """Return the name of a column that may be given by its number."""
        index = None if key(column) in self._by_key else self._table.numbered(column)
        return column if index is None else self._table.header[index]

    def series(self, column: str, ids: Sequence[str]) -> Series:
        """Return the readings of quantity `column` by the drone that goes by any of `ids`."""
        column = self.name_of(column)
        if "" not in self._sources:
            found = [self._sources[i][1] for i in set(map(identity, ids)) if i in self._sources]
            if not found:
                hint = suggest(ids[-1], (name for name, _ in self._sources.values()))
                raise NotInLog(self.path, f"no row is from {_either(ids)}. {hint}")
            rows = np.sort(np.concatenate(found))
            rows = rows[np.argsort(self._times[rows], kind="stable")]
            channel = self._find([column]) or self._lone_value()
        else:
            rows = self._sources[""][1]
            channel = self._find(own_names([column], ids)) or self._find(ids)
            if not channel:
                channel = self._find([column]) or self._lone_value()
                if channel:
                    self._check_single_drone(channel, ids)
        if not channel and self._table.header_line is None and "column 1" in self._table.header:
            cause = (
                f"there is no header row, so no column is named {column!r}. Give its number, "
                "or name every column with --names or `log.names`."
            )
            raise NotInLog(self.path, cause, self._table.first_line)
        if not channel:
            names = [channel.name for channel in self._channels]
            hint = suggest(column, names) if names else "It has no column of readings."
            raise NotInLog(self.path, f"there is no column {column!r}{_whose(ids)}. {hint}")
        series = self._series(channel, rows, ids)
        if isinstance(channel.column, Numbers):
            self.note(channel.column.title, channel.column.faults)
        if not len(series.values):
            raise NotInLog(self.path, f"{channel.name!r} has no readings{_whose(ids)}.")
        return series

    def channels(self) -> dict[str, Series]:
        """Return every numeric channel, named "column", or "source/column" in long form."""
        found = {}
        for channel in self._channels:
            column = channel.column
            if (
                isinstance(column, TextColumn)
                or self._is_label(channel.name)
                or not column.has_numbers
            ):
                continue
            if column.error:
                _logger.warning("%s That column is left out.", column.error)
                continue
            self.note(column.title, column.faults)
            for source, rows in self._sources.values():
                name = f"{source}/{channel.name}" if source else channel.name
                if name in found:
                    raise InputError(self.path, f"two columns are named {channel.name!r}.")
                series = self._series(channel, rows, [channel.name, *channel.name.split("_")])
                if len(series.values):
                    found[name] = series
        return found

    def _column(self, table: Table, index: int, is_tagged: bool) -> Numbers | TextColumn:
        name, example = table.header[index], table.first_row[index : index + 1]
        after_angle = index > 0 and angle_of(table.header[index - 1])
        if self._is_label(name) or (after_angle and (example in _COMPASS or key(name) in _SIDES)):
            return TextColumn()
        if is_tagged or may_hold_tags(name):
            return Tags()
        return Degrees() if angle_of(name) else Numbers()

    def note(self, subject: str, sentence: str) -> None:
        """Keep a sentence on what was skipped or assumed, unless it is empty."""
        if sentence and subject not in self.notes:
            self.notes[subject] = file_note(self.path, sentence)

    def _is_label(self, name: str) -> bool:
        own = self._label_keys[0]  # as in "mote1_label"
        name = key(name)
        return name in self._label_keys or name.startswith(own) or name.endswith(own)

    def _find(self, names: Iterable[str]) -> _Quantity | None:
        for name in names:
            found = self._by_key.get(key(name), [])
            found = [channel for channel in found if channel.name == name] or found
            if len(found) > 1:
                both = " and ".join(repr(channel.name) for channel in found[:2])
                raise InputError(self.path, f"{both} could both be {name!r}. Give its number.")
            if found:
                return found[0]
        return None

    def _lone_value(self) -> _Quantity | None:
        """Return the log's only quantity, if it has a name that fits any, such as "value"."""
        others = [channel for channel in self._channels if not self._is_label(channel.name)]
        return others[0] if len(others) == 1 and key(others[0].name) in _VALUE else None

    def _check_single_drone(self, channel: _Quantity, ids: Sequence[str]) -> None:
        """Refuse to give the same readings to two drones, as an unknown source column would."""
        if any(has_words(channel.name, i) for i in ids):
            return  # the column is in its name
        if self._only_drone and set(ids).isdisjoint(self._only_drone):
            cause = (
                f"nothing says whether a reading of {channel.name!r} is from "
                f"{self._only_drone[-1]!r} or {ids[-1]!r}. Add a column 'drone', or name the "
                "log's source column."
            )
            raise InputError(self.path, cause)
        self._only_drone = ids

    def _rows(self, channel: _Quantity, rows: _Rows) -> _Rows:
        return rows if channel.code is None else rows[self._variables[rows] == channel.code]

    def _series(self, channel: _Quantity, rows: _Rows, ids: Sequence[str]) -> Series:
        if isinstance(channel.column, TextColumn):
            raise InputError(self.path, f"{channel.name!r} holds labels, not readings.")
        values = channel.column.values
        own = self._rows(channel, rows)
        own = own[channel.column.present[own]]
        label = self._find(own_names(self._label_keys[:1], ids)) or self._find(self._label_keys)
        labels = self._labels(label, own, rows) if label else None
        tags = {
            name: TagColumn([as_tag(word) for word in text.words], text.codes[own])
            for name, text in self._tags.items()
            if name != channel.name
        }
        return Series(self._times[own], values[own], labels, tags=tags)

    def _labels(self, label: _Quantity, own: _Rows, rows: _Rows) -> NDArray[np.bool_] | None:
        if isinstance(label.column, Numbers):  # a variable, on rows of its own
            rows = self._rows(label, rows)
            events = self._times[rows[label.column.values[rows] > 0]]
            return np.isin(self._times[own], events) if len(rows) else None
        truth = [_truth(word) for word in label.column.words]
        if None in truth:
            # Labels only score a run, so odd ones are no reason to stop it.
            word = label.column.words[truth.index(None)][:40]
            cause = f"{word!r} in {label.column.title} is not 0 or 1, so the labels are left out."
            if self._label_keys is not _LABEL:  # the mission named the column
                _logger.warning("%s: %s", self.path, cause)
            self._by_key = {k: v for k, v in self._by_key.items() if label not in v}
            return None
        if label.column.words == [""]:
            return None
        return np.array(truth, dtype=bool)[label.column.codes[own]]


def _skipped_rows(table: Table, untimed: Sequence[int]) -> str:
    """Say which rows were left out, given the lines that have no time."""
    sentences = []
    skipped = [(line, what) for line, what in table.skipped if line != table.cut_line]
    skipped += [(line, "the row with no time") for line in untimed]
    if skipped:
        line, what = min(skipped)
        more = f", with {len(skipped) - 1:,} more that hold no reading" if skipped[1:] else ""
        sentences.append(f"{what}, on line {line}, is skipped{more}")
    if table.cut_line:
        cure = "If it is whole, end it with a line break"
        sentences.append(f"the unfinished last row, on line {table.cut_line}, is skipped. {cure}")
    return "; ".join(sentences)


def _complete_angles(header: Sequence[str], columns: dict[int, Numbers | TextColumn]) -> None:
    """Add to each angle the minutes, seconds and hemisphere in the columns after it."""
    for index in sorted(columns):
        angle, after = columns.get(index), index + 1
        if not isinstance(angle, Degrees):
            continue
        is_whole = not angle.error and not np.nansum(angle.values % 1)
        fractions_to_look_for = _FRACTIONS if is_whole else ()
        for words, parts_of_a_degree in fractions_to_look_for:
            fraction = columns.get(after)
            if isinstance(fraction, Degrees) and not words.isdisjoint(words_of(header[after])):
                angle.add_fraction(fraction.values / parts_of_a_degree)
                del columns[after]
                after += 1
        if isinstance(side := columns.get(after), TextColumn):
            angle.take_signs(side)


def _truth(word: str) -> bool | None:
    """Return whether a label marks an event, or None if it is neither 0 nor 1 in any spelling."""
    if word.casefold() in _TRUTH:
        return _TRUTH[word.casefold()]
    try:
        return {0.0: False, 1.0: True}[float(word.replace(",", "."))]
    except (KeyError, ValueError):
        return None


def _names_no_drones(sources: TextColumn, table: Table) -> bool:
    """Say whether a column such as Station is unused, or numbers the places along one track."""
    rows = len(sources.codes)
    if "" in sources.words and (sources.codes == sources.words.index("")).sum() > rows / 2:
        return True
    moves = any(angle_of(name) or key(name) == "x" for name in table.header)
    return moves and len(sources.words) > max(rows / 2, _MOST_SENSORS)


def _by_source(sources: TextColumn, order: _Rows) -> dict[str, tuple[str, _Rows]]:
    """Return each drone's name and rows, by its identity, keeping the rows in this order."""
    names = {identity(word): word for word in reversed(sources.words)}
    drones = sorted(names, key=lambda drone: (len(drone), drone))
    numbers = {drone: number for number, drone in enumerate(drones)}
    owner = np.array([numbers[identity(word)] for word in sources.words], np.int32)[sources.codes]
    order = order[np.argsort(owner[order], kind="stable")]
    groups = np.split(order, np.bincount(owner[order], minlength=len(drones)).cumsum()[:-1])
    return {
        drone: (drone if drone.isdigit() else names[drone], rows)
        for drone, rows in zip(drones, groups, strict=True)
        if len(rows)
    }


def own_names(quantities: Sequence[str], ids: Sequence[str]) -> list[str]:
    """Return the names that a drone's own column may have in wide form."""
    return [name for q in quantities for i in ids for name in (f"{i}_{q}", f"{q}_{i}")]


def _whose(ids: Sequence[str]) -> str:
    return f" for {_either(ids)}" if any(ids) else ""


def _either(ids: Sequence[str]) -> str:
    return " or ".join(map(repr, dict.fromkeys(ids)))
