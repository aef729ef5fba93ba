"""`qute simulate`: run a mission without ROS, once, many times, or over a range of settings."""

from __future__ import annotations

import argparse
import contextlib
import signal
import sys
import time
from collections.abc import Generator, Iterator
from types import FrameType
from typing import TypeVar

from tqdm import tqdm

from qute_ros._cluster import WorkerStopped, check_cluster
from qute_ros._errors import InputError
from qute_ros._signals import STOP_SIGNALS, StopSignal
from qute_ros.cli._options import add_mission_and_log, add_run_options, positive
from qute_ros.cli._results import basemap_of, publish_results
from qute_ros.logs import load_recording
from qute_ros.mission import LogSpec, Mission, load_mission, new_flight_id
from qute_ros.record import Progress, default_folder, flight_folder, open_log, progress_line
from qute_ros.sim import (
    SETTINGS,
    Swarm,
    estimate,
    estimates,
    make_scene,
    require_truth,
    run_trials,
    scattered,
    score_runs,
    sweep_missions,
)

_SWEEP_RUNS = 20

Score = TypeVar("Score")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_mission_and_log(parser)
    parser.add_argument(
        "--runs",
        type=positive,
        metavar="R",
        help="score cells, finds and sources over this many runs (for a sweep, 20 by default)",
    )
    parser.add_argument(
        "--scatter",
        action="store_true",
        help="in each of those runs, move the world's sources to random places",
    )
    parser.add_argument(
        "--sweep",
        metavar="WHAT[=A,B,...]",
        help=f"vary one of {', '.join(SETTINGS)}, as in range=20,30,40, and plot the effect",
    )
    parser.add_argument(
        "--scheduler",
        metavar="ADDRESS",
        help="share the runs among the workers of this Dask scheduler (default: this machine)",
    )
    add_run_options(parser)


def run(args: argparse.Namespace) -> int:
    changes = {"duration": args.duration, "seed": args.seed}
    mission = load_mission(args.mission, changes)
    basemap = basemap_of(mission, args)
    setting = ""
    variants: dict[float, Mission] = {}
    if args.sweep:
        setting, variants = sweep_missions(args.sweep, mission, changes)
    recording = load_recording(mission, args.log) if args.log else None
    make_scene(mission, recording)  # so that bad input is refused before anything is written
    if args.runs or variants:
        require_truth(mission, recording)
    if args.scheduler is not None:
        if not (args.runs or variants):
            raise InputError("--scheduler", "it shares out many runs, so give --runs or --sweep.")
        check_cluster(args.scheduler)
    if args.scatter:
        if not args.runs or variants or recording:
            cause = (
                "it moves simulated sources between runs, so give --runs, and no --log or --sweep."
            )
            raise InputError("--scatter", cause)
        scattered(mission, 0)
    if not recording and mission.log != LogSpec():
        print("qute: no --log was given, so the readings are simulated.", file=sys.stderr)
    flight = new_flight_id()
    out = args.out or default_folder(flight)

    with StopSignal() as stop, open_log(out) as file:
        (flight_folder(out, flight) / "mission.yaml").write_text(mission.to_yaml(), "utf-8")
        swarm = Swarm(mission, flight=flight, recording=recording, file=file)
        speed = _fly(swarm, stop)
        more = {}
        points = {}
        for value, variant in variants.items():
            replay = load_recording(variant, args.log) if args.log else None
            runs = args.runs or _SWEEP_RUNS
            pending = score_runs(variant, replay, runs, args.scheduler)
            if scores := _score(pending, runs, stop, f"{setting} {value:g}"):
                points[value] = estimate(scores)
        if args.runs and not variants:
            trials = run_trials(mission, recording, args.runs, args.scheduler, scatter=args.scatter)
            if ended := _score(trials, args.runs, stop):
                more = estimates(ended)
        publish_results(swarm.finish(speed, **more), out, basemap)
        if points:
            from qute_ros.report import sweep_table, write_sweep

            write_sweep(mission, setting, points, out)
            print(f"\n{sweep_table(setting, points)}\nThe plot is {out / 'sweep.png'}")
    return stop.exit_status


def _fly(swarm: Swarm, stop: StopSignal) -> float:
    """Run to the end or the signal, and return the real-time factor."""
    progress = Progress()
    began = time.perf_counter()
    while not (swarm.done or stop):
        swarm.step()
        progress.show(lambda: progress_line(swarm.recorder.run))
    progress.close()
    return swarm.ticks / swarm.mission.rate / (time.perf_counter() - began)


def _score(
    pending: Generator[Score, None, None], runs: int, stop: StopSignal, title: str = ""
) -> list[Score]:
    """Return the score of each run that ends before a signal, or before the workers are lost."""
    scores: list[Score] = []
    try:
        with (
            contextlib.closing(pending),
            _interrupting(stop),
            tqdm(pending, title, runs, unit="run", leave=False, disable=None) as bar,
        ):
            for score in bar:
                scores.append(score)
    except KeyboardInterrupt:
        pass
    except WorkerStopped as error:
        print(f"qute: {error}, after {len(scores)} of {runs} runs", file=sys.stderr)
    return scores


@contextlib.contextmanager
def _interrupting(stop: StopSignal) -> Iterator[None]:
    """Raise KeyboardInterrupt at the first stop signal: the next result may be long in coming."""

    def interrupt(number: int, frame: FrameType | None) -> None:
        stop.received.append(number)
        if len(stop.received) == 1:
            raise KeyboardInterrupt

    handlers = {number: signal.getsignal(number) for number in STOP_SIGNALS}
    noted = {number: handler for number, handler in handlers.items() if callable(handler)}
    try:
        for number in noted:
            signal.signal(number, interrupt)
        if stop:
            raise KeyboardInterrupt
        yield
    finally:
        for number, handler in noted.items():
            signal.signal(number, handler)
