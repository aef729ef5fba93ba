"""Independent random streams from one seed."""

from __future__ import annotations

from typing import Literal, get_args

import numpy as np

# A purpose's place seeds its stream, so a new one goes last.
Purpose = Literal[
    "sensors",
    "radio",
    "pilot",
    "channel",
    "flaws",
    "position",
    "background",
    "wind",
    "faults",
    "scatter",
]


def stream(seed: int, run: int, purpose: Purpose, number: int = 0) -> np.random.Generator:
    """Return a generator of its own, so that a change of radio leaves the readings as they were."""
    key = (run, get_args(Purpose).index(purpose), number)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))
