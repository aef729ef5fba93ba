"""Version 2 on the demo's field: `python benchmarks/search.py [PART...]`

Each figure is a mean over `--runs` seeded runs, with its standard error.
"""

import argparse
import functools
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
import yaml
from scipy.special import ndtr

from qute_ros._install import config_dir
from qute_ros._parallel import parallel_map
from qute_ros.core import State, bh
from qute_ros.mission import load_mission
from qute_ros.sim import Swarm

LOST = {"drone02": 5, "drone07": 10, "drone12": 15}  # seconds at which three drones fail
STRICT = {"guarantee": "strict", "meets": False, "at_once": True}


def demo(*, pattern=None, meets=True, at_once=False, empty=False, lost=None, flight=(), **top):
    """Return the demo as a version 2 mission, changed."""
    spec = yaml.safe_load((config_dir() / "missions" / "demo.yaml").read_text()) | {"version": 2}
    own = spec["defaults"]["flight"]
    own |= dict(flight, pattern=pattern)
    if not meets:
        del own["rendezvous"]
    for plume in spec["world"]["plumes"] if at_once else ():
        plume["start"] = 0
    if empty:
        spec["world"]["plumes"] = []
    spec["overrides"] = {name: {"flight": {"fails": time}} for name, time in (lost or {}).items()}
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "demo.yaml")).write_text(yaml.safe_dump(spec | top))
        return load_mission(path)


def signals(mission):
    """Return each cell's signal, once every plume is there."""
    places = np.array([hypothesis.place for hypothesis in mission.hypotheses])
    return sum(
        (
            plume.strength * np.fmax(1 - ((places - plume.center) ** 2).sum(1) / plume.radius**2, 0)
            for plume in mission.world.plumes
        ),
        np.zeros(len(places)),
    )


def chase_false_alarms(swarm):
    """Send each drone to the truly empty cell on which its own evidence is highest."""
    empty, hypotheses = signals(swarm.mission) == 0, swarm.mission.hypotheses
    for number, agent in swarm.alive.items():
        p = np.where(empty & (agent.states != State.REJECTED), agent.p_values, 1.0)
        swarm.pilots[number].goal = hypotheses[p.argmin()].place if p.min() < 0.3 else None
        if swarm.pilots[number].goal is None:
            turn = np.flatnonzero(empty)[(swarm.ticks // 25 * 7 + 13 * number) % empty.sum()]
            swarm.pilots[number].goal = hypotheses[turn].place


def stop_when_decided(swarm):
    if swarm.ticks % 25 == 0:
        run = swarm.recorder.run
        if np.isfinite(run.epochs()[-1].decided()).mean() >= 0.99:
            swarm.scene.stop_reading(swarm.ticks)


def fly(mission, watch, run):
    """Return one run's measures. `watch` sees every tick."""
    swarm, signal = Swarm(mission, run=run), signals(mission)
    readings, give = defaultdict(list), swarm.inputs.deliver

    def keep(batch):  # all that a base station with every raw reading would have
        give(batch := list(batch))
        for r in batch:
            readings[mission.drones[r.drone].index(r.sensor, r.x, r.y)].append(r.value)

    swarm.inputs.deliver, worst = keep, 0.0
    while not swarm.done:
        swarm.step()
        if watch:
            watch(swarm)
            found = np.any([a.states == State.REJECTED for a in swarm.agents], axis=0)
            worst = max(worst, (found & (signal == 0)).sum() / max(found.sum(), 1))
    record = swarm.finish()
    epoch = record.epochs()[-1]
    states, real, strong = record.states(epoch), signal > 0, signal >= 1
    found, central = states == State.REJECTED, list(epoch.first["central"])
    p = np.ones(len(signal))
    for cell, values in readings.items():
        if cell is not None and mission.version > 1:
            p[cell] = ndtr(-np.sum(values) / np.sqrt(len(values)))
    station = bh(p, alpha=mission.alpha)
    held = [
        (agent.states[central] == State.REJECTED).mean()
        for agent in swarm.alive.values()
        if central
    ]
    decided = np.sort(epoch.decided())[int(np.ceil(0.99 * len(signal))) - 1]
    return {
        "FDR": (found & ~real).sum() / max(found.sum(), 1),
        "FDR at the worst look": worst,
        "power": found[real].mean() if real.any() else np.nan,
        "z-tests' power": station[real].mean() if real.any() else np.nan,
        "strong found": found[strong].mean() if strong.any() else np.nan,
        "strong cleared": (states == State.CLEAR)[strong].mean() if strong.any() else np.nan,
        "s to decide 99%": min(decided, mission.duration),
        "never 99%": np.isinf(decided),
        "s in all": record.time,
        "poorest drone's share of central BH": min(held, default=np.nan),
        "runs with all at 90%": min(held, default=1) >= 0.9,
        "B/s a drone": record.payload_bytes / len(mission.drones) / record.time,
        "staked / N": sum(agent.staked for agent in swarm.agents) / len(signal),
    }


def show(title, mission, runs, *measures, watch=None):
    rows = list(parallel_map(functools.partial(fly, mission, watch), range(runs)))
    columns = {name: np.array([row[name] for row in rows], float) for name in measures}
    text = "; ".join(
        f"{name} {v.mean():.4g} ± {v.std(ddof=1) / np.sqrt(runs):.2g}"
        for name, v in columns.items()
    )
    print(f"{title}, {runs} runs: {text}", flush=True)
    return columns


def stakes(runs):
    measures = "FDR", "power", "z-tests' power", "staked / N", "B/s a drone"
    show("lawnmower", demo(), runs, *measures)
    show("random routes, until the meeting", demo(pattern="random"), runs, *measures)


def search(runs):
    measures, stop = ("s to decide 99%", "never 99%", "FDR"), {"watch": stop_when_decided}
    fast = show("search", demo(pattern="search", duration=400, **STRICT), runs, *measures, **stop)
    slow = show("lawnmower", demo(duration=400, **STRICT), runs, *measures, **stop)
    print(f"search takes {fast[measures[0]].mean() / slow[measures[0]].mean():.2f} of the time")


def losses(runs):
    mission = demo(pattern="search", duration=150, lost=LOST, **STRICT)
    show(
        "three lost",
        mission,
        runs,
        "strong found",
        "strong cleared",
        "FDR",
        "s to decide 99%",
        "s in all",
    )


def abuse(runs):
    crowd = {"waypoints": [[5, 115], [35, 115], [35, 95], [5, 95]]}  # empty ground
    show("nothing to find, random routes", demo(empty=True, pattern="random"), runs, "FDR")
    mission = demo(flight=crowd, meets=False, expected_cells=10)
    show("all on the same empty cells", mission, runs, "FDR")
    mission, measures = (
        demo(pattern="search", empty=True, **STRICT),
        ("FDR", "FDR at the worst look"),
    )
    show("chasing false alarms", mission, runs, *measures, watch=chase_false_alarms)


def quiet(runs):
    measures = "poorest drone's share of central BH", "runs with all at 90%", "B/s a drone", "FDR"
    show("20 bytes a second", demo(bytes_per_second=20), runs, *measures)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (stakes, search, losses, abuse, quiet)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="|".join(parts))
    parser.add_argument("--runs", type=int, default=200)
    args = parser.parse_args()
    for name in args.parts or parts:
        parts[name](args.runs)
