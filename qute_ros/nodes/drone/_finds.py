"""The drone's `finds` topic: what a stack acts on, with no ground station."""

from __future__ import annotations

import array
import math

import numpy as np
from rclpy.node import Node

from qute_ros import core
from qute_ros.core import Agent, Findings, without_sources
from qute_ros.mission import Mission, to_geographic
from qute_ros.msg import Find, Finds, Source
from qute_ros.nodes.drone._estimator import BackgroundEstimator
from qute_ros.nodes.drone._topics import latched, to_stamp

# The least seconds between two estimates, and the most of a core that they take.
_WHILE_HEARD = 0.5, 0.1
_WHILE_UNHEARD = 5.0, 0.02  # so that a late subscriber still gets something fresh


class FindsOutput:
    """Publishes `finds` whenever an estimate ends, and keeps the map true to the latest one."""

    def __init__(self, node: Node, mission: Mission, agent: Agent, frame: str) -> None:
        self._mission, self._agent, self._frame = mission, agent, frame
        self._site, self._logger = mission.site(), node.get_logger()
        self._publisher = node.create_publisher(Finds, "finds", latched())
        self._estimator = BackgroundEstimator(self._logger.error)
        self._epoch = -1
        self._sources: list[core.Source] = []
        self._asked: tuple[int, int] = -1, 0  # the epoch and the time of the latest clues
        self._weighed: object = None  # what those were made of
        self._states: tuple[object, np.ndarray] | None = None  # with the Agent's that they are from
        self._suspects: list[str] = []
        self._disagreeing: set[tuple[int, int]] = set()  # the pairs that have been named

    @property
    def states(self) -> np.ndarray:
        """The Agent's map, less the clears within a source's radius. It is replaced on a change."""
        marked = self._agent.states
        if self._states is None or self._states[0] is not marked:
            self._states = marked, without_sources(marked, self._site.layout, self._sources)
        return self._states[1]

    def update(self, now: int, *, has_finds: bool, map_is_heard: bool) -> None:
        """Publish an estimate that has ended, and start another if there is news."""
        agent = self._agent
        if agent.epoch != self._epoch:
            self._epoch, self._weighed = agent.epoch, None
            self._publish(Findings([], [], agent.states, None), now)
        findings = self._estimator.take()
        asked_in, asked_at = self._asked
        if findings and asked_in == agent.epoch:
            self._publish(findings, asked_at)
        if not has_finds:
            return

        is_heard = map_is_heard or self._publisher.get_subscription_count()
        if self._estimator.is_ready(*(_WHILE_HEARD if is_heard else _WHILE_UNHEARD)):
            made_of = agent.revision, sum(tally["used"] for tally in agent.tally.values())
            if made_of != self._weighed:
                self._weighed, self._asked = made_of, (agent.epoch, now)
                self._estimator.start(agent.clues())

    def _publish(self, findings: Findings, stamp: int) -> None:
        agent, agreement = self._agent, self._agent.agreement
        self._sources, self._states = findings.sources, None
        suspects = agent.suspects
        for suspect in suspects:
            if agreement.drones[suspect.drone] not in self._suspects:
                self._logger.warning(suspect.warning(agreement.drones))
        self._suspects = sorted({agreement.drones[suspect.drone] for suspect in suspects})
        for pair in agent.disagreements:
            if (pair.saw, pair.missed) not in self._disagreeing:
                self._disagreeing.add((pair.saw, pair.missed))
                self._logger.warning(pair.warning(agreement.drones))

        message = Finds(drone=agent.drone, flight=agreement.flight, epoch=agent.epoch)
        message.header.stamp, message.header.frame_id = to_stamp(stamp), self._frame
        message.alpha, message.second_look = agreement.alpha, agreement.second_look
        message.finds = [self._find(find) for find in findings.finds]
        message.sources = [self._source(source, findings) for source in findings.sources]
        message.suspects = self._suspects
        self._publisher.publish(message)

    def _find(self, find: core.Find) -> Find:
        hypotheses = self._mission.hypotheses
        strongest = hypotheses[find.strongest]
        x, y = strongest.place or (math.nan, math.nan)
        return Find(
            confirmed=find.confirmed,
            sensor=find.sensor,
            cells=[hypotheses[i].name for i in find.cells.tolist()],
            strongest=strongest.name,
            x=float(x),
            y=float(y),
        )

    def _source(self, source: core.Source, findings: Findings) -> Source:
        origin, sensor = self._mission.origin, source.finds[0].sensor
        degrees = to_geographic(origin, source.x, source.y) if origin else (math.nan, math.nan)
        return Source(
            finds=array.array("I", map(findings.finds.index, source.finds)),
            confirmed=source.confirmed,
            sensor=sensor,
            kind=self._site.model(sensor).spread,
            x=source.x,
            y=source.y,
            latitude=float(degrees[0]),
            longitude=float(degrees[1]),
            radius=source.radius,
            strength=source.strength,
            basis=source.basis,
        )
