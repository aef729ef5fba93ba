"""Decide which cells lose their clear to readings that said nothing: NaN, -9999, a dropout.

A strong source can blind a sensor just where it lies, and the cell's other readings then look
quiet. But a link that loses a sample now and then hides nothing, and a sensor that stays blind
has failed, whatever the ground. This is a screen in the *observe* step of the tick.
"""

from __future__ import annotations

_BY_CHANCE = 1e-4  # a spell that is likelier than this, at the sensor's rate of blanks, is chance
_WIDEST = 8  # cells, after which a spell says nothing more about the ground


class BlankSpells:
    """Follows one sensor's spells of blank readings. A cell of None is none."""

    def __init__(self) -> None:
        self._sound = self._blank = 0  # readings before this spell
        self._length = 0
        self._cells: list[int] = []  # the first that this spell has met
        self._last: int | None = None
        self._is_telling = False

    def add_blank(self, cell: int | None, *, may_be_signal: bool) -> list[int]:
        """Take a blank reading, and return the cells that its spell leaves unread.

        It `may_be_signal` if, taken at its word, it departs the way that the test looks.
        """
        if not self._sound and not may_be_signal:  # it is still warming up
            return []
        self._length += 1
        self._last = cell
        if cell is not None and cell not in self._cells and len(self._cells) < _WIDEST:
            self._cells.append(cell)
        self._is_telling = self._is_telling or may_be_signal or self._is_unusual()
        return list(self._cells) if self._is_telling else []

    def add_sound(self) -> int | None:
        """Take any other reading. If it ends a telling spell, return that spell's last cell."""
        self._sound += 1
        if not self._length:
            return None
        last = self._last if self._is_telling else None
        # One long spell must not make the next seem usual.
        self._blank += 1 if self._is_telling and self._sound > self._length else self._length
        self._length, self._cells, self._is_telling = 0, [], False
        return last

    def _is_unusual(self) -> bool:
        rate = (self._blank + 1) / (self._blank + self._sound + 1)
        return self._length > 1 and rate**self._length < _BY_CHANCE
