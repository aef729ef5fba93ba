"""Confirmed finds and their sources, in simulated worlds and on real data.

    python benchmarks/sources.py [--runs 200] [--data FOLDER] [field|rough|second_look|real|NAME]...

Every run has its sources at other, random places. FOLDER holds the public data that
docs/figures.md credits, in `sources/` and `surveys/clean/`.
"""

import argparse
import copy
import csv
import math
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import yaml

from qute_ros._parallel import parallel_map
from qute_ros.mission import load_mission
from qute_ros.record import findings_of, suspects_of
from qute_ros.sim import Swarm, estimate_finds, scattered, score_finds, simulate

MISSIONS = Path(__file__).parents[1] / "config" / "missions"
STRICT = {"guarantee": "strict"}
EMPTY = {"world.plumes": []}
STEADY = {"world.plumes.2.start": 0}
SEARCH = STRICT | {"defaults.flight.pattern": "search", "duration": 400}
SOUND = {"overrides": {}}
FAULTY = "drone05"
# Each world's own wind is 200 degrees, as stated. These draw another for each run.
ANY_WIND, WRONG_WIND = {"wind_error": 0}, {"wind_error": 10}


def with_fault(**fault):
    sensors = {"gas": {"fault": {"start": 5, **fault}}}
    return {"second_look": True, "overrides": {FAULTY: {"sensors": sensors}}}


WORLDS = {
    "field": {
        "plumes": ("demo", STEADY),
        "plumes, strict": ("demo", STEADY | STRICT),
        "plumes, one begun in flight": ("demo", {}),
        "nothing": ("demo", EMPTY),
        "nothing, strict": ("demo", EMPTY | STRICT),
    },
    "rough": {
        "points": ("radiation", {}),
        "points, strict": ("radiation", STRICT),
        "leaks": ("methane", {}),
        "leaks, strict": ("methane", STRICT),
        "leaks, any wind": ("methane", ANY_WIND),
        "leaks, any wind, stated 10° wrong": ("methane", WRONG_WIND),
        "leaks, any wind, searched": ("methane", ANY_WIND | SEARCH),
    },
    "second_look": {
        "one look": ("search", SOUND),
        "second look": ("search", SOUND | {"second_look": True}),
        "offset of 2 sigma": ("search", with_fault(type="offset", size=2)),
        "spikes of 12 sigma": ("search", with_fault(type="spikes", size=12, period=4)),
        "dead": ("search", with_fault(type="dead")),
    },
}


def load(settings):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "mission.yaml")
        path.write_text(yaml.safe_dump(settings))
        return load_mission(path)


def changed(name, changes, run):
    """Return a shipped mission with some keys changed, each given as a dotted path."""
    settings, changes = yaml.safe_load((MISSIONS / f"{name}.yaml").read_text()), dict(changes)
    if "wind_error" in changes:
        direction = float(np.random.default_rng(run).uniform(0, 360))
        error = changes.pop("wind_error") * (-1) ** run
        changes |= {"world.wind.direction": direction, "wind.direction": direction + error}
    for path, value in changes.items():
        *parents, last = path.split(".")
        block = settings
        for key in parents:
            block = block[int(key)] if key.isdigit() else block[key]
        block[last] = copy.deepcopy(value)
    return load(settings)


def fly(name, changes, number):
    """Return a run's score; how many sources have a confirmed find near; and what it cost."""
    mission = scattered(changed(name, changes, number), number)
    run = Swarm(mission, run=number).fly().finish()
    epoch, world = run.epochs()[-1], mission.world
    truth = run.truth(epoch)
    cells = [f.cells.tolist() for f in findings_of(run, epoch).finds if f.confirmed]
    places = [mission.hypotheses[i].place for find in cells for i in find if i in truth]
    reaches = {
        *((plume.center, plume.radius) for plume in world.plumes),
        *((source.position, 2 * mission.area.cell) for source in world.sources),
        *((leak.position, leak.reach) for leak in world.leaks),
    }
    shown = [any(math.dist(at, place) <= reach for place in places) for at, reach in reaches]
    named = {run.header["drones"][suspect.drone] for suspect in suspects_of(run, epoch)}
    is_faulty = (
        any(spec.fault for spec in mission.drone(FAULTY).sensors.values())
        if name == "search"
        else False
    )
    wrongly_named = named - {FAULTY} if is_faulty else named
    facts = (
        np.mean(shown or math.nan),
        FAULTY in named,
        bool(wrongly_named),
        run.time,
        run.payload_bytes / 1000,
    )
    return score_finds(mission, run), facts


def mean(values, digits):
    if np.isnan(values).all():
        return ""
    error = np.std(values, ddof=1) / math.sqrt(len(values))
    return f"{np.mean(values):.{digits}f} ± {error:.{digits}f}"


