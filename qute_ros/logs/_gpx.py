"""A GPX file's track, as a phone or a GPS writes it. It holds no readings."""

from __future__ import annotations

from typing import Any
from xml.etree import ElementTree

import numpy as np

from qute_ros._errors import InputError
from qute_ros.logs._model import Channel, LogFile, NotInLog, Owner, SensorKeys, Series, Track
from qute_ros.mission import LogSpec, Origin, Position
from qute_ros.tables import WITH_ZONE, FilePath, Numbers, Times, read_bytes

_MOST_BYTES = 400_000_000
_BLOCK = 1 << 16
_TITLE = "the GPX track"
_ONLY_A_TRACK = "a GPX file holds only a track. Give the sensor's own file with another --log"


class GpxFile(LogFile):
    """The points of all its tracks that have a time."""

    def __init__(self, path: FilePath, spec: LogSpec) -> None:
        super().__init__(path, spec)
        points = self._points()
        timed = [point for point in points if point[0]]
        if not timed:
            raise InputError(path, "it holds no track point with a time. Export a recorded track")
        if len(timed) < len(points):
            self.note("rows", f"{len(points) - len(timed):,} points have no time, and are skipped")
        clock, east, north = Times(), Numbers(), Numbers()
        for column, title, cells in zip(
            (clock, east, north), ("time", "lon", "lat"), zip(*timed, strict=True), strict=True
        ):
            column.path, column.title = path, f"a track point's {title}"
            column.add(cells, [0] * len(cells))
        try:
            times, x, y = clock.seconds(), east.values, north.values
        except InputError as error:
            raise InputError(path, error.args[1]) from None  # no line is known
        self.names_no_zone = clock.kind != WITH_ZONE
        track = Track(times, x, y, (_TITLE, _TITLE), True, _TITLE).checked()
        track = track[np.isfinite(times)]
        self._track = track[np.argsort(track.times, kind="stable")]

    def channels(self, word: str | None = None) -> list[Channel]:
        if word:
            raise NotInLog(self.path, _ONLY_A_TRACK)
        return []

    def readings(self, owner: Owner, sensor: SensorKeys) -> Series:
        raise NotInLog(self.path, _ONLY_A_TRACK)

    def track(self, owner: Owner, position: Position, origin: Origin | None) -> Track:
        return self._track

    def _points(self) -> list[tuple[str, str, str]]:
        """Return the time, longitude and latitude of each point, as far as the file is sound."""
        data = read_bytes(self.path, limit=_MOST_BYTES).lstrip()
        parser: Any = ElementTree.XMLPullParser(["end"])
        points = []
        try:
            for start in range(0, len(data), _BLOCK):
                parser.feed(data[start : start + _BLOCK])
                for _, point in parser.read_events():
                    if point.tag.rpartition("}")[2] == "trkpt":
                        time = point.findtext("{*}time", "").strip()
                        if point.findtext("{*}fix", "").strip() == "none":
                            points.append((time, "", ""))
                        else:
                            points.append((time, point.get("lon", ""), point.get("lat", "")))
                        point.clear()
            parser.close()
        except (ElementTree.ParseError, ValueError, LookupError) as error:
            if not points:
                raise InputError(self.path, f"it cannot be read as GPX: {error}") from None
            self.note("damaged", f"the track breaks off after {points[-1][0]}: {error}")
        return points
