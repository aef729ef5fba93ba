"""Drones that die at the time which the mission gives them."""

from __future__ import annotations

from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from rclpy.client import Client
from rclpy.node import Node

from qute_ros.mission import Drone, Mission

_ROUNDING = 1e-9  # seconds


def has_failed(drone: Drone, time: float) -> bool:
    """Say whether a drone is dead at this mission time."""
    return drone.flight.fails is not None and time >= drone.flight.fails - _ROUNDING


class Failures:
    """Silences a drone's node by shutting it down. Its process may hold other drones, and stays."""

    def __init__(self, node: Node, mission: Mission) -> None:
        self.failed: set[int] = set()
        self._drones = mission.drones
        self._clients: dict[int, Client] = {
            i: node.create_client(ChangeState, f"{drone.name}/qute/change_state")
            for i, drone in enumerate(mission.drones)
            if drone.flight.fails is not None
        }

    def unreachable(self) -> list[str]:
        """Name the services that have yet to be found."""
        return [
            client.srv_name for client in self._clients.values() if not client.service_is_ready()
        ]

    def shut_down_due(self, time: float) -> list[int]:
        """Shut down each drone whose time has come, and return those."""
        due = [i for i in self._clients.keys() - self.failed if has_failed(self._drones[i], time)]
        for drone in due:
            # A label names the shutdown from whichever state the node is in.
            request = ChangeState.Request(transition=Transition(label="shutdown"))
            self._clients[drone].call_async(request)
        self.failed.update(due)
        return due
