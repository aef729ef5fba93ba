"""What every drone of a flight must agree on.

It is fixed before the first tick, and its fingerprint is in every packet.
"""

from __future__ import annotations

import functools
import hashlib
import json
from collections.abc import Iterable, Mapping

import numpy as np

from qute_ros.core.fdr import Thresholds
from qute_ros.core.sensing import OwnTests, Pool, Purse, Sensor, SensorStream, shown_at

MAX_DRONES = 65_535  # a sender is 16 bits on the wire
MAX_HYPOTHESES = 1_000_000
MAX_LOOKS = 2**31  # drones times hypotheses, in wire version 3


class Agreement:
    """The flight id, the drones, the hypotheses with their owners, alpha and the guarantee.

    Ids are places in the sorted names, so the order of the arguments changes nothing.
    `owners` maps each hypothesis to the one drone that tests it. `relays` names any drones that
    own nothing. `context` is anything else that gives the names their meaning, such as the map.

    With `pools`, even none, the flight is of version 2. Any drone of a pool may then test any of
    its hypotheses, whose owner is only the drone in whose share it lies; `miss` bounds the chance
    of a wrong clear; and packets give a position in whole steps from a point. `ruler` is
    that point's x and y, and the length of a step.

    With `second_look`, a find is confirmed only if two drones see it. `traced` names the sensors
    whose sources a search traces. Either needs the drones' looks, and so wire version 3.

    >>> Agreement({"b": "bravo", "a": "alfa"}, alpha=0.1, flight="monday").hypotheses
    ('a', 'b')
    """

    def __init__(
        self,
        owners: Mapping[str, str],
        *,
        alpha: float,
        flight: str,
        guarantee: str = "standard",
        relays: Iterable[str] = (),
        context: str = "",
        pools: Mapping[str, Pool] | None = None,
        miss: float = 0.05,
        ruler: tuple[float, float, float] = (0.0, 0.0, 1.0),
        second_look: bool = False,
        traced: Iterable[str] = (),
    ) -> None:
        self.hypotheses = tuple(sorted(owners))
        self.owners = tuple(owners[name] for name in self.hypotheses)
        self.drones = tuple(sorted({*self.owners, *relays}))
        if not 1 <= len(owners) <= MAX_HYPOTHESES:
            raise ValueError(f"there must be 1 to {MAX_HYPOTHESES:,} hypotheses")
        if len(self.drones) > MAX_DRONES:
            raise ValueError(f"there must be at most {MAX_DRONES:,} drones")
        self.alpha, self.guarantee, self.flight = alpha, guarantee, flight
        self.thresholds = Thresholds(alpha, len(owners), guarantee)
        self.lone_threshold = self.thresholds.threshold(1)  # the p-value that is a find on its own
        self._hypothesis_ids = {name: i for i, name in enumerate(self.hypotheses)}
        self._drone_ids = {name: i for i, name in enumerate(self.drones)}
        self.version = 1 if pools is None else 2
        self.second_look = second_look
        traced = sorted(traced) if pools else []
        self.wire_version = 3 if second_look or traced else self.version
        if second_look and not pools:
            raise ValueError("a second look needs cells that several drones may test")
        if self.wire_version == 3 and len(self.drones) * len(owners) > MAX_LOOKS:
            raise ValueError(f"drones times hypotheses must be at most {MAX_LOOKS:,}")
        self.pools = dict(pools or {})
        self.miss = None if pools is None else miss
        self.ruler = ruler
        self.pool_ids = {name: self.ids(pool.hypotheses) for name, pool in self.pools.items()}
        self._expected = {name: sum(pool.expected.values()) for name, pool in self.pools.items()}
        pooled = np.concatenate([np.zeros(0, np.intp), *self.pool_ids.values()])
        if len(np.unique(pooled)) < len(pooled):
            raise ValueError("a hypothesis may be in only one pool, once")
        self.is_pooled = np.bincount(pooled, minlength=len(owners)) > 0
        if not 0 < miss < 1:
            raise ValueError(f"miss must be above 0 and below 1, not {miss!r}")

        terms: list[object] = [flight, self.drones, self.hypotheses, self.owners]
        terms += [float(alpha).hex(), guarantee, context]
        if pools is not None:
            # Drones that split a pool in different ways could spend more than it holds.
            shares = {
                name: {d: _round(n) for d, n in p.expected.items()} for name, p in pools.items()
            }
            terms += [float(miss).hex(), [_round(number) for number in ruler], shares]
        if self.wire_version == 3:
            terms += [second_look, traced]
        text = json.dumps(terms, sort_keys=True).encode()
        self.digest = hashlib.blake2b(text, digest_size=32).digest()
        self.fingerprint = int.from_bytes(self.digest[:4], "little")

    @functools.cached_property
    def carriers(self) -> dict[str, frozenset[int]]:
        """The ids of the drones that may test each pool's cells."""
        return {
            name: frozenset(map(self.drone_id, pool.expected)) for name, pool in self.pools.items()
        }

    @functools.cached_property
    def shown_ranks(self) -> np.ndarray:
        """For each hypothesis, the highest rank that shows too much of a signal for a clear."""
        p_values = np.full(len(self.hypotheses), shown_at(None))
        for name, pool in self.pools.items():
            p_values[self.pool_ids[name]] = shown_at(pool)
        return np.minimum(p_values // self.lone_threshold, len(p_values)).astype(np.int32)

    def purse(self, pool: str, drone: str) -> Purse | None:
        """Return a drone's full purse in a pool, if it has one."""
        if pool not in self.pools or drone not in self.pools[pool].expected:
            return None
        return self.pools[pool].purse(drone, self._expected[pool])

    def tests_of(self, drone: str, sensors: Mapping[str, Sensor]) -> OwnTests:
        """Return a drone's tests, or raise ValueError if it has no right to run them."""
        streams, owned = {}, []
        for name, sensor in sensors.items():
            purse = self.purse(name, drone)
            if purse:
                ids = self.pool_ids[name]
                pooled = self.pools[name].hypotheses
                if sensor.hypotheses is not pooled and sensor.hypotheses != pooled:
                    raise ValueError(f"the sensor {name} must have the hypotheses of its pool")
            else:
                ids = self.ids(sensor.hypotheses)
                if any(self.owners[i] != drone or self.is_pooled[i] for i in ids):
                    raise ValueError(f"{drone} has a sensor for a hypothesis that it does not own")
                owned += ids.tolist()
            streams[name] = SensorStream(sensor, ids, purse, self.miss)
        if len(set(owned)) < len(owned):
            raise ValueError(f"{drone} would test a hypothesis twice")
        return OwnTests(streams, self.thresholds)

    def ids(self, names: Iterable[str]) -> np.ndarray:
        """Return several hypotheses' places in `hypotheses`."""
        return np.array([self.hypothesis_id(name) for name in names], np.intp)

    def hypothesis_id(self, name: str) -> int:
        """Return a hypothesis's place in `hypotheses`."""
        if name not in self._hypothesis_ids:
            raise ValueError(f"{name!r} is not one of the hypotheses")
        return self._hypothesis_ids[name]

    def drone_id(self, name: str) -> int:
        """Return a drone's place in `drones`."""
        if name not in self._drone_ids:
            raise ValueError(f"{name!r} is not one of the drones")
        return self._drone_ids[name]


def _round(number: float) -> str:
    """Write a worked-out number without its last bits, in which machines may differ."""
    return f"{number + 0.0:.9g}"
