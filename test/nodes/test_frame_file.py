"""What a drone stores of its local frame."""

import json
import math

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run the tests under scripts/with-ros")

from waiting import wait_for

from qute_ros.core import FrameState
from qute_ros.nodes.drone._frame_file import FrameFile

STATED = (5.0, 0.0, 0.0)
STATE = FrameState((35.0, 0.0, 1.0), (7.0, 8.0, 9.0), True, 11, 12, True, True, (42.0, 8.0, 10.0))
VERSION_1 = """{"version": 1, "boot": "an earlier one", "stated_origin": [5.0, 0.0, 0.0],
"origin": [35.0, 0.0, 1.0], "last": [7.0, 8.0, 9.0], "last_was_sound": true, "stamp": 11,
"arrival": 12, "has_flown": true, "in_doubt": true, "origin_in_place": [42.0, 8.0, 10.0]}"""


def test_it_comes_back_unless_the_mission_now_states_another_origin(tmp_path):
    file = FrameFile(tmp_path, STATED)
    assert file.read() == FrameState(STATED)
    assert file.write(STATE)
    wait_for(file.path.exists)
    assert FrameFile(tmp_path, STATED).read() == STATE
    assert FrameFile(tmp_path, (6.0, 0.0, 0.0)).read() == FrameState((6.0, 0.0, 0.0))


def test_after_a_reboot_the_break_counts_as_long(tmp_path):
    (tmp_path / "frame.json").write_text(VERSION_1)
    assert FrameFile(tmp_path, STATED).read() == STATE._replace(stamp=0, arrival=-math.inf)


@pytest.mark.parametrize("change", [None, {"version": 2}, {"origin": [1, 2]}, {"last": "here"}])
def test_a_file_that_cannot_be_used_leaves_the_origin_in_doubt(tmp_path, change):
    text = json.dumps(json.loads(VERSION_1) | {"in_doubt": False} | change) if change else ""
    (tmp_path / "frame.json").write_text(text)
    state = FrameFile(tmp_path, STATED).read()
    assert (state.in_doubt, state.origin_in_place) == (True, None)


def test_a_disk_that_fails_is_reported_until_it_works(tmp_path):
    file = FrameFile(tmp_path / "absent", STATED)
    wait_for(lambda: "would go unnoticed" in file.problem, lambda: file.write(STATE))
    (tmp_path / "absent").mkdir()
    wait_for(lambda: not file.problem, lambda: file.write(STATE))
