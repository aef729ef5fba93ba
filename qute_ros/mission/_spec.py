"""Every key of the mission file. The loader and the JSON Schema both read these classes."""

# ruff: noqa: RUF009 (`key` and `place` return dataclass fields)

from __future__ import annotations

import math
from dataclasses import MISSING, dataclass, field
from typing import Any, Literal

from qute_ros.core._wire import DEFAULT_PACKET_BYTES, MAX_PACKET_BYTES, MIN_PACKET_BYTES
from qute_ros.core.sequential import TESTS, SequentialTest

VERSION = 1
FAR = 1e7  # metres: no coordinate or length is larger

XY = tuple[float, float]


def key(doc: str, default: Any = MISSING, **rules: Any) -> Any:
    """Declare a key.

    The rules are the bounds `least`, `above`, `most` and `below`, which apply to each number in
    the value, and `kinds=(word, classes, default)` for a block whose `word` picks its class.
    """
    metadata = {"doc": doc, **rules}
    if isinstance(default, dict):
        return field(default_factory=dict, metadata=metadata)
    return field(default=default, metadata=metadata)


def place(doc: str, default: Any = MISSING) -> Any:
    """Declare a key that holds coordinates in metres."""
    return key(doc, default, least=-FAR, most=FAR)


@dataclass(frozen=True, kw_only=True)
class Origin:
    """The point on Earth at x = y = z = 0. x runs east, y north and z up."""

    latitude: float = key("Degrees north, WGS 84.", least=-90, most=90)
    longitude: float = key("Degrees east, WGS 84.", least=-180, most=180)
    altitude: float = place("Metres above the WGS 84 ellipsoid.", 0.0)


@dataclass(frozen=True, kw_only=True)
class Area:
    """A rectangle of square cells to survey."""

    size: XY = key("Width and height in metres; whole numbers of cells.", above=0, most=FAR)
    cell: float = key("The side of a cell in metres.", least=1e-3)
    corner: XY = place("The south-west corner.", (0.0, 0.0))

    def __post_init__(self) -> None:
        for length, cells in zip(self.size, self.shape, strict=True):
            if not math.isclose(length, cells * self.cell):
                raise ValueError(f"size {length:g} is not a whole number of {self.cell:g} m cells")

    @property
    def shape(self) -> tuple[int, int]:
        """The number of columns and of rows."""
        return round(self.size[0] / self.cell), round(self.size[1] / self.cell)


@dataclass(frozen=True, kw_only=True)
class Noise:
    """What a simulated sensor reads where there is no signal. A plume adds to `mean`."""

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


@dataclass(frozen=True, kw_only=True)
class SensorSpec:
    """One sensor of a drone."""

    test: SequentialTest = key(
        "How readings become a p-value: see docs/sensor-tests.md.", kinds=("type", TESTS, None)
    )
    covers: Literal["cells", "channel"] | None = key(
        "One hypothesis for each map cell, or one in all. Default: cells if there is an area.", None
    )
    hypothesis: str = key("A channel's name, with {drone} and {sensor}.", "{drone}_{sensor}")
    topic: str | None = key("The topic on hardware. Default: sensors/NAME.", None)
    message: str = key("The topic's message type.", "qute_ros/msg/Reading")
    field: str = key("The number in the message, such as temperature or ranges[0].", "value")
    reliable: bool = key("Subscribe reliably. Best effort hears any publisher.", False)
    minimum: float = key("Readings under this are skipped.", -math.inf)
    maximum: float = key("Readings over this are skipped.", math.inf)
    column: str | None = key("The sensor's column in a replayed log. Default: its name.", None)
    noise: Noise | None = key(
        "Simulated noise. Default: what the test assumes, if that is one distribution.", None
    )

    def __post_init__(self) -> None:
        if self.minimum >= self.maximum:
            raise ValueError("minimum must be under maximum")


@dataclass(frozen=True, kw_only=True)
class Position:
    """Where a real drone's position comes from."""

    source: Literal["odometry", "pose", "navsat"] = key(
        "nav_msgs/Odometry, geometry_msgs/PoseStamped or sensor_msgs/NavSatFix.", "odometry"
    )
    topic: str = key("The topic.", "odom")
    origin: tuple[float, float, float] = place(
        "Where this drone's own (0, 0, 0) lies in the mission's frame. Not for navsat.",
        (0.0, 0.0, 0.0),
    )
    timeout: float = key("Seconds after which a position is stale.", 1.5, above=0, most=60)
    match: Literal["stamp", "arrival"] = key(
        "Pair readings with positions by stamp, or by arrival if their clocks differ.", "stamp"
    )


@dataclass(frozen=True, kw_only=True)
class Rendezvous:
    """Where a drone goes to share what it knows."""

    time: float = key("Seconds into the mission at which it leaves its pattern.", least=0)
    position: XY = place("The meeting point.")
    radius: float = key("It stops once it is this near, in metres.", 10.0, least=0)


