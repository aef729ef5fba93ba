"""The bytes that real nodes put on the air, counted by the kernel: a link beside shared DDS.

    sudo scripts/with-ros python benchmarks/air.py [cost meet] [--in-range]

Twelve hosts, each a network namespace, fly the demo in real time and then hover. They hear each
other within the demo's range and with its loss; with --in-range, always and with none. The link
flies a version 2 copy of the mission. Then they meet in pairs, as strangers.
Exits with status 1 if a target is missed.
"""

from __future__ import annotations

import contextlib
import itertools
import json
import math
import os
import statistics
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "test"))

from hosts import AVAILABLE, NEEDS, Air, plain_environment  # noqa: E402

from qute_ros._signals import StopSignal  # noqa: E402
from qute_ros.mission import Mission, load_mission  # noqa: E402

DEMO = ROOT / "config" / "missions" / "demo.yaml"
SETTLE, HOVER, ROUND = 10, 15, 4  # seconds


def tracks(mission: Mission) -> list[list[tuple[float, float, float]]]:
    """Return each drone's x, y and reading at each tick of a simulated flight."""
    from qute_ros.sim import Swarm

    swarm, rows = Swarm(mission), [[] for _ in mission.drones]
    read = swarm.scene.read

    def note(*arguments):
        for r in (readings := read(*arguments)):
            rows[r.drone].append((r.x, r.y, r.value))
        return readings

    swarm.scene.read = note
    swarm.fly()
    return rows


@contextlib.contextmanager
def swarm(path: Path, link: str, rows: list, folder: Path, *, apart: bool) -> Iterator[Air]:
    """Start a host for each drone, and set them off along their tracks."""
    from qute_ros.bringup import NODE_ENVIRONMENT, Runner, drone_parameters, hardware_drone

    mission, processes = load_mission(path), []
    folder.mkdir()
    env = NODE_ENVIRONMENT | {"ROS_LOG_DIR": str(folder)}
    if not link:
        env |= {"FASTDDS_DEFAULT_PROFILES_FILE": str(ROOT / "config" / "mesh.xml")}
    with contextlib.closing(Air()) as air:
        if apart:
            air.reach([])
        for drone, track in zip(mission.drones, rows, strict=True):
            (folder / f"{drone.name}.json").write_text(json.dumps(track))
            given = drone_parameters(mission, drone.name, "air", state_dir=str(folder), link=link)
            process = hardware_drone(given, "/prank", folder)
            argv = [*air.add().prefix, sys.executable, __file__, "--drone", str(folder)]
            argv += [*process.argv[4:], "--log-level", "error"]
            processes.append(replace(process, argv=argv, env=env))
        with Runner(processes) as runner:
            while len([*folder.glob("*.finds")]) < len(rows):
                assert runner.poll()
                assert not runner.failed
                time.sleep(0.2)
            time.sleep(SETTLE)
            (folder / "start").touch()
            yield air


def finds(folder: Path) -> list[list[tuple[float, set[str]]]]:
    """Return each set of finds that each drone published, and when."""
    logs = (file.read_text().splitlines() for file in sorted(folder.glob("*.finds")))
    return [[(when, set(names)) for when, names in map(json.loads, log)] for log in logs]


def fly(path: Path, link: str, rows: list, folder: Path) -> tuple[float, float]:
    """Print and return a drone's mean bytes a second in flight, and in the hover after it."""
    mission = load_mission(path)
    with swarm(path, link, rows, folder, apart=False) as air:

        def sent() -> float:
            return sum(host.sent()[0] for host in air.hosts) / len(air.hosts)

        before, start = sent(), time.time()
        while (tick := int((time.time() - start) * mission.rate)) < len(rows[0]):
            pairs = itertools.combinations(range(len(rows)), 2)
            gaps = {(a, b): math.dist(rows[a][tick][:2], rows[b][tick][:2]) for a, b in pairs}
            if "--in-range" not in sys.argv:
                near = [pair for pair, gap in gaps.items() if gap <= mission.radio.range]
                air.reach(near, mission.radio.loss)
            time.sleep(0.5)
        flight = (sent() - before) / (time.time() - start)
        time.sleep(SETTLE)
        still, start = sent(), time.time()
        time.sleep(HOVER)
        hover = (sent() - still) / (time.time() - start)
    counts = [len(log[-1][1]) for log in finds(folder)]
    print(
        f"{link or 'DDS'}: {before:,.0f} B to start, {flight:,.0f} B/s in flight, {hover:,.0f} B/s "
        f"idle; each drone ends with {min(counts)} to {max(counts)} cells found"
    )
    return flight, hover


