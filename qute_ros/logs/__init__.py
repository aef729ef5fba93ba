"""Recordings, from a user's tables, bags and flight logs to a mission's sensors.

_model.py has the one model of a recording, and each format a folder or a file that yields it.
_sorties.py picks and joins a drone's series, and _placing.py gives each reading its cell.
"""

from qute_ros.logs._channels import channel_names, every_series
from qute_ros.logs._matching import Logs, logs_parameter
from qute_ros.logs._model import Series
from qute_ros.logs._overview import DroneOverview, overview
from qute_ros.logs._recording import START, Recording, load_recording
from qute_ros.logs.table import read_log

__all__ = [
    "START",
    "DroneOverview",
    "Logs",
    "Recording",
    "Series",
    "channel_names",
    "every_series",
    "load_recording",
    "logs_parameter",
    "overview",
    "read_log",
]
