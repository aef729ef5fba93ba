"""What a drone knows of its local frame, on disk: STATE_DIR/FLIGHT/DRONE/frame.json.

With it, a computer that shares the autopilot's battery still notices a swap.
"""

from __future__ import annotations

import contextlib
import json
import math
import os
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

from qute_ros.core import XYZ, FrameState

_VERSION = 1
_BOOT_ID = Path("/proc/sys/kernel/random/boot_id")


class FrameFile:
    """A thread of its own writes the file, so that no tick waits for the disk."""

    def __init__(self, folder: Path, stated_origin: XYZ) -> None:
        self.path = folder / "frame.json"
        self.problem = ""
        self._stated_origin = stated_origin
        self._writer = ThreadPoolExecutor(1, "frame")
        self._writing: Future[None] | None = None
        self._boot = ""  # the steady clock of one boot means nothing in another
        with contextlib.suppress(OSError):
            self._boot = _BOOT_ID.read_text().strip()

    def read(self) -> FrameState:
        """Return what is stored. If that is unusable, the origin is in doubt."""
        fresh = FrameState(self._stated_origin)
        try:
            stored = json.loads(self.path.read_bytes())
            if stored["version"] != _VERSION:
                raise ValueError("another version")
            if _point(stored["stated_origin"]) != self._stated_origin:
                return fresh  # the crew has corrected the mission since
            same_boot = bool(self._boot) and stored["boot"] == self._boot
            return FrameState(
                origin=_point(stored["origin"]),
                last=stored["last"] and _point(stored["last"]),
                last_was_sound=bool(stored["last_was_sound"]),
                stamp=int(stored["stamp"]) if same_boot else 0,
                arrival=float(stored["arrival"]) if same_boot else -math.inf,
                has_flown=bool(stored["has_flown"]),
                in_doubt=bool(stored["in_doubt"]),
                origin_in_place=stored["origin_in_place"] and _point(stored["origin_in_place"]),
            )
        except (FileNotFoundError, NotADirectoryError):
            return fresh
        except (OSError, ValueError, KeyError, TypeError, OverflowError):
            return fresh._replace(has_flown=True, in_doubt=True)

    def write(self, state: FrameState) -> bool:
        """Start to store a state. Return false if the disk is still busy with the last."""
        if self._writing and not self._writing.done():
            return False
        about = {"version": _VERSION, "boot": self._boot, "stated_origin": self._stated_origin}
        self._writing = self._writer.submit(self._replace, json.dumps(about | state._asdict()))
        return True

    def _replace(self, text: str) -> None:
        spare = self.path.with_suffix(".spare")
        try:
            with spare.open("w") as file:
                file.write(text)
                file.flush()
                os.fsync(file.fileno())
            spare.replace(self.path)
            folder = os.open(self.path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)
        except OSError as error:
            self.problem = (
                f"cannot write {self.path} ({error.strerror}), so a battery swap that restarts "
                "this computer would go unnoticed"
            )
        else:
            self.problem = ""


def _point(numbers: Any) -> XYZ:
    x, y, z = map(float, numbers)
    if not math.isfinite(x + y):
        raise ValueError("not a point")
    return x, y, z
