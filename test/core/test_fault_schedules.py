"""Real Agents under random faults."""

from collections import Counter, defaultdict

import numpy as np
import pytest
from agents import agent_of, agreement_of, ids, lockstep
from schedules import faults_per_schedule

from qute_ros.core import Evidence, bh
from qute_ros.core.sequential import Gaussian

TEST = Gaussian()


class Crash(Exception):
    pass


class Schedule:
    """The reference is separate evidence, fed with just the readings that reached the disk."""

    def __init__(self, seed):
        rng = self.rng = np.random.default_rng(seed)
        count, total = rng.integers(2, 7), rng.integers(1, 25)
        self.owners = rng.integers(count, size=total)
        self.means = 1.5 * (rng.random(total) < 0.6)
        self.guarantee = str(rng.choice(["standard", "strict"]))
        self.agreement = agreement_of(self.owners, count, guarantee=self.guarantee)
        self.budget, self.loss = int(rng.choice([40, 64, 1200])), rng.uniform(0, 0.8)
        self.hears = rng.random((count, count)) < 0.6  # one-way links, mostly
        self.reference = defaultdict(lambda: Evidence(TEST, total))
        self.published = defaultdict(set)
        self.disk, self.unsaved, self.air, self.seen = {}, {}, [], Counter()
        self.crash_at = None
        self.agents = [self.boot(i) for i in range(count)]

    def boot(self, drone):
        def save(epoch, state):
            self.maybe_crash("before saving")
            self.disk[drone] = epoch, state
            if readings := [reading for when, *reading in self.unsaved[drone] if when == epoch]:
                self.reference[epoch].observe(*zip(*readings, strict=True))
            self.unsaved[drone] = []
            self.maybe_crash("after saving")

        self.unsaved[drone] = []
        agent = agent_of(self.agreement, drone, TEST, packet_bytes=self.budget, save=save)
        if drone in self.disk:
            agent.resume(*self.disk[drone])
        return agent

    def maybe_crash(self, step):
        if self.crash_at == step:
            self.seen[f"crash {step}"] += 1
            raise Crash

    def central(self, epoch):
        return ids(bh(self.reference[epoch].p_values, alpha=0.2, guarantee=self.guarantee))

    def step(self):
        rng, drone = self.rng, self.rng.integers(len(self.agents))
        steps = ["before ticking", "before saving", "after saving", "before sending", "at rest"]
        self.crash_at = rng.choice(steps) if rng.random() < 0.15 else None
        if rng.random() < 0.05:
            side = rng.random(len(self.agents)) < 0.5
            self.hears = (side[:, None] == side) & (rng.random(self.hears.shape) < 0.8)
        try:
            self.work(drone)
        except Crash:
            self.agents[drone] = self.boot(drone)

    def work(self, drone):
        rng, agent, own = self.rng, self.agents[drone], np.flatnonzero(self.owners == drone)
        for index in rng.integers(len(own), size=rng.integers(5)) if len(own) else ():
            value = rng.normal(self.means[own[index]])
            agent.observe("s", value, index)
            self.unsaved[drone].append((agent.epoch, own[index], value))
        # Any packet ever sent may come, in any order and again; recent ones most often.
        for age in rng.geometric(0.15, size=4):
            if age <= len(self.air) and rng.random() > self.loss:
                packet = self.air[-age]
                if self.hears[drone, packet.sender]:
                    agent.receive(packet)
        if rng.random() < 0.015:
            self.seen["new epoch"] += 1
            agent.new_epoch()
        self.maybe_crash("before ticking")
        tick = agent.tick()
        self.check(drone, tick)
        self.maybe_crash("before sending")
        self.air.append(tick.packet)
        self.maybe_crash("at rest")

    def check(self, drone, tick):
        rejected = set(tick.rejected.tolist())
        assert self.published[drone, tick.epoch] <= rejected <= self.central(tick.epoch)
        assert self.agents[drone].problems.keys() <= {"sensor s"}, "no drone lost its state"
        self.published[drone, tick.epoch] = rejected

    def heal(self):
        self.crash_at, count = None, len(self.agents)
        ring = np.roll(np.eye(count), 1, axis=1)  # still one-way
        for _ in range(12 * count):
            ticks = lockstep(self.agents, ring)
            final = self.central(max(tick.epoch for tick in ticks))
            for drone, tick in enumerate(ticks):
                self.check(drone, tick)
            if len({t.epoch for t in ticks}) == 1 and all(set(t.rejected) == final for t in ticks):
                self.seen["ends with rejections"] += bool(final)
                return
        raise AssertionError("the drones do not reach central BH")


@pytest.mark.parametrize("count", [30, pytest.param(300, marks=pytest.mark.slow)])
def test_faults_only_delay_discoveries(count):
    seen = faults_per_schedule(Schedule, count)
    assert len(seen) == 7
    assert min(seen.values()) > 1 / 2, "the schedules must exercise every fault"
