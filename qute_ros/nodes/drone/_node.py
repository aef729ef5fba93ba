"""The drone node: a thin shell round one Agent. It is the same on hardware and in simulation."""

from __future__ import annotations

import functools
import os
import sys
from pathlib import Path
from typing import Any

from rclpy.lifecycle import LifecycleState, TransitionCallbackReturn
from rclpy.node import Node
from std_srvs.srv import Trigger

from qute_ros._errors import InputError
from qute_ros.links import LINK_HELP, is_link, keep_ros_on_host, parse_link
from qute_ros.mission import Mission, check_flight_id, read_key
from qute_ros.msg import PRank
from qute_ros.nodes.drone._command_line import parameter_texts
from qute_ros.nodes.drone._diagnostics import Diagnostics
from qute_ros.nodes.drone._frame import LocalFrame
from qute_ros.nodes.drone._goals import Goals
from qute_ros.nodes.drone._inputs import Inputs, simulated_wiring
from qute_ros.nodes.drone._lifecycle import GuardedLifecycleNode
from qute_ros.nodes.drone._link import LinkClient, LinkNode
from qute_ros.nodes.drone._map import MapOutputs
from qute_ros.nodes.drone._outputs import Outputs, to_packet
from qute_ros.nodes.drone._parameters import declare, declare_mission
from qute_ros.nodes.drone._solitude import Solitude
from qute_ros.nodes.drone._store import Store, default_state_dir
from qute_ros.nodes.drone._ticker import Ticker
from qute_ros.nodes.drone._topics import FRAME, SECOND, best_effort
from qute_ros.nodes.drone._track import TrackOutput

# In simulation the world node speaks for the clock and the sensors, once and not for each drone.
_QUIET_IN_SIMULATION = ("clock", "silent", "overrun", "old_epoch")
_MOST_NAMED = 10


