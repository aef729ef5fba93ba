"""The errors that the `qute` command reports in one line, with exit status 2."""

from __future__ import annotations

import difflib
import os
from collections.abc import Iterable


class InputError(ValueError):
    """A user's file or option is wrong. The message names the file, the place and the cause."""

    def __init__(self, source: str | os.PathLike[str], cause: str, line: int | None = None) -> None:
        super().__init__(source, cause, line)

    def __str__(self) -> str:
        source, cause, line = self.args
        return f"{source}: {cause}" if line is None else f"{source}, line {line}: {cause}"


class SetupError(RuntimeError):
    """The machine lacks something. The message says what to install or change."""


def suggest(word: str, valid: Iterable[str]) -> str:
    """Return a sentence that offers the nearest valid word, or lists some if none is near."""
    by_fold = {choice.casefold(): choice for choice in valid}
    if near := difflib.get_close_matches(word[:100].casefold(), by_fold, n=1):
        return f"Did you mean {by_fold[near[0]]!r}?"
    choices = list(by_fold.values())
    return f"Choose from {', '.join(choices[:20])}{', ...' if len(choices) > 20 else ''}."
