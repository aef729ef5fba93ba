"""A user's program for version 2 missions. It uses only names that are public in 0.2.0."""

import numpy as np

from qute_ros.core import Packet, State
from qute_ros.mission import load_mission

READINGS_A_VISIT = 6


class MemoryDisk:
    """An Agent's `disk`: its last whole record, and the changes since."""

    def __init__(self):
        self.epoch, self.records = 0, b""

    def write(self, epoch, record, *, whole):
        self.epoch = epoch
        self.records = record if whole else self.records + record

    def written(self):
        return True


def state_numbers():
    return {state.name: int(state) for state in State}


def sweep(path, ticks, *, key=b"", positions=False, stored=None, heard=None):
    """Fly fixed tracks with seeded readings, over a ring that loses a frame in three.

    No drone chooses a goal: it has either no position or, with `positions`, no route. They resume
    from `stored`, and hear the frames of `heard` in place of each other's.
    """
    mission = load_mission(path)
    agents, disks = _agents(mission, key, stored, {"route": None} if positions else {})
    cells = _cell_centres(mission)
    flight = {"frames": [], "ranks": [], "rejected": []}
    for step, tick in enumerate(ticks):
        rng = np.random.default_rng(tick)
        for number, agent in enumerate(agents):
            place = cells[(tick // READINGS_A_VISIT + 5 * number) % len(cells)]
            if positions:
                agent.locate(*place)
            _observe(mission, agent, place, tick, rng)
        results = [agent.tick() for agent in agents]
        frames = [result.packet and result.packet.to_bytes() for result in results]
        for number, frame in enumerate(heard[step] if heard else frames):
            if rng.random() > 1 / 3 and frame:
                _receive(agents[number - 1], frame)
        flight["frames"].append(frames)
        flight["ranks"].append([agent.ranks.tolist() for agent in agents])
        flight["rejected"].append([result.rejected.tolist() for result in results])
    flight["drones"] = [_knowledge(agent) | _own_evidence(agent) for agent in agents]
    flight["stored"] = [(disk.epoch, disk.records) for disk in disks]
    return flight


def search(path, ticks, *, stored=None):
    """Let each drone fly to its own goals, at 2 m a tick, with a radio that loses nothing."""
    mission = load_mission(path)
    agents, disks = _agents(mission, b"", stored, {})
    places = [np.array(_cell_centres(mission)[0])] * len(agents)
    frames = []
    for tick in ticks:
        rng = np.random.default_rng(tick)
        for number, agent in enumerate(agents):
            agent.locate(*places[number])
            _observe(mission, agent, places[number], tick, rng)
            result = agent.tick()
            if result.goal is not None:
                places[number] = places[number] + np.clip(result.goal - places[number], -2, 2)
            if result.packet is not None:
                frames.append(result.packet.to_bytes())
                for other in agents:
                    _receive(other, frames[-1])
    return {
        "frames": frames,
        "drones": [_knowledge(agent) | _own_evidence(agent) for agent in agents],
        "stored": [(disk.epoch, disk.records) for disk in disks],
    }


def listen(path, frames):
    """Return what a ground station knows after each of these frames."""
    mission = load_mission(path)
    listener = mission.listener(mission.agreement("monday"))
    known = []
    for frame in frames:
        _receive(listener, frame)
        listener.tick()
        known.append(_knowledge(listener))
    return known


def _agents(mission, key, stored, options):
    agreement = mission.agreement("monday")
    agents, disks = [], []
    for number, drone in enumerate(mission.drones):
        disk = MemoryDisk()
        # A resumed drone must take its life from its state, so it is given another here.
        life = 1000 + number if stored else number
        agent = mission.agent(drone.name, agreement, key=key, disk=disk, life=life, **options)
        if stored:
            agent.resume(*stored[number])
        agents.append(agent)
        disks.append(disk)
    return agents, disks


def _cell_centres(mission):
    return sorted({h.place for h in mission.hypotheses if h.sensor in ("gas", "methane")})


def _observe(mission, agent, place, tick, rng):
    """Give each sensor a reading. There are sources in the cells at (25, 15) and (45, 35)."""
    drone = mission.drone(agent.drone)
    signal = float((place[0] // 10, place[1] // 10) in ((2, 1), (4, 3)))
    for sensor in drone.hypotheses:
        options = {"stamp": tick + 1, "time": tick / mission.rate}
        if sensor == "methane":
            value = 2 + 0.02 * np.sin(tick / 90) + 0.005 * rng.normal() + 0.3 * signal
        elif sensor == "caesium":
            value = rng.poisson(300 + 400 * signal)
            options["reference"] = float(rng.poisson(1000))
        elif sensor == "battery":
            value = rng.normal() + 3 * (tick >= 200)
        else:
            value = rng.normal() + 2.5 * signal
        agent.observe(sensor, float(value), drone.index(sensor, *place), **options)


def _receive(agent, frame):
    agent.receive(Packet.from_bytes(frame, agent.agreement.fingerprint))


def _knowledge(agent):
    return {
        "epoch": agent.epoch,
        "ranks": agent.ranks.tolist(),
        "states": agent.states.tolist(),
        "finished": bool(agent.finished),
        "whereabouts": {drone: list(place) for drone, place in agent.whereabouts.items()},
        "dropped": dict(agent.dropped),
    }


def _own_evidence(agent):
    return {"p_values": agent.p_values.tolist(), "staked": float(agent.staked)}


def cells_and_fingerprint(path):
    mission = load_mission(path)
    cells = [(h.name, h.owner, h.place) for h in mission.hypotheses]
    return cells, mission.agreement("monday").fingerprint
