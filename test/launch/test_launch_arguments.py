"""The launch files inside someone else's bringup: what their nodes would be started with."""

import signal
from pathlib import Path

import pytest
import yaml

pytest.importorskip("launch_ros", reason="needs launch_ros, which the ROS wheels lack")

from launch import LaunchDescription, LaunchDescriptionSource, LaunchService
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    GroupAction,
    IncludeLaunchDescription,
    OpaqueFunction,
)
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.logging import get_logger
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import PushRosNamespace

from qute_ros.bringup.launching import _arguments

pytestmark = pytest.mark.ros
HERE = Path(__file__).parent
PAIR = {"mission": str(HERE / "pair.yaml"), "drone": "left", "flight": "007"}


def ours(file="drone", **arguments):
    source = PythonLaunchDescriptionSource(str(HERE.parents[1] / "launch" / f"{file}.launch.py"))
    given = (PAIR if file == "drone" else {}) | arguments
    return IncludeLaunchDescription(source, launch_arguments=given.items())


def theirs(*entities, **arguments):
    source = LaunchDescriptionSource(LaunchDescription(entities))
    return IncludeLaunchDescription(source, launch_arguments=arguments.items())


def declares(**defaults):
    return [DeclareLaunchArgument(name, default_value=value) for name, value in defaults.items()]


@pytest.fixture
def launched(monkeypatch, tmp_path):
    """Run a bringup in the real launch, up to the command lines that it would start."""
    commands = []

    def note(process, context):
        process.prepare(context)
        commands.append(process.process_details["cmd"])

    monkeypatch.setenv("ROS_LOG_DIR", str(tmp_path))
    monkeypatch.setattr(ExecuteProcess, "execute", note)
    on_term = signal.getsignal(signal.SIGTERM)

    def run(bringup, argv=()):
        service = LaunchService(argv=list(argv), noninteractive=True)
        service.include_launch_description(LaunchDescription([bringup]))
        assert service.run() == 0
        return commands

    yield run
    signal.signal(signal.SIGTERM, on_term)


def parameters(command):
    path = command[command.index("--params-file") + 1]
    return yaml.safe_load(Path(path).read_text())["/**"]["ros__parameters"]


MAVROS = {"namespace": "mavros", "topic": "/image", "link": "base_link", "use_sim_time": "false"}
MAVROS |= {"autostart": "true"}


@pytest.mark.parametrize(
    ("bringup", "namespace"),
    [
        (lambda: theirs(theirs(*declares(**MAVROS)), ours()), "/left"),
        (
            lambda: theirs(theirs(**MAVROS), GroupAction([PushRosNamespace("left"), ours()])),
            "/left",
        ),
        (lambda: theirs(*declares(namespace="mavros"), ours(), namespace="px4"), "/left"),
        (
            lambda: theirs(theirs(**MAVROS), OpaqueFunction(function=lambda _: [ours()])),
            "/left",
        ),
        (lambda: ours(namespace="uav1"), "/uav1"),
        (lambda: theirs(ours(), namespace="uav1"), "/uav1"),
        (lambda: theirs(theirs(**MAVROS), ours(namespace="mavros")), "/mavros"),
        (
            lambda: theirs(
                *declares(namespace="a"), ours(namespace=LaunchConfiguration("namespace"))
            ),
            "/a",
        ),
    ],
)
def test_it_takes_and_passes_on_only_what_was_meant_for_it(launched, bringup, namespace):
    (command,) = launched(bringup())
    assert f"__ns:={namespace}" in command
    assert "prank_out:=/prank" in command
    assert parameters(command) == PAIR


def test_what_is_given_is_passed_on_even_if_it_is_the_default(launched, tmp_path):
    (key := tmp_path / "key").write_text("0123456789abcdef")
    inner = ours(link="udp:lo", autostart="true", use_sim_time="false")
    (command,) = launched(theirs(*declares(key_file=str(key)), inner))
    given = {"key_file": str(key), "link": "udp:lo", "autostart": True, "use_sim_time": False}
    assert parameters(command) == PAIR | given
    assert not [word for word in command if "prank" in word]


def test_a_topic_that_the_bringup_itself_sets_is_still_inherited(launched):
    (command,) = launched(theirs(GroupAction([ours()], launch_configurations={"topic": "/air"})))
    assert "prank_out:=/air" in command


def test_its_defaults_do_not_reach_a_later_file(launched):
    seen = {}
    look = OpaqueFunction(function=lambda context: seen.update(context.launch_configurations))
    launched(theirs(ours(), theirs(*declares(**MAVROS), look)))
    assert seen.items() >= MAVROS.items()


def test_it_warns_if_launchs_call_stack_has_changed(launched, monkeypatch):
    warnings = []
    monkeypatch.setattr(_arguments, "_VISITOR", "renamed")
    monkeypatch.setattr(get_logger("qute"), "warning", warnings.append)
    (command,) = launched(ours(namespace="uav1"))
    assert "__ns:=/uav1" in command
    assert "cannot tell whether `namespace` is another file's" in warnings[0]


def test_log_repeats(launched, mission_file, tmp_path):
    mission = mission_file("drones: {a: , b: }\ndefaults: {sensors: {s: {test: {type: gaussian}}}}")
    logs = [tmp_path / f"{name}.csv" for name in "ab"]
    for log in logs:
        log.write_text("time,s\n0,1\n1,2\n")
    swarm = ours("swarm", mission=str(mission), log=str(logs[-1]), out=str(tmp_path / "out"))
    world = launched(swarm, [f"log:={log}" for log in logs])[0]
    assert yaml.safe_load(parameters(world)["log"]) == list(map(str, logs))
