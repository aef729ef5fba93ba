"""What a run's drones complained of, for its summary."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence

_MOST_NAMED = 3


class Concerns:
    """Keeps which drones raised each subject, and the last that the first of them said of it."""

    def __init__(self) -> None:
        self._said: dict[str, tuple[str, str]] = {}
        self._drones: dict[str, set[str]] = defaultdict(set)

    def add(self, drone: str, concerns: Iterable[str]) -> None:
        """Note what one drone says now."""
        for concern in concerns:
            subject = concern.partition(": ")[0]
            first_drone, _ = self._said.get(subject, (drone, ""))
            if first_drone == drone:
                self._said[subject] = drone, concern
            self._drones[subject].add(drone)

    def warnings(self, calibrating: Sequence[str]) -> list[str]:
        """Return a line for each subject, given the drones still calibrating at the end."""
        for drone in calibrating:
            self.add(drone, ["calibration: it never had enough readings, so there is no evidence"])
        lines = []
        for subject, (_, concern) in self._said.items():
            drones = sorted(self._drones[subject])
            rest = len(drones) - _MOST_NAMED
            more = f" and {rest} more" if rest > 0 else ""
            lines.append(f"{concern} ({', '.join(drones[:_MOST_NAMED])}{more})")
        return lines