def cost(copy: Path, folder: Path) -> bool:
    """Fly the demo both ways."""
    rows = tracks(load_mission(DEMO))
    (link, idle), (dds, _) = (
        fly(copy, "udp", rows, folder / "udp"),
        fly(DEMO, "", rows, folder / "dds"),
    )
    print(f"In flight the link sends {dds / link:.0f} times less (at least 30).")
    print(f"Idle, it sends {idle:.0f} B/s (at most 200).")
    return dds / link >= 30 and idle <= 200


def meet(copy: Path, folder: Path) -> bool:
    """Let each drone find a cell alone, and then meet a stranger, until all have met."""
    ticks, meetings, waits = ROUND * 5, [], []
    rows = [
        [
            (5.0 + 10 * i, 3 + 10 * t / ticks, 6.0 if t % ticks < 4 else math.nan)
            for t in range(11 * ticks)
        ]
        for i in range(12)
    ]
    with swarm(copy, "udp", rows, folder / "meet", apart=True) as air:
        start = time.time()
        for turn in range(11):
            pairs = [(11, turn), *(((turn + k) % 11, (turn - k) % 11) for k in range(1, 6))]
            time.sleep(max(start + (turn + 0.45) * ROUND - time.time(), 0))
            air.reach(pairs, 0.3)
            meetings += [(time.time(), pair) for pair in pairs]
            time.sleep(ROUND / 2)
            air.reach([])
    logs = finds(folder / "meet")
    for met, pair in meetings:
        held = [[names for when, names in logs[i] if when < met][-1] for i in pair]
        assert held[0] != held[1]
        both, end = held[0] | held[1], met + ROUND / 2
        times = [[t for t, names in logs[i] if names >= both and t < end] for i in pair]
        waits.append(max(min(each, default=math.inf) for each in times) - met)
    quick = sum(wait <= 1 for wait in waits)
    print(
        f"At 30% loss, {quick} of {len(waits)} pairs of strangers published each other's finds "
        f"within 1 s. The median took {statistics.median(waits):.2f} s."
    )
    return quick >= 0.95 * len(waits)


def drone(folder: Path) -> None:
    """Run a drone's process as it flies, with a timer that plays its track onto its topics."""
    from qute_ros._install import require_ros

    require_ros()
    from nav_msgs.msg import Odometry

    from qute_ros.msg import Reading, Rejections
    from qute_ros.nodes.drone import make_drone, prepare_drone, spin

    def make(names):
        nodes = make_drone(names)
        node, name, ticks = nodes[0], names[0], itertools.count()
        track = json.loads((folder / f"{name}.json").read_text())
        places = node.create_publisher(Odometry, "odom", 10)
        readings = node.create_publisher(Reading, "sensors/gas", 10)

        def play():
            tick = next(ticks) if (folder / "start").exists() else -1
            x, y, value = track[min(max(tick, 0), len(track) - 1)]
            place, reading = Odometry(), Reading(value=value)
            place.header.stamp = reading.header.stamp = node.get_clock().now().to_msg()
            place.pose.pose.position.x, place.pose.pose.position.y = x, y
            places.publish(place)
            if 0 <= tick < len(track):
                readings.publish(reading)

        def note(message):
            if message.new_names:
                print(json.dumps([time.time(), message.names]), file=log, flush=True)

        node.create_timer(1 / node._rate, play)
        node.create_subscription(Rejections, "rejections", note, 10)
        log = (folder / f"{name}.finds").open("w")
        return nodes

    prepare_drone(sys.argv[2:])
    spin(make, StopSignal(), argv=sys.argv[2:])


def main() -> int:

    if not AVAILABLE:
        sys.exit(NEEDS)
    for name in os.environ.keys() - plain_environment().keys():
        del os.environ[name]
    parts = [part for part in (cost, meet) if part.__name__ in sys.argv] or [cost, meet]
    with tempfile.TemporaryDirectory() as name:
        copy = Path(name, "demo.yaml")
        copy.write_text(DEMO.read_text().replace("version: 1", "version: 2"))
        met = [part(copy, Path(name)) for part in parts]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(drone(Path(sys.argv[2])) if "--drone" in sys.argv else main())
