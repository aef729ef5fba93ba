"""The keys that say how a simulated drone flies."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from qute_ros.mission._keys import FAR, XY, key, place


@dataclass(frozen=True, kw_only=True)
class Rendezvous:
    """Where a drone goes to share what it knows."""

    time: float = key("Seconds into the mission at which it leaves its pattern.", least=0)
    position: XY = place("The meeting point.")
    radius: float = key("It stops once it is this near, in metres.", 10.0, least=0)


@dataclass(frozen=True, kw_only=True)
class Flight:
    """How a simulated drone flies."""

    pattern: Literal["lawnmower", "waypoints", "random", "search", "fixed", "external"] | None = (
        key(
            "Default: waypoints if it has any, else lawnmower if it surveys, else fixed. "
            "With search it follows its own goal. With external, your node sends cmd_vel.",
            None,
        )
    )
    waypoints: tuple[XY, ...] = place("Points to visit in order, round and round.", ())
    loop: bool = key("With false, it hovers at the end of its route.", True)
    speed: float = key("The top speed in m/s.", 5.0, above=0, most=1000)
    acceleration: float = key("The top acceleration in m/s^2.", 4.0, above=0, most=1000)
    altitude: float | None = key(
        "Metres above the mission's origin, for a real drone's goal too. Default: a real drone "
        "keeps its height; a simulated one is at 0 if fixed, else in one of 16 layers from 4 m up.",
        None,
        least=0,
        most=FAR,
    )
    patience: float = key(
        "Seconds over one cell after which the search gives it up, on a real drone too.",
        20.0,
        above=0,
        most=1e9,
    )
    fails: float | None = key("Seconds into the mission at which the drone dies.", None, least=0)
    rendezvous: Rendezvous | None = key("A meeting that ends the pattern.", None)
