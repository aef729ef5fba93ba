"""Put the ROS package's own files in the wheel. The metadata is in pyproject.toml.

colcon does not read this file: it builds with CMakeLists.txt.
"""

from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py

SHARED = ("CMakeLists.txt", "package.xml", "msg/*.msg", "config/**/*.*", "launch/*.py")


class BuildWithShare(build_py):
    """Copy what colcon would put in share/qute_ros, and what building the messages takes."""

    def run(self):
        super().run()
        for pattern in SHARED:
            for file in Path().glob(pattern):
                copy = Path(self.build_lib, "qute_ros", "_share", file)
                self.mkpath(str(copy.parent))
                self.copy_file(str(file), str(copy))


setup(cmdclass={"build_py": BuildWithShare})
