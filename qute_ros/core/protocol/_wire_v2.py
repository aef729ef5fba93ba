"""Wire formats 2 and 3: what one packet says, in few bits. docs/wire-format.md has the layout.

After eight fixed bytes, all is whole numbers from 1 up in Elias's gamma code, in which small
numbers are short. Ids go as the gaps between them, so a run of clear cells takes 2 bits a cell.
Version 3 is version 2 with the looks at its end.

It packs a drone's *broadcast*, and unpacks it for another's *merge*.
"""

from __future__ import annotations

import functools
import itertools
import struct
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qute_ros.core.fdr import Mark
from qute_ros.core.sensing import MOST_SPENT

from ._looks import highest_code
from ._packet import PacketError
from ._table import Entries, Update

FIXED_BYTES = 8
MIN_NEWS_PACKET_BYTES = 64
MAX_STEPS = 2**15 - 1  # of a position, each way
LIVES = 2**16
_FIXED = struct.Struct("<3sHHB")  # the digests of ranks and of marks, the life and the level
_LOOK_DIGESTS = 2**16
_MOST_BITS = 32  # of any number
_MARK_CODES = Mark.CLEAR + 1  # less a mark, so that a clear is the shortest


class News(NamedTuple):
    """The contents of one packet."""

    digests: tuple[int, ...]  # of the sender's ranks, its marks and, in version 3, its looks
    life: int
    spent: int  # the level of its purse
    rejects: int  # how many hypotheses
    position: tuple[int, int] | None = None  # in steps of the agreement's ruler
    goal: int | None = None  # the cell that it is making for
    update: Update = Update()
    ledger: tuple[tuple[int, int, int], ...] = ()  # drones, their lives and their levels


def encode(news: News) -> bytes:
    """Return a packet's entries."""
    if news.position:
        x, y = map(_zigzag, news.position)
        numbers = [x + 2, y + 1]
    else:
        numbers = [1]
    numbers.append(1 if news.goal is None else news.goal + 2)
    numbers.append(news.rejects + 1)
    ranks, marks, looks = news.update
    rank_digest, mark_digest, *look_digest = news.digests
    numbers += _entry_numbers(ranks)
    numbers += _entry_numbers(Entries(marks.ids, _MARK_CODES - marks.values))
    numbers.append(len(news.ledger) + 1)
    numbers += [number + 1 for row in news.ledger for number in row]
    if look_digest:
        numbers += [look_digest[0] + 1, *_entry_numbers(looks)]

    bits = "".join(map(_gamma, numbers))
    length = (len(bits) + 7) // 8
    packed = int(bits.ljust(8 * length, "0"), 2).to_bytes(length, "big")
    fixed = _FIXED.pack(rank_digest.to_bytes(3, "little"), mark_digest, news.life, news.spent)
    return fixed + packed


@functools.lru_cache(maxsize=4)  # in a simulator, each hearer of a packet gets it in turn
def decode(entries: bytes, total: int, drones: int, version: int = 2) -> News:
    """Undo `encode` for a mission of this many hypotheses and drones, or raise `PacketError`."""
    numbers = _numbers(entries[FIXED_BYTES:])

    def take(most: int) -> int:
        number = next(numbers)
        if number > most:
            raise PacketError("out_of_range")
        return number

    def take_entries(highest: int, ids: int = total) -> Entries:
        count = take(ids + 1) - 1
        if not count:
            return Entries()
        gaps, values = np.array(list(itertools.islice(numbers, 2 * count))).reshape(-1, 2).T
        if gaps.sum() > ids or values.max() > highest:
            raise PacketError("out_of_range")
        return Entries(gaps.cumsum() - 1, values)

    position = None
    x = take(2 * MAX_STEPS + 2) - 2
    if x >= 0:
        y = take(2 * MAX_STEPS + 1) - 1
        position = _undo_zigzag(x), _undo_zigzag(y)
    goal = take(total + 1) - 2
    rejects = take(total + 1) - 1
    ranks = take_entries(total)
    marked, codes = take_entries(Mark.CLEAR)
    ledger = tuple(
        (take(drones) - 1, take(LIVES) - 1, take(MOST_SPENT + 1) - 1)
        for _ in range(next(numbers) - 1)
    )

    rank_digest, mark_digest, life, spent = _FIXED.unpack_from(entries)
    digests: tuple[int, ...] = int.from_bytes(rank_digest, "little"), mark_digest
    update = Update(ranks, Entries(marked, _MARK_CODES - codes))
    if version >= 3:
        digests += (take(_LOOK_DIGESTS) - 1,)
        update = update._replace(looks=take_entries(highest_code(total), ids=drones * total))
    return News(
        digests, life, spent, rejects, position, goal if goal >= 0 else None, update, ledger
    )


def most_entries(room: int) -> int:
    """Return a bound on the entries that fit in so many bytes."""
    return 4 * room


def _entry_numbers(entries: Entries) -> list[int]:
    """Return their count plus 1, and then each one's gap from the id before, and its value."""
    numbers, before = [len(entries.ids) + 1], -1
    for i, value in sorted(zip(entries.ids.tolist(), entries.values.tolist(), strict=True)):
        numbers += i - before, value
        before = i
    return numbers


def _zigzag(number: int) -> int:
    """Turn 0, -1, 1, -2, ... into 0, 1, 2, 3, ..."""
    return 2 * number if number >= 0 else -2 * number - 1


def _undo_zigzag(code: int) -> int:
    return code // 2 if code % 2 == 0 else -(code + 1) // 2


@functools.lru_cache(maxsize=4096)
def _gamma(number: int) -> str:
    return f"{number:0{2 * number.bit_length() - 1}b}"


def _numbers(data: bytes) -> Iterator[int]:
    """Yield the numbers: each is some zeros, and then one more binary digit than that."""
    bits = f"{int.from_bytes(data, 'big'):0{8 * len(data)}b}"
    start = 0
    while True:
        first_one = bits.find("1", start)
        digits = first_one - start + 1
        end = first_one + digits
        if first_one < 0 or end > len(bits):
            raise PacketError("truncated")
        if digits > _MOST_BITS:
            raise PacketError("out_of_range")
        yield int(bits[first_one:end], 2)
        start = end
