"""Recordings as text tables, in long, wide or variable/value form."""

from qute_ros.logs.table._file import TableFile
from qute_ros.logs.table._rows import read_log

__all__ = ["TableFile", "read_log"]
