"""Drones on the shared hardware topic: in many processes, and on many hosts."""

import contextlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = [pytest.mark.ros, pytest.mark.slow]

MISSION = """
    rate: {rate}
    drones: {count}
    defaults:
      sensors:
        s: {{hypothesis: "{{drone}}", reliable: true, test: {{type: p_value, kind: anytime}}}}
"""
MESH = Path(__file__).parents[2] / "config" / "mesh.xml"


def test_forty_local_processes_all_hear_each_other(field, mission_file):
    mission, names = (
        mission_file(MISSION.format(rate=1, count=40)),
        [f"drone{i:02}" for i in range(1, 41)],
    )
    for name in names:
        field.start(mission, name)

    def fewest_heard():
        return min(len({n for s in field.statuses(name) for n in s.neighbours}) for name in names)

    field.wait_for(lambda: fewest_heard() == 39, timeout=240)


def test_five_hosts_with_cut_links_and_30_percent_loss(mission_file, tmp_path):
    if os.geteuid() != 0 or not all(map(shutil.which, ("ip", "nft", "unshare", "nsenter"))):
        pytest.skip("needs root, iproute2, nftables and util-linux, to make network namespaces")
    # The whole network lives in new namespaces, with no way out, and ends with this process.
    mission = mission_file(MISSION.format(rate=10, count=5))
    command = ["unshare", "--net", sys.executable, __file__, mission]
    path = os.pathsep.join([str(Path(__file__).parents[1]), os.environ.get("PYTHONPATH", "")])
    assert (
        subprocess.run(command, env=os.environ | {"PYTHONPATH": path}, timeout=400).returncode == 0
    )


class Mesh:
    """Hosts on one bridge. The test is host 100, and its own links never fail."""

    def __init__(self, count):
        self.ip("link add br0 type bridge mcast_snooping 0")
        self.join("br0", 100, [])
        self.holders, self.hosts = [], []
        for i in range(1, count + 1):
            command = ["unshare", "--net", "sh", "-c", "echo; exec cat"]
            holder = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
            holder.stdout.readline()
            self.holders.append(holder)
            self.hosts.append(["nsenter", f"--net=/proc/{holder.pid}/ns/net"])
            self.ip(f"link add port{i} master br0 up type veth peer name wlan0 netns {holder.pid}")
            self.join("wlan0", i, self.hosts[-1])

    def ip(self, words, host=()):
        subprocess.run([*host, "ip", *words.split()], check=True)

    def join(self, device, number, host):
        self.ip("link set lo up", host)
        self.ip(f"address add 10.99.0.{number}/24 dev {device}", host)
        self.ip(f"link set {device} up", host)
        self.ip(f"route add 224.0.0.0/4 dev {device}", host)

    def link(self, *pairs):
        """Let only these pairs talk, and lose 30% of what they say, discovery included."""
        for i, host in enumerate(self.hosts, 1):
            near = [b if a == i else a for a, b in pairs if i in (a, b)]
            rules = [f"ip saddr {{ 10.99.0.100, 10.99.0.{i}, 127.0.0.1 }} accept"]
            rules += ["numgen random mod 100 < 30 counter drop"]
            rules += [f"ip saddr 10.99.0.{other} accept" for other in near]
            chain = "\n".join(["type filter hook input priority 0; policy drop;", *rules])
            table = f"flush ruleset\ntable ip radio {{\nchain input {{\n{chain}\n}}\n}}\n"
            subprocess.run([*host, "nft", "-f", "-"], input=table, text=True, check=True)


def fly_on_a_mesh(mission):
    from harness import Field

    mesh, names = Mesh(5), [f"drone0{i}" for i in range(1, 6)]
    env = {
        "ROS_DOMAIN_ID": "0",
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",
        "ROS_LOG_DIR": str(mission.parent),
    }
    env |= dict.fromkeys(
        ["FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE"], str(MESH)
    )
    with contextlib.closing(Field(mission.parent, env)) as field:

        def expect(*sets):
            wanted = [{f"drone0{digit}" for digit in digits} for digits in sets]
            field.wait_for(lambda: list(map(field.rejected, names)) == wanted)
            field.ticks("drone01", 20)
            assert list(map(field.rejected, names)) == wanted

        mesh.link((1, 2), (2, 3), (4, 5))
        for name, host in zip(names, mesh.hosts, strict=True):
            field.start(mission, name, prefix=host)
        field.sense("drone01", 0.001)
        field.sense("drone05", 0.001)
        expect("1", "1", "1", "5", "5")

        mesh.link((1, 2), (2, 3), (3, 4), (4, 5))  # 3 and 4 have never met
        expect(*["15"] * 5)

        mesh.link((1, 2), (2, 3), (3, 4))
        field.sense("drone02", 0.001)
        expect(*["125"] * 4, "15")

        mesh.link((1, 2), (2, 3), (3, 4), (4, 5))
        expect(*["125"] * 5)


if __name__ == "__main__":
    fly_on_a_mesh(Path(sys.argv[1]))
