"""Start a node: `python -m qute_ros.nodes drone|radio|world|pilot [--ros-args ...]`."""

from __future__ import annotations

import gc
import importlib
import sys

from qute_ros._errors import InputError, SetupError
from qute_ros._signals import StopSignal

_PACKAGES = {  # for each kind of node, the package that has its `make_KIND`
    "drone": "qute_ros.nodes.drone",
    "radio": "qute_ros.nodes.simulated",
    "world": "qute_ros.nodes.simulated",
    "pilot": "qute_ros.nodes.simulated",
    "gazebo_classic": "qute_ros.nodes.simulated",
    "gazebo_clock": "qute_ros.nodes.simulated",
}


def main(node: str) -> int:
    """Run one kind of node until it is done or told to stop."""
    stop = StopSignal()  # before the slow imports, so that an early Ctrl-C is a clean stop too
    gc.disable()  # imports make no garbage, and looking for it takes a fifth of their time
    try:
        from qute_ros._install import require_ros

        require_ros()
        from qute_ros.nodes.drone import prepare_drone, spin

        if node == "drone":
            prepare_drone(sys.argv)
        package = importlib.import_module(_PACKAGES[node])
        gc.freeze()
        gc.enable()
        spin(getattr(package, f"make_{node}"), stop, argv=sys.argv)
    except (InputError, SetupError) as error:
        print(f"qute {node}: {error}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1] not in _PACKAGES:
        sys.exit(__doc__)
    sys.exit(main(sys.argv.pop(1)))
