"""What a drone publishes each tick: its packet, its rejections, and its word to the monitor."""

from __future__ import annotations

import array
import math
import time

import numpy as np
from rclpy.node import Node

from qute_ros.core import Agent, Packet, Tick, concerns_of
from qute_ros.mission import Mission
from qute_ros.msg import DroneStatus, Evidence, PRank, Rejections
from qute_ros.nodes.drone._inputs import Inputs
from qute_ros.nodes.drone._limits import LimitsOutput
from qute_ros.nodes.drone._topics import SECOND, best_effort, latched

_UNPLACED = (math.nan, math.nan)
_EVIDENCE_GAP = 0.1  # seconds of real time
_IDLE_STATUSES = 8  # statuses with no new reading, after which the counts may be the last
_CONCERNS_PERIOD = 2 * SECOND


def to_packet(message: PRank) -> Packet:
    """Return the Agent's form of a message."""
    m = message
    return Packet(m.version, m.sender, m.epoch, m.fingerprint, m.count, m.tag, bytes(m.entries))


def to_message(packet: Packet, message: PRank) -> PRank:
    """Fill a message from a packet, and return it."""
    message.version, message.sender, message.epoch = packet.version, packet.sender, packet.epoch
    message.fingerprint, message.count, message.tag = packet.fingerprint, packet.count, packet.tag
    message.entries = array.array("B", packet.entries)
    return message


class Outputs:
    """The publishers of one drone. It reuses each message, as most ticks change little."""

    def __init__(self, node: Node, mission: Mission, agent: Agent, frame: str) -> None:
        self._hypotheses, self._agent = mission.hypotheses, agent
        self._prank_publisher = node.create_publisher(PRank, "prank_out", best_effort(10))
        self._rejections_publisher = node.create_publisher(Rejections, "rejections", latched())
        self._status_publisher = node.create_publisher(DroneStatus, "status", latched(10))
        self._evidence_publisher = node.create_publisher(Evidence, "evidence", latched(10))
        self._limits = LimitsOutput(node, mission, agent)
        agreement = agent.agreement
        self._prank = PRank()
        self._rejections = Rejections(
            drone=agent.drone,
            flight=agreement.flight,
            alpha=agreement.alpha,
            guarantee=agreement.guarantee,
        )
        self._status = DroneStatus(flight=agreement.flight, fingerprint=agreement.fingerprint)
        self._rejections.header.frame_id = self._status.header.frame_id = frame
        self._evidence = Evidence(fingerprint=agreement.fingerprint)
        self._status_time = self._concerns_time = 0
        self._idle_statuses = 0  # statuses in a row with no new reading
        self._readings = 0
        self._evidence_due = 0.0
        self._mapped: object = None
        self._reported: object = None  # the Agent replaces its evidence when that changes

    def broadcast(self, packet: Packet | None) -> None:
        """Publish a packet, if there is one."""
        if packet:
            self._prank_publisher.publish(to_message(packet, self._prank))

    def publish(self, tick: Tick, now: int) -> None:
        """Broadcast the packet, and publish the rejections."""
        self.broadcast(tick.packet)
        message = self._rejections
        if len(tick.new) or tick.epoch != message.epoch:
            rejected = [self._hypotheses[i] for i in tick.rejected.tolist()]
            message.epoch, message.threshold = tick.epoch, tick.threshold
            message.names = [hypothesis.name for hypothesis in rejected]
            message.owners = [hypothesis.owner for hypothesis in rejected]
            places = [hypothesis.place or _UNPLACED for hypothesis in rejected]
            message.x = array.array("d", [x for x, _ in places])
            message.y = array.array("d", [y for _, y in places])
        if len(tick.new) or message.new_names:
            message.new_names = [self._hypotheses[i].name for i in tick.new.tolist()]
        message.ranks = _array("I", tick.ranks)
        message.header.stamp.sec, message.header.stamp.nanosec = divmod(now, SECOND)
        self._rejections_publisher.publish(message)

    def publish_status(self, inputs: Inputs, now: int, period: float) -> None:
        """Publish the status if a p-value fell, or `period` seconds have passed."""
        agent, message = self._agent, self._status
        if agent.evidence is self._reported and 0 <= now - self._status_time < period * SECOND:
            return
        if self._evidence_is_due(inputs.received):
            self._publish_evidence(now)
        self._limits.publish(now, is_idle=self._idle_statuses > 0)
        self._status_time = now
        self._reported = agent.evidence
        message.header.stamp.sec, message.header.stamp.nanosec = divmod(now, SECOND)
        message.position.x, message.position.y, message.position.z = map(float, inputs.position)
        message.epoch, message.known = agent.epoch, agent.known
        if agent.agreement.version == 1:
            message.p_values = _array("d", agent.p_values)
        message.neighbours = array.array("H", agent.neighbours)
        message.readings = inputs.received
        if not 0 < now - self._concerns_time < _CONCERNS_PERIOD:
            self._concerns_time = now
            message.calibrating = agent.calibrating
            message.concerns = concerns_of(agent) + inputs.concerns
        message.payload_bytes = agent.payload_bytes
        self._status_publisher.publish(message)

    def _evidence_is_due(self, readings: int) -> bool:
        """Say yes to each status, unless they come in a rush, as in a replay, and bring no news."""
        agent = self._agent
        wall = time.monotonic()
        if readings == self._readings:
            self._idle_statuses += 1
        else:
            self._idle_statuses = 0
        self._readings = readings
        news = agent.evidence is not self._reported or agent.states is not self._mapped
        if not (news or wall >= self._evidence_due or self._idle_statuses == _IDLE_STATUSES):
            return False
        self._mapped = agent.states
        self._evidence_due = wall + _EVIDENCE_GAP
        return bool(self._evidence_publisher.get_subscription_count())

    def _publish_evidence(self, now: int) -> None:
        agent, message = self._agent, self._evidence
        message.header.stamp.sec, message.header.stamp.nanosec = divmod(now, SECOND)
        message.epoch, message.finished = agent.epoch, agent.finished
        ids, p_values = agent.evidence
        message.ids = _array("I", ids)
        message.p_values = _array("d", p_values)
        visited = agent.states.nonzero()[0]
        message.visited = _array("I", visited)
        message.states = _array("B", agent.states[visited])

        sensitivity = agent.sensitivity
        numbers = {sensor: number for number, sensor in enumerate(sensitivity)}
        message.smallest_signals = array.array("d", [s.signal for s in sensitivity.values()])
        message.sensitivities = [s.sentence for s in sensitivity.values()]
        rows = agent.take_trace()
        message.reading_sensors = array.array("H", [numbers[row.sensor] for row in rows])
        message.reading_times = array.array("d", [row.time for row in rows])
        message.reading_ids = array.array("i", [row.hypothesis for row in rows])
        message.reading_values = array.array("d", [row.value for row in rows])
        message.reading_backgrounds = array.array("d", [row.background for row in rows])
        fates = [(numbers[s], *fate) for s, tally in agent.tally.items() for fate in tally.items()]
        message.tally_sensors = array.array("H", [sensor for sensor, _, _ in fates])
        message.tally_fates = [fate for _, fate, _ in fates]
        message.tally_counts = array.array("Q", [count for _, _, count in fates])
        self._evidence_publisher.publish(message)


def _array(code: str, values: np.ndarray) -> array.array:
    return array.array(code, values.astype(code).tobytes())
