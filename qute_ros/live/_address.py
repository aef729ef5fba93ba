"""Where the live map listens, and which requests it takes for its own."""

from __future__ import annotations

import errno
import ipaddress
import re
import socket
from typing import NamedTuple

from qute_ros._errors import InputError

_LOOPBACK = "127.0.0.1"
_HOST_AND_PORT = re.compile(r"(?:(?P<host>[^:\[\]\s]+|\[[^\[\]\s]+\]):)?(?P<port>[0-9]{1,5})")
_HOST_HEADER = re.compile(r"(?P<host>[^:\[\]]+|\[[^\[\]]+\])(?::[0-9]*)?")


class Address(NamedTuple):
    """A host, which is in brackets if it is an IPv6 address, and a port."""

    host: str
    port: int

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"


def parse_address(text: str) -> Address:
    """Parse [HOST:]PORT. Port 0 is any that is free."""
    match = _HOST_AND_PORT.fullmatch(text)
    if not match or int(match["port"]) > 65535:
        raise InputError("serve", f"give PORT or HOST:PORT, as in 8080, and not {text!r}")
    return Address(match["host"] or _LOOPBACK, int(match["port"]))


def listen(address: Address) -> socket.socket:
    """Return a socket that listens there."""
    family = socket.AF_INET6 if address.host.startswith("[") else socket.AF_INET
    try:
        return socket.create_server((address.host.strip("[]"), address.port), family=family)
    except (OSError, TypeError) as error:  # the second is for a name that cannot be encoded
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            cause = f"port {address.port} is in use. Stop what has it, or give another port"
        else:
            cause = f"this computer cannot listen at {address}: {error}"
        raise InputError("serve", cause) from None


def free_address(text: str) -> Address:
    """Check that a server could listen at [HOST:]PORT, and return the address that it would get."""
    address = parse_address(text)
    with listen(address) as probe:
        return address._replace(port=probe.getsockname()[1])


def is_private(listener: socket.socket) -> bool:
    """Say whether only this computer can reach a socket."""
    return ipaddress.ip_address(listener.getsockname()[0]).is_loopback


def names_this_computer(host_header: str, own_host: str) -> bool:
    """Say whether a request's `Host` is loopback, or the name that the user gave for it.

    Any other name is a web page's, which has had that name resolve to loopback to read the map.
    """
    match = _HOST_HEADER.fullmatch(host_header.lower())
    if not match:
        return False
    if match["host"] in ("localhost", own_host.lower()):
        return True
    try:
        return ipaddress.ip_address(match["host"].strip("[]")).is_loopback
    except ValueError:
        return False


def announcement(address: Address, listener: socket.socket) -> str:
    """Return where the map is, and who can see it."""
    host, port = listener.getsockname()[:2]
    is_everywhere = ipaddress.ip_address(host).is_unspecified
    text = f"The live map is at http://{'localhost' if is_everywhere else address.host}:{port}/"
    if is_everywhere:
        text += " and at every address of this computer"
    if not is_private(listener):
        text += " (open to others: anyone on the network can see it, with no password)"
    return text
