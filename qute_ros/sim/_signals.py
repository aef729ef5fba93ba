"""What there is to find: round plumes, inverse-square sources and wind-blown puffs."""

from __future__ import annotations

import abc
import math

import numpy as np

from qute_ros.mission import Leak, Mission, Plume, Source, Wind
from qute_ros.sim._random import stream

_NEAREST = 0.1  # metres: no sensor comes closer to a source
_STRAY = 2.0  # puffs part faster than they grow, which leaves clean air between them
_GUSTS = 16
_GUST_PERIODS = 5.0, 120.0  # seconds


class Signal(abc.ABC):
    """What one thing in the world adds to readings. Points are rows of x, y and z."""

    spill = 0.0  # the share that reaches a reference count
    speed = 0.0  # m/s at which its shape moves
    by_cell = False  # whether it is throughout each cell as it is at the centre
    has_edge = False  # whether it is exactly nothing beyond some line

    def __init__(self, spec: Plume | Source | Leak) -> None:
        self.start, self.sensor, self._strength = spec.start, spec.sensor, spec.strength

    def advance(self, time: float) -> None:  # noqa: B027
        """Move on to a mission time."""

    @abc.abstractmethod
    def at(self, points: np.ndarray) -> np.ndarray:
        """Return what it adds at each point."""

    @abc.abstractmethod
    def discs(self, least: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the centres and radii of discs on the map, outside which it adds under `least`."""

    @abc.abstractmethod
    def strongest(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """Return the point at which it adds most in each box, given two corners of each."""


class RoundPlume(Signal):
    """A paraboloid, the same at every height."""

    has_edge = True

    def __init__(self, spec: Plume, by_cell: bool) -> None:
        super().__init__(spec)
        self._centre = np.array(spec.center)
        self._radius = spec.radius
        self.by_cell = by_cell

    def at(self, points: np.ndarray) -> np.ndarray:
        inside = 1 - ((points[:, :2] - self._centre) ** 2).sum(axis=1) / self._radius**2
        return self._strength * np.fmax(inside, 0.0)

    def discs(self, least: float) -> tuple[np.ndarray, np.ndarray]:
        return self._centre[None], np.array([self._radius])

    def strongest(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        return np.clip((*self._centre, 0.0), low, high)


class PointSource(Signal):
    """The inverse-square law, with nothing absorbed on the way."""

    def __init__(self, spec: Source) -> None:
        super().__init__(spec)
        self._place = np.array((*spec.position, 0.0))
        self.spill = spec.spill

    def at(self, points: np.ndarray) -> np.ndarray:
        return self._strength / np.fmax(((points - self._place) ** 2).sum(axis=1), _NEAREST**2)

    def discs(self, least: float) -> tuple[np.ndarray, np.ndarray]:
        return self._place[None, :2], np.sqrt([abs(self._strength) / least])

    def strongest(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        return np.clip(self._place, low, high)


class Gusts:
    """The wind: steady along its direction, and a sum of slow waves across it."""

    def __init__(self, spec: Wind, rng: np.random.Generator) -> None:
        self.speed = spec.speed
        east, north = math.cos(spec.heading), math.sin(spec.heading)
        self._along, self._across = np.array([(east, north, 0.0), (-north, east, 0.0)])
        shortest, longest = np.log(_GUST_PERIODS)
        self._rates = 2 * math.pi / np.exp(rng.uniform(shortest, longest, _GUSTS))
        self._phases = rng.uniform(0, 2 * math.pi, _GUSTS)
        self._sway = math.tan(math.radians(spec.meander)) * math.sqrt(2 / _GUSTS)

    def carried(self, times: np.ndarray) -> np.ndarray:
        """Return how far the air has moved by each time."""
        waves = np.sin(times[:, None] * self._rates + self._phases) / self._rates
        across = self._sway * waves.sum(axis=1)
        return self.speed * (times[:, None] * self._along + across[:, None] * self._across)


class Puffs(Signal):
    """Gaussian puffs that keep their mass as they grow. Each strays its own way too."""

    def __init__(self, spec: Leak, wind: Gusts, rng: np.random.Generator) -> None:
        super().__init__(spec)
        self._spec, self._wind, self._rng = spec, wind, rng
        self.speed = wind.speed
        self._life = spec.reach / wind.speed
        self._released = spec.start or -math.inf  # the time up to which puffs have been drawn
        self._births, self._radii, self._peaks = np.empty((3, 0))
        self._origins, self._strays, self._centres = np.empty((3, 0, 3))

    def advance(self, time: float) -> None:
        spec, rng = self._spec, self._rng
        since = max(self._released, time - self._life)
        self._released = max(self._released, time)
        count = rng.poisson(spec.rate * (time - since)) if since < time else 0
        if count:
            births = rng.uniform(since, time, count)
            origins = (*spec.position, spec.height) - self._wind.carried(births)
            strays = rng.normal(0, _STRAY * spec.spread * self.speed, (count, 3))
            self._births = np.concatenate((self._births, births))
            self._origins = np.concatenate((self._origins, origins))
            self._strays = np.concatenate((self._strays, strays))
        kept = self._births > time - self._life
        self._births = self._births[kept]
        self._origins = self._origins[kept]
        self._strays = self._strays[kept]
        ages = np.fmax(time - self._births, 0.0)

        moved = self._wind.carried(np.array([time])) + self._strays * ages[:, None]
        self._centres = self._origins + moved
        self._centres[:, 2] = abs(self._centres[:, 2])  # the ground turns a puff back
        self._radii = spec.radius + spec.spread * self.speed * ages
        self._peaks = spec.strength * (spec.radius / self._radii) ** 3

    def at(self, points: np.ndarray) -> np.ndarray:
        return self._each(points[:, None]).sum(axis=1)

    def discs(self, least: float) -> tuple[np.ndarray, np.ndarray]:
        ratios = abs(self._peaks) * len(self._peaks) / least
        return self._centres[:, :2], self._radii * np.sqrt(2 * np.log(np.fmax(ratios, 1.0)))

    def strongest(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        nearest = np.clip(self._centres, low[:, None], high[:, None])
        return nearest[np.arange(len(low)), abs(self._each(nearest)).argmax(axis=1)]

    def _each(self, points: np.ndarray) -> np.ndarray:
        squares = ((points - self._centres) ** 2).sum(axis=2)
        return self._peaks * np.exp(-squares / (2 * self._radii**2))


class Signals:
    """All of a mission's signals."""

    def __init__(self, mission: Mission, run: int) -> None:
        world, seed = mission.world, mission.seed
        wind = Gusts(world.wind, stream(seed, run, "wind"))
        leaks = enumerate(world.leaks, start=1)
        self.all: list[Signal] = [
            *(RoundPlume(plume, world.by_cell) for plume in world.plumes),
            *map(PointSource, world.sources),
            *(Puffs(leak, wind, stream(seed, run, "wind", number)) for number, leak in leaks),
        ]
        self.active: list[Signal] = []

    def advance(self, time: float) -> None:
        """Move on to a mission time."""
        self.active = [signal for signal in self.all if signal.start <= time]
        for signal in self.active:
            signal.advance(time)

    def at(self, points: np.ndarray, centres: np.ndarray, sensors: np.ndarray) -> np.ndarray:
        """Return what sensors feel at points with these cell centres: value and reference."""
        total = np.zeros((2, len(points)))
        for signal in self.active:
            added = signal.at(centres if signal.by_cell else points)
            if signal.sensor is not None:
                added = np.where(sensors == signal.sensor, added, 0.0)
            total[0] += added
            if signal.spill:
                total[1] += signal.spill * added
        return total
