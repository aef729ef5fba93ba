"""Notice that a drone is getting no nearer to the tick's goal. The pilot may not go there."""

from __future__ import annotations

import math

_NEARER = 0.25  # cells, that count as progress


class StallDetector:
    """Counts the ticks since a drone last got nearer to one goal."""

    def __init__(self, side: float, patience_ticks: float) -> None:
        self._step, self._patience = _NEARER * side, patience_ticks
        self.restart()

    def restart(self) -> None:
        """Begin again, for a new goal."""
        self._nearest, self._ticks = math.inf, 0

    def note_progress(self) -> None:
        """Count from now, since the drone has done something of use."""
        self._ticks = 0

    def is_stalled(self, distance: float) -> bool:
        """Let a tick pass at this distance from the goal, and say whether patience has run out."""
        if distance < self._nearest - self._step:
            self._nearest, self._ticks = distance, 0
        self._ticks += 1
        return self._ticks > self._patience
