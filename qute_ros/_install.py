"""Find the package's files and messages, however it was installed.

colcon generates the messages at build time. pip cannot: they must be compiled against the ROS
that will load them, and the library installs where there is no ROS. So a pip install, like a
checkout, builds them on first use into an ament prefix in the user's cache.
"""

from __future__ import annotations

import ctypes
import importlib.util
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import zlib
from importlib.machinery import PathFinder
from pathlib import Path
from xml.etree import ElementTree

import qute_ros
from qute_ros._errors import SetupError

_PACKAGE = Path(__file__).parent
_FROM_COLCON = (_PACKAGE / "msg" / "__init__.py").exists()
_NO_ROS = (
    "this needs ROS 2, and Python cannot find rclpy. Either source ROS 2 Humble, Jazzy or "
    'Kilted, or install qute_ros with its `ros` extra: pip install ".[ros]" in a checkout. '
    "`qute simulate` runs a mission without ROS."
)


def config_dir() -> Path:
    """Return the folder of the missions, the mission schema and the RViz configuration."""
    return _share_dir() / "config"


def require_ros() -> None:
    """Make rclpy and `qute_ros.msg` importable here and in child processes, or raise SetupError."""
    _rclpy_folder()
    if not _FROM_COLCON and "qute_ros.msg" not in sys.modules:
        load_messages()


def load_messages() -> None:
    """Import the generated messages as `qute_ros.msg`, building them first if need be."""
    prefix = _built_prefix()
    for name, folder in _search_paths(prefix):
        folders = [entry for entry in os.environ.get(name, "").split(os.pathsep) if entry]
        if str(folder) not in folders:
            os.environ[name] = os.pathsep.join([str(folder), *folders])
    # ROS opens these by bare name, and this process has already read LD_LIBRARY_PATH.
    for library in sorted(prefix.glob("lib/libqute_ros__rosidl_typesupport_*_c.so")):
        ctypes.CDLL(str(library))

    generated = prefix / "python" / "qute_ros"
    qute_ros.__path__.append(str(generated))
    spec = importlib.util.spec_from_file_location("qute_ros.msg", generated / "msg" / "__init__.py")
    assert spec is not None
    assert spec.loader is not None
    module = importlib.util.module_from_spec(spec)
    sys.modules[spec.name] = module
    spec.loader.exec_module(module)
    vars(qute_ros)["msg"] = module


def _share_dir() -> Path:
    """Return the folder that holds package.xml, msg/, config/ and launch/."""
    for folder in (_PACKAGE / "_share", _PACKAGE.parent):  # A wheel, then a checkout.
        if (folder / "package.xml").exists():
            return folder
    from ament_index_python import get_package_share_path

    return Path(get_package_share_path("qute_ros"))


def _rclpy_folder() -> Path:
    """Find an rclpy that this Python can load, without the cost of loading it."""
    spec = importlib.util.find_spec("rclpy")
    if spec is None or spec.origin is None:
        raise SetupError(_NO_ROS)
    folder = Path(spec.origin).parent
    if not PathFinder.find_spec("_rclpy_pybind11", [str(folder)]):
        raise SetupError(
            f"the ROS in {folder.parent} was built for another version of Python than "
            f"{sys.executable}. Use the Python that came with it, such as /usr/bin/python3."
        )
    return folder


def ros_prefix() -> Path:
    """Return the install prefix of rclpy: /opt/ros/DISTRO, say, or a venv of wheels."""
    for folder in _rclpy_folder().parents:
        if (folder / "share" / "rclpy" / "package.xml").exists():
            return folder
    raise SetupError(_NO_ROS)


def is_humble() -> bool:
    """Say whether this ROS is Humble, whose rclpy is of version 3."""
    manifest = ElementTree.parse(ros_prefix() / "share" / "rclpy" / "package.xml")
    return manifest.findtext("version", "").startswith("3.")


