"""What a link's text means, whether a mission fits it, and what it does to ROS's discovery."""

import re
from pathlib import Path

import pytest

from qute_ros._errors import InputError, SetupError
from qute_ros.bringup import plan_swarm
from qute_ros.links import link_fit, parse_link
from qute_ros.links._discovery import _on_host
from qute_ros.mission import load_mission

BY_PATH = "/dev/serial/by-path/pci-0000:00:14.0-usb-0:2:1.0-port0"
RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("udp", {"interface": "", "address": "", "overhead": 42, "bytes_per_second": None}),
        ("udp:5000", {"port": 5000}),
        ("udp:wlan0.7:10.0.0.255:5000", {"interface": "wlan0.7", "address": "10.0.0.255"}),
        ("udp://localhost:5000", {"address": "127.0.0.1", "port": 5000}),
        ("udp,interface=bat0,port=9", {"interface": "bat0", "port": 9}),
        ("udp,peer=alfa.vpn,peer=10.0.0.2:9", {"peers": (("alfa.vpn", None), ("10.0.0.2", 9))}),
        ("mavlink:/dev/ttyUSB0,type=40000", {"type": 40_000}),
        ("mavlink:/dev/ttyUSB0", {"via": "serial", "bytes_per_second": 5760, "frame_bytes": 128}),
        ("mavlink:/dev/ttyUSB0,9600", {"baud": 9600, "overhead": 17}),
        ("mavlink:serial:///dev/ttyS1:921600", {"address": "/dev/ttyS1", "baud": 921_600}),
        (f"mavlink:{BY_PATH}", {"address": BY_PATH, "baud": 57_600}),
        ("mavlink:udp:127.0.0.1:14550", {"via": "udpin", "port": 14_550}),
        ("mavlink:tcp:localhost:5763,system=7,rate=100", {"system": 7, "bytes_per_second": 100}),
    ],
)
def test_a_link_is_understood(text, meaning):
    assert {name: getattr(parse_link(text), name) for name in meaning} == meaning


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "write udp"),
        ("wifi", "write udp"),
        ("udp:0", "from 1 to 65,535"),
        ("udp:70000", "from 1 to 65,535"),
        ("udp:10.0.0.256", "no IPv4 address"),
        ("udp:wlan0:wlan1", "more than one interface"),
        ("udp:my wifi", "no interface's name"),
        ("udp,prot=5", "Did you mean 'port'"),
        ("udp,peer=", "is no peer"),
        ("udp,peer=10.0.0", "no IPv4 address"),
        ("udp,peer=alfa:0", "from 1 to 65,535"),
        ("udp:wg0,peer=alfa", "Name no interface"),
        ("mavlink:/dev/ttyUSB0,type=65536", "from 1 to 65,535"),
        ("mavlink", "a device's path"),
        ("mavlink:udpin:14550", "HOST:PORT"),
        ("mavlink:tcp:host:http", "the port must be"),
        ("mavlink:/dev/ttyUSB0,fast", "no option 'fast'"),
        ("mavlink:/dev/ttyUSB0,system=256", "from 1 to 255"),
    ],
)
def test_a_wrong_link_is_explained(text, words):
    with pytest.raises(InputError, match=words):
        parse_link(text)


@pytest.mark.parametrize(
    "link", ["lora", "lora_long", "mavlink:/dev/ttyUSB0", "mavlink:/dev/ttyUSB0,9600"]
)
def test_the_cure_for_a_mission_that_does_not_fit_makes_it_fit(missions, link):
    demo = missions / "demo.yaml"
    assert link_fit(load_mission(demo), "udp").fits
    fit = link_fit(load_mission(demo), link)
    assert not fit.fits
    rate = float(re.search(r"`bytes_per_second: (\S+)`", fit.text)[1])
    for factor, fits in ((1, True), (1.3, False)):
        cured = load_mission(demo, {"version": 2, "bytes_per_second": rate * factor})
        assert link_fit(cured, link).fits == fits


def test_stock_sik_radios_fit_only_a_pair(missions):
    def fit(link, drones):
        changes = {"version": 2, "bytes_per_second": 100, "drones": drones}
        return link_fit(load_mission(missions / "demo.yaml", changes), link)

    assert fit("sik", 2).fits
    assert not fit("sik", 3).fits
    assert "only in pairs" in fit("sik", 3).text
    assert "only in pairs" in fit("mavlink:/dev/ttyUSB0", 3).text
    peers = ",".join(f"peer=10.0.0.{i}" for i in range(1, 9))
    assert "7 copies of each packet" in fit(f"udp,{peers}", 8).text


def test_on_humble_the_user_is_told_how_to_keep_ros_on_the_host():
    def notes(**env):
        return _on_host(env, "rmw_cyclonedds_cpp", has_range=False)[1]

    assert "set ROS_LOCALHOST_ONLY=1 for every node" in notes()[0]
    assert notes(ROS_LOCALHOST_ONLY="1") == []


@pytest.mark.ros
def test_every_middleware_is_kept_on_the_host_and_keeps_the_users_settings():
    mesh = {RANGE: "SUBNET", "ROS_STATIC_PEERS": "10.0.0.2", "CYCLONEDDS_URI": "mine.xml"}
    for rmw in ("rmw_fastrtps_cpp", "rmw_cyclonedds_cpp", "rmw_connextdds"):
        env = mesh | {"FASTDDS_DEFAULT_PROFILES_FILE": "mine.xml"}
        changes, notes = _on_host(env, rmw)
        env |= changes
        assert (env[RANGE], env["ROS_STATIC_PEERS"]) == ("LOCALHOST", "")
        assert env["FASTDDS_DEFAULT_PROFILES_FILE"] == "mine.xml"
        assert env["CYCLONEDDS_URI"].endswith("mine.xml")
        assert "ROS_STATIC_PEERS is ignored" in notes[0]
    assert any(Path(value).is_file() for value in _on_host({}, "rmw_fastrtps_cpp")[0].values())
    assert _on_host({}, "rmw_zenoh_cpp") == ({}, [])
    for own in ({RANGE: "SYSTEM_DEFAULT"}, {"ROS_DISCOVERY_SERVER": "127.0.0.1:11811"}):
        changes, notes = _on_host(own, "rmw_fastrtps_cpp")
        assert (changes, len(notes)) == ({}, 1)


@pytest.mark.ros
def test_a_simulated_swarm_holds_cyclone_and_refuses_zenoh(missions, tmp_path, monkeypatch):
    mission = load_mission(missions / "demo.yaml")
    monkeypatch.setenv("RMW_IMPLEMENTATION", "rmw_zenoh_cpp")
    with pytest.raises(SetupError, match="cannot be kept on loopback with rmw_zenoh_cpp"):
        plan_swarm(mission, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()
    monkeypatch.setenv("RMW_IMPLEMENTATION", "rmw_cyclonedds_cpp")
    plan = plan_swarm(mission, out=tmp_path / "out")
    plan.domain.release()
    config = plan.env["CYCLONEDDS_URI"]
    assert '<NetworkInterface address="127.0.0.1"/>' in config
    assert int(re.search(r"<MaxAutoParticipantIndex>(\d+)", config)[1]) > len(plan.processes)
