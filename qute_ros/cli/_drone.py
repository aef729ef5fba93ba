"""`qute drone`: run this host's part of a real mission, with no simulator, radio or monitor."""

from __future__ import annotations

import argparse
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from qute_ros._errors import InputError
from qute_ros._install import require_ros
from qute_ros._signals import StopSignal
from qute_ros.bringup import SHARED_TOPIC, Runner, drone_parameters, hardware_drone
from qute_ros.links import LINK_HELP, parse_link
from qute_ros.mission import is_topic, load_mission


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("mission", type=Path, metavar="MISSION", help="the mission file")
    parser.add_argument("names", nargs="+", metavar="NAME", help="the drones to run here")
    parser.add_argument(
        "--flight", required=True, metavar="ID", help="the same on every host, new for each flight"
    )
    parser.add_argument("--link", default="", help=f"the radio: {LINK_HELP}")
    parser.add_argument(
        "--topic",
        default=SHARED_TOPIC,
        help="with no link, the ROS topic that all drones share (default: %(default)s)",
    )
    parser.add_argument(
        "--state-dir", default="", metavar="DIR", help="for stored state (default: ~/.ros/qute)"
    )
    parser.add_argument(
        "--key-file", default="", metavar="FILE", help="the mission key (default: the mission's)"
    )
    parser.add_argument(
        "--inactive", action="store_true", help="only relay, until the lifecycle is activated"
    )
    parser.add_argument("--ros-args", nargs=argparse.REMAINDER, default=[], help="passed to ROS")


def run(args: argparse.Namespace) -> int:
    mission = load_mission(args.mission)
    if not is_topic(args.topic):
        raise InputError("--topic", f"{args.topic!r} is not a valid ROS topic")
    if args.link and args.topic != SHARED_TOPIC:
        raise InputError("--topic", "a drone with a link shares no topic. Give only one of them")
    given = {"state_dir": args.state_dir, "key_file": args.key_file, "link": args.link}
    names = list(dict.fromkeys(args.names))
    settings = [drone_parameters(mission, name, args.flight, **given) for name in names]
    if args.inactive:
        settings = [drone | {"start_active": False} for drone in settings]
    require_ros()
    with StopSignal() as stop, tempfile.TemporaryDirectory(prefix="qute-") as folder:
        print(f"Running {', '.join(names)} in flight {args.flight}. Ctrl-C stops.", file=sys.stderr)
        if args.link and parse_link(args.link).is_exclusive:  # so they share one process
            processes = [hardware_drone(settings[0], args.topic, Path(folder), names[1:])]
        else:
            processes = [hardware_drone(drone, args.topic, Path(folder)) for drone in settings]
        with Runner([replace(p, argv=[*p.argv, *args.ros_args]) for p in processes]) as runner:
            runner.wait(stop)
    return runner.exit_status