def _search_paths(prefix: Path) -> list[tuple[str, Path]]:
    """Return what a setup script would prepend to the environment, in that order."""
    return [
        ("AMENT_PREFIX_PATH", ros_prefix()),
        ("AMENT_PREFIX_PATH", prefix),
        ("LD_LIBRARY_PATH", prefix / "lib"),
        ("PYTHONPATH", prefix / "python"),
    ]


def _built_prefix() -> Path:
    """Return a prefix with the messages, named after everything that they depend on."""
    source = _share_dir().resolve()
    ros = ros_prefix()
    inputs = [source / "CMakeLists.txt", ros / "share" / "rclpy" / "package.xml"]
    inputs += sorted(source.glob("msg/*.msg"))
    python = [sys.prefix, sys.version_info[:2]]
    contents = [(str(file), file.read_bytes()) for file in inputs]
    key = zlib.crc32(repr([python, contents]).encode())
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "qute_ros"
    prefix = cache / f"messages-{key:08x}"
    if not (prefix / "complete").exists():
        import fcntl  # Not on Windows, where the rest of the library still works.

        cache.mkdir(parents=True, exist_ok=True)
        with prefix.with_suffix(".lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not (prefix / "complete").exists():
                _build(source, ros, prefix)
                (prefix / "complete").touch()
    return prefix


def _missing_tools() -> list[str]:
    """Name what the build needs and the machine lacks, each with its Debian package."""
    found = {
        "CMake (cmake)": shutil.which("cmake"),
        "make (make)": shutil.which("make"),
        "a C compiler (gcc)": "CC" in os.environ or shutil.which("cc"),
        "a C++ compiler (g++)": "CXX" in os.environ or shutil.which("c++"),
        "Python's headers (python3-dev)": Path(sysconfig.get_path("include"), "Python.h").exists(),
    }
    return [tool for tool, present in found.items() if not present]


def _build(source: Path, ros: Path, prefix: Path) -> None:
    if missing := _missing_tools():
        raise SetupError(f"to build the ROS messages, install {', '.join(missing)}.")
    print("qute: building the ROS messages, once", file=sys.stderr)
    shutil.rmtree(prefix, ignore_errors=True)
    underlays = os.pathsep.join(filter(None, [os.environ.get("AMENT_PREFIX_PATH"), str(ros)]))
    environment = os.environ | {"AMENT_PREFIX_PATH": underlays, "CMAKE_PREFIX_PATH": underlays}
    options = {
        "QUTE_MESSAGES_ONLY": "ON",
        "BUILD_TESTING": "OFF",
        "CMAKE_BUILD_TYPE": "Release",
        "CMAKE_INSTALL_PREFIX": prefix,
        "CMAKE_INSTALL_RPATH": f"{prefix / 'lib'};{ros / 'lib'}",
        "PYTHON_INSTALL_DIR": "python",
        "Python3_EXECUTABLE": sys.executable,
    }
    log = prefix.with_suffix(".log")
    with tempfile.TemporaryDirectory() as build, log.open("w") as output:
        for arguments in (
            [str(source), *(f"-D{name}={value}" for name, value in options.items())],
            ["--build", ".", "--parallel", str(os.cpu_count() or 1)],
            ["--install", "."],
        ):
            step = subprocess.run(
                ["cmake", *arguments],
                cwd=build,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
            )
            if step.returncode:
                raise SetupError(f"the ROS messages did not build. The reason is in {log}")
    # Without this file, the generated folder cannot hide the source from a child process.
    (prefix / "python" / "qute_ros" / "__init__.py").unlink()
    share = prefix / "share" / "qute_ros"
    (share / "config").symlink_to(source / "config")
    (share / "launch").mkdir()  # `ros2 launch` does not look inside a linked folder.
    for file in source.glob("launch/*.launch.py"):
        (share / "launch" / file.name).symlink_to(file)


if __name__ == "__main__":
    # For scripts/with-ros: print NAME=FOLDER for each search path to extend.
    try:
        built = _built_prefix()
    except SetupError as error:
        print(f"qute: {error}", file=sys.stderr)
        sys.exit(2)
    for variable, entry in [*_search_paths(built), ("PATH", built / "bin")]:
        print(f"{variable}={entry}")
