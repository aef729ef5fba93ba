"""The MAVLink link, on ptys and on loopback."""

import contextlib
import os
import random
import socket
import time
from collections import Counter

import pytest

pytest.importorskip("pymavlink", reason="needs the mavlink extra")

from lines import mavlink, plug, telemetry
from waiting import wait_for

from qute_ros.links import Link, likely_causes, parse_link
from qute_ros.links._mavlink import Parser
from qute_ros.links._mavlink_ids import MavlinkIds

PAYLOAD_TYPE = 51_000


def tunnel(frame):
    codec = mavlink.MAVLink(None, 9, 99)
    return codec.tunnel_encode(0, 0, PAYLOAD_TYPE, len(frame), frame.ljust(128, b"\0")).pack(codec)


def frames(messages):
    tunnels = [m for m in messages if m.get_type() == "TUNNEL" and m.payload_type == PAYLOAD_TYPE]
    return [bytes(m.payload[: m.payload_length]) for m in tunnels]


def drain(radio):
    data = b""
    with contextlib.suppress(BlockingIOError):
        while True:
            data += os.read(radio, 4096)
    return data


@pytest.fixture
def line(tmp_path):
    radio, port = plug(tmp_path / "tty")
    yield radio, f"mavlink:{tmp_path / 'tty'}"
    os.close(radio)
    os.close(port)


@pytest.mark.parametrize("seed", range(5))
def test_damage_costs_only_the_damaged_message_and_every_byte_is_accounted_for(seed):
    dice, stream, sound, stray = random.Random(seed), b"", [], 0
    for _ in range(300):
        frame = dice.randbytes(dice.randint(1, 126)) + bytes(dice.randint(0, 2))
        data, fate = bytearray(tunnel(frame)), dice.randrange(5)
        if fate == 0:
            data[dice.choice([1, dice.randrange(len(data))])] ^= 1 << dice.randrange(8)
        elif fate == 1:
            del data[dice.randrange(1, len(data) - 1) :]
        elif fate == 2:
            data = bytes(dice.choices(b"\xfd\xfe\x00\x01\xff", k=30))
        else:
            sound.append(frame)
        stray += len(data) * (fate < 3)
        stream += data + dice.choice(telemetry())
    stream += tunnel(b"last")
    counts, found = Counter(), []
    parser = Parser(counts)
    while stream:
        size = dice.randint(1, 200)
        found += frames(parser.feed(stream[:size]))
        stream = stream[size:]
    assert found == [*sound, b"last"]
    assert stray <= counts["stray bytes"] < 2 * stray


def test_a_false_start_does_not_hold_back_the_frame_after_it():
    assert frames(Parser(Counter()).feed(tunnel(bytes(range(1, 129)))[:12] + tunnel(b"a"))) == [
        b"a"
    ]


def test_pymavlink_reads_what_it_sends_and_its_count_is_the_lines(line):
    radio, text = line
    with Link(text, sender=4) as link:
        wait_for(lambda: link.name)
        for frame in (b"x" * 128, b"ends in zeros\0\0", b"too long" * 17):
            link.send(frame)
        wait_for(lambda: link.counts["packets sent"] == 2)
    data = drain(radio)
    messages = mavlink.MAVLink(None).parse_buffer(data)
    assert frames(messages) == [b"x" * 128, b"ends in zeros\0\0"]
    assert [(m.get_srcSystem(), m.get_seq(), m.target_system) for m in messages] == [
        (249, 0, 0),
        (249, 1, 0),
    ]
    assert (link.counts["bytes sent"], link.counts["packets not sent"]) == (len(data), 1)


def test_a_slow_radio_gets_fresh_packets_at_its_own_rate(line):
    radio, text = line
    parser, lags, count, start = Parser(Counter()), [], 0, time.monotonic()
    with Link(f"{text},9600", sender=0) as link:
        while len(lags) < 8:
            assert time.monotonic() < start + 60
            link.send(b"%-100d" % (count := count + 1))
            lags += [count - int(frame) for frame in frames(parser.feed(drain(radio)))]
            time.sleep(0.01)
        assert link.counts["bytes sent"] <= 960 * (time.monotonic() - start) + 117
    assert sorted(lags)[4] <= 5


def test_a_full_port_never_blocks_and_sends_no_half_message(line):
    radio, text = line
    with Link(f"{text},100000000", sender=0) as link:
        wait_for(lambda: link.name)
        while link.counts["packets not sent"] < 400 or link.counts["bytes sent"] < 4000:
            link.send(b"x" * 128)  # no one reads the other end
            time.sleep(0.0005)
        counts, found = Counter(), []
        parser = Parser(counts)
        wait_for(
            lambda: found.extend(frames(parser.feed(drain(radio)))) or b"after" in found,
            lambda: link.send(b"after"),
        )
        assert counts["stray bytes"] == 0