class DroneNode(GuardedLifecycleNode):
    """Unconfigured, it is silent. Inactive, it relays and rejects. Active, it takes readings too.

    Its Agent outlives every transition, since a test must never restart within an epoch.
    """

    def __init__(self, namespace: str | None = None) -> None:
        super().__init__("qute", namespace=namespace)
        parameter = functools.partial(declare, self)
        mission = declare_mission(self)
        own_name = self.get_namespace().rpartition("/")[2]
        about = "This drone's name in the mission. Default: the last part of the namespace."
        drone = mission.drone(parameter("drone", "", about) or own_name)
        about = "The id of this flight: the same on every drone, and new for each flight."
        flight = check_flight_id(parameter("flight", "", about))
        about = "The folder for stored state. Default: qute in ROS_HOME."
        state_dir = Path(
            os.path.expanduser(parameter("state_dir", "", about) or default_state_dir())
        )
        about = "The file that holds the mission key. Default: the mission's key_file."
        key_file = os.path.expanduser(parameter("key_file", "", about)) or mission.key_file
        key = read_key(key_file)
        link = parameter("link", "", f"The radio: {LINK_HELP}. Default: only the ROS topics.")
        address = parse_link(link) if link else None
        about = "Take odom and sensors/NAME from a simulator, and do not wait for the disk."
        simulated = parameter("simulated", False, about)
        frame = parameter("frame_id", FRAME, "The name of the mission's frame in headers.")
        about = "The longest time between two status messages, in seconds."
        parameter("status_period", 1.0, about, within=(0.0, 3600.0), read_only=False)
        autostart = parameter("autostart", True, "Configure and activate at once.")
        active = parameter("start_active", True, "With false, autostart only configures the node.")
        self._show(mission, "alpha", "The false discovery rate", within=(0.0, 1.0))
        self._show(mission, "guarantee", "standard or strict")

        folder = state_dir / flight / drone.name
        store = Store(folder, sync=not simulated)
        agreement = mission.agreement(flight)
        radio: dict[str, Any] = {}
        if address:
            radio = {"overhead": address.overhead, "frame_bytes": address.frame_bytes}
        self._agent = mission.agent(
            drone.name,
            agreement,
            key=key,
            disk=store,
            listen=not simulated,
            site=mission.site(simulated=simulated),
            **radio,
        )
        self.link = None
        if address:
            beacon_period = self._agent.longest_silence
            self.link = LinkClient(self, drone.name, address, agreement, key, beacon_period)
        if not simulated:
            keyed = f"the key in {key_file}" if key else "no key"
            self.get_logger().info(
                f"{drone.name} in flight {flight} of mission {mission.name!r} ({mission.path}), "
                f"with {keyed} and mission code {mission.code}, "
                f"on {link or self.resolve_topic_name('prank_out')}"
            )
            for warning in mission.area.warnings if mission.area else ():
                self.get_logger().warning(f"area: {warning}")
        wiring = simulated_wiring(drone) if simulated else drone
        self._inputs = Inputs(self, mission, wiring, self._agent)
        if news := store.resume(self._agent):
            self.get_logger().info(news)
        self._outputs = Outputs(self, mission, self._agent, frame)
        self._map = MapOutputs(self, mission, drone, self._agent, frame)
        self._track = TrackOutput(self, drone, self._agent)
        self._goals = Goals(self, mission, self._inputs)
        checks = [lambda: self._goals.problems(frame, self._map.followed())]
        if not simulated and len(mission.drones) > 1:
            checks.append(Solitude(self._agent, has_link=bool(address)).problems)
        locator, topic = self._inputs.locator, self._inputs.names[wiring.position.topic]
        if locator.frame:
            checks.append(LocalFrame(self, locator, locator.frame, folder, topic).problems)
        self.create_subscription(PRank, "prank_in", self._on_prank, best_effort(500))
        self.create_service(Trigger, "new_epoch", self._on_new_epoch)

        self._configured, self._talkative = False, not simulated
        self._rate, self._last_tick = mission.rate, 0
        for sensor, topic in self._inputs.topics.items() if self._talkative else ():
            self.get_logger().info(f"reads {sensor} from {topic}")
        ticker = Ticker(self, 1 / mission.rate, self._tick)
        quiet = _QUIET_IN_SIMULATION if simulated else ()
        self._diagnostics = Diagnostics(self, self._agent, self._inputs, ticker, quiet, checks)
        if autostart:
            self.trigger_configure()
        if autostart and active:
            self.trigger_activate()
        self._outputs.publish_status(self._inputs, self.get_clock().now().nanoseconds, 0.0)

    def _tick(self, now: int) -> None:
        if self._configured:
            if (
                self._last_tick and not self._talkative
            ):  # a replay's clock skips the gaps in its log
                self._agent.idle(round((now - self._last_tick) / SECOND * self._rate) - 1)
            self._last_tick = now
            self._inputs.settle()
            tick = self._agent.tick()
            self._outputs.publish(tick, now)
            self._map.publish(tick, now, self._inputs.position[2])
            self._goals.publish(tick, now)
            self._track.publish(now)
            if self._talkative and len(tick.new):
                names = [self._agent.agreement.hypotheses[i] for i in tick.new[:_MOST_NAMED]]
                self.get_logger().info(f"rejects {', '.join(names)}; {len(tick.rejected)} in all")
            period = self.get_parameter("status_period").value
            self._outputs.publish_status(self._inputs, now, period)

    def _on_prank(self, message: PRank) -> None:
        if self._configured:
            self._agent.receive(to_packet(message))
            for packet in self._agent.greetings():
                self._outputs.broadcast(packet)

    def _on_new_epoch(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        before = self._agent.epoch
        response.success = self._agent.new_epoch() > before
        response.message = f"epoch {self._agent.epoch}"
        return response

    def _show(self, mission: Mission, name: str, about: str, **rules: Any) -> None:
        """Show a setting as a parameter. Only the mission file, which all share, can set it."""
        value = getattr(mission, name)
        if declare(self, name, value, f"{about}, from the mission file.", **rules) != value:
            raise InputError(f"parameter {name}", "set it in the mission file, for every drone")

    def _enter(self, *, configured: bool, active: bool) -> TransitionCallbackReturn:
        self._configured, self._inputs.active = configured, active
        return TransitionCallbackReturn.SUCCESS

    def on_configure(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._enter(configured=True, active=False)

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._enter(configured=True, active=True)

    def on_cleanup(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._enter(configured=False, active=False)

    def on_shutdown(self, state: LifecycleState) -> TransitionCallbackReturn:
        self._diagnostics.stop()
        return self._enter(configured=False, active=False)

    on_deactivate = on_configure


def prepare_drone(argv: list[str]) -> None:
    """Before ROS starts: if the arguments name a link, leave the air to it."""
    if _is_linked(argv):
        for note in keep_ros_on_host():
            print(f"qute drone: {note}", file=sys.stderr)


def make_drone(names: list[str]) -> list[Node]:
    """Return a node in each named drone's namespace, or one if none is named; and their links."""
    drones = [DroneNode(name) for name in names] or [DroneNode()]
    radios: dict[object, list[LinkClient]] = {}
    for drone in drones:
        if client := drone.link:
            radio = client.address, client.agreement.fingerprint, client.key
            radios.setdefault(radio, []).append(client)
        elif _is_linked():
            drone.get_logger().warning("`link` is set for another node, so ROS stays on this host")
    return [*drones, *map(LinkNode, radios.values())]


def _is_linked(argv: list[str] | None = None) -> bool:
    """Say whether the last `link` names a radio. Another node's may be a frame, or any word."""
    for text in reversed(parameter_texts("link", argv)):
        if not text:
            return False
        if is_link(text):
            return True
    return False
