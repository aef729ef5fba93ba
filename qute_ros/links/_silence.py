"""When silence on a link is worth a warning, and its likely causes."""

from __future__ import annotations

from collections.abc import Mapping

from qute_ros.links._address import Address

_NEVER_HEARD, _LONG_UNHEARD = 10.0, 60.0  # seconds
_BEACONS = 3  # that may be lost in a row


def silence_warning(seconds: float, beacon_period: float, *, ever_heard: bool) -> str:
    """Return a sentence if no other drone has been heard for too long, and otherwise ""."""
    patience = max(_LONG_UNHEARD if ever_heard else _NEVER_HEARD, _BEACONS * beacon_period)
    if seconds < patience:
        return ""
    if ever_heard:
        return f"no other drone has been heard for {seconds:.0f} s"
    return f"no other drone has been heard since the start, {seconds:.0f} s ago"


def likely_causes(address: Address | None, counts: Mapping[str, int]) -> str:
    """Say why running drones may go unheard, from a link's counts. No address means DDS."""
    if address is None:
        return (
            "Check that all have the same ROS_DOMAIN_ID, and that ROS may leave each host: see "
            "ROS_AUTOMATIC_DISCOVERY_RANGE and ROS_LOCALHOST_ONLY. Or use a link"
        )
    if address.peers:
        return (
            f"Check that each lists this host as a peer, and that UDP port {address.port} is open"
        )
    if address.kind == "udp":
        return (
            f"Check that all are on one network, with UDP port {address.port} open. LTE, most VPNs "
            "and Wi-Fi with client isolation carry no broadcasts: use `udp,peer=HOST,peer=HOST`"
        )
    return _mavlink_causes(address, counts)


def _mavlink_causes(address: Address, counts: Mapping[str, int]) -> str:
    others = counts.get("other messages", 0)
    if counts.get("other tunnels"):
        return f"TUNNEL messages come, but none of type {address.type}. Give all the same `type=`"
    if counts.get("signed messages"):
        return (
            "The autopilot signs its messages, and so drops ours, which are unsigned. Turn "
            "signing off, or give the node a radio of its own"
        )
    if others and counts.get("MAVLink 1 messages") == others:
        return "The port speaks MAVLink 1, which has no TUNNEL. Set it to MAVLink 2"
    if others:
        return (
            "Other MAVLink messages come, but no TUNNEL. Check that every port on the way forwards "
            "(on PX4, set MAV_x_FORWARD for both ports), speaks MAVLink 2 and does not sign, and "
            "that the radios are linked. Stock SiK radios link only in pairs"
        )
    if counts.get("stray bytes"):
        return "Only stray bytes come. Check the baud rate"
    return (
        "Nothing comes at all. Check the port, its baud rate and that the radios are linked. "
        "Stock SiK radios link only in pairs"
    )
