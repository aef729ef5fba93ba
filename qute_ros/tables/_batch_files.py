"""Tables of p-values, edge lists and link tables."""

from __future__ import annotations

import logging
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qute_ros._errors import InputError, suggest
from qute_ros.tables._columns import Column, Numbers, TextColumn, identity
from qute_ros.tables._table import EmptyTableError, Table, has_number, key
from qute_ros.tables._text import FilePath

MAX_LINES = 5_000_000  # of p-values or of links

# The usual spellings of each column, best first.
_P = ("p", "pvalue", "pval", "pvalues", "pvals", "rawp", "praw", "rawpvalue", "prob", "probability")
_NAME = ("name", "hypothesis", "hypothesisname", "hypothesisid", "test", "id", "cell", "label")
_OWNERS = ("node", "owner", "drone", "agent", "mote", "sensor", "robot", "vertex")
_NODE = tuple(owner + end for owner in _OWNERS for end in ("", "id", "name"))
_ENDS = (
    *(("source", "target"), ("from", "to"), ("sender", "receiver"), ("src", "dst"), ("tx", "rx")),
    *(("source", "destination"), ("src", "dest"), ("fromnode", "tonode"), ("fromid", "toid")),
    *((owner + a, owner + b) for owner in _OWNERS for a, b in ("12", "ab")),
    ("node", "neighbour"),
    ("node", "neighbor"),
)
_LETTERS = (("a", "b"), ("u", "v"), ("i", "j"))  # a header, unless nodes have these names
_DELIVERY = ("probability", "deliveryprobability", "delivery", "prob", "p", "pdr", "prr", "weight")
_SUMS = ("total", "totals", "sum", "grandtotal", "mean", "average")

_logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class PValues:
    """Hypotheses in the order of the file."""

    names: list[str]
    p: NDArray[np.float64]  # 1 where missing
    missing: NDArray[np.bool_]
    nodes: list[str]  # sorted
    owners: NDArray[np.intp]  # indexes `nodes`


@dataclass(frozen=True, eq=False)
class Edges:
    """An undirected graph. Its nodes are those of the p-values, followed by `relays`."""

    ends: NDArray[np.intp]  # of shape (2, edges)
    relays: list[str]  # nodes that own no hypothesis


def read_p_values(path: FilePath) -> PValues:
    """Read the columns `name`, `p` and, if hypotheses are not their own nodes, `node`."""
    table = Table(path, {*_P, *_NAME, *_NODE}, max_lines=MAX_LINES)
    name_at: int | None
    if table.header or table.width > 2:
        p_at, node_at = table.require(_P), table.find(_NODE)
        name_at = table.find(_NAME)
        if name_at is None:  # An index that pandas or R wrote has no heading, and may be the name.
            rest = [i for i in range(table.width) if i not in (p_at, node_at)]
            if node_at is not None and len(rest) != 1:
                name_at = node_at
            elif rest:
                name_at = rest[0]
    else:
        p_at = table.width - 1
        name_at = 0 if table.width == 2 else None
        node_at = None
    numbers = Numbers()
    words = {index: TextColumn() for index in (name_at, node_at) if index is not None}
    lines = table.read({p_at: numbers, **words})
    if name_at is not None and _ends_in_sum(words[name_at], numbers):
        _logger.warning("%s, line %d: it sums up the other rows, and is skipped.", path, lines[-1])
        lines = lines[:-1]
        for column in words.values():
            column.drop_last()
    for column in words.values():
        column.forbid_empty(lines)
    p = _probabilities(numbers, lines, "a p-value")
    if numbers.faults:
        _logger.warning("%s: %s.", path, numbers.faults)

    names = [str(row + 1) for row in range(len(p))]
    if name_at is not None:
        names, codes = words[name_at].words, words[name_at].codes
        if len(names) < len(p):
            row = int(np.argmax(codes != np.arange(len(p))))
            cause = f"is on line {lines[codes[row]]} too. Give each hypothesis its own name."
            raise words[name_at].cell_error(names[codes[row]], lines[row], cause)
    held, codes = names, np.arange(len(p), dtype=np.intc)
    if node_at is not None:
        held, codes = words[node_at].words, words[node_at].codes
    nodes = sorted(held)
    number = {node: index for index, node in enumerate(nodes)}
    owners = np.array([number[node] for node in held], dtype=np.intp)[codes]
    return PValues(names, np.nan_to_num(p, nan=1.0), np.isnan(p), nodes, owners)


