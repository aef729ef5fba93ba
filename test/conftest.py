import importlib.util
import signal
import textwrap
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


@pytest.hookimpl(tryfirst=True)
def pytest_cmdline_main(config):
    """Run the whole suite on three workers, since many tests only wait. `-n 0` turns that off."""
    whole = config.args_source == pytest.Config.ArgsSource.TESTPATHS
    unset = getattr(config.option, "numprocesses", 0) is None
    if whole and unset and not hasattr(config, "workerinput"):
        config.option.numprocesses, config.option.dist = 3, "worksteal"


@pytest.fixture(scope="session", autouse=True)
def _default_signals():
    """Let the processes that tests start hear the signals that tests send.

    A shell's `&` ignores SIGINT and nohup ignores SIGHUP, and a child would inherit that. It does
    not inherit a handler.
    """
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) == signal.SIG_IGN:
            signal.signal(number, lambda *_: None)


def pytest_runtest_setup(item):
    if item.get_closest_marker("ros") and not importlib.util.find_spec("rclpy"):
        pytest.skip("needs ROS 2: run the tests under scripts/with-ros")


@pytest.fixture(scope="session")
def shared_data():
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public data sets are not in ../shared/data")
    return folder


@pytest.fixture(scope="session")
def missions():
    return ROOT / "config" / "missions"


@pytest.fixture
def field(tmp_path):
    """A ROS node on loopback, which starts real drones and talks to them."""
    from harness import on_loopback

    with on_loopback(tmp_path) as field:
        yield field


@pytest.fixture
def mission_file(tmp_path):
    """Write a mission, given everything but its version line."""

    def write(text, name="mission.yaml"):
        path = tmp_path / name
        path.write_text("version: 1\n" + textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
        return path

    return write
