"""Tell a recording's format by its first bytes, or else by its name, and open it."""

from __future__ import annotations

import importlib.util
import re
from collections.abc import Collection
from pathlib import Path

from qute_ros._errors import SetupError
from qute_ros.logs._gpx import GpxFile
from qute_ros.logs._model import LogFile
from qute_ros.logs.bag import BagFile, is_bag
from qute_ros.logs.flight import DataFlashFile, TelemetryFile, ULogFile
from qute_ros.logs.table import TableFile
from qute_ros.mission import LogSpec
from qute_ros.tables import FilePath

_HEAD = 1000  # bytes
# Each format with how its files begin, how their names end, and the package that reads it.
_FORMATS = (
    (ULogFile, rb"ULog\x01\x12\x35", (".ulg",), "pyulog"),
    (DataFlashFile, rb"\xa3\x95\x80|FMT, ?128,", (), "pymavlink"),
    (TelemetryFile, rb"\0[\x03-\x0e].{6}[\xfd\xfe]", (".tlog",), "pymavlink"),
    (GpxFile, rb"\W*<(\?xml.*<)?gpx[\s>]", (".gpx",), ""),
)


def open_log_file(path: FilePath, spec: LogSpec, tag_fields: Collection[str] = ()) -> LogFile:
    """Open a recording. `tag_fields` are those that a sensor selects by."""
    spec, head = spec.for_file(path), _head(Path(path))
    for kind, beginning, suffixes, package in _FORMATS:
        if re.match(beginning, head, re.DOTALL) or (head and Path(path).suffix.lower() in suffixes):
            _require(path, package, "logs")
            return kind(path, spec)
    if is_bag(Path(path), head):
        _require(path, "rosbags", "bags")
        return BagFile(path, spec)
    return TableFile(path, spec, tag_fields)


def _head(path: Path) -> bytes:
    try:
        if path.is_file():  # a pipe can be read only once
            with path.open("rb") as file:
                return file.read(_HEAD)
    except OSError:
        pass  # the table's reader says what is wrong
    return b""


def _require(path: FilePath, package: str, extra: str) -> None:
    if package and not importlib.util.find_spec(package):
        raise SetupError(
            f"{path}: reading it needs the `{package}` package. Run `pip install {package}`, or "
            f'install qute_ros with its `{extra}` extra: pip install ".[{extra}]" in a checkout.'
        )
