"""What a run's drones complained of, for its summary."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence

from qute_ros.core import Agent

SKIP_CAUSES = {
    "not_finite": "they are NaN or infinite",
    "out_of_range": "they are outside the sensor's minimum and maximum",
    "refused_by_test": "the sensor's test cannot take them",
}
_MOST_NAMED = 3


def concerns_of(agent: Agent) -> list[str]:
    """Return a `subject: sentence` for each reason to doubt a drone's evidence."""
    skipped = agent.skipped
    skips = {
        c: f"readings were skipped, because {why}" for c, why in SKIP_CAUSES.items() if skipped[c]
    }
    return [f"{subject}: {text}" for subject, text in (agent.problems | skips).items()]


class Concerns:
    """Keeps the first sentence on each subject, and which drones raised it."""

    def __init__(self) -> None:
        self._first: dict[str, str] = {}
        self._drones: dict[str, set[str]] = defaultdict(set)

    def add(self, drone: str, concerns: Iterable[str]) -> None:
        """Note what one drone says now."""
        for concern in concerns:
            subject = concern.partition(": ")[0]
            self._first.setdefault(subject, concern)
            self._drones[subject].add(drone)

    def warnings(self, calibrating: Sequence[str]) -> list[str]:
        """Return a line for each subject, given the drones still calibrating at the end."""
        for drone in calibrating:
            self.add(drone, ["calibration: it never had enough readings, so there is no evidence"])
        lines = []
        for subject, concern in self._first.items():
            drones = sorted(self._drones[subject])
            rest = len(drones) - _MOST_NAMED
            more = f" and {rest} more" if rest > 0 else ""
            lines.append(f"{concern} ({', '.join(drones[:_MOST_NAMED])}{more})")
        return lines
