"""The method itself, with no ROS, clock or I/O.

Start at `Agent.tick`. Each folder has one job, and imports only those before it here:

- `fdr`: the paper, and the finds;
- `sequential`: the tests;
- `sensing`: from a reading to a p-value;
- `protocol`: the table and the packets;
- `storage`: the stored state;
- `sources`: where a find comes from;
- `search`: where to look next.

>>> from qute_ros.core import bh, p_ranks, qute
>>> p = [0.05, 0.06, 0.05]
>>> p_ranks(p, alpha=0.1).tolist()
[2, 2, 2]
>>> bh(p, alpha=0.1).tolist()
[True, True, True]
>>> qute(p, [[0, 1, 0], [1, 0, 0], [0, 0, 0]], alpha=0.1).tolist()  # node 2 hears nobody
[True, True, False]
"""

from qute_ros.core._agent import Agent, Tick
from qute_ros.core._status import concerns_of
from qute_ros.core.fdr import (
    GUARANTEES,
    NOBODY,
    Find,
    Layout,
    State,
    Thresholds,
    bh,
    make_finds,
    p_ranks,
    qute,
    rejecters,
)
from qute_ros.core.protocol import (
    DEFAULT_PACKET_BYTES,
    DROP_CAUSES,
    MAX_DRONES,
    MAX_EPOCH,
    MAX_HYPOTHESES,
    MAX_PACKET_BYTES,
    MIN_NEWS_PACKET_BYTES,
    MIN_PACKET_BYTES,
    UDP_BYTES,
    Agreement,
    Authenticator,
    Codec,
    Look,
    Looks,
    Packet,
    Stage,
)
from qute_ros.core.search import Disagreement, Ground, Route, SecondLooks, Suspect
from qute_ros.core.sensing import (
    CHANNEL_PASS,
    DEAF,
    MIDDLE,
    SKIP_CAUSES,
    UNPLACED,
    XYZ,
    Doubt,
    Evidence,
    FrameGuard,
    FrameState,
    Grid,
    JumpGuard,
    Limits,
    Locator,
    Placed,
    Pool,
    Pose,
    Sample,
    Sensitivity,
    Sensor,
    Tested,
    fresh,
    sensitivity,
    shown_at,
    without_placeholders,
)
from qute_ros.core.sequential import UNREADY, SequentialTest
from qute_ros.core.sources import (
    TRACK,
    Clues,
    Findings,
    SignalModel,
    Site,
    Source,
    Spread,
    TrackPoint,
    as_track,
    blind_distance,
    excess_of,
    wind_direction,
    wind_velocity,
    without_sources,
    without_unsampled_plumes,
)
from qute_ros.core.storage import Disk

Seal = Authenticator  # its name in 0.2.0

__all__ = [
    "CHANNEL_PASS",
    "DEAF",
    "DEFAULT_PACKET_BYTES",
    "DROP_CAUSES",
    "GUARANTEES",
    "MAX_DRONES",
    "MAX_EPOCH",
    "MAX_HYPOTHESES",
    "MAX_PACKET_BYTES",
    "MIDDLE",
    "MIN_NEWS_PACKET_BYTES",
    "MIN_PACKET_BYTES",
    "NOBODY",
    "SKIP_CAUSES",
    "TRACK",
    "UDP_BYTES",
    "UNPLACED",
    "UNREADY",
    "XYZ",
    "Agent",
    "Agreement",
    "Authenticator",
    "Clues",
    "Codec",
    "Disagreement",
    "Disk",
    "Doubt",
    "Evidence",
    "Find",
    "Findings",
    "FrameGuard",
    "FrameState",
    "Grid",
    "Ground",
    "JumpGuard",
    "Layout",
    "Limits",
    "Locator",
    "Look",
    "Looks",
    "Packet",
    "Placed",
    "Pool",
    "Pose",
    "Route",
    "Sample",
    "Seal",
    "SecondLooks",
    "Sensitivity",
    "Sensor",
    "SequentialTest",
    "SignalModel",
    "Site",
    "Source",
    "Spread",
    "Stage",
    "State",
    "Suspect",
    "Tested",
    "Thresholds",
    "Tick",
    "TrackPoint",
    "as_track",
    "bh",
    "blind_distance",
    "concerns_of",
    "excess_of",
    "fresh",
    "make_finds",
    "p_ranks",
    "qute",
    "rejecters",
    "sensitivity",
    "shown_at",
    "wind_direction",
    "wind_velocity",
    "without_placeholders",
    "without_sources",
    "without_unsampled_plumes",
]
