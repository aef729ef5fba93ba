"""What `qute init` makes of a sensor's readings: what it measures, and the test that suits it."""

from __future__ import annotations

import math
import re
from typing import Literal, NamedTuple

import numpy as np

from qute_ros.cli._cell_guess import round_number
from qute_ros.core import fresh
from qute_ros.core.sequential import REACH
from qute_ros.tables import words_of

Kind = Literal["gas", "radiation", "magnetic", "unknown"]

_NAMES: dict[Kind, str] = {  # words in a column's name
    "gas": r"\b(ch 4|methane|c 2 h 6|ethane|[cns]o 2|h 2 s|nh 3|t?voc|gas|pp[mb]v?)\b",
    "radiation": r"\b(cp[sm]|counts?|dos[elg]?|\w?sv(ph)?|\w?gy(ph)?|gamma|geiger)\b",
    "magnetic": r"\b(mag|magnet\w*|tmi|[nuµμ] ?t|(nano|micro)?tesla)\b",
}
_NO_NAME = r"(value|reading|data|signal|sensor|s)( \d+)?"  # one that says nothing of the sensor
_UNIT = re.compile(
    r"[(\[]\s*([^()\[\]]{1,12}?)\s*[)\]]\s*$"
    r"|(?:^|[ _/-])(pp[mbt]|[nuµμ]T|cp[sm]|counts|dBm?|[nuµμm]?(?:Sv|Gy)/h|mS/m|hPa|m?V|degC|°C)$",
    re.IGNORECASE,
)
_WIND = {  # the words of a column's name, and the units that the mission's key takes
    "wind_direction": ("wind ?(from|dir|direction)|w ?d|w ?dir", "deg|degrees"),
    "wind_speed": ("wind ?(speed|spd)|w ?s|w ?spd", "m ?s|mps"),
}
_AMBIENT_METHANE = (1.7, 2.6)  # ppm
_EARTHS_FIELD = (22_000, 67_000)  # nT
_NOISES = 5  # times the noise: the least rise that one pass can tell from it, and so rule out
# A plume can be traced only with the wind. A buried dipole has lobes of both signs, so is no point.
_SOURCES = {"gas": "local", "radiation": "point", "magnetic": "local", "unknown": None}
# Cells across the widest signal worth seeking. A point source is felt for three or four times the
# sensor's height on each side, and a height is about a cell. A plume goes on widening downwind.
_WIDTHS = {"gas": 16, "radiation": 8, "magnetic": 8, "unknown": 8}


class SensorGuess(NamedTuple):
    """A sensor's usual level and noise, and the settings that suit it."""

    kind: Kind
    unit: str
    level: float
    noise: float
    rise: str
    side: str
    source: str | None  # how its signal spreads, if that is known

    def width(self, cell: float, extent: float) -> float | None:
        """Return the metres across the widest signal to seek, on a map that is `extent` long."""
        cells = min(_WIDTHS[self.kind], math.floor(extent / cell / 2))  # with ground beside it
        return float(f"{cells * cell:.12g}") if cells > REACH else None


def guess_sensor(name: str, values: np.ndarray, *, has_wind: bool = False) -> SensorGuess:
    """Guess from a column's name and readings. `has_wind` says whether the log has the wind too."""
    values = values[fresh(values)]
    level = float(np.median(values))
    steps = np.abs(np.diff(values))
    noise = float(np.percentile(steps, 68)) / math.sqrt(2) if len(steps) else 0.0
    noise = noise or float(values.std())

    words = " ".join(words_of(name))
    named = (kind for kind, pattern in _NAMES.items() if re.search(pattern, words))
    kind: Kind = next(named, "unknown")
    unit = _unit_in(name)
    if kind == "unknown" and not unit:
        kind, unit = _kind_of_readings(values, level, noise)
    if kind == "unknown" and has_wind and re.fullmatch(_NO_NAME, words):
        kind = "gas"

    is_whole = bool((values % 1 == 0).all())
    from_noise = f"{round_number(_NOISES * noise or 1):g}"
    if kind == "radiation" and level > 0:
        rise, side = "20%", "upper"  # rock and height change the counts by that much
    elif kind == "radiation":
        rise, side = f"{round_number(2 * noise or 1):g}", "upper"
    elif kind != "magnetic" and is_whole and level > 1000 and not unit:
        # A converter's raw counts drift by far more than their noise, and may go either way.
        rise, side = f"{round_number(max(level / 200, _NOISES * noise)):g}", "both"
    elif kind == "gas" and level > 10 * noise:
        rise, side = "2%", "upper"  # of what is always in the air
    elif kind == "gas":
        rise, side = from_noise, "upper"
    else:
        rise, side = from_noise, "both"
    source = "plume" if kind == "gas" and has_wind else _SOURCES[kind]
    return SensorGuess(kind, unit, level, noise, rise, side, source)


def _unit_in(name: str) -> str:
    found = _UNIT.search(name)
    return (found[1] or found[2]) if found else ""


def _kind_of_readings(values: np.ndarray, level: float, noise: float) -> tuple[Kind, str]:
    """Return the kind and the unit of the few quantities that their numbers alone give away."""
    lowest, highest = _AMBIENT_METHANE
    is_whole = bool((values % 1 == 0).all())
    if is_whole and values.min() >= 0 and level > 0 and noise**2 > level / 3:  # as Poisson's is
        return "radiation", "counts"
    if _EARTHS_FIELD[0] < level < _EARTHS_FIELD[1]:
        return "magnetic", "nT"
    if not is_whole and lowest < values.min() and level < highest and noise < level / 50:
        return "gas", "ppm"
    return "unknown", ""


def wind_columns(names: list[str]) -> dict[str, str]:
    """Return the mission's `log` keys for a table's wind, if it plainly has one."""
    spelt = {name: " ".join(words_of(name)) for name in names}
    keys = {}
    for key, (stem, unit) in _WIND.items():
        pattern = rf"(true )?({stem})( corr| corrected)?( ({unit}))?"
        matches = [name for name, words in spelt.items() if re.fullmatch(pattern, words)]
        if len(matches) == 1:
            keys[key] = matches[0]
    return keys if "wind_direction" in keys else {}
