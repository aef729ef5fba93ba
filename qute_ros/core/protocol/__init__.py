"""What drones agree on and say to each other: the *merge* and *broadcast* steps of the tick.

All that differs between wire versions is here, behind `Endpoint` and `EpochClock`.
"""

from ._agreement import MAX_DRONES, MAX_HYPOTHESES, Agreement
from ._endpoint import XY, Endpoint, LinkLimits, OwnState
from ._epochs import EpochClock
from ._looks import Look, Looks, Stage
from ._packet import (
    DEFAULT_PACKET_BYTES,
    DROP_CAUSES,
    MAX_EPOCH,
    MAX_PACKET_BYTES,
    MIN_PACKET_BYTES,
    UDP_BYTES,
    Authenticator,
    Packet,
)
from ._rejections import Rejections
from ._table import NO_IDS, Changes, Entries, RankTable, Update
from ._versions import make_endpoint
from ._wire_v1 import Codec
from ._wire_v2 import LIVES, MIN_NEWS_PACKET_BYTES

__all__ = [
    "DEFAULT_PACKET_BYTES",
    "DROP_CAUSES",
    "LIVES",
    "MAX_DRONES",
    "MAX_EPOCH",
    "MAX_HYPOTHESES",
    "MAX_PACKET_BYTES",
    "MIN_NEWS_PACKET_BYTES",
    "MIN_PACKET_BYTES",
    "NO_IDS",
    "UDP_BYTES",
    "XY",
    "Agreement",
    "Authenticator",
    "Changes",
    "Codec",
    "Endpoint",
    "Entries",
    "EpochClock",
    "LinkLimits",
    "Look",
    "Looks",
    "OwnState",
    "Packet",
    "RankTable",
    "Rejections",
    "Stage",
    "Update",
    "make_endpoint",
]
