"""Whether a mission's packets fit on a radio, by arithmetic on their airtime."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

from qute_ros._errors import InputError
from qute_ros.core import Codec
from qute_ros.links._address import LINK_HELP, is_link, parse_link
from qute_ros.mission import CHANNELS, Channel, Mission

_MOST_BUSY = 0.5  # the share of a channel's time, beyond which waits and collisions climb
_HEADER, _BEACON = 12, 24  # about what a frame of version 1, and one of version 2, has at least
_PAIRS = "Stock SiK radios link only in pairs"
_ENTRY = 3  # about the bytes of a rank and a mark, in version 2


class LinkFit(NamedTuple):
    """The verdict, and the sentences that give its figures and any cure."""

    fits: bool
    text: str


def link_fit(mission: Mission, link: str) -> LinkFit:
    """Judge a mission at its busiest, with every drone in range of every other.

    `link` is what `--link` takes, or a channel's preset: wifi, sik, lora or lora_long.
    """
    radio, channel = _channel(link)
    address = parse_link(link) if is_link(link) else None
    count, total = len(mission.drones), len(mission.hypotheses)
    if mission.version == 1:
        codec = Codec(mission.agreement("check"), mission.packet_bytes)
        full = _HEADER + math.ceil(codec.capacity * codec.bits / 4)
    else:
        full = min(_BEACON + _ENTRY * total, mission.packet_bytes)
    full = min(full, channel.frame_bytes)
    budget = mission.bytes_per_second if mission.version > 1 else None
    sent = min(mission.rate * (full + channel.header_bytes), budget or math.inf)

    def airtime(rate: float, smallest: int = _BEACON) -> float:
        """Return one drone's share of the time. Small packets cost most, as each has a preamble."""
        packets = min(mission.rate, rate / (smallest + channel.header_bytes))
        return packets * channel.preamble + 8 * rate / channel.bit_rate

    used = airtime(sent, full) if mission.version == 1 else airtime(sent)
    copies = 1
    if address and address.peers:  # the list may or may not have the drone itself
        copies = max(len(address.peers) - 1, min(len(address.peers), count - 1), 1)
    allowed = min(_MOST_BUSY / count, channel.duty_cycle) / copies
    text = (
        f"At its busiest a drone sends {sent:,.0f} B/s with headers. On {radio}, {count} in range "
        f"of each other use {count * copies * used:.0%} of the airtime, where "
        f"{count * copies * allowed:.0%} is safe."
    )
    if copies > 1:
        text += f" That counts {copies} copies of each packet, for the peers."
    cure = ""
    if used > allowed:
        rates = (float(f"{sent * 0.95**step:.2g}") for step in range(1000))
        highest_that_fits = next(rate for rate in rates if airtime(rate) <= allowed)
        cure = f" Set `bytes_per_second: {highest_that_fits:g}`, in a version 2 mission."
    if link == "sik" and count > 2:
        instead = f"{count} drones need a radio that many can share. On one of the same speed"
        return LinkFit(False, f"It does not fit. {_PAIRS}, so {instead}: {text}{cure}")
    if address and address.via == "serial" and count > 2:
        text += f" {_PAIRS}, so the radio must be of another kind."
    return LinkFit(not cure, f"It {'does not fit' if cure else 'fits'}. {text}{cure}")


def _channel(link: str) -> tuple[str, Channel]:
    """Return a radio's name and model. MAVLink is taken to be as fast as SiK, unless told."""
    if link in CHANNELS:
        return link, CHANNELS[link]()
    if not is_link(link):
        raise InputError(f"link {link[:200]!r}", f"write {', '.join(CHANNELS)}, {LINK_HELP}")
    address = parse_link(link)
    channel = CHANNELS["wifi" if address.kind == "udp" else "sik"]()
    rate = address.bytes_per_second
    if rate and (address.rate or 8 * rate < channel.bit_rate):
        return f"a radio of {rate:,.0f} B/s", replace(channel, bit_rate=8 * rate)
    return "wifi" if address.kind == "udp" else "a radio as fast as SiK", channel
