"""The keys that say how to read a recorded log."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from qute_ros.mission._keys import key
from qute_ros.tables import DateOrder, FilePath


@dataclass(frozen=True, kw_only=True)
class FileSpec:
    """How to read one file."""

    names: tuple[str, ...] = key(
        "A name for each column of a table, in order, in place of any header.", ()
    )
    time: str | None = key("The time column. Default: found by its name.", None)
    source: str | None = key("The column that names the drone. Default: found by its name.", None)
    position: tuple[str, str] | None = key(
        "The x and y columns, or latitude and longitude in either order. Default: found by name.",
        None,
    )
    position_unit: Literal["metres", "degrees"] | None = key(
        "What those hold. Default: told from their names, or from lying near the origin.", None
    )
    dates: DateOrder | None = key("How to read 01/02/2026, where the file does not show.", None)
    time_scale: float = key(
        "Seconds in one unit of the time column, if neither its dates nor its name say.",
        1.0,
        least=1e-12,
        most=1e9,
    )
    time_offset: float | None = key(
        "Seconds to add to the times of the readings, to put them on the clock of a track that is "
        "in another file.",
        None,
        least=-1e10,
        most=1e10,
    )


@dataclass(frozen=True, kw_only=True)
class LogSpec(FileSpec):
    """How to read the logs given with --log."""

    label: str | None = key("The optional truth column, used only for scoring.", None)
    wind_speed: str | None = key("The column with the wind's speed, in m/s.", None)
    wind_direction: str | None = key(
        "The column with where the wind comes from, in degrees clockwise from north.", None
    )
    files: dict[str, FileSpec] = key(
        "Keys that hold for some files only, by a file's name or a pattern such as gas*.csv.", {}
    )

    def __post_init__(self) -> None:
        if self.wind_speed and not self.wind_direction:
            raise ValueError("wind_speed needs `wind_direction`")
        if not all(Path(pattern).parts for pattern in self.files):
            raise ValueError("each entry of `files` needs a file's name")

    def for_file(self, path: FilePath) -> LogSpec:
        """Return the keys for one file: the shared ones, changed by each entry that it matches."""
        spec, defaults = self, vars(FileSpec())
        for pattern, own in self.files.items():
            if Path(path).absolute().match(pattern):
                given = {name: v for name, v in vars(own).items() if v != defaults[name]}
                spec = dataclasses.replace(spec, **given)
        return spec
