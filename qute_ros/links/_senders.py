"""Sort a link's frames by sender, and keep count of who is heard and who is refused."""

from __future__ import annotations

import time
from collections import Counter

from qute_ros.core import Agreement, Authenticator, Packet

# What a sender's crew must change, for each cause of a refusal.
_FAULTS = {
    "other_version": "has a mission of another version",
    "other_mission": "has another mission or flight id",
    "bad_tag": "has another key",
    "no_key": "has no key",
}
_DAMAGED_SHARE = 0.5  # of a sender's frames, up to which the radio is to blame


class Senders:
    """Only a packet with this flight's tag passes. One thread may screen while another asks.

    A refused packet's sender is only what it claims, and another mission may number its drones
    differently.

    Attributes:
        heard: The steady time of each drone's latest sound packet, by its id.
    """

    def __init__(self, agreement: Agreement, key: bytes) -> None:
        self._agreement = agreement
        self._authenticator = Authenticator(agreement, key)
        self._keyless = Authenticator(agreement) if key else None
        self.heard: dict[int, float] = {}
        self._fates: Counter[tuple[int, str]] = Counter()  # by sender and fault, "" for none

    def screen(self, packet: Packet) -> str:
        """Return why a packet is refused, as a key of `DROP_CAUSES`, or "" if it is sound."""
        cause = _refusal(self._authenticator, packet)
        fault = cause
        if cause == "bad_tag" and self._keyless and not _refusal(self._keyless, packet):
            fault = "no_key"
        if not cause:
            self.heard[packet.sender] = time.monotonic()
        sender = min(packet.sender, len(self._agreement.drones))  # all strangers count as one
        self._fates[sender, fault] += 1
        return cause

    def tally(self) -> Counter[tuple[int, str]]:
        """Return a copy of the counts so far. The difference of two is one too."""
        return Counter(dict(self._fates))

    def faults(self, tally: Counter[tuple[int, str]]) -> dict[str, str]:
        """Return what is wrong with each sender most of whose packets were refused, by name."""
        names = (*self._agreement.drones, "a drone that is not in this mission")
        found = {}
        for (sender, fault), count in reversed(tally.most_common()):  # the commonest stays
            if fault in _FAULTS and count > _DAMAGED_SHARE * (count + tally[sender, ""]):
                found[names[sender]] = _FAULTS[fault]
        return dict(sorted(found.items()))


def _refusal(authenticator: Authenticator, packet: Packet) -> str:
    try:
        authenticator.check_flight(packet)
        authenticator.check_tag(packet)
    except ValueError as error:
        return error.args[0]
    return ""
