"""FDR and power on the methane and radiation missions, beside what surveyors do now.

    python benchmarks/worlds.py [--runs 500] [MISSION ...]

Each mission flies with its signals, and with none. Power counts cells, down to those that a signal
only just touches. A source counts as found if a true find lies within two cells of it.
"""

import argparse
import dataclasses
import math
from collections import defaultdict
from functools import partial
from pathlib import Path

import numpy as np
from scipy.ndimage import median_filter

from qute_ros._parallel import parallel_map
from qute_ros.mission import load_mission
from qute_ros.sim import Swarm

MISSIONS = Path(__file__).parents[1] / "config" / "missions"
METHODS = "qute_ros", "mean + 3 sd", "rolling threshold"
WINDOW = 7  # cells of track in the rolling baseline


def fly(mission, run):
    """Return the truth, and the cells that each method finds."""
    swarm, tracks = Swarm(mission, run=run), defaultdict(list)
    read = swarm.scene.read

    def listen(time, positions):
        readings = read(time, positions)
        for r in readings:
            value = r.value if math.isnan(r.reference) else r.value / max(r.reference, 1)
            tracks[r.drone, r.sensor].append((r.x, r.y, value))
        return readings

    swarm.scene.read = listen
    found = set(swarm.fly().finish().epochs()[-1].first["qute"])
    return {i for i, _, _ in swarm.scene.signals()}, [found, *surveyors(mission, tracks)]


def surveyors(mission, tracks):
    """Return cells whose mean stands out of the map, and those with a reading over the rise."""
    ids = {h.name: i for i, h in enumerate(mission.hypotheses)}
    maps, rolling = defaultdict(lambda: defaultdict(list)), set()
    for (number, sensor), rows in tracks.items():
        drone, rows = mission.drones[number], np.array(rows)
        spec = drone.sensors[sensor]
        values = rows[round(spec.delay * mission.rate) :, 2]
        share, amount = spec.test.null_margin()
        size = round(WINDOW * mission.area.cell / drone.flight.speed * mission.rate)
        limits = median_filter(values, size) * (1 + share) + amount
        for (x, y, _), value, limit in zip(rows, values, limits, strict=False):
            if (index := drone.index(sensor, x, y)) is not None:
                cell = ids[drone.hypotheses[sensor][index]]
                maps[sensor][cell].append(value)
                if value > limit:
                    rolling.add(cell)
    outliers = set()
    for cells in maps.values():
        means = np.array([np.mean(values) for values in cells.values()])
        outliers.update(np.array(list(cells))[means > means.mean() + 3 * means.std()].tolist())
    return outliers, rolling


def score(mission, run):
    """Return each method's false share, power, and share of sources found."""
    truth, finds = fly(mission, run)
    sources = {signal.position for signal in (*mission.world.leaks, *mission.world.sources)}
    rows = []
    for found in finds:
        places = [mission.hypotheses[i].place for i in found & truth]
        near = [any(math.dist(s, p) <= 2 * mission.area.cell for p in places) for s in sources]
        power = len(places) / len(truth) if truth else math.nan
        rows.append((len(found - truth) / max(len(found), 1), power, np.mean(near or math.nan)))
    return rows


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    shipped = [MISSIONS / "methane.yaml", MISSIONS / "radiation.yaml"]
    parser.add_argument("missions", nargs="*", default=shipped, metavar="MISSION")
    parser.add_argument("--runs", type=int, default=500)
    args = parser.parse_args()
    print(f"Means of {args.runs} runs, ± one standard error\n")
    print("| mission | method | FDR, no sources | FDR | power | sources found |")
    print("| --- " * 6 + "|")
    for mission in map(load_mission, args.missions):
        empty = dataclasses.replace(mission.world, plumes=(), leaks=(), sources=())
        quiet, loud = (
            np.array(list(parallel_map(partial(score, variant), range(args.runs))))
            for variant in (dataclasses.replace(mission, world=empty), mission)
        )
        scores = np.concatenate((quiet[:, :, :1], loud), axis=2)
        errors = scores.std(axis=0, ddof=1) / math.sqrt(args.runs)
        for method, *row in zip(METHODS, scores.mean(axis=0), errors, strict=True):
            cells = " | ".join(f"{m:.3f} ± {e:.3f}" for m, e in zip(*row, strict=True))
            print(f"| {mission.path.stem} | {method} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
