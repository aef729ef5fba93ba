import importlib.util

import pytest

if not importlib.util.find_spec("rclpy"):
    pytest.skip("needs ROS 2: run the tests under scripts/with-ros", allow_module_level=True)


@pytest.fixture
def output(capfd):
    """Return a function that gives all that the processes have printed so far."""
    seen = []

    def read():
        seen.extend(capfd.readouterr())
        return "".join(seen)

    return read


@pytest.fixture
def pair(mission_file):
    """Two drones whose readings are p-values, so that a test sets each rank directly."""
    return mission_file("""
        rate: 20
        drones: {a: {start: [3, 4]}, b: }
        defaults:
          sensors:
            s: {hypothesis: "{drone}", reliable: true, test: {type: p_value, kind: anytime}}
            t: {reliable: true, test: {type: p_value, kind: anytime}}
    """)
