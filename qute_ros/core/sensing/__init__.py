"""From a reading to a p-value: the *observe* step of the tick.

A reading is given a cell (`Locator`), screened (`SensorStream`), and weighed by its sensor's test
(`Evidence`) on a stake from the drone's `Purse`. `OwnTests` holds one drone's streams.
"""

from ._clearance import MIDDLE, Doubt, Limits, shown_at
from ._evidence import Evidence
from ._held import fresh
from ._jumps import JumpGuard
from ._locator import UNPLACED, Locator, Placed, Pose, Sample
from ._own_tests import OwnTests, Results, Tested
from ._placeholders import without_placeholders
from ._restarts import XYZ, FrameGuard, FrameState
from ._sensitivity import CHANNEL_PASS, DEAF, Sensitivity, sensitivity
from ._stakes import MOST_SPENT, Pool, Purse
from ._stream import SKIP_CAUSES, Grid, RawReading, Sensor, SensorStream

__all__ = [
    "CHANNEL_PASS",
    "DEAF",
    "MIDDLE",
    "MOST_SPENT",
    "SKIP_CAUSES",
    "UNPLACED",
    "XYZ",
    "Doubt",
    "Evidence",
    "FrameGuard",
    "FrameState",
    "Grid",
    "JumpGuard",
    "Limits",
    "Locator",
    "OwnTests",
    "Placed",
    "Pool",
    "Pose",
    "Purse",
    "RawReading",
    "Results",
    "Sample",
    "Sensitivity",
    "Sensor",
    "SensorStream",
    "Tested",
    "fresh",
    "sensitivity",
    "shown_at",
    "without_placeholders",
]
