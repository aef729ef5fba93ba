"""The demo in Gazebo Classic under launch_testing. The assertions are in gazebo_scenarios.py."""

import shutil
import sys
import tempfile
import unittest
from pathlib import Path

import pytest

pytest.importorskip("launch_ros", reason="needs launch_ros, which the ROS wheels lack")
pytest.importorskip("launch_testing", reason="needs launch_testing")
sys.path[:0] = map(str, Path(__file__).parents[:2])  # as pytest does, but launch_test does not

import gazebo_scenarios
import launch_testing
import scenarios
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch.substitutions import PathJoinSubstitution
from launch_ros.substitutions import FindPackageShare
from launch_testing.actions import ReadyToTest

from qute_ros.bringup._network import Domain


@pytest.mark.ros
@pytest.mark.gazebo
@pytest.mark.launch_test
@unittest.skipUnless(shutil.which("gzserver"), "needs Gazebo Classic: use scripts/with-gazebo")
def generate_test_description():
    folder, domain = tempfile.TemporaryDirectory(), Domain()
    domain.release()  # for the launch file to claim
    arguments = {
        "mission": gazebo_scenarios.DEMO,
        "sim": "gazebo-classic",
        "out": folder.name,
        "domain": domain.number,
    }
    swarm = IncludeLaunchDescription(
        PathJoinSubstitution([FindPackageShare("qute_ros"), "launch", "swarm.launch.py"]),
        launch_arguments=[(name, str(value)) for name, value in arguments.items()],
    )
    flight = gazebo_scenarios.Flight(Path(folder.name))
    context = {"flight": flight, "domain": domain, "folder": folder}
    return LaunchDescription([swarm, ReadyToTest()]), context


class TestFlight(unittest.TestCase):
    def test_the_mission_runs_to_its_end_and_pauses_with_gazebo(self, flight, domain):
        gazebo_scenarios.fly(flight, domain.number)


@launch_testing.post_shutdown_test()
class TestLanded(gazebo_scenarios.Landed, unittest.TestCase):
    @classmethod
    def setUpClass(cls, flight):
        cls.flight = flight

    def test_every_process_exits_cleanly(self, proc_info):
        statuses = {process.process_name: process.returncode for process in proc_info}
        scenarios.assert_clean_exits(statuses, gazebo_scenarios.PROCESSES)
