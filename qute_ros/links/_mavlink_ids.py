"""The MAVLink ids that a link speaks under, which are never those of a vehicle.

A ground station takes any message of a system as a sign that its vehicle is in contact. So a swarm
is one system of its own, and each drone is a component of it. Their ids must differ, since a router
sends nothing back to where it has heard the sender.
"""

from __future__ import annotations

from qute_ros.links._address import Address

# Vehicles are numbered from 1 up. From 250 up are ground stations.
_SYSTEMS = range(249, 0, -1)
# MAVLink keeps components 25 to 99 for private use.
_DRONE_COMPONENTS = range(25, 99)
_LISTENER_COMPONENT = 99
_COMPONENT_OF_A_VEHICLE = 65  # where the user gives the drone's own vehicle as the system


class MavlinkIds:
    """One link's ids. It moves to another system if it hears someone else use its own."""

    def __init__(self, address: Address, sender: int | None) -> None:
        self._given_system = address.system
        self._taken: set[int] = set()
        self._place = 0  # among the free systems
        if address.component:
            self.component = address.component
            self._place = 0 if sender is None else sender + 1
        elif sender is None:
            self.component = _LISTENER_COMPONENT
        elif address.system:
            self.component = _COMPONENT_OF_A_VEHICLE
        else:
            self._place, number = divmod(sender, len(_DRONE_COMPONENTS))
            self.component = _DRONE_COMPONENTS[number]
        self.system = self._choose()

    def avoid(self, system: int) -> None:
        """Note that this system belongs to someone else."""
        if system not in self._taken:
            self._taken.add(system)
            if system == self.system:
                self.system = self._choose()

    def _choose(self) -> int:
        if self._given_system:
            return self._given_system
        free = [system for system in _SYSTEMS if system not in self._taken] or _SYSTEMS
        return free[self._place % len(free)]
