"""The keys of the mission file's top level, of a drone and of a sensor."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

from qute_ros.core import DEFAULT_PACKET_BYTES, MAX_PACKET_BYTES, MIN_PACKET_BYTES, Evidence, Spread
from qute_ros.core.sequential import TESTS, SequentialTest
from qute_ros.mission._area import Area, Origin
from qute_ros.mission._flight import Flight
from qute_ros.mission._keys import XY, key, place
from qute_ros.mission._log import LogSpec
from qute_ros.mission._position import Position
from qute_ros.mission._priorities import Priority
from qute_ros.mission._radio import RADIOS, Radio, RangeRadio
from qute_ros.mission._wind import WindSpec
from qute_ros.mission._world import Fault, Noise, World

VERSION = 2
_LONGEST_UNIT = 40


def _same_setting(first: str, second: str) -> bool:
    try:
        return float(first) == float(second)
    except ValueError:
        return first == second


@dataclass(frozen=True, kw_only=True)
class SensorSpec:
    """One sensor of a drone."""

    test: SequentialTest = key(
        "How readings become a p-value: see docs/sensor-tests.md.", kinds=("type", TESTS, None)
    )
    covers: Literal["cells", "channel"] | None = key(
        "One hypothesis for each map cell, or one in all. Default: cells if there is an area.", None
    )
    source: Spread = key(
        "How the signal spreads: strongest over its source, falling with the square of the "
        "distance, or carried by the wind.",
        "local",
    )
    unit: str = key("The unit of its readings, such as ppm, for reports.", "")
    guessed: dict[str, str] = key(
        "The keys of its test, and the `cell`, that `qute init` guessed. Reports name those that "
        "still have the guessed value.",
        {},
    )
    hypothesis: str = key("A channel's name, with {drone} and {sensor}.", "{drone}_{sensor}")
    topic: str | None = key("The topic on hardware. Default: sensors/NAME.", None)
    message: str = key("The topic's message type.", "qute_ros/msg/Reading")
    field: str = key("The number in the message, such as temperature or ranges[0].", "value")
    select: dict[str, str] = key(
        "Take only the messages, or rows, whose other fields have these values, as in {name: CH4}.",
        {},
    )
    reference: str | None = key(
        "A second count in the same message, for the `ratio` test, such as counts[3].", None
    )
    delay: float = key("Seconds by which it answers late.", 0.0, least=0, most=60)
    held: bool | None = key(
        "Whether its driver repeats a sample until the next. Default: told from the readings.", None
    )
    reliable: bool = key("Subscribe reliably. Best effort hears any publisher.", False)
    minimum: float = key("Readings under this are skipped.", -math.inf)
    maximum: float = key("Readings over this are skipped.", math.inf)
    column: str | None = key(
        "The sensor's column in a table, or MESSAGE/FIELD in a flight log. Default: its name.", None
    )
    reference_column: str | None = key("The column of `reference`. Default: that name.", None)
    noise: Noise | None = key(
        "Simulated noise. Default: what the test assumes, if that is one distribution.", None
    )
    fault: Fault | None = key("A simulated fault, which begins in flight.", None)

    def __post_init__(self) -> None:
        if self.minimum >= self.maximum:
            raise ValueError("minimum must be under maximum")
        if len(self.unit) > _LONGEST_UNIT or not self.unit.isprintable():
            raise ValueError(f"unit must be at most {_LONGEST_UNIT} printable characters")

    @property
    def can_clear(self) -> bool:
        """Whether its test can call a cell clear."""
        return Evidence(self.test, 1, miss=0.5).clears

    def standing_guesses(self, cell: float | None) -> dict[str, str]:
        """Return those of `guessed` that nobody has changed since. `cell` is the area's."""
        standing = {}
        for name, guess in self.guessed.items():
            value = cell if name == "cell" else getattr(self.test, name, None)
            if _same_setting(str(value), guess):
                standing[name] = guess
        return standing


@dataclass(frozen=True, kw_only=True)
class DroneSpec:
    """One drone, or the defaults for all."""

    sensors: dict[str, SensorSpec | None] = key("By name. null removes a default one.", {})
    region: tuple[float, float, float, float] | None = place(
        "West, south, east and north edges round the centres of its share of the cells. "
        "Default: an equal share of the area.",
        None,
    )
    position: Position = key("Where its position comes from, on hardware.", Position())
    start: XY | None = place("Where it stands at first. Default: where its route begins.", None)
    flight: Flight = key("How it flies in simulation.", Flight())
    log_id: str | None = key("What a replayed log calls it, if not by its name.", None)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The keys that hold for the whole swarm."""

    version: int = key(
        "The format version. In 2 any drone tests any cell; in 1, only its own.",
        least=1,
        most=VERSION,
    )
    name: str = key("A title for reports. Default: the file's name.", "")
    alpha: float = key("The false discovery rate to keep under.", 0.1, least=1e-12, below=1)
    guarantee: Literal["standard", "strict"] = key(
        "strict also holds when you act on results as they come.", "standard"
    )
    miss: float = key(
        "The chance that a drone calls a cell clear though it holds a signal.",
        0.05,
        least=1e-12,
        most=0.5,
    )
    second_look: bool = key("Confirm a find only once a second drone has seen it too.", False)
    rate: float = key("Ticks a second.", 5.0, least=1e-6, most=1000)
    epoch_period: float | None = key(
        "Seconds after which all tests restart.", None, above=0, most=1e9
    )
    packet_bytes: int = key(
        "The most bytes in a serialized PRank.",
        DEFAULT_PACKET_BYTES,
        least=MIN_PACKET_BYTES,
        most=MAX_PACKET_BYTES,
    )
    bytes_per_second: float | None = key(
        "The most that a drone sends on average, with the link's headers.",
        None,
        least=1e-3,
        most=1e9,
    )
    key_file: str | None = key("A file with the mission key, which authenticates packets.", None)
    origin: Origin | None = key("Ties the mission's frame to the Earth.", None)
    area: Area | None = key("The cells to survey.", None)
    wind: WindSpec = key("The wind, for a sensor whose `source` is a plume.", WindSpec())
    position_accuracy: float | None = key(
        "The standard deviation of the error in a drone's x and y, in metres. It widens a source's "
        "radius. Default: 2, but at most a tenth of a cell; in simulation, `world.position_error`.",
        None,
        least=0,
        most=1e4,
    )
    priorities: tuple[Priority, ...] = key("Ground on which a find should take less evidence.", ())
    expected_cells: float | dict[str, float] | None = key(
        "How many cells a drone will visit in an epoch: one number, or one for each name. "
        "Default: its share of the area, or what a replayed table shows.",
        None,
        least=1,
        most=1e9,
    )
    duration: float | None = key(
        "Seconds that a simulated run lasts. Default: 60, or the whole log.",
        None,
        above=0,
        most=1e9,
    )
    seed: int = key("Seeds simulated noise, flight and radio.", 0, least=0, below=2**63)
    radio: Radio = key("The simulated radio.", RangeRadio(), kinds=("model", RADIOS, "range"))
    world: World = key("The simulated world.", World())
    log: LogSpec = key("How to read a replayed log.", LogSpec())


@dataclass(frozen=True, kw_only=True)
class MissionSpec(Settings):
    """A qute_ros mission."""

    drones: int | dict[str, DroneSpec | None] = key(
        "A number of drones, named drone01 and so on; or each one's settings, by name.",
        least=1,
        most=65_535,
    )
    defaults: DroneSpec = key("Settings for every drone.", DroneSpec())
    overrides: dict[str, DroneSpec | None] = key("Settings for some of the numbered drones.", {})
