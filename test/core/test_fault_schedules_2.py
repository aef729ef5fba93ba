"""Version 2 Agents under random faults."""

from collections import Counter, defaultdict

import numpy as np
import pytest
from agents import Memory, ids, pooled, surveyor
from schedules import faults_per_schedule

from qute_ros.core import State, bh
from qute_ros.core.sequential import Gaussian


class Schedule:
    """It books each stake that reaches a disk, and each p-value that a drone publishes."""

    def __init__(self, seed):
        rng = self.rng = np.random.default_rng(seed)
        count, self.cells = rng.integers(2, 6), rng.integers(1, 25)
        self.agreement = pooled(count, self.cells, guarantee="strict", expected=rng.uniform(1, 12))
        self.means = 2.5 * (rng.random(self.cells) < 0.5)
        self.radio = {
            "packet_bytes": int(rng.choice([64, 1200])),
            "bytes_per_second": rng.choice([None, 200]),
        }
        self.loss, self.hears = rng.uniform(0, 0.7), rng.random((count, count)) < 0.6
        self.disks, self.lives = [Memory(prompt=False) for _ in range(count)], [0] * count
        self.stakes = defaultdict(dict)  # by epoch, then drone and life
        self.least = defaultdict(lambda: np.ones(self.cells))
        self.air, self.seen = [], Counter()
        self.agents = [self.boot(i) for i in range(count)]

    def boot(self, drone):
        disk = self.disks[drone]
        disk.pending = None
        agent = surveyor(
            self.agreement, drone, Gaussian(), disk=disk, life=self.lives[drone], **self.radio
        )
        if disk.stored:
            agent.resume(*disk.stored)
            booked = self.stakes[agent.epoch]
            assert agent.staked >= booked.get((drone, self.lives[drone]), 0) - 1e-9, (
                "a stake came back"
            )
        return agent

    def step(self):
        rng, drone = self.rng, self.rng.integers(len(self.agents))
        agent, disk = self.agents[drone], self.disks[drone]
        for cell in rng.integers(self.cells, size=rng.integers(5)):
            agent.observe("s", rng.normal(self.means[cell]), cell)
        for age in rng.geometric(0.15, size=4):  # in any order, and again
            arrives = age <= len(self.air) and rng.random() > self.loss
            if arrives and self.hears[drone, self.air[-age].sender]:
                agent.receive(self.air[-age])
                self.air += agent.greetings()
        if rng.random() < 0.01:
            self.seen["new epoch"] += 1
            agent.new_epoch()
        if rng.random() < 0.6:
            disk.finish()
        disk.prompt = rng.random() < 0.5
        self.seen["stalled disk"] += not disk.written()
        self.tick(drone)
        if (fault := rng.random()) < 0.1:
            self.seen["crash"] += 1
            self.agents[drone] = self.boot(drone)
        elif fault < 0.115:
            self.swap(drone)

    def tick(self, drone):
        agent = self.agents[drone]
        tick = agent.tick()
        self.air += filter(None, [tick.packet])
        self.check(drone, tick)

    def swap(self, drone):
        """Replace a computer beside a neighbour that heard all that the old one did."""
        self.seen["swap"] += 1
        self.talk(drone)
        self.disks[drone], self.lives[drone] = Memory(prompt=False), self.lives[drone] + 1
        self.agents[drone] = self.boot(drone)
        self.talk(drone)

    def talk(self, drone):
        pair = [drone, (drone + 1) % len(self.agents)]
        for _ in range(12):
            self.pass_round(pair)
            for number in pair:
                self.disks[number].finish()

    def pass_round(self, drones):
        """Tick these drones, and let each hear the next.

        Each is checked before it hears, since a later epoch would erase its evidence.
        """
        ticks = [self.agents[drone].tick() for drone in drones]
        for drone, tick in zip(drones, ticks, strict=True):
            self.check(drone, tick)
        for drone, tick in zip(drones, [*ticks[1:], ticks[0]], strict=True):
            self.agents[drone].receive(tick.packet)

    def check(self, drone, tick):
        agent = self.agents[drone]
        cells, p = agent.evidence
        least, wealth = self.least[tick.epoch], agent._own.streams["s"].evidence.wealth
        least[cells] = np.minimum(least[cells], p)
        published = sum(wealth.stakes[wealth.rows[cell]] for cell in cells.tolist())
        booked = self.stakes[tick.epoch]
        booked[drone, agent._life] = max(published, booked.get((drone, agent._life), 0))
        assert sum(booked.values()) <= self.cells, "more than N is staked"
        assert sum(v for (d, _), v in booked.items() if d == drone) <= self.cells / len(self.agents)
        assert set(tick.rejected.tolist()) <= self.central(tick.epoch)

    def central(self, epoch):
        return ids(bh(self.least[epoch], alpha=0.2, guarantee="strict"))

    def heal(self):
        count = len(self.agents)
        for disk in self.disks:
            disk.prompt = True
            disk.finish()
        for turn in range(60 * count):
            self.pass_round(range(count))  # still one-way
            maps = {
                (agent.epoch, agent.states.tobytes(), agent.ranks.tobytes())
                for agent in self.agents
            }
            if turn > 1 and len(maps) == 1:
                self.seen["ends with finds"] += State.REJECTED in self.agents[0].states
                self.seen["ends with clears"] += State.CLEAR in self.agents[0].states
                return
        raise AssertionError("the drones do not come to agree")


@pytest.mark.parametrize("count", [20, pytest.param(150, marks=pytest.mark.slow)])
def test_no_more_than_n_is_ever_staked_and_faults_only_delay_the_map(count):
    seen = faults_per_schedule(Schedule, count)
    assert len(seen) == 6
    assert min(seen.values()) > 1 / 4, "the schedules must exercise every fault"
