"""A radio that a thread of its own looks after, so that no caller ever waits for it."""

from __future__ import annotations

import contextlib
import os
import selectors
import socket
import threading
import time
from collections import Counter, deque
from collections.abc import Callable
from typing import TYPE_CHECKING

from qute_ros.links._address import Address, parse_link
from qute_ros.links._mavlink_ids import MavlinkIds

if TYPE_CHECKING:
    from qute_ros.links._transport import Transport

_COUNTS = ("bytes sent", "packets sent", "packets not sent", "stray bytes", "other messages")
_MAVLINK_COUNTS = ("MAVLink 1 messages", "signed messages", "other tunnels")  # among the others
_OUTBOX = 4  # frames for each drone: a tick's packet and a greeting
_FRESH = 0.5  # seconds that one may wait
_INBOX = 4096  # frames
_ECHOES = 64  # sent frames that are remembered, for each drone
_MAINTAIN = 0.25  # seconds between checks of the connection
_RETRY = 0.5  # seconds before it is opened again
_POLL = 0.005  # seconds between tries to send
_REST = 0.001  # after each read, so that a flood leaves the interpreter to the ticks


class Link:
    """Carries frames, and keeps opening its radio until it is closed.

    A frame that cannot go soon is dropped: the protocol repeats whatever is still news.
    `sender` is the drone's id, or None for one that only listens. `on_frame` is called, in the
    link's thread, with each frame that arrives; without it they wait for `receive`. `drones` is
    the number that share it.

    Attributes:
        counts: Bytes and packets so far. "bytes sent" includes the link's headers.
        name: Where it sends now.
        problem: What an operator should know now, or "".
    """

    def __init__(
        self,
        address: Address | str,
        sender: int | None = None,
        on_frame: Callable[[bytes], None] | None = None,
        drones: int = 1,
    ) -> None:
        self.address = parse_link(address) if isinstance(address, str) else address
        self.address.require()
        self.counts = Counter(dict.fromkeys(_COUNTS, 0))
        if self.address.kind == "mavlink":
            self.counts.update(dict.fromkeys(_MAVLINK_COUNTS, 0))
        self.name = ""
        self.problem = ""
        self._open = _opener(self.address, self.counts, sender)
        self._inbox: deque[bytes] = deque(maxlen=_INBOX)
        self._outbox: deque[tuple[float, bytes]] = deque()
        self._outbox_limit = drones * _OUTBOX
        self._sent: deque[bytes] = deque(maxlen=drones * _ECHOES)  # a broadcast comes back
        self._on_frame = on_frame or self._inbox.append
        self._lock = threading.Lock()
        self._closed = threading.Event()
        self._free_at = 0.0  # when the radio will have sent the last frame
        self._wake_reader, self._wake_writer = socket.socketpair()
        self._wake_writer.setblocking(False)
        self._thread = threading.Thread(target=self._run, name="link", daemon=True)
        self._thread.start()

    def __enter__(self) -> Link:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def send(self, frame: bytes) -> None:
        """Send a frame soon, or not at all."""
        with self._lock:
            if len(frame) > self.address.frame_bytes:
                self.counts["packets not sent"] += 1
                return
            self._outbox.append((time.monotonic(), frame))
            if len(self._outbox) > self._outbox_limit:
                self._outbox.popleft()
                self.counts["packets not sent"] += 1
        self._wake()

    def receive(self) -> list[bytes]:
        """Return the frames that have come since the last call."""
        return [self._inbox.popleft() for _ in range(len(self._inbox))]

    def close(self) -> None:
        """Stop, and let go of the radio."""
        self._closed.set()
        self._wake()
        self._thread.join(_RETRY)  # it may be connecting, and then ends by itself
        self._wake_writer.close()

    def _wake(self) -> None:
        with contextlib.suppress(OSError):
            self._wake_writer.send(b"!")

    def _run(self) -> None:
        with self._wake_reader:
            try:
                while not self._closed.is_set():
                    try:
                        with contextlib.closing(self._open()) as transport:
                            self._serve(transport)
                    except OSError as error:
                        self.name = ""
                        self.problem = (
                            f"cannot use {self.address.text}: {_why(error)}. Trying again"
                        )
                        self._closed.wait(_RETRY)
            except Exception as error:
                self.name = ""
                self.problem = f"the link has stopped: {error!r}"
                raise

    def _serve(self, transport: Transport) -> None:
        maintain_at = 0.0
        with selectors.DefaultSelector() as selector:
            selector.register(transport, selectors.EVENT_READ)
            selector.register(self._wake_reader, selectors.EVENT_READ)
            while not self._closed.is_set():
                if time.monotonic() >= maintain_at:
                    transport.maintain()
                    self.name, self.problem = transport.name, transport.problem
                    maintain_at = time.monotonic() + _MAINTAIN
                self._write(transport)
                for key, _ in selector.select(_POLL if self._outbox else _MAINTAIN):
                    if key.fileobj is self._wake_reader:
                        self._wake_reader.recv(4096)
                        continue
                    for frame in transport.read():
                        if frame not in self._sent:
                            self._on_frame(frame)
                    time.sleep(_REST)

    def _write(self, transport: Transport) -> None:
        while self._outbox:
            now = time.monotonic()
            is_free = now >= self._free_at and not transport.is_busy()
            with self._lock:
                is_stale = now - self._outbox[0][0] > _FRESH
                if not (is_free or is_stale):
                    return
                _, frame = self._outbox.popleft()
            size = 0 if is_stale else transport.write(frame)
            if size:
                self._sent.append(frame)
                if rate := self.address.bytes_per_second:  # what lies past the port is unseen
                    self._free_at = now + size / rate
            with self._lock:
                self.counts["packets sent" if size else "packets not sent"] += 1


def _opener(address: Address, counts: Counter[str], sender: int | None) -> Callable[[], Transport]:
    """Import only the kind that is used: they need Linux, and MAVLink an extra."""
    if address.peers:
        from qute_ros.links._udp_peers import PeersTransport

        return lambda: PeersTransport(address, counts)
    if address.kind == "udp":
        from qute_ros.links._udp import UdpTransport

        return lambda: UdpTransport(address, counts)
    from qute_ros.links._mavlink import MavlinkTransport

    ids = MavlinkIds(address, sender)  # which outlive each connection
    return lambda: MavlinkTransport(address, counts, ids, listens=sender is None)


def _why(error: OSError) -> str:
    if isinstance(error, TimeoutError):
        return "no one answered"
    if "exclusively lock" in str(error):
        return "another program has it"
    return os.strerror(error.errno) if error.errno and error.errno > 0 else str(error)
