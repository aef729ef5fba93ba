"""A drone's parameters and lifecycle, as another's bringup and manager use them."""

import json
import os
import subprocess
import sys

import pytest
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.parameter import Parameter, parameter_value_to_python

from qute_ros.bringup._process import Process

pytestmark = pytest.mark.ros
NODE = [sys.executable, "-m", "qute_ros.nodes", "drone", "--ros-args"]


def test_values_keep_their_meaning_and_no_transition_kills_it(
    field, mission_file, tmp_path, output
):
    mission = mission_file("name: Trial\ndrones: {y: {sensors: {s: {test: {type: gaussian}}}}}")
    (key := tmp_path / "key").write_text("0123456789abcdef")
    (file := tmp_path / "bringup.yaml").write_text(
        f"/y/qute:\n  ros__parameters: {{frame_id: 1.10, key_file: {key}, status_period: 2}}\n"
        "/camera:\n  ros__parameters: {frame_id: 5, link: base_link}\n"
    )
    argv = [*NODE, "-r", "__ns:=/y", "--params-file", str(file)]
    for word in ("drone:=y", "flight:=010", "silence:=10", "start_active:=1"):
        argv += ["-p", word]
    argv += ["-p", f"mission:={mission}", "-p", f"state_dir:={tmp_path}"]
    field.runner.start(Process("y", argv))

    def get(*names):
        values = field.call(GetParameters, "/y/qute/get_parameters", names=names).values
        return [repr(parameter_value_to_python(value)) for value in values]

    def set_silence(value):
        change = [Parameter("silence", value=value).to_parameter_msg()]
        return field.call(SetParameters, "/y/qute/set_parameters", parameters=change).results[0]

    def change(**transition):
        request = {"transition": Transition(**transition)}
        return field.call(ChangeState, "/y/qute/change_state", **request).success

    assert get("drone", "flight", "frame_id") == ["'y'", "'010'", "'1.10'"]
    assert get("silence", "status_period", "start_active") == ["10.0", "2.0", "True"]
    assert [set_silence(value).successful for value in (7.0, 0.0, "long")] == [True, False, False]
    if hasattr(field.node, "add_pre_set_parameters_callback"):
        assert [set_silence(value).successful for value in (7, 0)] == [True, False]
    else:  # Humble cannot convert a whole number, and says so
        assert "DOUBLE" in set_silence(7).reason
    assert get("silence") == ["7.0"]
    assert f"y in flight 010 of mission 'Trial' ({mission}), with the key in {key}" in output()

    assert not any([change(id=3), change(id=1), change(id=200), change(label="activate")])
    assert field.call(GetState, "/y/qute/get_state").current_state.label == "active"
    assert [change(id=4), change(id=4), change(id=3)] == [True, False, True]
    field.ticks("y", 2)


# Declares each parameter of a JSON object, whose values are the defaults, and prints what it got.
# Its own sys.argv has no ROS arguments: only those that ROS is started with may count.
DECLARE = """
import json, sys
import rclpy
from qute_ros._errors import InputError
from qute_ros.nodes.drone._command_line import init_ros
from qute_ros.nodes.drone._parameters import declare

arguments, defaults = json.load(sys.stdin)
init_ros(["program", "--ros-args", *arguments])
node = rclpy.create_node("qute")
values = {}
for name, default in defaults.items():
    try:
        values[name] = declare(node, name, default, "")
    except InputError as error:
        values[name] = str(error)
print(json.dumps(values))
node.destroy_node()
rclpy.shutdown()
"""
TEXTS = ["007", "08", "0x1f", "0x1p2", "1e3", "2026.10", "+5", "-0", "1" * 25, "1_0", "plain"]
TEXTS += ["y", "N", "Off", "TRUE", ".inf", "-.INF", "infinity", "nan", ".NaN"]


def declared(field, arguments, defaults):
    done = subprocess.run(
        [sys.executable, "-c", DECLARE],
        input=json.dumps([arguments, defaults]),
        capture_output=True,
        text=True,
        env=os.environ | field.env,
        timeout=90,
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.splitlines()[-1])


def test_text_is_taken_as_it_was_written_however_it_reaches_ros(field, tmp_path):
    arguments, expected = [], {}
    lines = ["/qute:", "  ros__parameters:"]
    for number, text in enumerate(TEXTS):
        arguments += ["-p", f"other:short{number}:=77", "-p", f"short{number}:={text}"]
        arguments += ["--param", f"qute:long{number}:={text}"]
        lines.append(f"    file{number}: {text}")
        expected |= {f"{way}{number}": text for way in ("short", "long", "file")}
    file = tmp_path / "parameters.yaml"
    file.write_text("\n".join(lines) + "\n")
    arguments += ["--params-file", str(file)]
    assert declared(field, arguments, dict.fromkeys(expected, "")) == expected


def test_a_value_that_could_mean_two_things_is_refused(field):
    arguments = []
    for word in ("twice:=07", "twice:=007", "list:=[1]", "number:=true", "switch:=2", "ten:=010"):
        arguments += ["-p", word]
    defaults = {"twice": "", "list": "", "number": 1.0, "switch": False, "ten": 1.0}
    values = declared(field, arguments, defaults)
    assert values.pop("ten") == 10.0
    for name, message in values.items():
        assert f"parameter {name}" in message
        assert "is not" in message


@pytest.mark.slow
@pytest.mark.parametrize("words", [["--no-such-flag"], ["-p", "no-value"], ["--params-file", "no"]])
def test_bad_ros_arguments_give_no_traceback(field, words):
    result = subprocess.run(
        [*NODE, *words], capture_output=True, text=True, env=os.environ | field.env, timeout=90
    )
    assert result.returncode == 2
    assert "qute drone: --ros-args" in result.stderr
    assert "Traceback" not in result.stderr


@pytest.mark.slow
@pytest.mark.parametrize("word", ["silence:=0", "link:=udp:0", "autostart:=maybe"])
def test_a_bad_value_is_one_line(field, pair, word):
    argv = [*NODE, "-p", f"mission:={pair}", "-p", "drone:=a", "-p", "flight:=f", "-p", word]
    argv += ["-p", f"state_dir:={field.folder}"]
    result = subprocess.run(
        argv, capture_output=True, text=True, env=os.environ | field.env, timeout=90
    )
    assert result.returncode == 2
    assert result.stderr.splitlines()[-1].startswith("qute drone: ")
    assert word.partition(":")[0] in result.stderr.splitlines()[-1]
