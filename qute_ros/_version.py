"""The release. It is not in __init__.py, which colcon may replace with an empty file."""

VERSION = "0.3.0"
