"""Numbers such as -9999, which instruments and drivers give when they have no reading.

This is a screen in the *observe* step of the tick.
"""

from __future__ import annotations

import numpy as np

_USUAL = (-999.0, -999.9, -999.99, -9999.0, -9999.9, -9999.99, -99999.0, -32768.0)
PLACEHOLDERS = frozenset([*_USUAL, *np.array(_USUAL, np.float32).tolist()])


class PlaceholderDetector:
    """Tells them from the readings of a sensor that really goes that low."""

    def __init__(self) -> None:
        self._last = 0.0

    def is_placeholder(self, value: float) -> bool:
        """Take the next finite value. It is real if the last real one was over half way there."""
        if value in PLACEHOLDERS and self._last >= value / 2:
            return True
        self._last = value
        return False


def without_placeholders(values: np.ndarray) -> np.ndarray:
    """Return the finite values of a recording that a drone would take for readings."""
    finite = values[np.isfinite(values)]
    detector = PlaceholderDetector()
    is_real = [not detector.is_placeholder(value) for value in finite.tolist()]
    return finite[np.array(is_real, bool)]
