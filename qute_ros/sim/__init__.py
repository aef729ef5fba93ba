"""A whole swarm in one process, with no ROS: the Agents that fly, in a simulated world."""

from qute_ros.sim._find_scores import estimate_finds, score_finds
from qute_ros.sim._monte_carlo import (
    estimate,
    estimates,
    require_truth,
    run_trials,
    score_runs,
    simulate,
)
from qute_ros.sim._motion import PointMasses
from qute_ros.sim._pilot import Pilot, is_piloted
from qute_ros.sim._radio import RadioNetwork
from qute_ros.sim._scatter import scattered
from qute_ros.sim._scene import Scene, SceneReading
from qute_ros.sim._sensitivity import predict_sensitivity
from qute_ros.sim._swarm import Swarm, make_scene
from qute_ros.sim._sweep import SETTINGS, sweep_missions

# Their earlier names, which still import.
Bodies = PointMasses
Medium = RadioNetwork
Reading = SceneReading
foresee = predict_sensitivity

__all__ = [
    "SETTINGS",
    "Bodies",
    "Medium",
    "Pilot",
    "PointMasses",
    "RadioNetwork",
    "Reading",
    "Scene",
    "SceneReading",
    "Swarm",
    "estimate",
    "estimate_finds",
    "estimates",
    "foresee",
    "is_piloted",
    "make_scene",
    "predict_sensitivity",
    "require_truth",
    "run_trials",
    "scattered",
    "score_finds",
    "score_runs",
    "simulate",
    "sweep_missions",
]
