"""A number with its noun, for the sentences that every layer writes."""

from __future__ import annotations


def count(number: int, one: str, many: str = "") -> str:
    """Return a number with its noun, as in `1 cell` or `1,200 cells`."""
    if number == 1:
        return f"1 {one}"
    return f"{number:,} {many or one + 's'}"
