"""Recorded readings, from a user's tables and bags to a mission's sensors."""

from qute_ros.logs._bag import Bag
from qute_ros.logs._bag_series import (
    bag_channels,
    bag_fields,
    bag_track,
    find_fields,
    position_topics,
)
from qute_ros.logs._formats import is_bag
from qute_ros.logs._matching import Logs, logs_parameter
from qute_ros.logs._overview import DroneOverview, overview
from qute_ros.logs._recording import START, Recording, load_recording
from qute_ros.logs._table_log import Series, read_log
from qute_ros.logs._table_names import in_degrees, in_metres

__all__ = [
    "START",
    "Bag",
    "DroneOverview",
    "Logs",
    "Recording",
    "Series",
    "bag_channels",
    "bag_fields",
    "bag_track",
    "find_fields",
    "in_degrees",
    "in_metres",
    "is_bag",
    "load_recording",
    "logs_parameter",
    "overview",
    "position_topics",
    "read_log",
]
