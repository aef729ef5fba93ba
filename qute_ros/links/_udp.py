"""One broadcast datagram a frame, on whichever interface is up now."""

from __future__ import annotations

import contextlib
import fcntl
import ipaddress
import socket
import struct
from collections import Counter
from typing import NamedTuple

from qute_ros.links._address import Address
from qute_ros.links._transport import backlog

# Linux's numbers, which Python does not name.
_GET_FLAGS, _GET_ADDRESS, _GET_MASK, _IP_PKTINFO = 0x8913, 0x8915, 0x891B, 8
_UP, _BROADCASTS, _LOOPBACK = 0x1 | 0x40, 0x2, 0x8
_EVERYONE, _THIS_HOST = "255.255.255.255", "127.255.255.255"
_BATCH = 64


class _Interface(NamedTuple):
    name: str
    number: int
    flags: int
    ip: ipaddress.IPv4Interface | None


class UdpTransport:
    """The socket belongs to no interface, so it outlives any. Each datagram names its own."""

    def __init__(self, address: Address, counts: Counter[str]) -> None:
        self._address, self._counts = address, counts
        self._refusal = ""  # why the last datagram did not go
        named = address.address not in ("", "0.0.0.0")
        self._target = ipaddress.IPv4Address(address.address if named else _EVERYONE)
        self._local = address.interface == "lo" or self._target.is_loopback
        self._routes: dict[int, str] = {}  # the destination, by the interface's number
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            self._socket.setblocking(False)
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)  # for several drones
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
            self._socket.setsockopt(socket.IPPROTO_IP, _IP_PKTINFO, 1)
            self._socket.bind((_THIS_HOST if self._local else "", address.port))
            self.maintain()
        except OSError:
            self.close()
            raise

    def fileno(self) -> int:
        return self._socket.fileno()

    def read(self) -> list[bytes]:
        frames = []
        with contextlib.suppress(BlockingIOError):
            for _ in range(_BATCH):
                frame, notes, _, _ = self._socket.recvmsg(65_535, socket.CMSG_SPACE(12))
                came_by = struct.unpack_from("i", notes[0][2])[0] if notes else 0
                if self._local or not self._address.interface or came_by in self._routes:
                    frames.append(frame)
        return frames

    def is_busy(self) -> bool:
        return backlog(self.fileno()) > 0

    def write(self, frame: bytes) -> int:
        size = 0
        for number, destination in self._routes.items():
            by = [(socket.IPPROTO_IP, _IP_PKTINFO, struct.pack("i8x", number))]
            try:
                self._socket.sendmsg([frame], by, 0, (destination, self._address.port))
            except OSError as error:
                self._refusal = f"cannot send to {destination}: {error.strerror}"
            else:
                size = len(frame) + self._address.overhead
                self._refusal = ""
                self._counts["bytes sent"] += size
        return size

    def maintain(self) -> None:
        chosen, problem = self._choose([i for i in self._interfaces() if i.flags & _UP == _UP])
        self._routes = {i.number: self._destination(i) for i in chosen}
        self.problem = problem or self._refusal
        places = [f"{i.name} to {self._routes[i.number]}:{self._address.port}" for i in chosen]
        self.name = ", ".join(places)
        if self._target.is_multicast:
            for number in self._routes:
                with contextlib.suppress(OSError):  # a member already
                    group = struct.pack("4s4xi", self._target.packed, number)
                    self._socket.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, group)

    def close(self) -> None:
        self._socket.close()

    def _choose(self, up: list[_Interface]) -> tuple[list[_Interface], str]:
        """Return the interfaces to send on, and what an operator should know of that."""
        loopback = [i for i in up if i.flags & _LOOPBACK]
        target = self._target
        if self._local:
            return loopback, "" if loopback else "the loopback interface is down"
        if name := self._address.interface:
            chosen = [i for i in up if i.name == name]
            return chosen, "" if chosen else f"{name} is absent or down. It is used once it is up"
        if not (target.is_multicast or str(target) == _EVERYONE):
            chosen = [i for i in up if i.ip and target in i.ip.network][:1]
            return chosen or [_Interface("any route", 0, 0, None)], ""
        chosen = [i for i in up if i.flags & _BROADCASTS and i.ip]
        if len(chosen) > 1:
            names = ", ".join(i.name for i in chosen)
            return chosen, f"it sends on each of {names}. Name one, as in udp:{chosen[-1].name}"
        if not chosen:
            return loopback, "no network is up, so only this host hears"
        return chosen, ""

    def _destination(self, interface: _Interface) -> str:
        if interface.flags & _LOOPBACK:
            return _THIS_HOST
        # The interface's own address only names the interface.
        is_own = interface.ip is not None and interface.ip.ip == self._target
        return _EVERYONE if is_own else str(self._target)

    def _interfaces(self) -> list[_Interface]:
        def ask(request: int, name: str) -> bytes:
            return fcntl.ioctl(self._socket, request, struct.pack("40s", name.encode()))

        found = []
        for number, name in socket.if_nameindex():
            flags, ip = 0, None
            with contextlib.suppress(OSError):  # it has gone, or has no address
                flags = struct.unpack_from("H", ask(_GET_FLAGS, name), 16)[0]
                parts = (socket.inet_ntoa(ask(r, name)[20:24]) for r in (_GET_ADDRESS, _GET_MASK))
                ip = ipaddress.IPv4Interface("/".join(parts))
            found.append(_Interface(name, number, flags, ip))
        return found
