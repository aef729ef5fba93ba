"""The keys of the simulated world and its sensors."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

from qute_ros.mission._keys import FAR, XY, key, place

_MOST_PUFFS = 2000  # of one leak, in the air at once


@dataclass(frozen=True, kw_only=True)
class Noise:
    """What a simulated sensor reads where there is no signal, and what flaws it has."""

    model: Literal["gaussian", "student", "poisson", "bernoulli"] = key(
        "The distribution.", "gaussian"
    )
    mean: float | None = key(
        "The quiet level, count rate or false-alarm probability. Default: the test's.", None
    )
    sigma: float = key("The scale of gaussian and student noise.", 1.0, least=0)
    correlation: float = key(
        "The lag-1 autocorrelation of gaussian and student noise.", 0.0, above=-1, below=1
    )
    degrees: float = key("The degrees of freedom of student noise.", 3.0, above=0)
    reference: float | None = key(
        "The mean of the Poisson count in the sensor's `reference`. Default: `mean`.", None, least=0
    )
    offset: float = key("The standard deviation of each sensor's own fixed error.", 0.0, least=0)
    drift: float = key("How far that error wanders in a minute, as a random walk.", 0.0, least=0)
    lag: float | None = key(
        "Seconds by which it really answers late. Default: its `delay`.", None, least=0, most=60
    )
    response: float = key("The time constant in seconds with which it follows.", 0.0, least=0)
    hold: float = key("Seconds between fresh samples. It repeats the last meanwhile.", 0.0, least=0)


@dataclass(frozen=True, kw_only=True)
class Fault:
    """How a simulated sensor goes wrong."""

    type: Literal["offset", "spikes", "dead"] = key(
        "It reads off by `size`, or does so now and then, or feels nothing more."
    )
    start: float = key("Seconds into the mission at which it begins.", 0.0, least=0)
    size: float | None = key(
        "What an offset or a spike adds. A dead sensor reads this. Default: it keeps its noise "
        "round its quiet level.",
        None,
        least=-1e15,
        most=1e15,
    )
    period: float = key("The mean seconds between spikes, each one reading long.", 5.0, above=0)

    def __post_init__(self) -> None:
        if self.type != "dead" and self.size is None:
            raise ValueError(f"a fault of type {self.type} needs its `size`")


@dataclass(frozen=True, kw_only=True)
class Background:
    """How the quiet level varies over the map. Each run draws another map, and none is a signal."""

    share: float = key(
        "The standard deviation of the level's logarithm: 0.1 is about 10%. It scales a "
        "`reference` count too.",
        0.0,
        least=0,
        most=10,
    )
    sigma: float = key("The standard deviation of a part that is added.", 0.0, least=0)
    scale: float = key("Metres over which it changes.", 100.0, least=1e-3, most=FAR)
    height: float | None = key(
        "Metres of climb in which the level, and a `reference`, fall by a factor e.", None, least=1
    )
    sensor: str | None = key("The one sensor that feels it. Default: all do.", None)


@dataclass(frozen=True, kw_only=True)
class Plume:
    """A real signal that falls from its centre to nothing at its edge."""

    center: XY = place("The centre.")
    radius: float = key("Metres to the edge.", least=1e-3, most=FAR)
    strength: float = key("What it adds to a reading at the centre.")
    start: float = key("Seconds into the mission at which it appears.", 0.0, least=0)
    sensor: str | None = key("The one sensor that feels it. Default: all do.", None)


@dataclass(frozen=True, kw_only=True)
class Source:
    """A point on the ground whose signal falls with the square of the distance."""

    position: XY = place("Where it lies.")
    strength: float = key("What it adds to a reading 1 m away.", least=-1e15, most=1e15)
    spill: float = key("The share of that which it adds to a `reference` count.", 0.02, least=0)
    start: float = key("Seconds into the mission at which it appears.", 0.0, least=0)
    sensor: str | None = key("The one sensor that feels it. Default: all do.", None)


@dataclass(frozen=True, kw_only=True)
class Leak:
    """Gas that the wind carries off in puffs, which grow and thin as they go."""

    position: XY = place("Where it escapes.")
    height: float = key("Metres above the ground.", 0.0, least=0, most=FAR)
    strength: float = key(
        "What a new puff adds to a reading at its centre.", least=-1e15, most=1e15
    )
    rate: float = key("Puffs a second, at random times.", 1.0, above=0)
    radius: float = key("A new puff's standard deviation in metres.", 0.5, least=1e-3, most=FAR)
    spread: float = key("What that gains for each metre downwind.", 0.05, least=0, most=10)
    reach: float = key("Metres downwind at which a puff is gone.", 100.0, least=1e-3, most=FAR)
    start: float = key("Seconds into the mission at which it opens; 0 is long ago.", 0.0, least=0)
    sensor: str | None = key("The one sensor that feels it. Default: all do.", None)


@dataclass(frozen=True, kw_only=True)
class Wind:
    """What carries the puffs of every leak. It does not push the drones."""

    speed: float = key("In m/s.", 2.0, least=1e-3, most=1000)
    direction: float = key("Where it comes from, in degrees clockwise from north.", 270.0)
    meander: float = key("The standard deviation of that, in degrees.", 15.0, least=0, most=60)

    @property
    def heading(self) -> float:
        """Where it blows to, in radians anticlockwise from east."""
        return math.radians(270 - self.direction)


@dataclass(frozen=True, kw_only=True)
class World:
    """The simulated world."""

    plumes: tuple[Plume, ...] = key("Steady round signals.", ())
    by_cell: bool = key(
        "A sensor feels `plumes` as they are at its cell's centre. With false, where it is.", True
    )
    leaks: tuple[Leak, ...] = key("Wind-blown signals that come and go.", ())
    sources: tuple[Source, ...] = key("Inverse-square signals.", ())
    wind: Wind = key("The wind.", Wind())
    backgrounds: tuple[Background, ...] = key("What changes the quiet level with the place.", ())
    position_error: float = key(
        "Metres between where a drone is and where it says, as a standard deviation in x and in y. "
        "It changes over half a minute.",
        0.0,
        least=0,
        most=FAR,
    )
    speed: float = key(
        "The built-in simulator's pace, as a multiple of real time.", 1.0, least=1e-3
    )
    settle: float = key(
        "Seconds for news to spread after the last reading.", 3.0, least=0, most=1e9
    )
    airframe: Literal["auto", "multicopter", "velocity"] = key(
        "Gazebo's drone model. auto takes the cheaper velocity control for large swarms.", "auto"
    )

    def __post_init__(self) -> None:
        for leak in self.leaks:
            if (puffs := leak.rate * leak.reach / self.wind.speed) > _MOST_PUFFS:
                raise ValueError(
                    f"a leak would keep {puffs:,.0f} puffs in the air, and {_MOST_PUFFS:,} is the "
                    "most. Lower its rate or its reach"
                )

    def named_sensors(self) -> list[tuple[str, str]]:
        """Return each sensor that something here is meant for, after the key that holds it."""
        kinds = "plumes", "leaks", "sources", "backgrounds"
        return [(k, p.sensor) for k in kinds for p in getattr(self, k) if p.sensor is not None]