def sent_by(link, radio, frame=b"x"):
    """Send a frame, and return the message that comes out on the line."""
    drain(radio)
    link.send(frame)
    return mavlink.MAVLink(None).parse_buffer(wait_for(lambda: drain(radio)))[0]


def test_no_report_of_a_radio_can_silence_it(line):
    radio, text = line
    codec = mavlink.MAVLink(None, 51, 68)
    always_full = codec.radio_status_encode(200, 200, 0, 0, 0, 0, 0).pack(codec)
    with Link(text, sender=0) as link:
        wait_for(lambda: link.counts["other messages"], lambda: os.write(radio, always_full))
        assert frames([sent_by(link, radio)]) == [b"x"]


def test_it_leaves_its_system_id_to_a_vehicle_that_has_it(line):
    radio, text = line
    with Link(text, sender=0) as link:
        wait_for(lambda: link.name)
        os.write(radio, telemetry(system=248)[0] + telemetry(system=249)[0])
        wait_for(lambda: link.counts["other messages"] == 2)
        assert sent_by(link, radio).get_srcSystem() == 247


@pytest.mark.parametrize(("options", "count"), [("", 1000), (",component=70", 100)])
def test_drones_have_ids_of_their_own_far_from_the_vehicles(options, count):
    address = parse_link(f"mavlink:/dev/ttyS0{options}")
    ids = [MavlinkIds(address, sender) for sender in (None, *range(count))]
    assert len({(one.system, one.component) for one in ids}) == len(ids)
    assert all(140 < one.system < 250 and 25 <= one.component <= 99 for one in ids)
    own_vehicle = MavlinkIds(parse_link("mavlink:/dev/ttyS0,system=7"), 3)
    own_vehicle.avoid(7)
    assert (own_vehicle.system, own_vehicle.component) == (7, 65)


def test_a_listener_poses_as_no_part_of_a_vehicle(line):
    radio, text = line
    with Link(text):
        hello = mavlink.MAVLink(None).parse_buffer(wait_for(lambda: drain(radio)))[0]
    assert (hello.get_type(), hello.payload_length, hello.get_srcSystem()) == ("TUNNEL", 0, 249)


def test_the_tunnel_type_is_the_users(line):
    radio, text = line
    with Link(f"{text},type=40000", sender=0) as link:
        wait_for(lambda: link.name)
        message = sent_by(link, radio)
        message.payload[0] = ord("y")
        os.write(radio, tunnel(b"usual") + message.pack(mavlink.MAVLink(None, 9, 99)))
        assert (message.payload_type, wait_for(link.receive)) == (40_000, [b"y"])
        assert "none of type 40000" in likely_causes(link.address, link.counts)


@pytest.mark.parametrize(
    ("signs", "version_1", "words"),
    [
        (True, False, "signs its"),
        (False, True, "speaks MAVLink 1"),
        (False, False, "MAV_x_FORWARD"),
    ],
)
def test_what_else_is_on_the_line_tells_why_no_drone_is_heard(line, signs, version_1, words):
    radio, text = line
    codec = mavlink.MAVLink(None, 1, 1)
    codec.signing.secret_key, codec.signing.sign_outgoing = bytes(32), signs
    with Link(text, sender=0) as link:
        wait_for(lambda: link.name)
        assert "Nothing comes at all" in likely_causes(link.address, link.counts)
        os.write(radio, codec.heartbeat_encode(2, 3, 0, 0, 4).pack(codec, force_mavlink1=version_1))
        wait_for(
            lambda: (
                link.counts["other messages"] and words in likely_causes(link.address, link.counts)
            )
        )


def test_a_port_that_is_absent_or_unplugged_is_opened_when_it_comes(tmp_path):
    with Link(f"mavlink:{tmp_path / 'tty'}", sender=0) as link:
        for _ in range(2):
            wait_for(lambda: "No such file" in link.problem)
            ends = radio, _ = plug(tmp_path / "tty")
            heard = wait_for(link.receive, lambda r=radio: os.write(r, tunnel(b"hello")))
            assert (heard[0], link.problem) == (b"hello", "")
            (tmp_path / "tty").unlink()
            for end in ends:
                os.close(end)


def test_a_second_user_of_a_port_is_told(line):
    with Link(line[1], sender=0) as first:
        wait_for(lambda: first.name)
        with Link(line[1]) as second:
            wait_for(lambda: "another program has it" in second.problem)


@pytest.mark.parametrize(("server", "client"), [("udpin", "udpout"), ("tcpin", "tcp")])
def test_a_listener_makes_itself_known_over_a_socket(server, client):
    with socket.create_server(("127.0.0.1", 0)) as free:
        place = f"127.0.0.1:{free.getsockname()[1]}"
    with Link(f"mavlink:{server}:{place}", sender=0) as drone:
        wait_for(lambda: drone.name or server == "tcpin")
        with Link(f"mavlink:{client}:{place}") as listener:
            assert wait_for(listener.receive, lambda: drone.send(b"news"))[0] == b"news"
