"""Wire format 2, the frames of links, and how little a drone says."""

from dataclasses import replace

import numpy as np
import pytest
from agents import agent_of, agreement_of, converse, lockstep, pooled, surveyor
from hypothesis import given, settings
from hypothesis import strategies as st

from qute_ros.core import DROP_CAUSES, Agent, Authenticator, Packet
from qute_ros.core.protocol import Entries, Update
from qute_ros.core.protocol._packet import PacketError
from qute_ros.core.protocol._wire_v2 import News, decode, encode

TOTAL = 1000
FLIGHT = pooled(12, 240)


def entries(highest):
    pairs = st.dictionaries(st.integers(0, TOTAL - 1), st.integers(1, highest), max_size=30)
    return pairs.map(lambda d: Entries(*np.array(sorted(d.items()), int).reshape(-1, 2).T))


def informed(number, cells, agreement=FLIGHT, **options):
    agent = surveyor(agreement, number, **options)
    agent.locate(10.0 * number, 50.0)
    for cell in cells:
        agent.observe("s", 1e-6, cell)
    return agent


@settings(deadline=None, derandomize=True)
@given(
    st.builds(
        News,
        st.tuples(st.integers(0, 2**24 - 1), st.integers(0, 2**16 - 1)),
        st.integers(0, 2**16 - 1),
        st.integers(0, 255),
        st.integers(0, TOTAL),
        st.none() | st.tuples(*[st.integers(1 - 2**15, 2**15 - 1)] * 2),
        st.none() | st.integers(0, TOTAL - 1),
        st.builds(Update, entries(TOTAL), entries(3), st.just(Entries())),
        st.lists(st.tuples(st.integers(0, 4), st.integers(0, 2**16 - 1), st.integers(0, 255))).map(
            tuple
        ),
    )
)
def test_news_comes_back_as_it_was(news):
    np.testing.assert_equal(decode(encode(news), TOTAL, 5), news)


@settings(deadline=None, derandomize=True)
@given(st.binary(max_size=40))
def test_any_entries_under_a_true_tag_are_taken_or_counted(data):
    agent = surveyor(FLIGHT, 0)
    agent.receive(Authenticator(FLIGHT).close(1, 0, 0, data))
    agent.tick()
    assert agent.heard.total() + agent.dropped.total() == 1
    assert agent.dropped.keys() <= DROP_CAUSES.keys()


@settings(deadline=None, derandomize=True)
@given(st.binary(max_size=30))
def test_any_frame_is_a_packet_that_is_dropped_or_is_refused(data):
    agent = surveyor(FLIGHT, 0)
    try:
        agent.receive(Packet.from_bytes(b"\xb2" + data, FLIGHT.fingerprint))
    except PacketError:
        return
    assert agent.dropped.total() == 1


def test_the_packet_of_version_2_stays_as_it_is():
    frame = bytes.fromhex("b2db0300f51ed068025b47d62410ff03000307c0659086e030a433b0184e")
    assert informed(3, [5, 6, 200], key=b"k" * 16).tick().packet.to_bytes() == frame
    agent = surveyor(FLIGHT, 0, key=b"k" * 16)
    agent.receive(Packet.from_bytes(frame, FLIGHT.fingerprint))
    assert (agent.tick().rejected.tolist(), agent.whereabouts) == ([5, 6, 200], {3: (30, 50)})


def test_frames_carry_both_versions_and_no_damaged_bit_gets_through():
    old = agent_of(agreement_of([0, 1]), 0)
    old.observe("s", 1e-6)
    for sender in (old, informed(3, [5, 6])):
        packet, listener = sender.tick().packet, Agent(sender.agreement, None)
        frame = packet.to_bytes()
        assert Packet.from_bytes(frame, packet.fingerprint) == packet
        for bit in range(8, 8 * len(frame)):
            damaged = (int.from_bytes(frame, "little") ^ 1 << bit).to_bytes(len(frame), "little")
            listener.receive(Packet.from_bytes(damaged + bytes(bit < 40), packet.fingerprint))
        assert (listener.heard, listener.tick().packet) == ({}, None)


