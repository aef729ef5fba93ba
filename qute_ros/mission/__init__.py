"""The mission file: one YAML file that describes a swarm and what it must decide."""

from qute_ros._errors import InputError
from qute_ros.mission._load import load_mission
from qute_ros.mission._mission import Mission

__all__ = ["InputError", "Mission", "load_mission"]
