"""What a user may choose of a calibration, on a drone or with `qute calibrate`."""

from __future__ import annotations

from dataclasses import dataclass, field

from ._base import SIDE_DOC, SequentialTest, require, require_choice
from ._types import Side

FEWEST_READINGS = 200
_MOST_READINGS = 100_000


@dataclass(frozen=True, kw_only=True)
class AutoSettings(SequentialTest):
    """The keys of `type: auto`."""

    readings: int = field(
        default=1000, metadata={"doc": "Calibrate on this many readings, which must be quiet."}
    )
    side: Side = field(default="both", metadata={"doc": SIDE_DOC})
    difference: bool | None = field(
        default=None,
        metadata={"doc": "Test the steps (true) or the level (false); by default, choose."},
    )
    margin: float | None = field(
        default=None,
        metadata={
            "doc": "How many times wider than recorded the noise may grow; "
            "by default 1 for steady noise and 3 for noise that drifts or comes in bursts."
        },
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        enough = FEWEST_READINGS <= self.readings <= _MOST_READINGS
        require(enough, "readings", f"{FEWEST_READINGS} to {_MOST_READINGS}", self.readings)
        require_choice("side", self.side, Side)
        require(self.margin is None or 1 <= self.margin <= 1000, "margin", "1 to 1000", self.margin)

    @property
    def null(self) -> str:
        what = {None: "level, or steps if it drifts,", False: "level", True: "steps"}
        return (
            f"The sensor stays as in its first {self.readings} readings: the limits that those set "
            f"on its {what[self.difference]} are passed no more often than they allow."
        )
