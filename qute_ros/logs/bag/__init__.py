"""ROS 2 and ROS 1 bags, read with no ROS, and as far as they can be read."""

from qute_ros.logs.bag._file import BagFile
from qute_ros.logs.bag._parts import is_bag

__all__ = ["BagFile", "is_bag"]
