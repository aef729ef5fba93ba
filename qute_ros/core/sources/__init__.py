"""From finds to sources: where each lies, how strong it is, and which clears it puts in doubt.

The tick only adds readings to the `Tracks`. All else runs beside it, when someone asks.
"""

from ._clears import blind_distance, without_sources, without_unsampled_plumes
from ._excess import excess_of
from ._findings import Clues, Findings
from ._site import SignalModel, Site, Spread, Vector, wind_direction, wind_velocity
from ._source import Source
from ._track import TRACK, TrackPoint, Tracks, as_track

__all__ = [
    "TRACK",
    "Clues",
    "Findings",
    "SignalModel",
    "Site",
    "Source",
    "Spread",
    "TrackPoint",
    "Tracks",
    "Vector",
    "as_track",
    "blind_distance",
    "excess_of",
    "wind_direction",
    "wind_velocity",
    "without_sources",
    "without_unsampled_plumes",
]
