"""Keep a simulated run on loopback, in a ROS domain of its own."""

from __future__ import annotations

import os
import secrets
import socket
from pathlib import Path

from qute_ros._errors import InputError, SetupError
from qute_ros.links import is_fastdds_3, middleware

MAX_DOMAIN = 232
# A domain has UDP ports for 119 participants. The rest are for the user's tools.
MAX_PROCESSES = 110
_FREE_DOMAINS = range(1, 102)  # higher ones collide with Linux's ephemeral ports
_SPARE_PARTICIPANTS = 9

# ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST stops at 32 participants, and says nothing. Its shared
# memory also outlives a killed process. So each DDS gets plain UDP on 127.0.0.1 instead.
# Fast DDS would take 3 s to repeat a missed greeting, or a message sent as its reader was matching.
# Its lookup of types is off for the reason in links/_fastdds.py.
_PROFILE = """\
<?xml version="1.0" encoding="UTF-8"?>
<profiles xmlns="http://www.eprosima.com">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>loopback</transport_id>
      <type>UDPv4</type>
      <receiveBufferSize>{buffer}</receiveBufferSize>
      <maxInitialPeersRange>{participants}</maxInitialPeersRange>
      <interfaceWhiteList><address>127.0.0.1</address></interfaceWhiteList>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="qute_loopback" is_default_profile="true">
    <rtps>
      <builtin>
        <metatrafficUnicastLocatorList>
          <locator><udpv4><address>127.0.0.1</address></udpv4></locator>
        </metatrafficUnicastLocatorList>
        <initialPeersList>
          <locator><udpv4><address>127.0.0.1</address></udpv4></locator>
        </initialPeersList>
        <discovery_config><initialAnnouncements>
          <count>15</count><period><sec>0</sec><nanosec>200000000</nanosec></period>
        </initialAnnouncements></discovery_config>
        <mutation_tries>119</mutation_tries>
      </builtin>
      <propertiesPolicy><properties><property>
        <name>fastdds.type_propagation</name><value>registration_only</value>
      </property></properties></propertiesPolicy>
      <userTransports><transport_id>loopback</transport_id></userTransports>
      <useBuiltinTransports>false</useBuiltinTransports>
    </rtps>
  </participant>
  <data_writer profile_name="qute_writer" is_default_profile="true">
    <times><{heartbeat}><sec>0</sec><nanosec>500000000</nanosec></{heartbeat}></times>
  </data_writer>
</profiles>
"""
_CYCLONE = (
    "<CycloneDDS><Domain><General>"
    '<Interfaces><NetworkInterface address="127.0.0.1"/></Interfaces>'
    "<AllowMulticast>false</AllowMulticast>"
    "</General><Discovery><ParticipantIndex>auto</ParticipantIndex>"
    "<MaxAutoParticipantIndex>{participants}</MaxAutoParticipantIndex>"
    '<Peers><Peer address="127.0.0.1"/></Peers>'
    "</Discovery></Domain></CycloneDDS>"
)


class Domain:
    """A ROS domain that no other qute run on this machine has, until `release` or exit.

    It is `wanted` if given. Otherwise it is ROS_DOMAIN_ID or else `fallback`, if no other run
    has that, and failing those any domain that looks unused.
    """

    def __init__(self, wanted: int | None = None, fallback: int | None = None) -> None:
        if wanted is not None:
            if not 0 <= wanted <= MAX_DOMAIN:
                raise InputError("domain", f"must be 0 to {MAX_DOMAIN}, not {wanted}")
            if not self._claim(wanted):
                raise InputError("domain", f"another run is using domain {wanted}")
            return
        setting = os.environ.get("ROS_DOMAIN_ID", "")
        preferred = int(setting) if setting.isdecimal() else fallback
        if preferred is not None and self._claim(preferred):
            return
        for number in secrets.SystemRandom().sample(_FREE_DOMAINS, len(_FREE_DOMAINS)):
            if _looks_unused(number) and self._claim(number):
                return
        raise SetupError("every ROS domain on this machine is in use")

    def release(self) -> None:
        """Let another run have it."""
        self._socket.close()

    def _claim(self, number: int) -> bool:
        # An abstract socket is a lock that all users share and that no crash leaves behind.
        self.number = number
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        try:
            self._socket.bind(f"\0qute_ros-domain-{number}")
        except OSError:
            self._socket.close()
            return False
        return True


def check_middleware() -> None:
    """Raise SetupError unless `loopback_environment` can hold this RMW."""
    if not any(kind in middleware() for kind in ("fastrtps", "cyclonedds")):
        raise SetupError(
            f"a simulated swarm cannot be kept on loopback with {middleware()}. "
            "Set RMW_IMPLEMENTATION to rmw_fastrtps_cpp or rmw_cyclonedds_cpp."
        )


def loopback_environment(domain: int, processes: int, folder: Path) -> dict[str, str]:
    """Write a DDS profile to `folder`, and return the variables that put a process on it."""
    profile = folder / "loopback.xml"
    participants = max(processes, 16) + _SPARE_PARTICIPANTS
    is_version_3 = is_fastdds_3()
    heartbeat = "heartbeat_period" if is_version_3 else "heartbeatPeriod"
    profile.write_text(
        _PROFILE.format(participants=participants, buffer=_largest_buffer(), heartbeat=heartbeat)
    )
    return {
        "ROS_DOMAIN_ID": str(domain),
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT",
        "CYCLONEDDS_URI": _CYCLONE.format(participants=participants),
        "ROS_LOCALHOST_ONLY": "",
        "ROS_STATIC_PEERS": "",
        "ROS_DISCOVERY_SERVER": "",
        # Fast DDS 2, in Jazzy, reads only the first. Version 3 reads both, and warns of the first.
        "FASTRTPS_DEFAULT_PROFILES_FILE": "" if is_version_3 else str(profile),
        "FASTDDS_DEFAULT_PROFILES_FILE": str(profile),
    }


def _looks_unused(domain: int) -> bool:
    """Say whether the discovery port of a domain's first participant is free."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        try:
            probe.bind(("127.0.0.1", 7410 + 250 * domain))
        except OSError:
            return False
    return True


def _largest_buffer() -> int:
    """Return a socket buffer for the burst of discovery, within what the kernel allows."""
    try:
        return min(int(Path("/proc/sys/net/core/rmem_max").read_text()), 8 << 20)
    except (OSError, ValueError):
        return 0  # the default