def test_another_key_flight_or_version_changes_nothing():
    agent, packet = surveyor(FLIGHT, 0), informed(1, [1]).tick().packet
    strangers = [informed(1, [1], key=b"x" * 16), informed(1, [1], pooled(12, 240, flight="other"))]
    for bad in (*(stranger.tick().packet for stranger in strangers), replace(packet, version=1)):
        agent.receive(bad)
    assert (agent.dropped, agent.tick().rejected.size) == (
        {"bad_tag": 1, "other_mission": 1, "other_version": 1},
        0,
    )


def test_news_goes_at_once_and_drones_that_agree_back_off():
    rates = []
    for count in (3, 12):
        agents = [informed(i, range(5 * i, 5 * i + 5)) for i in range(count)]
        assert len(converse(agents, 2)[0].rejected) == 5 * count
        converse(agents, 20)
        before = agents[0].payload_bytes
        converse(agents, 100)
        rates.append((agents[0].payload_bytes - before) / 20)
    assert rates[1] <= min(200, 1.2 * rates[0])


@pytest.mark.parametrize("budget", [5, 20, 300])
def test_a_busy_drone_never_passes_its_budget_and_still_gets_its_finds_across(budget):
    agents = [informed(i, [], bytes_per_second=budget) for i in range(2)]
    for tick in range(1, 601):
        agents[tick % 2].observe("s", 1e-6 if tick < 30 else 0.9, tick * 7 % 240)
        ticks = lockstep(agents, 1 - np.eye(2))
        assert max(agent.payload_bytes for agent in agents) <= budget * tick / 5
    assert [len(tick.rejected) for tick in ticks] == [29, 29]


def test_strangers_share_their_tables_within_a_second_at_30_percent_loss():
    rng, late = np.random.default_rng(0), 0
    for _ in range(100):
        pair = [informed(0, range(20)), informed(1, range(20, 40))]
        for agent in pair:
            for _ in range(rng.integers(3, 5)):
                agent.tick()

        def send(sender, packets, pair=pair):
            for packet in packets:
                if rng.random() > 0.3:
                    pair[1 - sender].receive(packet)
                    send(1 - sender, pair[1 - sender].greetings())

        for _ in range(5):
            for sender, agent in enumerate(pair):
                send(sender, filter(None, [agent.tick().packet]))
        late += any(agent.known < 40 for agent in pair)
    assert late <= 3


def test_a_listener_that_came_late_and_is_never_heard_still_gets_the_map():
    agent, listener = informed(0, range(0, 240, 4)), Agent(FLIGHT, None)
    agent.tick()
    for _ in range(300):
        listener.receive(agent.tick().packet)
        listener.tick()
    assert listener.states.tolist() == agent.states.tolist()


@pytest.mark.parametrize("limit", [{"packet_bytes": 64}, {"frame_bytes": 50}])
def test_a_large_table_crosses_in_small_packets(limit):
    agreement = pooled(2, 5000)
    agents, longest = (
        [informed(0, range(0, 5000, 17), agreement, **limit), informed(1, [], agreement, **limit)],
        [0, 0],
    )
    for _ in range(100):
        for packet in filter(None, (tick.packet for tick in lockstep(agents, 1 - np.eye(2)))):
            longest = np.maximum(longest, [packet.size, len(packet.to_bytes())])
    assert agents[1].states.tolist() == agents[0].states.tolist()
    assert longest[0] <= limit.get("packet_bytes", 1200)
    assert longest[1] <= limit.get("frame_bytes", 1200)


def test_marks_get_through_a_tight_budget_though_the_ranks_fill_several_packets():
    agents = [informed(i, [], bytes_per_second=20) for i in range(2)]
    for cell in range(240):
        agents[0].observe("s", 1e-3 * (1 + cell % 37) if cell % 2 else 1.0, cell)
    converse(agents, 600)
    assert agents[1].states.tolist() == agents[0].states.tolist()


def test_a_drone_of_many_lives_still_sends_its_beacon():
    witness = informed(1, [])
    for life in range(9):
        converse([agent := informed(0, [], life=7000 * life), witness], 5)
    converse([agent, witness], 30)
    assert witness.neighbours == [0]
