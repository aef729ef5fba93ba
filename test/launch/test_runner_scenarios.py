"""The launch scenarios through the process runner, which needs no `launch`."""

import contextlib

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run the tests under scripts/with-ros")

import scenarios

from qute_ros.bringup._network import Domain
from qute_ros.bringup._plan import SHARED_TOPIC, drone_parameters, hardware_drone, plan_swarm
from qute_ros.bringup._runner import Runner
from qute_ros.mission import load_mission

pytestmark = pytest.mark.ros


def fly(tests, processes, env, domain, folder):
    """Run the processes round a class of tests, then check how each exited."""
    tests.connect(domain.number, folder)
    with contextlib.closing(tests.probe), Runner(processes, env) as runner:
        yield
    domain.release()
    statuses = {name: child.returncode for name, child in runner.children.items()}
    scenarios.assert_clean_exits(statuses, len(processes))


@pytest.fixture(scope="class")
def swarm(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("swarm")
    plan = plan_swarm(load_mission(scenarios.FERRY), out=folder)
    yield from fly(request.cls, plan.processes, plan.env, plan.domain, folder)


@pytest.fixture(scope="class")
def pair(request, tmp_path_factory):
    folder, mission = tmp_path_factory.mktemp("pair"), load_mission(scenarios.PAIR)
    drones = [
        drone_parameters(mission, name, scenarios.PAIR_FLIGHT, state_dir=str(folder))
        for name in ("left", "right")
    ]
    processes = [hardware_drone(parameters, SHARED_TOPIC, folder) for parameters in drones]
    domain = Domain()
    env = scenarios.environment(domain.number, folder)
    yield from fly(request.cls, processes, env, domain, folder)


@pytest.mark.usefixtures("swarm")
class TestSwarm(scenarios.SwarmScenarios):
    pass


@pytest.mark.usefixtures("pair")
class TestPair(scenarios.PairScenarios):
    pass
