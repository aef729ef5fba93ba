"""`qute listen`: say on the bench which drones a link hears, and what is wrong with the rest."""

from __future__ import annotations

import argparse
import contextlib
import math
import textwrap
import time
from pathlib import Path

from qute_ros._errors import InputError
from qute_ros.core import Packet
from qute_ros.links import LINK_HELP, Link, Senders, likely_causes
from qute_ros.mission import check_flight_id, load_mission, read_key

_SECONDS, _BEACONS = 5.0, 3  # it listens for the longer of these
_POLL = 0.05  # seconds


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("mission", type=Path, metavar="MISSION", help="the mission file")
    add("names", nargs="*", metavar="NAME", help="the drones that must be heard (default: all)")
    add("--flight", required=True, metavar="ID", help="the flight id that the drones were given")
    add("--link", required=True, help=f"the radio: {LINK_HELP}")
    add("--key-file", metavar="FILE", help="the mission key (default: the mission's)")
    add("--seconds", type=float, metavar="S", help="how long to listen (default: 5 or 3 beacons)")


def run(args: argparse.Namespace) -> int:
    mission = load_mission(args.mission)
    agreement = mission.agreement(check_flight_id(args.flight))
    wanted = [mission.drone(name).name for name in args.names] or agreement.drones
    key = read_key(args.key_file or mission.key_file)
    if args.seconds is not None and not 0 < args.seconds < math.inf:
        raise InputError("--seconds", "must be a number above 0")
    senders = Senders(agreement, key)
    with Link(args.link) as link:
        beacon = mission.listener(agreement, overhead=link.address.overhead).longest_silence
        seconds = args.seconds or max(_SECONDS, _BEACONS * beacon)
        print(
            f"Listening for {seconds:g} s to flight {args.flight}, with mission code "
            f"{mission.code} and {'a key' if key else 'no key'}.\n",
            flush=True,
        )
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            time.sleep(_POLL)
            for frame in link.receive():
                with contextlib.suppress(ValueError):  # it is no packet of ours
                    senders.screen(Packet.from_bytes(frame, agreement.fingerprint))

    tally = senders.tally()
    faults = senders.faults(tally)
    heard = {agreement.drones[sender]: tally[sender, ""] for sender in senders.heard}
    names = list(dict.fromkeys([*wanted, *heard, *faults]))
    width = max(map(len, names))
    for name in names:
        verdict = f"heard, {heard[name]} packets" if name in heard else "NOT HEARD"
        print(f"  {name:{width}}  {faults[name].upper() if name in faults else verdict}")

    unheard = [name for name in wanted if name not in heard and name not in faults]
    advice = [link.problem] if link.problem else []
    if any("mission" in fault for fault in faults.values()):
        advice.append("Each drone logs its flight id and mission code as it starts. Compare those")
    if unheard and (heard or faults):
        advice.append("The link works, so check the node, the radio and the range of each unheard")
    elif unheard and link.name:
        advice.append(likely_causes(link.address, link.counts))
    for text in advice:
        print("\n" + textwrap.fill(f"{text[0].upper()}{text[1:]}.", 96))
    return 1 if unheard or faults.keys() & wanted else 0
