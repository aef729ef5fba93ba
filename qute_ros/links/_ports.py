"""What carries MAVLink's bytes. pymavlink's own connections block, print, and hide errors."""

from __future__ import annotations

import contextlib
import os
import select
import socket
import termios
import time

from qute_ros.links._address import Address
from qute_ros.links._transport import backlog

_CHUNK = 4096
_CONNECT = 2.0  # seconds
_DEAD_PEER = 10_000  # milliseconds without an acknowledgement
_FORGET = 60.0  # seconds of silence after which a peer gets nothing more
_MOST_PEERS = 32


class Port:
    """Bytes in and out, with no waiting. `read` and `write` may raise BlockingIOError."""

    def fileno(self) -> int:
        raise NotImplementedError

    def close(self) -> None:
        raise NotImplementedError

    def read(self) -> bytes:
        if not (data := os.read(self.fileno(), _CHUNK)):
            raise OSError("the other end has gone")
        return data

    def write(self, data: bytes) -> int:
        return os.write(self.fileno(), data)

    def is_busy(self) -> bool:
        return backlog(self.fileno()) > 0

    def check(self) -> str:
        """Return why it cannot send yet, if so. Raise OSError if it must be opened again."""
        return ""


class _SerialPort(Port):
    def __init__(self, address: Address) -> None:
        import serial

        self._path = os.path.expanduser(address.address)
        try:
            self._serial = serial.Serial(self._path, address.baud, timeout=0, exclusive=True)
        except (ValueError, termios.error) as error:
            raise OSError(str(error)) from None

    def fileno(self) -> int:
        return self._serial.fileno()

    def close(self) -> None:
        with contextlib.suppress(termios.error):
            self._serial.reset_output_buffer()  # or closing waits for it to drain
        self._serial.close()

    def check(self) -> str:
        if not os.path.samestat(os.stat(self._path), os.fstat(self.fileno())):
            raise OSError("another device has its name now")
        return ""


class _SocketPort(Port):
    _socket: socket.socket

    def fileno(self) -> int:
        return self._socket.fileno()

    def close(self) -> None:
        self._socket.close()


class _UdpPort(_SocketPort):
    """`udpin` answers all who have spoken to it lately. The others send to one address."""

    def __init__(self, address: Address) -> None:
        self._place = socket.gethostbyname(address.address), address.port
        self._listens = address.via == "udpin"
        self._peers: dict[tuple[str, int], float] = {} if self._listens else {self._place: 0.0}
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            self._socket.setblocking(False)
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
            if self._listens:
                self._socket.bind(self._place)
        except OSError:
            self.close()
            raise

    def read(self) -> bytes:
        data, peer = self._socket.recvfrom(65_535)
        if self._listens:
            now = time.monotonic()
            self._peers.pop(peer, None)
            kept = [(p, t) for p, t in self._peers.items() if now - t < _FORGET]
            self._peers = dict([*kept, (peer, now)][-_MOST_PEERS:])
        return data

    def write(self, data: bytes) -> int:
        sent = 0
        for peer in self._peers:
            sent = max(sent, self._socket.sendto(data, peer))
        return sent

    def check(self) -> str:
        return "" if self._peers else "nothing has sent to it yet, so it has no one to answer"


class _BroadcastPort(_UdpPort):
    """Hears the other drones' broadcasts, and whatever is sent in answer to its own.

    Its second socket is bound to the broadcast address, and so takes nothing that is meant for
    another program on this host.
    """

    def __init__(self, address: Address) -> None:
        super().__init__(address)
        self._problem = ""
        self._shared = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._either = select.epoll()
        try:
            self._either.register(self._socket, select.EPOLLIN)
            self._share_port()
        except OSError:
            self.close()
            raise

    def _share_port(self) -> None:
        host, port = self._place
        if not _is_broadcast(self._place):
            self._problem = f"{host} is no broadcast address, so other drones are not heard on it"
            return
        self._shared.setblocking(False)
        self._shared.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            self._shared.bind(self._place)
        except OSError:
            self._problem = f"another program has port {port}, so other drones are not heard on it"
        else:
            self._either.register(self._shared, select.EPOLLIN)

    def fileno(self) -> int:
        return self._either.fileno()

    def close(self) -> None:
        self._either.close()
        self._shared.close()
        super().close()

    def read(self) -> bytes:
        return b"".join(os.read(ready, 65_535) for ready, _ in self._either.poll(0))

    def is_busy(self) -> bool:
        return backlog(self._socket.fileno()) > 0

    def check(self) -> str:
        return self._problem


def _is_broadcast(place: tuple[str, int]) -> bool:
    """Ask the kernel, which refuses a broadcast address to a plain socket. Nothing is sent."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        try:
            probe.connect(place)
        except PermissionError:
            return True
    return False


class _TcpPort(_SocketPort):
    def __init__(self, address: Address) -> None:
        place = address.address, address.port
        if address.via == "tcp":
            self._socket = socket.create_connection(place, _CONNECT)
        else:
            with socket.create_server(place) as server:
                server.settimeout(_CONNECT)
                self._socket = server.accept()[0]
        self._socket.setblocking(False)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, _DEAD_PEER)

    def is_busy(self) -> bool:
        return backlog(self.fileno()) > 512  # this counts what is sent and not yet acknowledged


def open_port(address: Address) -> Port:
    """Open a port, or raise OSError. This may take a few seconds."""
    if address.via == "serial":
        return _SerialPort(address)
    if address.via == "udpbcast":
        return _BroadcastPort(address)
    return _TcpPort(address) if address.via.startswith("tcp") else _UdpPort(address)
