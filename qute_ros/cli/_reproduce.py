"""`qute reproduce`: redraw the paper's experiments."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from qute_ros._cluster import check_cluster
from qute_ros._errors import InputError, suggest
from qute_ros.reproduce import NAMES, read_lab, reproduce

_MOST_RUNS = 100_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    choices = ", ".join(f"{number} {name}" for number, name in enumerate(NAMES, 1))
    add = parser.add_argument
    add("experiments", nargs="*", metavar="EXPERIMENT", help=f"{choices} (default: all)")
    add("--runs", type=int, metavar="R", help="runs an experiment (default: 100 to 1,000)")
    add("--seed", type=int, default=0, metavar="N", help="seed of every draw (default: 0)")
    add("--workers", type=int, metavar="W", help="processes (default: one a core)")
    add("--scheduler", metavar="ADDRESS", help="use this Dask scheduler's workers instead")
    add(
        "--intel",
        type=Path,
        metavar="DIR",
        help="the folder with the Intel Lab files, which experiment 3 needs",
    )
    add(
        "--out",
        type=Path,
        default=Path("runs", "paper"),
        metavar="DIR",
        help="where the figures and their numbers go (default: %(default)s)",
    )


def run(args: argparse.Namespace) -> int:
    for option, least in [("runs", 2), ("seed", 0), ("workers", 1)]:
        value = getattr(args, option)
        if value is not None and value < least:
            raise InputError(f"--{option}", f"it must be at least {least}, not {value}.")
    if (args.runs or 0) > _MOST_RUNS:
        raise InputError("--runs", f"it must be at most {_MOST_RUNS:,}.")
    names = list(dict.fromkeys(map(_name, args.experiments))) or list(NAMES)
    lab = None
    if "intel-lab" in names and args.intel:
        lab = read_lab(args.intel)
    elif "intel-lab" in names:
        need = (
            "needs --intel DIR, a folder with data.txt(.gz), mote_locs.txt and connectivity.txt "
            "from db.csail.mit.edu/labdata."
        )
        if args.experiments:
            raise InputError("experiment 3", f"it {need}")
        print(f"qute: leaving out experiment 3, which {need}", file=sys.stderr)
        names.remove("intel-lab")
    if args.out.exists() and not args.out.is_dir():
        raise InputError(args.out, "this is a file, and the figures need a folder.")
    if args.scheduler is not None:
        if args.workers:
            raise InputError("--workers", "the scheduler has its own workers, so leave this out.")
        check_cluster(args.scheduler)
    args.out.mkdir(parents=True, exist_ok=True)
    for name in names:
        figure, finding = reproduce(
            name,
            args.out,
            runs=args.runs,
            seed=args.seed,
            workers=args.workers,
            lab=lab,
            scheduler=args.scheduler,
        )
        print(f"{figure}\n  {finding}", flush=True)
    return 0


def _name(word: str) -> str:
    numbered = {str(number): name for number, name in enumerate(NAMES, 1)}
    name = numbered.get(word, word.lower())
    if name not in NAMES:
        hint = f"Give a number from 1 to {len(NAMES)}, or a name. {suggest(word, NAMES)}"
        raise InputError(word, f"there is no such experiment. {hint}")
    return name
