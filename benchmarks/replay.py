"""Times a replay against release 0.2.0, and as the log grows.

    python benchmarks/replay.py [--hours 10] [--growth]

Each replay is a whole `qute simulate`, in a process of its own. It needs this checkout's history.
"""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

ROOT = Path(__file__).resolve().parents[1]
RELEASED = "ce7631f"
SPEED, CELL, LANE = 5.0, 20, 3000  # m/s, and metres
MISSION = """
version: 2
area: {{size: [{lane}, {height}], cell: {cell}}}
drones: {{alfa: {{sensors: {{gas: {{test: {{type: peak, rise: 2%}}}}}}}}}}
"""


class Cost(NamedTuple):
    seconds: float  # of CPU
    megabytes: float
    finds: list[list[str]]


def write_survey(folder: Path, hours: float, hertz: float) -> None:
    """Write a lawnmower over methane, with a leak every half hour, and its mission."""
    times = np.arange(round(hours * 3600 * hertz)) / hertz
    lane, along = np.divmod(SPEED * times, LANE + CELL)
    x = np.minimum(along, LANE - 0.01)
    x = np.where(lane % 2, LANE - 0.01 - x, x)
    y = CELL * (lane + 0.5) + np.maximum(along - LANE, 0)
    gas = np.random.default_rng(0).normal(1.9, 0.005, len(times))
    gas += 0.6 * np.exp(-((times % 1800 - 302) ** 2))
    columns = np.column_stack((times, x, y, gas))
    np.savetxt(folder / "log.csv", columns, "%.4f", ",", header="time,x,y,gas", comments="")
    height = CELL * int(lane[-1] + 2)
    (folder / "mission.yaml").write_text(MISSION.format(lane=LANE, height=height, cell=CELL))


def replay(source: Path, folder: Path) -> Cost:
    command = [sys.executable, "-m", "qute_ros", "simulate", "mission.yaml", "--log=log.csv"]
    options = {"cwd": folder, "env": os.environ | {"PYTHONPATH": str(source)}}
    with open(folder / "said.txt", "w") as said:
        child = subprocess.Popen([*command, "--out=run"], stdout=said, stderr=said, **options)
        _, child.returncode, usage = os.wait4(child.pid, 0)
    if child.returncode:
        raise SystemExit((folder / "said.txt").read_text())
    finds = json.loads((folder / "run" / "summary.json").read_text())["finds"]
    cells = sorted(find["cells"] for find in finds)
    return Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1000, cells)


def against_release(folder: Path, hours: float) -> None:
    released = folder / "released"
    released.mkdir()
    archive = subprocess.run(
        ["git", "archive", RELEASED], cwd=ROOT, capture_output=True, check=True
    )
    subprocess.run(["tar", "x", "-C", released], input=archive.stdout, check=True)
    write_survey(folder, hours, 10)
    old, new = replay(released, folder), replay(ROOT, folder)
    finds = "the same" if new.finds == old.finds else f"{len(old.finds)} against"
    print(
        f"{hours:g} h at 10 Hz: {new.seconds:.1f} s against 0.2.0's {old.seconds:.1f} s, "
        f"or {new.seconds / old.seconds:.2f} of it, with {finds} {len(new.finds)} finds"
    )


def growth(folder: Path, hours: float, hertz: float) -> None:
    costs = []
    for length in (hours, 10 * hours):
        write_survey(folder, length, hertz)
        costs.append(replay(ROOT, folder))
    small, large = costs
    print(
        f"{10 * hours:g} h against {hours:g} h at {hertz:g} Hz: "
        f"{large.seconds / small.seconds:.1f} times the CPU ({large.seconds:.0f} s), and "
        f"{large.megabytes / small.megabytes:.1f} times the memory ({large.megabytes:.0f} MB)"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--hours", type=float, default=10.0)
    parser.add_argument("--growth", action="store_true", help="also at ten times the size")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        against_release(Path(folder), args.hours)
        if args.growth:
            growth(Path(folder), args.hours, 10)
            growth(Path(folder), args.hours / 100, 1000)


if __name__ == "__main__":
    main()
