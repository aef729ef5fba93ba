"""`peak` on made-up signals: `python benchmarks/peak.py [wide|rough|hover]... [--runs N]`

wide: the demo's two plumes, 72 m across and 15 times the noise. Each sensor has an offset.
rough: the rough worlds with nothing to find, and a `width` of eight cells.
hover: an hour in one cell at 2 Hz, on a drifting sensor, with and without puffs.
"""

import argparse
import dataclasses
import functools
import math
import tempfile
from pathlib import Path

import numpy as np

from qute_ros._parallel import parallel_map
from qute_ros.core import Evidence, State
from qute_ros.core.sequential import Peak
from qute_ros.mission import load_mission
from qute_ros.sim import Swarm

MISSIONS = Path(__file__).parents[1] / "config" / "missions"
ALPHA = 0.1
WIDE = """
version: 2
duration: {duration}
area: {{size: [200, 120], cell: 10}}
drones: {drones}
radio: {{range: 300}}
defaults:
  flight: {{speed: 10}}
  sensors:
    gas:
      test: {{type: peak, rise: 3{width}}}
      noise: {{mean: 100, sigma: 1, offset: 10}}
world:
  plumes:
    - {{center: [45, 35], radius: 36, strength: 15}}
    - {{center: [150, 85], radius: 36, strength: 15}}
"""
INNER = 0.6  # of a plume's radius, within which a cell's centre lies
HOVERS = {  # the cells flown first, and what is added to 2 ± 0.003, where the rise is 0.04
    "a random walk of 0.2 an hour": (0, lambda rng, n: rng.normal(0, 0.2 / n**0.5, n).cumsum()),
    "one of 1 an hour, after a flight": (20, lambda rng, n: rng.normal(0, 1 / n**0.5, n).cumsum()),
    "a ramp and heavy tails, after a flight": (
        20,
        lambda rng, n: np.linspace(0, 0.3, n) + 0.01 * rng.standard_t(3, n),
    ),
}


def mission_of(text):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "mission.yaml")
        path.write_text(text)
        return load_mission(path)


def mean_and_error(scores):
    scores = np.array(scores, float)
    errors = scores.std(axis=0, ddof=1) / math.sqrt(len(scores))
    return [f"{m:.3f} ± {e:.3f}" for m, e in zip(scores.mean(axis=0), errors, strict=True)]


def fly(mission, run):
    """Return each cell's state, and the cells that hold a signal."""
    swarm = Swarm(mission, run=run).fly()
    record = swarm.finish()
    return record.states(record.epochs()[-1]), [i for i, _, _ in swarm.scene.signals()]


def wide_mission(drones, width):
    text = WIDE.format(drones=drones, duration=360 // drones, width=f", width: {width}")
    return mission_of(text.replace(", width: None", ""))


def wide_scores(mission, run):
    """Return the shares of inner cells found and cleared, and the false share of the finds."""
    states, truth = fly(mission, run)
    inner = [
        any(math.dist(h.place, p.center) < INNER * p.radius for p in mission.world.plumes)
        for h in mission.hypotheses
    ]
    found = set(np.flatnonzero(states == State.REJECTED).tolist())
    false = len(found - set(truth)) / max(len(found), 1)
    return np.mean(states[inner] == State.REJECTED), np.mean(states[inner] == State.CLEAR), false


def wide(runs):
    print(f"\n| drones | width | inner cells found | cleared | FDR |\n|{' --- |' * 5}")
    for drones, width in ((2, None), (1, 80), (2, 80), (4, 80)):
        score = functools.partial(wide_scores, wide_mission(drones, width))
        row = mean_and_error(list(parallel_map(score, range(runs))))
        print(f"| {drones} | {width} | {' | '.join(row)} |", flush=True)


def has_alarm(mission, run):
    return [(fly(mission, run)[0] == State.REJECTED).any()]


def rough(runs):
    print("\n| mission, with no source | runs with a find |\n| --- | --- |")
    for name in ("methane", "radiation"):
        text = (MISSIONS / f"{name}.yaml").read_text()
        mission = mission_of(text.replace("type: peak,", "type: peak, width: 160,"))
        empty = dataclasses.replace(mission.world, plumes=(), leaks=(), sources=())
        score = functools.partial(has_alarm, dataclasses.replace(mission, world=empty))
        print(
            f"| {name} | {mean_and_error(list(parallel_map(score, range(runs))))[0]} |", flush=True
        )


def hover_alarms(case, run):
    """Say whether a quiet hour alarms, and whether five minutes of puffs then do.

    An alarm is a p-value under alpha in that one cell, which is the least that a find could take.
    """
    rng, (flown, drift) = np.random.default_rng(run), HOVERS[case]
    cells = np.append(np.arange(flown).repeat(8), np.full(7800, flown))
    times, quiet = np.arange(len(cells)) / 2, len(cells) - 600
    values = rng.normal(2, 0.003, len(cells)) + drift(rng, len(cells))
    values[quiet:] += 0.3 * (times[quiet:] % 100 >= 90)
    evidence, alarms = Evidence(Peak(rise="2%"), flown + 1, fixed=False), []
    for part in (slice(quiet), slice(quiet, None)):
        evidence.observe(cells[part], values[part], times[part])
        alarms.append(evidence.p_values[flown] <= ALPHA)
    return alarms


def hover(runs):
    print("\n| drift | a quiet hour alarms | three puffs then do |\n| --- | --- | --- |")
    for case in HOVERS:
        row = mean_and_error(list(parallel_map(functools.partial(hover_alarms, case), range(runs))))
        print(f"| {case} | {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (wide, rough, hover)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="|".join(parts))
    parser.add_argument("--runs", type=int, default=200)
    args = parser.parse_args()
    for name in args.parts or parts:
        parts[name](args.runs)
