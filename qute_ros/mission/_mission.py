"""A checked mission, with every default worked out."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from qute_ros._errors import InputError, suggest
from qute_ros.core import Agent, Agreement, Grid, Layout, Sensor, SignalModel, Site, shown_at
from qute_ros.mission._drone import Drone, Hypothesis
from qute_ros.mission._site import make_layout, make_site, signal_models
from qute_ros.mission._spec import Settings
from qute_ros.mission._survey import SurveyGrid
from qute_ros.mission._yaml import YamlNode, dump

_MIN_KEY_BYTES = 16
_MAX_KEY_BYTES = 4096


@dataclass(frozen=True, kw_only=True)
class Mission(Settings):
    """What `load_mission` gives. The keys of the file are attributes here."""

    path: Path
    drones: tuple[Drone, ...]  # sorted by name
    hypotheses: tuple[Hypothesis, ...]  # sorted by name
    _tree: YamlNode = field(repr=False, compare=False)

    def drone(self, name: str) -> Drone:
        """Return the drone with this name."""
        if name not in self._by_name:
            hint = suggest(name, self._by_name)
            raise InputError(self.path, f"there is no drone {name!r}. {hint}")
        return self._by_name[name]

    def agreement(self, flight: str) -> Agreement:
        """Return what all drones must agree on in the flight with this id."""
        area, origin = self.area, self.origin
        numbers: list[float] = []
        if area:
            numbers += [*area.corner, *area.size, area.cell]
        if origin:
            numbers += [origin.latitude, origin.longitude]
        words = [float(number + 0.0).hex() for number in numbers]  # adding 0.0 turns -0.0 into 0.0
        if area and area.digest:
            words.append(area.digest)
        pools = None
        ruler = (0.0, 0.0, 1.0)
        if self._survey and area:
            pools = self._survey.pools()
            ruler = (*self._survey.middle, area.cell / 4)
        elif self.version > 1:
            pools = {}
        return Agreement(
            {hypothesis.name: hypothesis.owner for hypothesis in self.hypotheses},
            relays=self._by_name,
            alpha=self.alpha,
            guarantee=self.guarantee,
            flight=flight,
            context=" ".join(words),
            pools=pools,
            miss=self.miss,
            ruler=ruler,
            second_look=self.second_look,
            traced=[name for name, model in self._models.items() if model.spread != "local"],
        )

    def site(self, *, simulated: bool = False) -> Site:
        """Return what the estimates of sources need. `simulated` is for a simulated world."""
        return make_site(self, self.drones, self._layout, self._models, simulated=simulated)

    @property
    def code(self) -> str:
        """Eight characters that differ between two missions whose drones could not fly together."""
        return f"{self.agreement('').fingerprint:08x}"

    def shown_at(self, sensor: str) -> float:
        """Return the p-value at which evidence of a signal outweighs this sensor's clears."""
        return shown_at(self._survey.pools().get(sensor) if self._survey else None)

    def agent(
        self,
        name: str,
        agreement: Agreement,
        *,
        key: bytes = b"",
        save: Callable[[int, bytes], None] | None = None,
        **options: Any,
    ) -> Agent:
        """Return a new Agent for one drone. `options` are more of `Agent`'s, such as `overhead`."""
        drone = self.drone(name)
        grid = Grid(self.area.corner, self.area.cell) if self.area else None
        sensors = {
            sensor: Sensor(
                drone.hypotheses[sensor],
                spec.test,
                spec.minimum,
                spec.maximum,
                held=spec.held,
                fixed=spec.covers == "channel",
                grid=grid if spec.covers == "cells" else None,
            )
            for sensor, spec in drone.sensors.items()
        }
        route = self._survey.route(agreement.drone_id(name)) if self._survey else None
        ticks = max(1, round(self.epoch_period * self.rate)) if self.epoch_period else None
        options = self._shared_options | {"epoch_ticks": ticks, "route": route} | options
        return Agent(agreement, name, sensors, key=key, save=save, **options)

    def listener(self, agreement: Agreement, *, key: bytes = b"", **options: Any) -> Agent:
        """Return an Agent that is no drone and sends nothing, as for a ground station."""
        return Agent(agreement, None, key=key, **self._shared_options | options)

    def expecting(self, cells: Mapping[int, int] | None) -> Mission:
        """Return the mission with its stakes sized for tracks of so many cells, by drone id.

        What the file says of `expected_cells` holds. Tracks are known before their readings are
        used, so this costs the guarantee nothing.
        """
        if not (cells and self._survey) or self.expected_cells:
            return self
        stated = {self.drones[i].name: float(max(count, 1)) for i, count in cells.items()}
        assert isinstance(self._tree.value, dict)
        node = YamlNode({name: YamlNode(f"{count:.0f}") for name, count in stated.items()})
        tree = YamlNode(self._tree.value | {"expected_cells": node})
        return replace(self, expected_cells=stated, _tree=tree)

    def to_yaml(self) -> str:
        """Return a mission file that loads to this mission from any folder."""
        return dump(self._tree)

    @property
    def _shared_options(self) -> dict[str, Any]:
        return {
            "packet_bytes": self.packet_bytes,
            "rate": self.rate,
            "bytes_per_second": self.bytes_per_second,
            "site": self.site(),
        }

    @functools.cached_property
    def _layout(self) -> Layout:
        return make_layout(self, self.hypotheses)

    @functools.cached_property
    def _models(self) -> dict[str, SignalModel]:
        return signal_models(self.drones)

    @functools.cached_property
    def _survey(self) -> SurveyGrid | None:
        cells = next((drone.reach for drone in self.drones if drone.reach is not None), None)
        if self.version == 1 or cells is None:
            return None
        return SurveyGrid(self, cells, self.drones)

    @functools.cached_property
    def _by_name(self) -> dict[str, Drone]:
        return {drone.name: drone for drone in self.drones}


def read_key(path: str | None) -> bytes:
    """Return the mission key in a file, or no key without one."""
    if not path:
        return b""
    try:
        with open(path, "rb") as file:
            key = file.read(_MAX_KEY_BYTES + 1).strip()
    except OSError as error:
        raise InputError(path, f"cannot read the mission key: {error.strerror}") from None
    if not _MIN_KEY_BYTES <= len(key) <= _MAX_KEY_BYTES:
        cause = f"a mission key takes {_MIN_KEY_BYTES} to {_MAX_KEY_BYTES} bytes"
        raise InputError(path, f"{cause}. Make one with `openssl rand -hex 32`")
    return key
