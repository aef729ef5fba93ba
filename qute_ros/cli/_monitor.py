"""`qute monitor`: listen to a swarm until stopped, then write its summary and report."""

from __future__ import annotations

import argparse
import contextlib
import sys
from pathlib import Path

from qute_ros._errors import InputError
from qute_ros._install import require_ros
from qute_ros._signals import StopSignal
from qute_ros.cli._options import add_basemap, add_out, add_serve
from qute_ros.cli._results import basemap_of, publish_results
from qute_ros.links import LINK_HELP, Link, keep_ros_on_host, parse_link
from qute_ros.live import parse_address, serving
from qute_ros.mission import check_flight_id, is_topic, load_mission, new_flight_id, read_key
from qute_ros.record import default_folder, empty_run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("mission", type=Path, metavar="MISSION", help="the mission file")
    parser.add_argument("--flight", metavar="ID", help="the flight (default: the first one heard)")
    parser.add_argument(
        "--namespace",
        default="/{drone}",
        metavar="PATTERN",
        help="where each drone's topics are (default: %(default)s)",
    )
    parser.add_argument("--link", help=f"listen to packets, and not to topics: {LINK_HELP}")
    parser.add_argument(
        "--key-file", metavar="FILE", help="the mission key, for --link (default: the mission's)"
    )
    add_out(parser)
    add_serve(parser)
    add_basemap(parser)
    parser.add_argument("--ros-args", nargs=argparse.REMAINDER, default=[], help="passed to ROS")
    # What the plan of a simulated run tells its monitor.
    parser.add_argument("--sim", default="none", help=argparse.SUPPRESS)
    parser.add_argument("--duration", type=float, help=argparse.SUPPRESS)
    parser.add_argument("--log-start", type=float, help=argparse.SUPPRESS)


def run(args: argparse.Namespace) -> int:
    with StopSignal() as stop, contextlib.ExitStack() as stack:
        mission = load_mission(args.mission)
        if "{drone}" not in args.namespace or not is_topic(args.namespace.replace("{drone}", "a")):
            raise InputError("--namespace", "must be a ROS namespace with {drone} in it")
        if args.flight:
            check_flight_id(args.flight)
        elif args.link is not None:
            raise InputError("--link", "packets do not name their flight, so give --flight too")
        basemap = basemap_of(mission, args)
        require_ros()
        key = b""
        if args.link is not None:
            key = read_key(args.key_file or mission.key_file)
            parse_link(args.link).require()
        out = args.out or default_folder(new_flight_id())
        if args.serve is not None:
            waiting = empty_run(mission, flight=args.flight or "not yet heard", sim=args.sim)
            stack.enter_context(serving(parse_address(args.serve), out, waiting, basemap))
        link = None
        if args.link is not None:
            link = stack.enter_context(Link(args.link))
            for note in keep_ros_on_host():
                print(note, file=sys.stderr)
        from qute_ros.nodes.drone import spin
        from qute_ros.nodes.ground import ListenerNode, MonitorNode, MonitorOptions

        options = MonitorOptions(
            out=out,
            flight=args.flight,
            sim=args.sim,
            namespace=args.namespace,
            duration=args.duration,
            log_start=args.log_start,
        )
        argv = ["monitor", "--ros-args", *args.ros_args]
        spin(
            lambda _: [
                ListenerNode(mission, options, link, key) if link else MonitorNode(mission, options)
            ],
            stop,
            argv=argv,
            linger=0.3,
            finish=lambda node: publish_results(node.finish(), out, basemap),
        )
    return 0
