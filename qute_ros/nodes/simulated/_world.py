"""The world node: the sensors and the run's phases, with or without motion and a clock."""

from __future__ import annotations

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from qute_ros.logs import load_recording
from qute_ros.nodes.drone import declare_mission
from qute_ros.nodes.simulated._builtin import BuiltinSimulator
from qute_ros.nodes.simulated._coordinator import RunCoordinator
from qute_ros.nodes.simulated._follower import SimulatorFollower
from qute_ros.sim import make_scene


class WorldNode(Node):
    """With `use_sim_time` it follows another simulator. Without, it is the simulator."""

    def __init__(self) -> None:
        super().__init__("world")
        mission = declare_mission(self)
        about = "A table or bag to replay in place of simulated sensors, or a list of them."
        descriptor = ParameterDescriptor(description=about, read_only=True, dynamic_typing=True)
        given: object = self.declare_parameter("log", "", descriptor).value
        log = [*map(str, given)] if isinstance(given, list) else str(given)
        recording = load_recording(mission, log) if log else None
        if recording:
            for number, concerns in recording.concerns.items():
                for subject, text in concerns.items():
                    self.get_logger().warning(f"{subject}: {text} ({mission.drones[number].name})")
        scene = make_scene(mission, recording)
        self._coordinator = RunCoordinator(self, mission, scene)
        self._driver: SimulatorFollower | BuiltinSimulator
        if self.get_parameter("use_sim_time").value:
            self._driver = SimulatorFollower(self, self._coordinator)
        else:
            self._driver = BuiltinSimulator(self, self._coordinator)

    @property
    def done(self) -> bool:
        """Whether the run is over, and its last word has had time to arrive."""
        return self._coordinator.done


def make_world(_: list[str]) -> list[WorldNode]:
    """Return the node."""
    return [WorldNode()]
