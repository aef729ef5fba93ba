"""`qute swarm`: run a mission on real ROS 2 nodes."""

from __future__ import annotations

import argparse
import sys

from qute_ros._install import require_ros
from qute_ros._plurals import count
from qute_ros._signals import StopSignal
from qute_ros.bringup import SIMULATORS, Domain, Plan, Runner, plan_swarm
from qute_ros.cli._options import add_mission_and_log, add_run_options, add_serve, positive
from qute_ros.cli._results import publish_results
from qute_ros.mission import Mission, load_mission
from qute_ros.record import LOG_NAME, SUMMARY_NAME, Recorder, open_log, read_run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_mission_and_log(parser)
    add_swarm_options(parser)


def add_swarm_options(parser: argparse.ArgumentParser) -> None:
    """Add the options that `qute demo` takes too."""
    parser.add_argument(
        "--sim",
        choices=SIMULATORS,
        default="builtin",
        help="what moves the drones (default: builtin)",
    )
    add_run_options(parser)
    add_serve(parser)
    parser.add_argument("--gui", action="store_true", help="open Gazebo's window")
    parser.add_argument(
        "--domain",
        type=int,
        metavar="N",
        help="the ROS domain (default: ROS_DOMAIN_ID, or any that is free)",
    )
    parser.add_argument(
        "--processes",
        type=positive,
        metavar="N",
        help="processes for the drone nodes (default: one each, for up to 24 drones)",
    )


def run(args: argparse.Namespace) -> int:
    mission = load_mission(args.mission, {"duration": args.duration, "seed": args.seed})
    require_ros()
    with StopSignal() as stop:
        plan = plan_swarm(
            mission,
            sim=args.sim,
            log=args.log,
            out=args.out,
            domain=Domain(args.domain),
            processes=args.processes,
            gui=args.gui,
            serve=args.serve,
            basemap=args.basemap,
            basemap_credit=args.basemap_credit,
        )
        drones = count(len(mission.drones), "drone")
        print(
            f"Starting {drones} and {len(plan.processes)} processes in all, "
            f"on loopback with ROS_DOMAIN_ID={plan.domain.number}",
            file=sys.stderr,
        )
        with Runner(plan.processes, plan.env) as runner:
            runner.wait(stop)
        if not (plan.out / SUMMARY_NAME).exists():
            _stand_in_for_monitor(mission, plan, args.sim)
    return stop.exit_status or runner.exit_status


def _stand_in_for_monitor(mission: Mission, plan: Plan, sim: str) -> None:
    """Write the results of as much as the monitor logged before it died, which may be nothing."""
    log = plan.out / LOG_NAME
    if not (log.exists() and log.stat().st_size):
        with open_log(plan.out) as file:
            Recorder(mission, flight=plan.flight, sim=sim, duration=None, file=file)
    publish_results(read_run(plan.out)[0], plan.out)
