"""The `qute` command.

Each command is a module `_NAME` here, with `add_arguments(parser)` and `run(args) -> int`.
Only the one that runs is imported, so the others' dependencies cost nothing.
"""

from __future__ import annotations

import argparse
import importlib
import io
import os
import sys
from collections.abc import Sequence

from qute_ros._errors import InputError, SetupError
from qute_ros._version import VERSION as RELEASE

__all__ = ["main"]

_COMMANDS = {
    "demo": "fly the demo mission on real ROS 2 nodes",
    "init": "write a mission from a log, a bag or an area file",
    "swarm": "run a mission on real ROS 2 nodes",
    "simulate": "run a mission without ROS, as fast as it goes",
    "check": "validate a mission and say what it guarantees",
    "calibrate": "choose a sensor test from a quiet recording",
    "drone": "run drones on real hardware, without a launch file",
    "listen": "say which drones a link hears, as a check before take-off",
    "monitor": "watch a real flight or a bag, and write its summary and report",
    "report": "rebuild a run's report from its log",
    "batch": "run QuTE on a table of p-values",
    "reproduce": "redraw the experiments of the QuTE paper",
}


def _leave_ascii() -> None:
    """Start again in UTF-8, if the locale would garble accents in arguments and in children."""
    is_qute = sys.argv[0].endswith(("qute", os.path.join("qute_ros", "__main__.py")))
    if is_qute and sys.getfilesystemencoding() == "ascii" and "utf8" not in sys._xoptions:
        again = [sys.executable, "-X", "utf8", *sys.orig_argv[1:]]
        os.execve(sys.executable, again, os.environ | {"PYTHONUTF8": "1"})


def main(argv: Sequence[str] | None = None) -> int:
    """Run `qute` with these arguments, and return its exit status."""
    if argv is None:
        _leave_ascii()
        argv = sys.argv[1:]
    if isinstance(sys.stdout, io.TextIOWrapper):  # users' names may not fit the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    parser = argparse.ArgumentParser(
        prog="qute", description="False discovery rate control for drone swarms."
    )
    parser.add_argument("--version", action="version", version=f"qute_ros {RELEASE}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    try:
        for name, summary in _COMMANDS.items():
            command = commands.add_parser(name, help=summary, description=summary)
            if argv and argv[0] == name:
                module = importlib.import_module(f"{__name__}._{name}")
                module.add_arguments(command)
                command.set_defaults(run=module.run)
        args = parser.parse_args(argv)
        return int(args.run(args))
    except BrokenPipeError:
        # The reader left, as `head` does. Keep Python from complaining as it flushes.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (InputError, SetupError) as error:
        print(f"qute: {error}", file=sys.stderr)
        return 2
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(f"qute: {place}{error.strerror or error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
