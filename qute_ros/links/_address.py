"""The text that names a link, such as `udp:wlan0` or `mavlink:/dev/ttyUSB0,57600`."""

from __future__ import annotations

import importlib.util
import ipaddress
import re
from dataclasses import dataclass
from typing import Any

from qute_ros._errors import InputError, SetupError, suggest
from qute_ros.core import UDP_BYTES

LINK_HELP = (
    "udp[:INTERFACE][:ADDRESS][:PORT], udp,peer=HOST[:PORT],peer=..., or mavlink:CONNECTION with "
    "DEVICE[,BAUD], udpin:HOST:PORT, udpout:HOST:PORT or tcp:HOST:PORT"
)
TUNNEL_BYTES, TUNNEL_PAYLOAD = 17, 128
_UDP_PAYLOAD = 1472  # what one Ethernet or Wi-Fi frame holds
_PORT = 47_883
TUNNEL_TYPE = 51_000  # from the range that MAVLink leaves unregistered
_HOST = r"[\w-]{1,63}(\.[\w-]{1,63})*"
_SOCKETS = ("udp", "udpin", "udpout", "udpbcast", "tcp", "tcpin")  # as pymavlink names them
_KEYS = {
    "udp": ("interface", "address", "port", "rate", "peer"),
    "mavlink": ("baud", "rate", "system", "component", "type"),
}
_MOST = {
    "port": 65_535,
    "baud": 10**8,
    "rate": 10**9,
    "system": 255,
    "component": 255,
    "type": 65_535,
}


@dataclass(frozen=True, kw_only=True)
class Address:
    """A link, as `parse_link` understood it."""

    text: str
    kind: str  # udp or mavlink
    via: str = ""  # what carries MAVLink: serial, or a kind of socket
    interface: str = ""
    address: str = ""  # or a host, or a device
    port: int = _PORT
    baud: int = 57_600
    rate: int | None = None  # bytes a second, of a radio that is slower than its port
    system: int | None = None
    component: int | None = None
    type: int = TUNNEL_TYPE
    peers: tuple[tuple[str, int | None], ...] = ()  # each host, and its port unless it is ours

    @property
    def overhead(self) -> int:
        """The bytes that the link adds to each frame."""
        return UDP_BYTES if self.kind == "udp" else TUNNEL_BYTES

    @property
    def is_exclusive(self) -> bool:
        """Whether only one process on a host can open it."""
        return self.kind == "mavlink" or bool(self.peers)

    @property
    def frame_bytes(self) -> int:
        """The longest frame that it carries."""
        return _UDP_PAYLOAD if self.kind == "udp" else TUNNEL_PAYLOAD

    @property
    def bytes_per_second(self) -> float | None:
        """The most that it can send, where that is known. A serial byte takes ten bits."""
        limits: list[float] = []
        if self.rate:
            limits.append(self.rate)
        if self.via == "serial":
            limits.append(self.baud / 10)
        return min(limits, default=None)

    def require(self) -> None:
        """Raise SetupError unless the libraries for this link are installed."""
        needs = []
        if self.kind == "mavlink":
            needs.append("pymavlink")
        if self.via == "serial":
            needs.append("serial")
        if not all(map(importlib.util.find_spec, needs)):
            raise SetupError(
                "a MAVLink link needs the `mavlink` extra: pip install pymavlink pyserial"
            )


def is_link(text: str) -> bool:
    """Say whether a text is meant as a link, even a wrong one."""
    return bool(re.match(r"(udp|mavlink)($|[:,])", text.strip()))


def parse_link(text: str) -> Address:
    """Return the link that a text names, or raise InputError.

    >>> link = parse_link("udp:wlan0:5000")
    >>> link.interface, link.port
    ('wlan0', 5000)
    >>> parse_link("mavlink:/dev/ttyUSB0,115200,rate=300").bytes_per_second
    300
    """
    head, *options = text.strip().split(",")
    kind, _, rest = head.partition(":")
    try:
        if kind not in _KEYS:
            raise ValueError(f"write {LINK_HELP}")
        pairs = _udp(rest) if kind == "udp" else _mavlink(rest)
        for option in options:
            key, named, value = option.strip().partition("=")
            if not named and kind == "mavlink" and key.isdecimal():
                key, value = "baud", key
            if key not in _KEYS[kind]:
                raise ValueError(f"there is no option {key!r}. {suggest(key, _KEYS[kind])}")
            pairs.append((key, value))
        settings: dict[str, Any] = {}
        peers = [_peer(value) for key, value in pairs if key == "peer"]
        for key, value in pairs:
            if key == "peer":
                continue
            if key in settings:
                raise ValueError(f"it has more than one {key}")
            settings[key] = _checked(kind, key, value)
        if peers and settings.keys() & {"interface", "address"}:
            raise ValueError("with peers, the host's routes choose the way. Name no interface")
    except ValueError as error:
        raise InputError(f"link {text[:200]!r}", str(error)) from None
    return Address(text=text, kind=kind, peers=tuple(dict.fromkeys(peers)), **settings)


def _udp(rest: str) -> list[tuple[str, str]]:
    """Tell the parts by their shapes, so that any may be left out."""
    pairs = []
    for part in filter(None, rest.removeprefix("//").split(":")):
        if re.fullmatch(r"-?\d+", part):
            pairs.append(("port", part))
        elif re.fullmatch(r"[\d.]+|localhost", part):
            pairs.append(("address", part.replace("localhost", "127.0.0.1")))
        else:
            pairs.append(("interface", part))
    return pairs


def _peer(text: str) -> tuple[str, int | None]:
    host, has_port, port = text.partition(":")
    if re.fullmatch(r"[\d.]+", host):
        _checked("udp", "address", host)
    elif not re.fullmatch(_HOST, host, re.ASCII):
        raise ValueError(f"{text!r} is no peer. Write peer=HOST or peer=HOST:PORT for each")
    return host, int(_checked("udp", "port", port)) if has_port else None


def _mavlink(rest: str) -> list[tuple[str, str]]:
    via, _, place = rest.partition(":")
    if via in _SOCKETS:
        host, _, port = place.removeprefix("//").rpartition(":")
        if not re.fullmatch(_HOST, host, re.ASCII):
            raise ValueError(f"write mavlink:{via}:HOST:PORT")
        return [("via", "udpin" if via == "udp" else via), ("address", host), ("port", port)]
    device = re.sub(r"^serial:(//)?", "", rest)
    found = re.fullmatch(r"([^:]*/[^\0]*?)(?::(\d+))?", device)  # by-path names hold colons
    if not found:
        raise ValueError(f"write a device's path, or a socket: {LINK_HELP}")
    path, baud = found.groups()
    pairs = [("via", "serial"), ("address", path)]
    if baud:
        pairs.append(("baud", baud))
    return pairs


def _checked(kind: str, key: str, value: str) -> str | int:
    if key in _MOST:
        if not (value.isdecimal() and len(value) < 12 and 1 <= int(value) <= _MOST[key]):
            raise ValueError(f"the {key} must be a whole number from 1 to {_MOST[key]:,}")
        return int(value)
    if key == "interface" and not re.fullmatch(r"[\w.@-]{1,15}", value, re.ASCII):
        raise ValueError(f"{value!r} is no interface's name. `ip link` lists them")
    if key == "address" and kind == "udp":
        try:
            ipaddress.IPv4Address(value)
        except ValueError:
            raise ValueError(f"{value!r} is no IPv4 address") from None
    return value
