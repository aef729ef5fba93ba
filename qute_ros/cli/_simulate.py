"""`qute simulate`: run a mission without ROS, once, many times, or over a range of settings."""

from __future__ import annotations

import argparse
import functools
import itertools
import time
from pathlib import Path

from tqdm import tqdm

from qute_ros._signals import StopSignal
from qute_ros.cli._options import add_mission_and_log, add_run_options, positive
from qute_ros.cli._results import publish_results
from qute_ros.mission import Mission, load_mission
from qute_ros.mission._names import new_flight_id
from qute_ros.record._folder import default_folder, flight_folder, open_log
from qute_ros.record._progress import Progress
from qute_ros.record._summary import progress_line
from qute_ros.sim._monte_carlo import estimate, require_truth, score_runs
from qute_ros.sim._replay import Recording, load_recording
from qute_ros.sim._swarm import Swarm, make_scene


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_mission_and_log(parser)
    parser.add_argument(
        "--runs", type=positive, metavar="R", help="estimate FDR and power over this many runs"
    )
    parser.add_argument(
        "--sweep",
        metavar="WHAT[=A,B,...]",
        help="vary range, loss, drones or packet_bytes, as in range=20,30,40, and plot the effect",
    )
    add_run_options(parser)


def run(args: argparse.Namespace) -> int:
    changes = {"duration": args.duration, "seed": args.seed}
    mission = load_mission(args.mission, changes)
    flight = new_flight_id()
    out = args.out or default_folder(flight)
    if args.sweep:
        from qute_ros.cli._sweep import sweep

        return sweep(args, mission, changes, out)
    recording = load_recording(mission, args.log) if args.log else None
    make_scene(mission, recording)  # so that bad input is refused before anything is written
    if args.runs:
        require_truth(mission, recording)
    with StopSignal() as stop:
        _fly(mission, recording, flight, out, args.runs, stop)
    return stop.exit_status


def _fly(
    mission: Mission,
    recording: Recording | None,
    flight: str,
    out: Path,
    runs: int | None,
    stop: StopSignal,
) -> None:
    with open_log(out) as file:
        (flight_folder(out, flight) / "mission.yaml").write_text(mission.to_yaml(), "utf-8")
        swarm = Swarm(mission, flight=flight, recording=recording, file=file)
        progress, line = Progress(), functools.partial(progress_line, swarm.recorder.run)
        began = time.perf_counter()
        while not (swarm.done or stop):
            swarm.step()
            progress.show(line)
        speed = swarm.ticks / mission.rate / (time.perf_counter() - began)
        progress.close()
        more = {}
        if runs and not stop:
            scores = tqdm(
                score_runs(mission, recording, runs),
                total=runs,
                unit="run",
                leave=False,
                disable=None,
            )
            if finished := list(itertools.takewhile(lambda _: not stop, scores)):
                more["runs"] = estimate(finished)
        swarm.finish(speed, **more)
    publish_results(swarm.recorder.run, out)
