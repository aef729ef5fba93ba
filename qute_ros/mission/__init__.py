"""The mission file: one YAML file that describes a swarm and what it must decide."""

from qute_ros._errors import InputError
from qute_ros.mission._area import Area, Origin
from qute_ros.mission._drone import Drone
from qute_ros.mission._fields import (
    field_names,
    field_reader,
    full_name,
    message_type,
    raw_field_reader,
)
from qute_ros.mission._geo import altitude_of, south_west, to_geographic, to_local
from qute_ros.mission._inputs import make_locator, observe_reading, simulated_wiring
from qute_ros.mission._keys import XY
from qute_ros.mission._load import load_mission
from qute_ros.mission._log import FileSpec, LogSpec
from qute_ros.mission._messages import pose_reader, sample_reader, stamp_reader
from qute_ros.mission._mission import Mission, read_key
from qute_ros.mission._names import check_flight_id, is_topic, new_flight_id
from qute_ros.mission._outline import Drawing
from qute_ros.mission._position import KNOWN_POSITIONS, Position, PositionFields
from qute_ros.mission._radio import CHANNELS, Channel, FadingRadio, RangeRadio, TableRadio
from qute_ros.mission._selection import (
    Selector,
    as_tag,
    may_hold_tags,
    mixed_series,
    name_series,
    nothing_selected,
    same_tag,
    tag_fields,
    take_turns,
)
from qute_ros.mission._spec import SensorSpec
from qute_ros.mission._unused import CAUSES, UnusedReadingsMonitor, jump_concerns, unused_readings
from qute_ros.mission._wind import WindSpec
from qute_ros.mission._world import Fault, Leak, Noise, Plume, Source, Wind

# Their earlier names, which still import.
UnusedWatch = UnusedReadingsMonitor
hand_over = observe_reading

__all__ = [
    "CAUSES",
    "CHANNELS",
    "KNOWN_POSITIONS",
    "XY",
    "Area",
    "Channel",
    "Drawing",
    "Drone",
    "FadingRadio",
    "Fault",
    "FileSpec",
    "InputError",
    "Leak",
    "LogSpec",
    "Mission",
    "Noise",
    "Origin",
    "Plume",
    "Position",
    "PositionFields",
    "RangeRadio",
    "Selector",
    "SensorSpec",
    "Source",
    "TableRadio",
    "UnusedReadingsMonitor",
    "UnusedWatch",
    "Wind",
    "WindSpec",
    "altitude_of",
    "as_tag",
    "check_flight_id",
    "field_names",
    "field_reader",
    "full_name",
    "hand_over",
    "is_topic",
    "jump_concerns",
    "load_mission",
    "make_locator",
    "may_hold_tags",
    "message_type",
    "mixed_series",
    "name_series",
    "new_flight_id",
    "nothing_selected",
    "observe_reading",
    "pose_reader",
    "raw_field_reader",
    "read_key",
    "same_tag",
    "sample_reader",
    "simulated_wiring",
    "south_west",
    "stamp_reader",
    "tag_fields",
    "take_turns",
    "to_geographic",
    "to_local",
    "unused_readings",
]
