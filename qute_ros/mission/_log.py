"""The keys that say how to read a recorded log."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from qute_ros.mission._keys import key
from qute_ros.tables import DateOrder


@dataclass(frozen=True, kw_only=True)
class LogSpec:
    """How to read the log given with --log."""

    time: str | None = key("The time column. Default: found by its name.", None)
    source: str | None = key("The column that names the drone. Default: found by its name.", None)
    label: str | None = key("The optional truth column, used only for scoring.", None)
    position: tuple[str, str] | None = key(
        "The x and y columns, or latitude and longitude in either order. Default: found by name.",
        None,
    )
    position_unit: Literal["metres", "degrees"] | None = key(
        "What those hold. Default: told from their names, or from lying near the origin.", None
    )
    wind_speed: str | None = key("The column with the wind's speed, in m/s.", None)
    wind_direction: str | None = key(
        "The column with where the wind comes from, in degrees clockwise from north.", None
    )
    dates: DateOrder | None = key("How to read 01/02/2026, where the file does not show.", None)
    time_scale: float = key(
        "Seconds in one unit of the time column, if neither its dates nor its name say.",
        1.0,
        least=1e-12,
        most=1e9,
    )

    def __post_init__(self) -> None:
        if self.wind_speed and not self.wind_direction:
            raise ValueError("wind_speed needs `wind_direction`")
