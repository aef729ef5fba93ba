"""One datagram a frame to each of a list of peers, for networks with no broadcast: LTE and VPNs."""

from __future__ import annotations

import contextlib
import socket
import threading
from collections import Counter

from qute_ros.links._address import Address
from qute_ros.links._transport import backlog

_BATCH = 64
_LOOKUP_PERIOD, _LOOKUP_RETRY = 30.0, 2.0  # seconds


class _Peer:
    """It has a socket of its own, so that a peer that cannot be reached holds up no other."""

    def __init__(self, host: str, port: int) -> None:
        self.host, self.port = host, port
        self.ip = ""
        self.is_self = False
        self.problem = ""
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.setblocking(False)

    def look_up(self, own_port: int) -> None:
        """Find its address. This may take many seconds."""
        try:
            ip = socket.gethostbyname(self.host)
        except OSError:
            if not self.ip:
                self.problem = f"cannot find the address of {self.host}"
            return
        if not self.ip:
            self.problem = ""
        self.is_self = self.port == own_port and _is_own(ip)
        self.ip = ip

    def send(self, frame: bytes) -> bool:
        if not self.ip or self.is_self or backlog(self.socket.fileno()):
            return False
        try:
            self.socket.sendto(frame, (self.ip, self.port))
        except OSError as error:
            self.problem = f"cannot send to {self.host}: {error.strerror}"
            return False
        self.problem = ""
        return True


class PeersTransport:
    """Every drone may have the same list, since a drone skips its own address."""

    def __init__(self, address: Address, counts: Counter[str]) -> None:
        self._address, self._counts = address, counts
        self.name = self.problem = ""
        self._closed = threading.Event()
        self._socket = _listening_socket(address.port)
        self._peers = [_Peer(host, port or address.port) for host, port in address.peers]
        for peer in self._peers:
            threading.Thread(target=self._look_up, args=[peer], name="peer", daemon=True).start()

    def fileno(self) -> int:
        return self._socket.fileno()

    def read(self) -> list[bytes]:
        frames = []
        with contextlib.suppress(BlockingIOError):
            for _ in range(_BATCH):
                frames.append(self._socket.recv(65_535))
        return frames

    def is_busy(self) -> bool:
        others = self._others()
        return bool(others) and all(backlog(peer.socket.fileno()) for peer in others)

    def write(self, frame: bytes) -> int:
        copies = sum(peer.send(frame) for peer in self._peers)
        size = copies * (len(frame) + self._address.overhead)
        self._counts["bytes sent"] += size
        return size

    def maintain(self) -> None:
        self.name = ", ".join(f"{peer.host}:{peer.port}" for peer in self._others())
        self.problem = "; ".join(peer.problem for peer in self._peers if peer.problem)
        if all(peer.is_self for peer in self._peers):
            self.problem = "its only peer is this host. List the other drones too"

    def close(self) -> None:
        self._closed.set()
        self._socket.close()
        for peer in self._peers:
            peer.socket.close()

    def _others(self) -> list[_Peer]:
        return [peer for peer in self._peers if peer.ip and not peer.is_self]

    def _look_up(self, peer: _Peer) -> None:
        """Keep a peer's address current. A VPN's names may come long after the start."""
        while not self._closed.is_set():
            peer.look_up(self._address.port)
            self._closed.wait(_LOOKUP_PERIOD if peer.ip else _LOOKUP_RETRY)


def _listening_socket(port: int) -> socket.socket:
    """Bind a port for this process alone: of several that shared it, only one would hear."""
    listening = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    listening.setblocking(False)
    try:
        listening.bind(("", port))
    except OSError:
        listening.close()
        raise
    return listening


def _is_own(ip: str) -> bool:
    """Say whether an address is this host's. Only then can a socket be bound to it."""
    try:
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            probe.bind((ip, 0))
    except OSError:
        return False
    return True
