"""The UDP link, between network namespaces."""

import contextlib
import shutil
import time

import hosts
import pytest
from waiting import wait_for

from qute_ros.links import Link

pytestmark = pytest.mark.skipif(not hosts.AVAILABLE, reason=hosts.NEEDS)


@pytest.fixture
def air():
    with contextlib.closing(hosts.Air()) as air:
        yield air


@pytest.fixture
def link_on():
    with contextlib.ExitStack() as stack:

        def open_link(host, text="udp"):
            with host:
                return stack.enter_context(Link(text))

        yield open_link


def crosses(sender, receiver, frame):
    wait_for(lambda: frame in receiver.receive(), lambda: sender.send(frame))


def test_one_datagram_reaches_every_host_and_process_but_its_sender(air, link_on):
    a, b = air.add(), air.add()
    texts = ["udp", "udp:wlan0", "udp:10.99.0.255", "udp:10.99.0.1", "udp:239.1.2.3"]
    senders, far = [link_on(a, text) for text in texts], link_on(b, "udp:239.1.2.3")
    wait_for(lambda: all("wlan0" in link.name for link in (*senders, far)))
    heard = {link: [] for link in (*senders, far)}
    for text, link in zip(texts, senders, strict=True):
        link.send(text.encode())

    def all_heard():
        for link, frames in heard.items():
            frames += link.receive()
        return [len(frames) for frames in heard.values()] == [4, 4, 4, 4, 4, 5]

    wait_for(all_heard)
    assert all(text.encode() not in heard[link] for text, link in zip(texts, senders, strict=True))
    assert [link.counts["bytes sent"] for link in senders] == [42 + len(text) for text in texts]


@pytest.mark.parametrize(
    ("text", "words"), [("udp", "no network"), ("udp:wlan0", "absent or down")]
)
def test_an_interface_may_come_late_go_down_and_be_replaced(air, link_on, text, words):
    near, host = link_on(air.add()), air.add(joined=False)
    link = link_on(host, text)
    wait_for(lambda: words in link.problem)
    air.join(host)
    crosses(link, near, b"late")
    host.ip("link set wlan0 down")
    wait_for(lambda: words in link.problem, lambda: link.send(b"lost"))
    host.ip("link delete wlan0")
    air.join(host)
    crosses(link, near, b"back")
    crosses(near, link, b"welcome")
    wait_for(lambda: not link.problem)


def test_with_two_networks_it_uses_both_and_asks_for_a_name(air, link_on):
    host = air.add()
    host.ip("link add eth0 up type veth peer name eth1", "link set eth1 up")
    host.ip("address add 10.98.0.1/24 dev eth0")
    unnamed, wired, radio = link_on(host), link_on(host, "udp:eth0"), link_on(host, "udp:wlan0")
    far = link_on(air.add())
    wait_for(lambda: "Name one" in unnamed.problem)
    crosses(far, radio, b"by air")
    crosses(unnamed, far, b"both")
    assert b"by air" not in wired.receive()


@pytest.mark.skipif(not shutil.which("tc"), reason="needs tc")
def test_a_slow_network_holds_no_queue(air, link_on):
    host = air.add()
    host.run(
        *["tc", "qdisc", "add", "dev", "wlan0", "root", "tbf"],
        *["rate", "16kbit", "burst", "300", "limit", "1mb"],
    )
    link, far = link_on(host), link_on(air.add())
    crosses(link, far, b"0")
    lags, count, deadline = [], 0, time.monotonic() + 60
    while len(lags) < 10:
        assert time.monotonic() < deadline
        link.send(b"%-200d" % (count := count + 1))
        lags += [count - int(frame) for frame in far.receive()]
        time.sleep(0.01)
    assert lags[-1] < count / 3  # behind a queue, the tenth packet would be number 10
    assert link.counts["packets not sent"] > count / 2


def test_listed_peers_hear_each_other_whatever_befalls_the_rest(air, link_on):
    absent, unroutable = "peer=10.99.0.77", "peer=10.98.0.1"
    text = f"udp,{absent},{unroutable},peer=10.99.0.1,peer=10.99.0.2,peer=10.99.0.3:5000"
    a, b, c = (
        link_on(air.add(), text),
        link_on(air.add(), text),
        link_on(air.add(), f"{text},port=5000"),
    )
    crosses(a, c, b"to another port")
    crosses(b, a, b"back")
    for number in range(10):  # each is sent once, while the kernel still asks for the absent one
        a.send(b"%d" % number)
        wait_for(lambda frame=b"%d" % number: frame in b.receive())
    wait_for(lambda: "cannot send to 10.98.0.1" in a.problem)
    assert a.name == "10.99.0.77:47883, 10.98.0.1:47883, 10.99.0.2:47883, 10.99.0.3:5000"


def test_a_peer_may_be_a_name(air, link_on):
    host = air.add()
    a, b = link_on(host, "udp:5001,peer=localhost:5002"), link_on(host, "udp:5002,peer=localhost")
    crosses(a, b, b"named")
    wait_for(lambda: "only peer is this host" in b.problem)
    second = link_on(host, "udp:5001,peer=localhost:5002")
    wait_for(lambda: "Address already in use" in second.problem)


def test_mavlink_broadcasts_reach_other_drones_and_a_ground_stations_answer_comes_back(air):
    pytest.importorskip("pymavlink", reason="needs the mavlink extra")
    with contextlib.ExitStack() as stack:

        def open_link(host, text, sender):
            with host:
                return stack.enter_context(Link(f"mavlink:{text}:14550", sender))

        a, b = (open_link(air.add(), "udpbcast:10.99.0.255", sender) for sender in (0, 1))
        station = open_link(air.add(), "udpin:0.0.0.0", 2)
        crosses(a, b, b"there")
        crosses(b, a, b"back")
        crosses(a, station, b"down")
        crosses(station, a, b"up")
        assert a.problem == ""
        mistaken = open_link(air.add(), "udpbcast:10.99.0.3", 3)
        wait_for(lambda: "no broadcast address" in mistaken.problem)