@dataclass(frozen=True, kw_only=True)
class Flight:
    """How a simulated drone flies."""

    pattern: Literal["lawnmower", "waypoints", "random", "fixed", "external"] | None = key(
        "Default: waypoints if it has any, else lawnmower if it owns cells, else fixed. "
        "With external, your node sends cmd_vel.",
        None,
    )
    waypoints: tuple[XY, ...] = place("Points to visit in order, round and round.", ())
    loop: bool = key("With false, it hovers at the end of its route.", True)
    speed: float = key("The top speed in m/s.", 5.0, above=0, most=1000)
    acceleration: float = key("The top acceleration in m/s^2.", 4.0, above=0, most=1000)
    altitude: float | None = key(
        "Metres. Default: 0 if fixed, else one of 16 layers from 4 m up, 1 m apart.",
        None,
        least=0,
        most=FAR,
    )
    rendezvous: Rendezvous | None = key("A meeting that ends the pattern.", None)


@dataclass(frozen=True, kw_only=True)
class DroneSpec:
    """One drone, or the defaults for all."""

    sensors: dict[str, SensorSpec | None] = key("By name. null removes a default one.", {})
    region: tuple[float, float, float, float] | None = place(
        "West, south, east and north edges round the centres of the cells that it owns. "
        "Default: an equal share of the area.",
        None,
    )
    position: Position = key("Where its position comes from, on hardware.", Position())
    start: XY | None = place("Where it stands at first. Default: where its route begins.", None)
    flight: Flight = key("How it flies in simulation.", Flight())
    log_id: str | None = key("What a replayed log calls it, if not by its name.", None)


@dataclass(frozen=True, kw_only=True)
class Radio:
    """What all simulated radios share."""

    loss: float = key("The share of packets lost on any link.", 0.0, least=0, most=1)
    delay: float = key("Seconds that a packet takes.", 0.0, least=0, most=3600)


@dataclass(frozen=True, kw_only=True)
class RangeRadio(Radio):
    """A radio that reaches a fixed distance."""

    range: float = key("Metres beyond which nothing is heard.", 50.0, least=0, most=FAR)


@dataclass(frozen=True, kw_only=True)
class FadingRadio(RangeRadio):
    """Log-distance path loss with Gaussian fading, within a hard range."""

    power: float = key("Transmitted power in dBm.", 27.0)
    reference_loss: float = key("The path loss at 1 m in dB.", 40.0)
    exponent: float = key("The path loss exponent.", 2.5, above=0)
    sigma: float = key("The fading's standard deviation in dB.", 10.0, above=0)
    sensitivity: float = key("The least power that is received, in dBm.", -90.0)


@dataclass(frozen=True, kw_only=True)
class Link:
    """One row of a table of links."""

    sender: str = key("A drone's name.")
    receiver: str = key("Another drone's name.")
    delivery: float = key("The probability that a packet arrives.", 1.0, least=0, most=1)
    one_way: bool = key("With false, the link runs in both directions.", False)


@dataclass(frozen=True, kw_only=True)
class TableRadio(Radio):
    """Fixed links, each with its own delivery probability."""

    links: tuple[Link, ...] = key("The links.", ())
    file: str | None = key("A table of more one-way links: sender, receiver, probability.", None)


RADIOS = {"range": RangeRadio, "fading": FadingRadio, "table": TableRadio}


@dataclass(frozen=True, kw_only=True)
class Plume:
    """A real signal that falls from its centre to nothing at its edge."""

    center: XY = place("The centre.")
    radius: float = key("Metres to the edge.", least=1e-3, most=FAR)
    strength: float = key("What it adds to a reading at the centre.")
    start: float = key("Seconds into the mission at which it appears.", 0.0, least=0)
    sensor: str | None = key("The one sensor that feels it. Default: all do.", None)


@dataclass(frozen=True, kw_only=True)
class World:
    """The simulated world."""

    plumes: tuple[Plume, ...] = key("The real signals.", ())
    speed: float = key(
        "The built-in simulator's pace, as a multiple of real time.", 1.0, least=1e-3
    )
    settle: float = key(
        "Seconds for news to spread after the last reading.", 3.0, least=0, most=1e9
    )
    airframe: Literal["auto", "multicopter", "velocity"] = key(
        "Gazebo's drone model. auto takes the cheaper velocity control for large swarms.", "auto"
    )


@dataclass(frozen=True, kw_only=True)
class LogSpec:
    """How to read the log given with --log."""

    time: str | None = key("The time column. Default: found by its name.", None)
    source: str | None = key("The column that names the drone. Default: found by its name.", None)
    label: str | None = key("The optional truth column, used only for scoring.", None)
    position: tuple[str, str] | None = key("The x and y columns, which cells need.", None)
    time_scale: float = key("Seconds in one unit of the time column.", 1.0, least=1e-12, most=1e9)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The keys that hold for the whole swarm."""

    version: int = key("The format version.", least=VERSION, most=VERSION)
    name: str = key("A title for reports. Default: the file's name.", "")
    alpha: float = key("The false discovery rate to keep under.", 0.1, least=1e-12, below=1)
    guarantee: Literal["standard", "strict"] = key(
        "strict also holds when you act on results as they come.", "standard"
    )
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
    key_file: str | None = key("A file with the mission key, which authenticates packets.", None)
    origin: Origin | None = key("Ties the mission's frame to the Earth.", None)
    area: Area | None = key("The cells to survey.", None)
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
