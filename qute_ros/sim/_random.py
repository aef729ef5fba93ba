"""Independent random streams from one seed."""

from __future__ import annotations

from typing import Literal

import numpy as np

_PURPOSES = ("sensors", "radio", "pilot")


def stream(
    seed: int, run: int, purpose: Literal["sensors", "radio", "pilot"], drone: int = 0
) -> np.random.Generator:
    """Return a generator of its own, so that a change of radio leaves the readings as they were."""
    key = (run, _PURPOSES.index(purpose), drone)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))
