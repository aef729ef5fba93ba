"""A whole swarm in lockstep."""

from __future__ import annotations

import math
from typing import Any, TextIO

from qute_ros._garbage import gc_paused
from qute_ros.core import State, Tick, concerns_of
from qute_ros.logs import Recording
from qute_ros.mission import Mission
from qute_ros.record import Concerns, Recorder, Run
from qute_ros.sim._field import SimulatedField
from qute_ros.sim._inputs import AgentInputs
from qute_ros.sim._motion import PointMasses
from qute_ros.sim._pilot import Pilot, is_piloted
from qute_ros.sim._radio import RadioNetwork
from qute_ros.sim._replay import Replay
from qute_ros.sim._scene import Scene

_FRAMES_A_TRACK = 20  # so that a line of the log holds many track points


def make_scene(mission: Mission, recording: Recording | None, run: int = 0) -> Scene:
    """Return the log's replay if there is one, else the mission's plumes."""
    return Replay(mission, recording) if recording else SimulatedField(mission, run)


class Swarm:
    """One run of a mission. `run` picks the random streams, together with the mission's seed."""

    def __init__(
        self,
        mission: Mission,
        *,
        flight: str = "simulated",
        run: int = 0,
        recording: Recording | None = None,
        file: TextIO | None = None,
    ) -> None:
        mission = mission.expecting(recording.cells if recording else None)
        self.mission = mission
        self.ticks = 0
        agreement = mission.agreement(flight)
        overhead = mission.radio.header_bytes
        site = mission.site(simulated=recording is None)
        self.agents = [
            mission.agent(d.name, agreement, overhead=overhead, life=0, site=site)
            for d in mission.drones
        ]
        self.alive = dict(enumerate(self.agents))
        self.inputs = AgentInputs(mission, self.agents, recording)
        self.scene = make_scene(mission, recording, run)
        self.bodies = PointMasses(mission)
        self.network = RadioNetwork(mission, run)
        self.recorder = Recorder(
            mission,
            flight=flight,
            sim="simulate",
            duration=self.scene.duration,
            log_start=self.scene.log_start,
            file=file,
        )
        logged = recording.tracks if recording else {}
        numbers = [i for i, d in enumerate(mission.drones) if is_piloted(d) and i not in logged]
        self.pilots = {i: Pilot(mission, i, run) for i in numbers}
        self._moves = bool(self.pilots or (recording and recording.tracks))
        self._failures = {
            i: d.flight.fails for i, d in enumerate(mission.drones) if d.flight.fails is not None
        }
        self._searchers = [i for i, d in enumerate(mission.drones) if d.flight.pattern == "search"]
        self._seen: list[tuple[object, object]] = [(None, None)] * len(self.agents)
        self._has_heights = recording is None
        self._frames = 0
        self._withdrawn = [agent.withdrawn for agent in self.agents]
        self._skipped = 0  # ticks left out before the next, with nothing in them
        self._stride = 1  # ticks that the next stands for
        self._tracing = file is not None
        if self._tracing:
            for agent in self.agents:
                agent.take_trace()
        self._concerns = Concerns()
        self._truth_logged = (-1, -1)  # the number of signals, and the epoch

    @property
    def done(self) -> bool:
        """Whether the run is over."""
        return self.ticks >= self.scene.ticks

    @gc_paused()
    def step(self) -> None:
        """Run one tick of every drone that is alive."""
        scene = self.scene
        time = self.ticks / self.mission.rate
        if self._skipped:
            for agent in self.alive.values():
                agent.idle(self._skipped)
        for number in [i for i, when in self._failures.items() if when <= time]:
            self._fail(number, time)
        if self._moves or self.ticks == 0:
            self._move(time)
        if self.ticks < scene.reading_ticks:
            readings = scene.read(time, self.bodies.positions)
            self.inputs.deliver(reading for reading in readings if reading.drone in self.alive)
        for packet, receivers in self.network.arrived(time):
            for number in receivers:
                self.agents[number].receive(packet)

        for number, agent in self.alive.items():
            tick = agent.tick(ticks=self._stride, silent=scene.is_solo)
            if packet := tick.packet:
                size = len(packet.to_bytes()) if self.mission.radio.channel else 0
                self.network.send(time, number, packet, size)
            if tick.goal and number in self.pilots:
                self.pilots[number].goal = tick.goal
            self._record(time, number, tick)

        if self._search_is_over():
            scene.stop_reading(self.ticks + 1)
        self._stride = scene.stride_from(self.ticks)
        next_tick = self.ticks + self._stride if self._stride > 1 else scene.tick_after(self.ticks)
        self._skipped = next_tick - self.ticks - self._stride
        self.ticks = next_tick
        if self.recorder.frame_due(time):
            self._record_frame(time, last=False)

    def finish(self, real_time_factor: float | None = None, **more: Any) -> Run:
        """Close the record, at the end or before it. `more` goes into the summary."""
        self._record_frame(max(self.ticks - 1, 0) / self.mission.rate, last=True)
        for number, agent in enumerate(self.agents):
            self.recorder.limits(self.recorder.run.time, number, agent.epoch, agent.limits)
            self._concerns.add(agent.drone, self.inputs.concerns(number))
        self.recorder.finish(
            complete=self.done,
            real_time_factor=real_time_factor,
            warnings=self._concerns.warnings([a.drone for a in self.agents if a.calibrating]),
            sensitivity={i: agent.sensitivity for i, agent in enumerate(self.agents)},
            tally={i: agent.tally for i, agent in enumerate(self.agents)},
            finished=any(agent.finished for agent in self.alive.values()),
            **more,
        )
        return self.recorder.run

    def fly(self) -> Swarm:
        """Step to the end."""
        while not self.done:
            self.step()
        return self

    def _fail(self, number: int, time: float) -> None:
        del self._failures[number], self.alive[number]
        self.pilots.pop(number, None)
        self.bodies.halt(number)
        self.network.drop(number)
        self.recorder.lost(time, number, "failed")

    def _search_is_over(self) -> bool:
        """Say whether the searchers have nothing left to do, and all hold the result."""
        searchers = [self.alive[i] for i in self._searchers if i in self.alive]
        if not searchers or self.mission.epoch_period or not all(a.finished for a in searchers):
            return False
        # Their clears may differ for good, since each withdraws some by its own readings.
        rejections = {(agent.states == State.REJECTED).tobytes() for agent in searchers}
        return len(rejections) == 1 and len({frozenset(agent.looks) for agent in searchers}) == 1

    def _record(self, time: float, number: int, tick: Tick) -> None:
        agent, recorder = self.agents[number], self.recorder
        evidence, states = self._seen[number]  # the Agent replaces each when it changes
        self._seen[number] = agent.evidence, agent.states
        if self._tracing:
            offset = self.inputs.clock_offset
            rows = (
                (sensor, when - offset, i, value, background)
                for sensor, when, i, value, background in agent.take_trace()
            )
            recorder.readings(number, rows)
        if agent.evidence is not evidence:
            recorder.evidence(time, number, tick.epoch, *agent.evidence)
        if len(tick.new):
            recorder.rejections(time, number, tick.epoch, tick.new.tolist())
        if agent.states is not states:
            recorder.states(time, number, tick.epoch, agent.states)
        if agent.withdrawn is not self._withdrawn[number]:
            self._withdrawn[number] = agent.withdrawn
            recorder.limits(time, number, tick.epoch, agent.limits)

    def _record_frame(self, time: float, *, last: bool) -> None:
        for number, agent in enumerate(self.agents):
            self._concerns.add(agent.drone, concerns_of(agent))
            if last or self._frames % _FRAMES_A_TRACK == 0 or self.mission.epoch_period:
                for sensor, points in agent.take_track().items():
                    self.recorder.track(time, number, agent.epoch, sensor, points)
            if agent.agreement.second_look and (last or self._frames % 2 == 0):
                own = [look for look in agent.looks if look.drone == number]
                self.recorder.looks(time, agent.epoch, own)
        self._frames += 1
        sent = sum(agent.payload_bytes for agent in self.agents)
        self.recorder.frame(time, self.bodies.positions, [a.known for a in self.agents], sent)
        mark = self.scene.signal_count, max(agent.epoch for agent in self.agents)
        if self.scene.truth_known and (last or mark != self._truth_logged):
            self._truth_logged = mark
            self.recorder.truth(time, self.scene.signals())

    def _move(self, time: float) -> None:
        bodies = self.bodies
        seconds = 1 / self.mission.rate / bodies.steps_per_tick
        if self.pilots and self.ticks > 0:
            for _ in range(bodies.steps_per_tick):
                places = bodies.positions.tolist()
                commands = [pilot.command(time, places[i]) for i, pilot in self.pilots.items()]
                bodies.commands[list(self.pilots)] = commands
                bodies.step(seconds)
        self.scene.steer(time, bodies.positions)
        for agent, (x, y, z) in zip(self.agents, bodies.positions.tolist(), strict=True):
            agent.locate(x, y, z if self._has_heights else math.nan)
        if not self.scene.is_solo:
            self.network.move(bodies.positions)
            self.recorder.links(time, *self.network.links())
