"""The Agent and the simulator beside their baselines, in one run. No ROS.

    python benchmarks/swarm.py [tick bytes agree scale endure paths]

Exits with status 1 if a target is missed.
"""

from __future__ import annotations

import math
import multiprocessing
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

import numpy as np
import psutil
from scipy import special, stats

from qute_ros.core import Agent, Agreement, Codec, Evidence, Sensor, bh, p_ranks
from qute_ros.core.sequential import Auto, Gaussian, PValue, _martingale
from qute_ros.mission import Mission, load_mission
from qute_ros.sim import simulate
from qute_ros.sim._swarm import Swarm

DEMO = Path(__file__).parents[1] / "config" / "missions" / "demo.yaml"
Row = tuple[str, bool]  # what was measured, and whether it meets its target


def mission_of(text: str) -> Mission:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "mission.yaml")).write_text(f"version: 1\n{text}")
        return load_mission(path)


def survey(drones: int, size: tuple[int, int], reach: int, pattern: str, seed: int = 0) -> Mission:
    return mission_of(f"""
seed: {seed}
area: {{size: {list(size)}, cell: 10}}
drones: {drones}
radio: {{range: {reach}}}
defaults: {{sensors: {{s: {{test: gaussian}}}}, flight: {{pattern: {pattern}}}}}
""")


def p_values(count: int, rng: np.random.Generator) -> np.ndarray:
    """The paper's model: 30% of the hypotheses are signals."""
    return special.ndtr(-(rng.standard_normal(count) + 2 * (rng.random(count) < 0.3)))


def tick() -> Iterator[Row]:
    """Each tick takes a reading and 10 full packets that hold news, and sends a full packet."""
    rng, total = np.random.default_rng(0), 10_000
    agreement = Agreement(
        {f"h{i:05}": f"d{i // 100:02}" for i in range(total)}, alpha=0.2, flight="b"
    )
    codec, p, ours, theirs = Codec(agreement), p_values(total, rng), [], []
    agent = Agent(agreement, "d00", {"s": Sensor(agreement.hypotheses[:100], Gaussian())})
    for turn in range(500):
        shape = 10, codec.capacity
        ids, ranks = rng.integers(100, total, shape), rng.integers(9000, 9900, shape) - 17 * turn
        packets = [codec.encode(i + 1, 0, ids[i], ranks[i]) for i in range(10)]
        start = time.thread_time()
        agent.observe("s", 0.5, turn % 100)
        for packet in packets:
            agent.receive(packet)
        sent = agent.tick().packet
        middle = time.thread_time()
        stats.false_discovery_control(p)
        ours.append(middle - start)
        theirs.append(time.thread_time() - middle)
        assert sent.count == codec.capacity
    a, b = np.median(ours) * 1e6, np.median(theirs) * 1e6
    yield f"one tick {a:.0f} us, one SciPy call {b:.0f} us: {a / b:.2f}x (at most 1)", a <= b


def flood(tables: np.ndarray, senders: list[int], receivers: list[int]) -> np.ndarray:
    """One round in which every drone sends all that it knows."""
    merged = tables.copy()
    np.minimum.at(merged, receivers, tables[senders])
    return merged


def payload() -> Iterator[Row]:
    """The baseline floods float64 p-values over the same links, and loses nothing."""
    ratios, same = [], 0
    for seed in range(10):
        swarm = Swarm(mission := load_mission(DEMO, {"seed": seed}))
        owners = np.array([h.owner for h in mission.hypotheses])
        tables = np.ones((len(swarm.agents), len(owners)))
        while not swarm.done:
            tables = flood(tables, *swarm.network.links())
            swarm.step()
            for table, agent in zip(tables, swarm.agents, strict=True):
                table[owners == agent.drone] = agent.p_values
        run = swarm.finish()
        flooded = np.any([bh(table, alpha=mission.alpha) for table in tables], axis=0)
        same += set(np.flatnonzero(flooded)) == set(run.epochs()[-1].first["qute"])
        ratios.append(tables.nbytes * swarm.ticks / run.payload_bytes)
    text = f"{min(ratios):.1f}x to {max(ratios):.1f}x fewer bytes (at least 30)"
    yield f"{text}; the same rejections in {same} of 10 seeds", min(ratios) >= 30 and same == 10


def agree() -> Iterator[Row]:
    """Fixed p-values spread until every table is the same."""
    grid = survey(100, (400, 400), 71, "fixed")
    cases = {
        "the demo's moving links": lambda seed: load_mission(DEMO, {"seed": seed}),
        "a fixed grid of 100": lambda seed: grid,
        "30 random flights": lambda seed: survey(30, (300, 200), 45, "random", seed),
    }
    for name, make in cases.items():
        pairs = [_ticks_to_agree(make(seed), np.random.default_rng(seed)) for seed in range(5)]
        listed = ", ".join(f"{ours} vs {limit}" for ours, limit in pairs)
        met = all(ours <= 1.2 * limit + 1 for ours, limit in pairs)
        yield f"ticks to agree on {name}, vs flooding: {listed} (at most 1.2x + 1)", met


