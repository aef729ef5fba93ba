"""Start a node: `python -m qute_ros.nodes drone|radio|world|pilot [--ros-args ...]`."""

from __future__ import annotations

import importlib
import sys

from qute_ros._errors import InputError, SetupError
from qute_ros._signals import StopSignal


def main(node: str) -> int:
    """Run the node in the module `_NODE` until it is done or told to stop."""
    stop = StopSignal()  # before the slow imports, so that an early Ctrl-C is a clean stop too
    try:
        from qute_ros._install import require_ros

        require_ros()
        from qute_ros.nodes._spin import spin

        spin(importlib.import_module(f"qute_ros.nodes._{node}").make_nodes, stop)
    except (InputError, SetupError) as error:
        print(f"qute {node}: {error}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    if sys.argv[1:2] not in (["drone"], ["radio"], ["world"], ["pilot"]):
        sys.exit(__doc__)
    sys.exit(main(sys.argv.pop(1)))
