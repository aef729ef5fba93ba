"""What each drone has spent of its purse, so that one that loses its state cannot spend it again.

It is filled in the *merge* step of the tick, and passed on in the *broadcast*.
"""

from __future__ import annotations


class Ledger:
    """What each drone has spent in this epoch, as far as one of them has heard.

    A *life* is a random number that a drone keeps with its state, so a drone that has lost its
    state has a new one. Spending only grows within a life, so it merges by maximum, and a drone's
    lives add up. It is kept as a level that is rounded upwards.
    """

    def __init__(self) -> None:
        self.levels: dict[int, dict[int, int]] = {}  # by drone and life
        self._turn = 0

    def note(self, drone: int, life: int, level: int) -> bool:
        """Take a drone's level, and say whether it is news."""
        lives = self.levels.setdefault(drone, {})
        if level <= lives.get(life, -1):
            return False
        lives[life] = level
        return True

    def others(self, drone: int, life: int) -> list[tuple[int, int, int]]:
        """Return the rows of a drone's other lives."""
        lives = self.levels.get(drone, {})
        return [(drone, other, level) for other, level in lives.items() if other != life]

    def rows(self) -> list[tuple[int, int, int]]:
        """Return every drone, life and level."""
        return [
            (d, life, level) for d, lives in self.levels.items() for life, level in lives.items()
        ]

    def next_row(self) -> list[tuple[int, int, int]]:
        """Return one row, a different one each time, or none."""
        self._turn += 1
        rows = self.rows()
        return [rows[self._turn % len(rows)]] if rows else []