def read_edges(path: FilePath, nodes: Sequence[str]) -> Edges:
    """Read an edge list over `nodes`. A row with a weight of 0 is no edge."""
    number = {node: index for index, node in enumerate(nodes)}
    # Nodes may well be named "drone1" and "drone2", like columns.
    known = {name for pair in _ENDS for name in pair}.difference(map(key, nodes))

    def is_edge(cells: list[str]) -> bool:
        no_heading = known.isdisjoint(map(key, cells))
        return has_number(cells) or (no_heading and (len(cells) == 2 or cells[0] in number))

    try:
        table = Table(path, known, is_data=is_edge)
    except EmptyTableError:
        return Edges(np.empty((2, 0), dtype=np.intp), [])
    ends, weights, lines = _read_pairs(table)
    keep = np.ones(len(lines), dtype=bool)
    if weights is not None and (weights.has_numbers or table.header):
        if weights.faults:
            raise InputError(path, weights.faults.replace("is skipped", "is no weight") + ".")
        keep = weights.values != 0
    elif weights is not None and "".join(table.first_row[2:]) in number:
        raise InputError(path, "this row has three nodes. Write one edge a row.", table.first_line)
    first = tuple(end.words[0] for end in ends)
    if tuple(map(key, first)) in _LETTERS and not any(name in number for name in first):
        keep[0] = False

    used = [np.unique(end.codes[keep]) for end in ends]
    named = {end.words[code] for end, codes in zip(ends, used, strict=True) for code in codes}
    relays: dict[str, str] = {}
    if strangers := sorted(named - number.keys()):
        alike = Counter(map(identity, nodes))
        loose = {identity(node): index for node, index in number.items()}
        for name in strangers:
            same = identity(name)
            if alike[same] > 1:
                raise InputError(path, f"{name!r} could be several nodes. Spell it as they are.")
            if same not in loose:
                loose[same] = len(nodes) + len(relays)
                relays[same] = name
            number[name] = loose[same]
    if named and all(number[name] >= len(nodes) for name in named):
        cause = f"no node here is in the table of p-values. {suggest(first[0], nodes[:1000])}"
        raise InputError(path, cause, table.first_line)
    pairs = [np.array([number.get(w, -1) for w in end.words])[end.codes[keep]] for end in ends]
    return Edges(np.array(pairs, dtype=np.intp), list(relays.values()))


def read_links(path: FilePath) -> list[tuple[str, str, float]]:
    """Read one-way links as (sender, receiver, delivery probability)."""
    known = {*_DELIVERY, *(name for pair in _ENDS for name in pair)}
    table = Table(path, known, max_lines=MAX_LINES)
    (senders, receivers), weights, lines = _read_pairs(table)
    if weights is None:
        cause = "a link table needs the columns sender, receiver and probability."
        raise InputError(path, cause, table.header_line or table.first_line)
    chances = _probabilities(weights, lines, "a probability")
    links: dict[tuple[str, str], float] = {}
    for a, b, chance, line in zip(
        senders.codes, receivers.codes, chances.tolist(), lines.tolist(), strict=True
    ):
        link = senders.words[a], receivers.words[b]
        if math.isnan(chance):
            raise InputError(path, "this link has no probability. Write 0 for none.", line)
        if links.setdefault(link, chance) != chance:
            cause = f"the link from {link[0]!r} to {link[1]!r} already has another probability."
            raise InputError(path, cause, line)
    return [(sender, receiver, chance) for (sender, receiver), chance in links.items()]


def _read_pairs(
    table: Table,
) -> tuple[tuple[TextColumn, TextColumn], Numbers | None, NDArray[np.int32]]:
    """Read the two ends of each row, its weight if there is such a column, and its line."""
    weight_at = table.find(_DELIVERY)
    for pair in (*_ENDS, *_LETTERS):
        a, b = table.find(pair[:1]), table.find(pair[1:])
        if a is not None and b is not None:
            break
    else:
        if not 2 <= table.width <= 3:
            cause = "each row must hold one link, in columns such as 'source' and 'target'."
            raise InputError(table.path, cause, table.header_line or table.first_line)
        a, b, *rest = (i for i in range(table.width) if i != weight_at or table.width == 2)
        if rest and not table.header:
            weight_at = rest[0]
    ends = TextColumn(), TextColumn()
    weights = Numbers()
    columns: dict[int, Column] = {a: ends[0], b: ends[1]}
    if weight_at is not None:
        columns.setdefault(weight_at, weights)
    lines = table.read(columns)
    for end in ends:
        end.forbid_empty(lines)
    return ends, weights if len(columns) == 3 else None, lines


def _probabilities(column: Numbers, lines: NDArray[np.int32], kind: str) -> NDArray[np.float64]:
    values = column.values[: len(lines)]
    wrong = (values < 0) | (values > 1)
    if wrong.any():
        row = np.argmax(wrong)
        cause = f"is not {kind}, which is from 0 to 1."
        raise column.cell_error(f"{values[row]:.15g}", lines[row], cause)
    return values


def _ends_in_sum(names: TextColumn, p: Numbers) -> bool:
    """Say whether the last row is a spreadsheet's total, which would pass for a hypothesis."""
    if key(names.words[names.codes[-1]]) not in _SUMS or len(p.values) < 3:
        return False
    others, last = p.values[:-1], p.values[-1]
    total = np.nansum(others)
    mean = total / len(others)
    return bool(last > 1 or np.isclose(last, [total, mean], rtol=0.01, atol=0).any())
