"""The link node: it carries `PRank` between the drones of its process and a real radio."""

from __future__ import annotations

import functools
import time
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from qute_ros.core import DROP_CAUSES, Agreement, Packet
from qute_ros.links import Address, Link, Senders, likely_causes, silence_warning
from qute_ros.msg import PRank
from qute_ros.nodes.drone._outputs import to_message, to_packet
from qute_ros.nodes.drone._ticker import steady_timer
from qute_ros.nodes.drone._topics import best_effort, reliable

_PERIOD = 1.0
_WINDOW = 5  # reports over which it judges rates
_WARNING_GAP = 30.0  # seconds between two warnings on one subject
_RECEIVED = ("packets received", "stray bytes", *(f"dropped {cause}" for cause in DROP_CAUSES))


class LinkClient(NamedTuple):
    """A drone that uses a link."""

    node: Node
    name: str
    address: Address
    agreement: Agreement
    key: bytes
    beacon_period: float  # the most seconds between two packets of a sound drone


class _Report(NamedTuple):
    """The counts at one report."""

    time: float
    counts: Counter[str]
    by_sender: Counter[tuple[int, str]]


class LinkNode(Node):
    """Only a packet with this flight's tag reaches a drone. The rest are counted.

    It takes its topics from the drones' nodes, so whatever remaps those remaps it too.
    """

    def __init__(self, clients: Sequence[LinkClient]) -> None:
        first = clients[0]
        super().__init__(
            "qute_link",
            namespace=first.node.get_namespace(),
            use_global_arguments=False,
            start_parameter_services=False,
        )
        self._agreement = first.agreement
        self._senders = Senders(first.agreement, first.key)
        self._beacon_period = first.beacon_period
        self._started = time.monotonic()
        self._names = ", ".join(client.name for client in clients)
        self._counts = Counter(dict.fromkeys(_RECEIVED, 0))  # the link's thread adds no keys
        self._history = [_Report(self._started, Counter(), Counter())]
        self._warned: dict[str, float] = {}
        self._place = ""
        self._prank_in = {}
        for client in clients:
            number = self._agreement.drone_id(client.name)
            topic = client.node.resolve_topic_name
            self._prank_in[number] = self.create_publisher(
                PRank, topic("prank_in"), best_effort(500)
            )
            send = functools.partial(self._on_prank, number)
            self.create_subscription(PRank, topic("prank_out"), send, best_effort(10))
        health = first.node.resolve_topic_name("/diagnostics")
        self._health = self.create_publisher(DiagnosticArray, health, reliable(10))
        self._link = Link(first.address, min(self._prank_in), self._on_frame, len(clients))
        steady_timer(self, _PERIOD, self._report)

    def destroy_node(self) -> None:
        self._link.close()
        super().destroy_node()

    def _on_prank(self, number: int, message: PRank) -> None:
        if message.sender != number:  # both topics may be remapped to one
            return
        try:
            self._link.send(to_packet(message).to_bytes())
        except ValueError:  # no drone made it
            return
        for other, publisher in self._prank_in.items():
            if other != number:
                publisher.publish(message)

    def _on_frame(self, frame: bytes) -> None:
        """Take a frame, in the link's thread."""
        try:
            packet = Packet.from_bytes(frame, self._agreement.fingerprint)
        except ValueError:
            self._counts["stray bytes"] += len(frame)
            return
        if cause := self._senders.screen(packet):
            self._counts[f"dropped {cause}"] += 1
            return
        self._counts["packets received"] += 1
        message = to_message(packet, PRank())
        for publisher in self._prank_in.values():
            publisher.publish(message)

    def _report(self) -> None:
        link = self._link
        now = time.monotonic()
        counts = self._counts.copy()
        counts.update(link.counts)
        before, report = self._history[0], _Report(now, counts, self._senders.tally())
        self._history = [*self._history, report][-_WINDOW:]
        lately = counts - before.counts
        problems = {"link": link.problem} if link.problem else {}
        problems |= _explain(lately)
        if faults := self._senders.faults(report.by_sender - before.by_sender):
            problems["refused"] = ", ".join(f"{name} {fault}" for name, fault in faults.items())
        heard = sorted(self._senders.heard.copy().items())
        expects_others = len(self._agreement.drones) > len(self._prank_in)
        last_heard = max((when for _, when in heard), default=self._started)
        silence = silence_warning(now - last_heard, self._beacon_period, ever_heard=bool(heard))
        if expects_others and silence and heard:
            problems["silence"] = f"{silence}. They are out of range, or the link has failed"
        elif expects_others and silence:
            causes = "" if faults else f". If they are on: {likely_causes(link.address, counts)}"
            problems["silence"] = silence + causes
        healthy = "no other drone has been heard yet" if expects_others and not heard else "ok"

        if link.name != self._place:
            self._place = link.name
            if link.name:
                self.get_logger().info(f"sends on {link.name}")
        for subject, text in problems.items():
            if now >= self._warned.get(subject, now):
                self._warned[subject] = now + _WARNING_GAP
                self.get_logger().warning(f"{subject}: {text}")
        values = {
            "link": link.address.text,
            "sends on": link.name,
            "bytes a second": f"{lately['bytes sent'] / (now - before.time):.0f}",
            **counts,
            **{f"last heard {self._agreement.drones[i]}": f"{now - t:.1f} s ago" for i, t in heard},
        }
        if link.problem and not link.name:
            level = DiagnosticStatus.ERROR
        elif problems:
            level = DiagnosticStatus.WARN
        else:
            level = DiagnosticStatus.OK
        status = DiagnosticStatus(
            level=level,
            name=f"qute link: {self._names}",
            message="; ".join(map(": ".join, problems.items())) or healthy,
            hardware_id=f"{self._names} link",
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        array = DiagnosticArray(status=[status])
        array.header.stamp = self.get_clock().now().to_msg()
        self._health.publish(array)


def _explain(lately: Counter[str]) -> dict[str, str]:
    """Return a sentence for each thing that is wrong. A little noise or delay is not."""
    found = {}
    for cause, why in DROP_CAUSES.items():
        if count := lately[f"dropped {cause}"]:
            found[cause] = f"dropped {count} packet(s), because {why}"
    understood = lately["packets received"] + lately["other messages"]
    if lately["stray bytes"] > 100 and understood == 0:
        found["noise"] = "it hears only stray bytes. Check the baud rate, or the port"
    sent, unsent = lately["packets sent"], lately["packets not sent"]
    if 0 < sent < unsent:
        cure = "Set `bytes_per_second`: see `qute check --link`"
        found["slow radio"] = f"{unsent} packets lately could not be sent in time. {cure}"
    elif unsent and not sent:
        found["mute"] = "no packet has gone out lately"
    return found