def simulated(worlds, runs):
    titles = (
        "world",
        "false share",
        "confirmed",
        "placed",
        "error (m)",
        "radius holds",
        "in a clear",
    )
    titles += "faulty named", "sound named", "seconds", "kB"
    print(f"Over {runs} runs, ± one standard error\n\n| {' | '.join(titles)} |")
    print("| --- " * len(titles) + "|")
    for title, (name, changes) in worlds.items():
        scores, facts = zip(*parallel_map(partial(fly, name, changes), range(runs)), strict=True)
        row = estimate_finds(scores)

        def measure(key, digits=3, row=row):
            if row[key] is None:
                return ""
            return f"{row[key]:.{digits}f} ± {row[key + '_se']:.{digits}f}"

        shown, named, wrongly, seconds, kilobytes = np.array(facts, float).T
        cells = [title, measure("false_share"), mean(shown, 3), measure("found")]
        cells += measure("error", 1), measure("held"), measure("cleared")
        cells += mean(named, 3), mean(wrongly, 3), mean(seconds, 1), mean(kilobytes, 0)
        print(f"| {' | '.join(cells)} |", flush=True)


def real_surveys(data):
    """Yield each one's title, log, mission and true source."""
    gamma = data / "sources" / "gamma_irss.csv"
    drones = sorted({row["drone"] for row in read(gamma)})
    for column, title in (("cs137", "caesium window"), ("value", "caesium, total count")):
        sensor = {"column": column, "source": "point", "test": {"type": "peak", "rise": "20%"}}
        x, y = (np.array([float(row[axis]) for row in read(gamma)]) for axis in "xy")
        corner = [5 * math.floor(x.min() / 5), 5 * math.floor(y.min() / 5)]
        size = [5 * math.ceil(np.ptp(x) / 5 + 1), 5 * math.ceil(np.ptp(y) / 5 + 1)]
        settings = {
            "version": 2,
            "area": {"corner": corner, "size": size, "cell": 5},
            "defaults": {"sensors": {"s": sensor}},
            "drones": dict.fromkeys(drones),
        }
        yield title, gamma, settings, (0.0, 0.0)

    index = {entry["file"]: entry for entry in read(data / "surveys" / "clean" / "index.csv")}
    for flight in range(1, 8):
        entry = index[f"drone_gas_{flight}.csv"]
        test = {"type": "peak", "rise": entry["rise"], "side": entry["side"]}
        settings = {
            "version": 2,
            "area": {"size": [entry["width"], entry["height"]], "cell": entry["cell"]},
            "wind": {"direction": 180 if flight <= 3 else 0},
            "drones": {
                "drone": {"sensors": {"s": {"column": "value", "source": "plume", "test": test}}}
            },
        }
        source = 1.9 if flight in (2, 7) else 1.5, 1.3 if flight == 3 else 0.9
        yield f"gas drone {flight}", data / "surveys" / "clean" / entry["file"], settings, source


def read(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def real(data):
    print("Errors in metres. The centroid is that of the confirmed finds' cells.\n")
    print("| survey | estimate | its radius | largest reading | centroid | sources |")
    print("| --- " * 6 + "|")
    for title, log, settings, source in real_surveys(data):
        mission = load(settings)
        summary = simulate(mission, log=log)
        spec = mission.drones[0].sensors["s"]
        sign = -1 if spec.test.side == "lower" else 1
        largest = max(read(log), key=lambda row: sign * float(row[spec.column]))
        by_reading = math.dist(source, (float(largest["x"]), float(largest["y"])))
        estimates = [estimate for estimate in summary["sources"] if estimate["confirmed"]]
        if not estimates:
            print(f"| {title} | none | | {by_reading:.2f} | | 0 |")
            continue
        found = {cell for find in summary["finds"] if find["confirmed"] for cell in find["cells"]}
        centroid = np.mean([h.place for h in mission.hypotheses if h.name in found], axis=0)
        first = estimates[0]
        errors = math.dist(source, (first["x"], first["y"])), first["radius"], by_reading
        cells = [f"{metres:.2f}" for metres in (*errors, math.dist(source, centroid))]
        print(f"| {title} | {' | '.join(cells)} | {len(estimates)} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", default=list(WORLDS), metavar="PART")
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--data", type=Path, metavar="FOLDER")
    args = parser.parse_args()
    each = {title: world for worlds in WORLDS.values() for title, world in worlds.items()}
    chosen = {}
    for part in args.parts:
        if part in each:
            chosen[part] = each[part]
        elif part in WORLDS:
            chosen |= WORLDS[part]
        elif part != "real" or not args.data:
            parser.error(f"{part!r} is no world or group of them, and `real` needs --data")
    if chosen:
        simulated(chosen, args.runs)
    if args.data:
        real(args.data)


if __name__ == "__main__":
    main()
