"""The method itself, with no ROS, clock or I/O.

>>> from qute_ros.core import bh, p_ranks, qute
>>> p = [0.05, 0.06, 0.05]
>>> p_ranks(p, alpha=0.1).tolist()
[2, 2, 2]
>>> bh(p, alpha=0.1).tolist()
[True, True, True]
>>> qute(p, [[0, 1, 0], [1, 0, 0], [0, 0, 0]], alpha=0.1).tolist()  # node 2 hears nobody
[True, True, False]
"""

from qute_ros.core._agent import Agent, Tick
from qute_ros.core._agreement import Agreement
from qute_ros.core._batch import qute
from qute_ros.core._ranks import bh, p_ranks
from qute_ros.core._sensor import Sensor
from qute_ros.core._wire import Packet
from qute_ros.core.sequential import SequentialTest

__all__ = [
    "Agent",
    "Agreement",
    "Packet",
    "Sensor",
    "SequentialTest",
    "Tick",
    "bh",
    "p_ranks",
    "qute",
]
