"""The ground station: the monitor and its markers."""

from qute_ros.nodes.ground._listener import ListenerNode
from qute_ros.nodes.ground._monitor import MonitorNode
from qute_ros.nodes.ground._station import GroundStation, MonitorOptions

__all__ = ["GroundStation", "ListenerNode", "MonitorNode", "MonitorOptions"]
