"""A drone's stored state, so that nothing that it publishes can be lost or tried again.

In the tick it stands between *observe* and *merge*: a drone's own rank reaches its table only once
the evidence behind it is on disk.
"""

from ._journal import Disk
from ._snapshot import Snapshot
from ._write_ahead import WriteAhead

__all__ = ["Disk", "Snapshot", "WriteAhead"]
