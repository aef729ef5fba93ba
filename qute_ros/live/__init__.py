"""The live map: a server that follows a run's log, and keeps the report's page up to date.

It runs in a process of its own and only reads the log, so no browser can hold up the monitor.
"""

from qute_ros.live._address import Address, free_address, parse_address
from qute_ros.live._process import serving

__all__ = ["Address", "free_address", "parse_address", "serving"]
