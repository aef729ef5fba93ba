"""The swarm's map and this drone's goal, for the user's own stack."""

from __future__ import annotations

import array
import math
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node

from qute_ros.core import Agent, State, Tick
from qute_ros.mission import Drone, Mission
from qute_ros.msg import Survey
from qute_ros.nodes.drone._finds import FindsOutput
from qute_ros.nodes.drone._on_demand import OnDemandTopic
from qute_ros.nodes.drone._topics import to_stamp

_OCCUPANCY = np.array([-1, 50, 0, 100], np.int8)  # by `State`: unknown, unsure, free and occupied
_NAMES_A_SECOND, _CELLS_A_SECOND = 20_000, 1_000_000  # so that a huge map goes out less often


class MapOutputs:
    """Publishes `survey` and `finds`, and with an area `cells` and `goal`."""

    def __init__(
        self, node: Node, mission: Mission, drone: Drone, agent: Agent, frame: str
    ) -> None:
        self._node, self._mission, self._agent, self._frame = node, mission, agent, frame
        self._altitude = drone.flight.altitude
        self._survey = OnDemandTopic(
            node, Survey, "survey", len(mission.hypotheses) / _NAMES_A_SECOND
        )
        self._finds = FindsOutput(node, mission, agent, frame)
        self._cells = self._goal = None
        if mission.area and any(other.surveys for other in mission.drones):
            gap = math.prod(mission.area.shape) / _CELLS_A_SECOND
            self._cells = OnDemandTopic(node, OccupancyGrid, "cells", gap)
        if mission.version > 1 and drone.surveys:
            self._goal = OnDemandTopic(node, PoseStamped, "goal")
        self._sent: dict[str, object] = {}
        self._squares: tuple[np.ndarray, np.ndarray] | None = None

    def followed(self) -> list[str]:
        """Return which of `goal` and `cells` have a subscriber."""
        topics = {"goal": self._goal, "cells": self._cells}
        return [name for name, t in topics.items() if t and t.publisher.get_subscription_count()]

    def publish(self, tick: Tick, now: int, height: float) -> None:
        """Publish whatever is due. `height` is the drone's own, or NaN."""
        sent = self._sent
        maps = [topic for topic in (self._survey, self._cells) if topic]
        is_heard = any(topic.listeners for topic in maps)
        self._finds.update(now, has_finds=len(tick.rejected) > 0, map_is_heard=is_heard)
        if self._survey.is_due(now, sent.get("survey") is not self._finds.states):
            sent["survey"] = self._finds.states
            self._publish(self._survey, self._survey_message(tick), now)
        if self._cells and self._cells.is_due(now, sent.get("cells") is not self._finds.states):
            sent["cells"] = self._finds.states
            self._publish(self._cells, self._grid(now), now)
        if self._goal and tick.goal and self._goal.is_due(now, sent.get("goal") != tick.goal):
            if "goal" not in sent and self._mission.guarantee != "strict":
                text = "something listens to `goal`. If it steers by it, use `guarantee: strict`"
                self._node.get_logger().warning(text)
            sent["goal"] = tick.goal
            message = PoseStamped()
            z = height if self._altitude is None else self._altitude
            point = message.pose.position
            point.x, point.y = tick.goal
            point.z = z if math.isfinite(z) else 0.0
            self._publish(self._goal, message, now)

    def _publish(self, topic: OnDemandTopic, message: Any, now: int) -> None:
        message.header.stamp, message.header.frame_id = to_stamp(now), self._frame
        topic.publisher.publish(message)

    def _survey_message(self, tick: Tick) -> Survey:
        agent, agreement = self._agent, self._agent.agreement
        message = Survey(drone=agent.drone, flight=agreement.flight, epoch=tick.epoch)
        message.miss = agreement.miss or 0.0
        message.finished = agent.finished
        states = self._finds.states
        for state in State:
            names = [agreement.hypotheses[i] for i in np.flatnonzero(states == state).tolist()]
            setattr(message, state.name.lower(), names)
            setattr(message, f"{state.name.lower()}_count", len(names))
        return message

    def _grid(self, now: int) -> OccupancyGrid:
        area = self._mission.area
        assert area is not None
        message = OccupancyGrid()
        info = message.info
        info.map_load_time = to_stamp(now)
        info.resolution = area.cell
        info.width, info.height = area.shape
        info.origin.position.x, info.origin.position.y = area.corner
        if self._squares is None:
            cells = {i: h.place for i, h in enumerate(self._mission.hypotheses) if h.is_cell}
            columns, rows = ((np.array([*cells.values()]) - area.corner) // area.cell).astype(int).T
            self._squares = np.array([*cells]), rows * info.width + columns
        # With several sensors, a cell is found if any finds it, and clear if all clear it.
        ids, squares = self._squares
        highest = np.zeros(info.width * info.height, np.uint8)
        lowest = np.full(len(highest), State.REJECTED, np.uint8)
        np.maximum.at(highest, squares, self._finds.states[ids])
        np.minimum.at(lowest, squares, self._finds.states[ids])
        highest[(highest == State.CLEAR) & (lowest < State.CLEAR)] = State.UNDECIDED
        message.data = array.array("b", _OCCUPANCY[highest].tobytes())
        return message
