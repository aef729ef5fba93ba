"""The paper: p-ranks, quantized Benjamini-Hochberg, QuTE on a fixed graph; and finds.

This is the *test* step of the tick. It needs nothing else of the package.
"""

from ._batch import NOBODY, qute, rejecters
from ._finds import Find, best_ranks, make_finds
from ._layout import NO_CELL, Layout
from ._ranks import GUARANTEES, Thresholds, bh, p_ranks, step_up
from ._states import Mark, State

__all__ = [
    "GUARANTEES",
    "NOBODY",
    "NO_CELL",
    "Find",
    "Layout",
    "Mark",
    "State",
    "Thresholds",
    "best_ranks",
    "bh",
    "make_finds",
    "p_ranks",
    "qute",
    "rejecters",
    "step_up",
]
