"""A whole swarm in one process, with no ROS: the Agents that fly, in a simulated world."""

from qute_ros.sim._monte_carlo import simulate

__all__ = ["simulate"]
