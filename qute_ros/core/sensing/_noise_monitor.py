"""Check a sensor's latest values against its test's noise model, for the operator's warnings.

It follows the test in the *observe* step of the tick, and changes no p-value.
"""

from __future__ import annotations

import numpy as np

from qute_ros.core.sequential import Floats, Integers, SequentialTest

_NOISE_WINDOW = 256  # values between checks of the noise model
_LEVEL_WINDOW = 64  # values between checks of the background


class NoiseMonitor:
    """Watches the values that one test weighs.

    Attributes:
        misfit: A sentence while they contradict the noise model.
        moving: A sentence once the background has been seen to move.
        values, cells: Those that the next check of the noise model will look at.
    """

    def __init__(self) -> None:
        self.misfit: str | None = None
        self.moving: str | None = None
        self.values: list[float] = []
        self.cells: list[int] = []

    def add(self, test: SequentialTest, cells: Integers, values: Floats) -> None:
        """Take the next values, and check any window that they complete."""
        before = len(self.values)
        self.values += values.tolist()
        self.cells += cells.tolist()

        end = len(self.values) // _LEVEL_WINDOW * _LEVEL_WINDOW
        if end <= before:
            return
        if not self.moving:
            self.moving = test.background_misfit(*self._window(0, end))

        end = end // _NOISE_WINDOW * _NOISE_WINDOW
        if end:
            self.misfit = test.misfit(*self._window(end - _NOISE_WINDOW, end))
            del self.values[:end]
            del self.cells[:end]

    def _window(self, start: int, end: int) -> tuple[Floats, Integers]:
        return np.array(self.values[start:end]), np.array(self.cells[start:end])
