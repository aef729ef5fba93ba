"""Real radios, with no ROS: UDP, and MAVLink over a serial port or a socket."""

from qute_ros.links._address import LINK_HELP, Address, is_link, parse_link
from qute_ros.links._discovery import keep_ros_on_host, middleware
from qute_ros.links._fastdds import is_fastdds_3, turn_type_lookup_off
from qute_ros.links._fit import LinkFit, link_fit
from qute_ros.links._link import Link
from qute_ros.links._senders import Senders
from qute_ros.links._silence import likely_causes, silence_warning

__all__ = [
    "LINK_HELP",
    "Address",
    "Link",
    "LinkFit",
    "Senders",
    "is_fastdds_3",
    "is_link",
    "keep_ros_on_host",
    "likely_causes",
    "link_fit",
    "middleware",
    "parse_link",
    "silence_warning",
    "turn_type_lookup_off",
]
