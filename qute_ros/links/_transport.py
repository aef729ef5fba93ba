"""What a `Link` needs of each kind of radio."""

from __future__ import annotations

import fcntl
import struct
import termios
from typing import Protocol


class Transport(Protocol):
    """An open radio. Only making one may block. Any method may raise OSError, which ends it."""

    name: str  # where it sends now
    problem: str  # what an operator should know, if anything

    def fileno(self) -> int:
        """Return what to wait on for `read`."""

    def read(self) -> list[bytes]:
        """Return the frames that have come."""

    def is_busy(self) -> bool:
        """Say whether a frame written now would wait behind others."""

    def write(self, frame: bytes) -> int:
        """Send a frame, and return the bytes that it took on one radio, or 0 if it did not go."""

    def maintain(self) -> None:
        """Look after the connection. This is called a few times a second."""

    def close(self) -> None:
        """Let go of the device."""


def backlog(descriptor: int) -> int:
    """Return the bytes that the kernel still holds for a terminal or a socket, if it says."""
    try:
        return struct.unpack("i", fcntl.ioctl(descriptor, termios.TIOCOUTQ, bytes(4)))[0]
    except OSError:
        return 0
