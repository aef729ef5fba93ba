"""Real radios, with no ROS: UDP broadcast, and MAVLink over a serial port or a socket."""

from qute_ros.links._address import LINK_HELP, Address, is_link, parse_link
from qute_ros.links._discovery import keep_ros_on_host, middleware
from qute_ros.links._fit import LinkFit, link_fit
from qute_ros.links._link import Link

__all__ = [
    "LINK_HELP",
    "Address",
    "Link",
    "LinkFit",
    "is_link",
    "keep_ros_on_host",
    "link_fit",
    "middleware",
    "parse_link",
]
