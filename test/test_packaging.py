"""The manifests agree with the source, and set-up says what it lacks. .ci/run tests installs."""

import ast
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

import qute_ros

ROOT = Path(__file__).resolve().parents[1]
MANIFEST = ElementTree.parse(ROOT / "package.xml").getroot()
WITH_ROS = ROOT / "scripts" / "with-ros"


def run(argv, **options):
    return subprocess.run(argv, capture_output=True, text=True, timeout=300, **options)


def test_colcon_and_pip_install_the_same_version():
    assert MANIFEST.findtext("version") == qute_ros.__version__


def test_every_import_has_a_rosdep_key():
    imported = set()
    for file in [*ROOT.glob("qute_ros/**/*.py"), *ROOT.glob("launch/*.py")]:
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.partition(".")[0])
    keys = [entry.text for entry in MANIFEST if entry.tag in ("depend", "exec_depend")]
    declared = {key.removeprefix("python3-") for key in keys}
    extras = {
        "cloudpickle",
        "distributed",
        "lz4",
        "pymavlink",
        "pyulog",
        "rosbags",
        "serial",
    }  # optional, so not rosdep's to install
    assert imported - declared - sys.stdlib_module_names == {"qute_ros", *extras}


def test_with_ros_names_each_missing_tool(tmp_path):
    for tool in ("bash", "cat", "cut", "dirname", "flock", "mkdir", "readlink", "sha256sum"):
        (tmp_path / tool).symlink_to(shutil.which(tool))
    env = {"PATH": str(tmp_path), "HOME": str(tmp_path), "QUTE_PYTHON": sys.executable}
    result = run([WITH_ROS, "qute", "demo"], env=env)
    assert result.returncode == 2
    for package in ("cmake", "make", "gcc", "g++"):
        assert f"({package})" in result.stderr


def test_with_ros_refuses_an_unknown_distro():
    result = run([WITH_ROS, "true"], env=os.environ | {"QUTE_ROS_DISTRO": "humble"})
    assert result.returncode == 2
    assert "kilted or jazzy" in result.stderr


@pytest.mark.ros
def test_with_ros_becomes_its_command_in_any_folder(tmp_path):
    code = "import os, qute_ros.msg; print(os.getpid(), flush=True); os.kill(os.getpid(), 15)"
    argv = [WITH_ROS, "python", "-c", code]
    with subprocess.Popen(argv, cwd=tmp_path, stdout=subprocess.PIPE) as process:
        assert int(process.communicate(timeout=600)[0]) == process.pid
    assert process.returncode == -signal.SIGTERM


@pytest.mark.ros
def test_an_edited_message_needs_a_new_build_and_names_what_that_lacks(tmp_path):
    for name in ("qute_ros", "msg"):
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("CMakeLists.txt", "package.xml"):
        shutil.copy(ROOT / name, tmp_path)
    env = os.environ | {"PATH": "", "XDG_CACHE_HOME": str(tmp_path / "cache")}
    for builds, edit in enumerate(["", "uint8 extra\n"], start=1):
        with (tmp_path / "msg" / "Reading.msg").open("a") as message:
            message.write(edit)
        result = run([sys.executable, "-m", "qute_ros._install"], cwd=tmp_path, env=env)
        assert result.returncode == 2
        assert "install CMake (cmake)" in result.stderr
        assert len(list(tmp_path.glob("cache/qute_ros/messages-*.lock"))) == builds