def _ticks_to_agree(mission: Mission, rng: np.random.Generator) -> tuple[int, int]:
    links, agreement = Swarm(mission), mission.agreement("b")
    p, owners = p_values(len(agreement.owners), rng), np.array(agreement.owners)
    goal, agents = p_ranks(p, alpha=mission.alpha), []
    tables = np.array([np.where(owners == name, goal, len(p) + 1) for name in agreement.drones])
    for name in agreement.drones:
        own = np.flatnonzero(owners == name)
        sensor = Sensor(tuple(agreement.hypotheses[i] for i in own), PValue())
        agents.append(Agent(agreement, name, {"s": sensor}))
        for index, value in enumerate(p[own]):
            agents[-1].observe("s", value, index)
    limit = None
    for ticks in range(5000):
        packets = [agent.tick().packet for agent in agents]
        if limit is None and (tables == goal).all():
            limit = ticks
        if limit is not None and all((agent._table.ranks == goal).all() for agent in agents):
            return ticks, limit
        links.step()
        senders, receivers = links.network.links()
        tables = flood(tables, senders, receivers)
        for sender, receiver in zip(senders, receivers, strict=True):
            agents[receiver].receive(packets[sender])
    raise RuntimeError("the tables never agree")


def scale() -> Iterator[Row]:
    """10,000 cells at every size, for 50 ticks. The area, and the plume, grow with the swarm."""
    for drones, target in (1000, 15), (10_000, 150):
        swarm, seconds, baseline = _swarm_of(drones), 0.0, 0.0
        # In turn, since a shared machine's speed wanders; and apart, on a heap of its own.
        with multiprocessing.get_context("spawn").Pool(1) as apart:
            for _ in range(10):
                seconds += _seconds(swarm, 5)
                baseline += apart.apply(_hundred) / 10
        ratio, memory = seconds / baseline, psutil.Process().memory_info().rss / 1e6
        text = f"{drones:,} drones: {seconds * 20:.0f} ms a tick, {memory:.0f} MB"
        yield f"{text}, {ratio:.1f}x the time of 100 (at most {target}x)", ratio <= target


def _hundred() -> float:
    return _seconds(_swarm_of(100), 50)


def _swarm_of(drones: int) -> Swarm:
    side = round(40 * math.sqrt(drones))
    return Swarm(
        mission_of(f"""
area: {{size: [{side}, {side}], cell: {side / 100}}}
drones: {drones}
radio: {{range: 45, loss: 0.05}}
world: {{plumes: [{{center: [{side / 2}, {side / 2}], radius: {side / 5}, strength: 3}}]}}
defaults: {{sensors: {{gas: {{test: gaussian}}}}, flight: {{pattern: lawnmower, altitude: 1}}}}
""")
    )


def _seconds(swarm: Swarm, ticks: int) -> float:
    start = time.process_time()
    for _ in range(ticks):
        swarm.step()
    return time.process_time() - start


def endure() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    agreement = Agreement({"a": "a", "b": "b"}, alpha=0.1, flight="b")
    sensors = {"s": Sensor(("a",), Gaussian())}
    agent = Agent(agreement, "a", sensors, epoch_ticks=50_000, save=lambda epoch, state: None)
    codec, sizes = Codec(agreement), []
    for ticks in range(1, 1_000_001):
        agent.observe("s", rng.normal(), stamp=ticks, time=ticks)
        agent.receive(codec.encode(1, agent.epoch, np.array([1]), np.array([1 + ticks % 2])))
        agent.tick()
        if ticks in (100_000, 1_000_000):
            sizes.append(psutil.Process().memory_info().rss)
    ratio = sizes[1] / sizes[0]
    yield f"memory after 1,000,000 ticks: {ratio:.4f}x that after 100,000", ratio < 1.01

    mission, seconds = (
        mission_of("rate: 1\ndrones: {a: , b: }\ndefaults: {sensors: {s: {test: gaussian}}}"),
        [],
    )
    for rows in (10_000, 100_000):
        with tempfile.NamedTemporaryFile("w", suffix=".csv") as log:
            log.write("time,a,b\n")
            log.writelines(
                f"{i},{a:.3f},{b:.3f}\n" for i, (a, b) in enumerate(rng.normal(size=(rows, 2)))
            )
            log.flush()
            start = time.process_time()
            simulate(mission, log=log.name)
            seconds.append(time.process_time() - start)
    ratio = seconds[1] / seconds[0]
    yield f"a log ten times as long takes {ratio:.1f}x the time", ratio < 13


def paths() -> Iterator[Row]:
    """The martingale has a path for few values and one for many. Each must buy 10% somewhere."""
    swarm = Swarm(load_mission(DEMO.with_name("hundred.yaml")))
    walk = np.random.default_rng(0).normal(size=2000).cumsum()

    def calibrated_run() -> None:
        Evidence(Auto(), 1).observe(np.zeros(len(walk), int), walk)

    for path, few, work, name in (
        ("few", 0, swarm.step, "a tick of 100 drones"),
        ("many", math.inf, calibrated_run, "a calibrated run of benchmarks/noise.py"),
    ):
        seconds = np.zeros(2)
        for turn in range(60):
            with mock.patch.object(_martingale, "_FEW", few if turn % 2 else _martingale._FEW):
                start = time.process_time()
                work()
                seconds[turn % 2] += time.process_time() - start
        ratio = seconds[1] / seconds[0]
        yield f"with no path for {path}, {name} takes {ratio:.2f}x (at least 1.1)", ratio >= 1.1


BENCHMARKS = {
    "tick": tick,
    "bytes": payload,
    "agree": agree,
    "endure": endure,
    "scale": scale,
    "paths": paths,
}

if __name__ == "__main__":
    missed = False
    for name in sys.argv[1:] or BENCHMARKS:
        for text, met in BENCHMARKS[name]():
            print(f"{name:7}{'ok    ' if met else 'MISSED'} {text}", flush=True)
            missed |= not met
    sys.exit(missed)
