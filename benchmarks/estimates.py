"""What sources cost a drone's tick: `python benchmarks/estimates.py`

One drone of the leak search ticks in real time over a track that a simulated run gave it. It does
so three times in turn: with readings that have no place, as a release without sources took them;
with places; and while a thread estimates the sources, as often as the node would.
"""

import math
import time
from pathlib import Path

import numpy as np

from qute_ros.mission import load_mission
from qute_ros.nodes.drone import BackgroundEstimator
from qute_ros.sim import Swarm

MISSION = load_mission(Path(__file__).parents[1] / "config" / "missions" / "leaks.yaml")
PERIOD = 0.02  # seconds between ticks here, which is twelve times as often as in flight
WAYS = "no places", "places", "places, and estimates"


def first_drones_readings():
    swarm, readings = Swarm(MISSION), []
    read = swarm.scene.read

    def listen(now, positions):
        taken = read(now, positions)
        readings.append(taken[0])
        return taken

    swarm.scene.read = listen
    swarm.fly()
    return readings


def tick_times(readings, way):
    """Return the seconds from when each tick was due until it had ended."""
    drone = MISSION.drones[0]
    agent = MISSION.agent(drone.name, MISSION.agreement("bench"))
    estimator, times, estimates = BackgroundEstimator(print), [], 0
    for reading in readings:
        due = time.perf_counter() + PERIOD
        time.sleep(PERIOD)
        place = None if way == "no places" else (reading.x, reading.y)
        index = drone.index("methane", reading.x, reading.y)
        agent.locate(reading.x, reading.y, drone.altitude)
        agent.observe("methane", reading.value, index, time=reading.time, place=place)
        tick = agent.tick()
        estimates += estimator.take() is not None
        if way.endswith("estimates") and len(tick.rejected) and estimator.is_ready(0.5, 0.1):
            estimator.start(agent.clues())
        times.append(time.perf_counter() - due)
    return np.array(times), estimates


def main():
    readings = first_drones_readings()
    print(
        "| readings with | median tick | 99th percentile | estimates |\n| --- | --- | --- | --- |"
    )
    plain = math.nan, math.nan
    for way in WAYS:
        times, estimates = tick_times(readings, way)
        figures = np.quantile(1000 * times, (0.5, 0.99))
        plain = figures if way == WAYS[0] else plain
        cells = [
            f"{ms:.2f} ms, {ms / base:.2f} times" for ms, base in zip(figures, plain, strict=True)
        ]
        print(f"| {way} | {' | '.join(cells)} | {estimates} |", flush=True)


if __name__ == "__main__":
    main()
