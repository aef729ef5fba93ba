"""What second looks can say against a sensor, and the words in which an operator is told.

They are worked out after the *test* step of the tick, and change no evidence.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple


class Suspect(NamedTuple):
    """A drone that two others outvote: they fail to see its finds, or it is `deaf` to theirs."""

    drone: int
    sensor: str
    refuted: int  # cells in which two others contradict it
    seen: int  # cells where it saw a clear signal, and another drone saw one too
    deaf: bool = False

    def warning(self, names: Sequence[str]) -> str:
        """Return a `subject: sentence` for an operator, given the drones' names."""
        if self.deaf:
            return (
                f"suspect sensor: {names[self.drone]} saw no {self.sensor} in {self.refuted} cells "
                "where two others saw it, though it took a long look. Unless that signal comes and "
                "goes, its sensor is deaf: check it. What it cleared may not be clear, so fly its "
                "ground again"
            )
        return (
            f"suspect sensor: {names[self.drone]} found {self.sensor} in {self.refuted} cells "
            f"where the others looked and saw nothing, against {self.seen} where they saw it too. "
            "Check its sensor. Its cells may be false, and what it cleared may not be clear"
        )


class Disagreement(NamedTuple):
    """One drone's word against another's, with no third to say which is wrong."""

    sensor: str
    saw: int  # the drone that saw a signal
    missed: int  # the one that looked, and saw none
    cells: int

    def warning(self, names: Sequence[str]) -> str:
        """Return a `subject: sentence` for an operator, given the drones' names."""
        saw, missed = names[self.saw], names[self.missed]
        cells = "1 cell" if self.cells == 1 else f"{self.cells} cells"
        return (
            f"sensors disagree: {saw} found {self.sensor} in {cells} where {missed} looked and saw "
            f"nothing, and no third drone has settled it. Check both sensors. Either {saw}'s leads "
            f"are false, or they are real and what {missed} cleared may not be clear"
        )
