"""The keys of the simulated radio."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from qute_ros.mission._keys import FAR, key


@dataclass(frozen=True, kw_only=True)
class Channel:
    """One frequency that all drones share. The defaults are Wi-Fi's: 802.11b broadcasts of UDP."""

    bit_rate: float = key("Bits a second on the air.", 1e6, least=1)
    preamble: float = key(
        "Seconds that the radio's own preamble and header add to a frame.", 368e-6, least=0, most=60
    )
    header_bytes: int = key("Bytes that the link adds to a frame.", 42, least=0, most=1000)
    frame_bytes: int = key("A longer packet is cut into frames of this size.", 1472, least=1)
    duty_cycle: float = key("The share of time that one radio may send.", 1.0, least=1e-6, most=1)
    listens: bool = key("Whether a radio waits while it hears another.", True)
    slot: float = key("Seconds that it takes to notice another.", 20e-6, least=1e-9, most=60)

    def frames(self, size: int) -> int:
        """Return the number of frames that carry a packet of this many bytes."""
        return max(1, math.ceil(size / self.frame_bytes))

    def airtime(self, size: int) -> float:
        """Return the seconds for which a packet of this many bytes holds the channel."""
        frames = self.frames(size)
        return frames * self.preamble + 8 * (size + frames * self.header_bytes) / self.bit_rate


def _preset(default: Any, name: str) -> Any:
    """Declare a key of `Channel` again, with another default."""
    return key(default=default, **Channel.__dataclass_fields__[name].metadata)


@dataclass(frozen=True, kw_only=True)
class SiK(Channel):
    """MAVLink TUNNEL messages at a SiK radio's default air speed. Stock ones link only in pairs."""

    bit_rate: float = _preset(55_500.0, "bit_rate")  # the firmware allows 144 us for a byte
    preamble: float = _preset(2.4e-3, "preamble")
    header_bytes: int = _preset(17, "header_bytes")
    frame_bytes: int = _preset(128, "frame_bytes")
    slot: float = _preset(0.3e-3, "slot")


@dataclass(frozen=True, kw_only=True)
class LoRa(SiK):
    """The same messages over LoRa, as Meshtastic's Short Fast sets it, at Europe's duty cycle."""

    bit_rate: float = _preset(10_940.0, "bit_rate")
    preamble: float = _preset(0.026, "preamble")  # 28.25 symbols, and a header of 16 bytes
    duty_cycle: float = _preset(0.1, "duty_cycle")
    slot: float = _preset(0.009, "slot")


@dataclass(frozen=True, kw_only=True)
class LongLoRa(LoRa):
    """LoRa as Meshtastic's default, Long Fast, sets it."""

    bit_rate: float = _preset(1_074.0, "bit_rate")
    preamble: float = _preset(0.35, "preamble")
    slot: float = _preset(0.028, "slot")


CHANNELS = {"wifi": Channel, "sik": SiK, "lora": LoRa, "lora_long": LongLoRa}


@dataclass(frozen=True, kw_only=True)
class Radio:
    """What all simulated radios share."""

    loss: float = key("The share of packets lost on any link.", 0.0, least=0, most=1)
    delay: float = key("Seconds that a packet takes.", 0.0, least=0, most=3600)
    channel: Channel | None = key(
        "A shared channel, on which packets take time and collide. Default: they do neither.",
        None,
        kinds=("model", CHANNELS, "wifi"),
    )

    @property
    def header_bytes(self) -> int:
        """What the link adds to each packet. With no channel, that is what UDP does."""
        return (self.channel or Channel).header_bytes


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
class LinkSpec:
    """One row of a table of links."""

    sender: str = key("A drone's name.")
    receiver: str = key("Another drone's name.")
    delivery: float = key("The probability that a packet arrives.", 1.0, least=0, most=1)
    one_way: bool = key("With false, the link runs in both directions.", False)


@dataclass(frozen=True, kw_only=True)
class TableRadio(Radio):
    """Fixed links, each with its own delivery probability."""

    links: tuple[LinkSpec, ...] = key("The links.", ())
    file: str | None = key("A table of more one-way links: sender, receiver, probability.", None)


RADIOS = {"range": RangeRadio, "fading": FadingRadio, "table": TableRadio}
