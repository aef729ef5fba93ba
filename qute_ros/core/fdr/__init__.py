"""The paper: p-ranks, quantized Benjamini-Hochberg, and QuTE on a fixed graph.

This is the *test* step of the tick. It needs nothing else of the package.
"""

from ._batch import NOBODY, qute, rejecters
from ._ranks import GUARANTEES, Thresholds, bh, p_ranks, step_up
from ._states import Mark, State

__all__ = [
    "GUARANTEES",
    "NOBODY",
    "Mark",
    "State",
    "Thresholds",
    "bh",
    "p_ranks",
    "qute",
    "rejecters",
    "step_up",
]
