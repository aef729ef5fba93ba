import contextlib
import dataclasses
import math

import numpy as np
import pytest
from agents import agent_of, agreement_of
from hypothesis import given, settings
from hypothesis import strategies as st

from qute_ros.core import Codec, Packet
from qute_ros.core.protocol._packet import PacketError

AGREEMENT = agreement_of([0] * 5 + [1] * 5)
CODEC = Codec(AGREEMENT)
GOOD = CODEC.encode(1, 0, np.array([5, 6, 9]), np.array([1, 1, 10]))
KEY = b"a key of 16 bytes"


@pytest.mark.parametrize("total", [1, 2, 3, 16, 17, 255, 256, 257, 10_000, 70_000])
@pytest.mark.parametrize("budget", [40, 64, 1200])
def test_entries_take_ceil_log2_n_bits_a_half_and_come_back(total, budget):
    rng = np.random.default_rng(total)
    codec = Codec(agreement_of([0] * total), budget)
    ids, ranks = rng.integers(total, size=(2, codec.capacity)) + np.array([[0], [1]])
    ids[0], ranks[0] = total - 1, total
    packet = codec.encode(0, 3, ids, ranks)
    assert packet.size <= budget
    assert len(packet.entries) == math.ceil(len(ids) * 2 * math.ceil(math.log2(total)) / 8)
    np.testing.assert_array_equal(codec.decode(packet), (ids, ranks))
    few = codec.encode(0, 3, ids[:8], ranks[:8])  # a short packet takes another path
    assert packet.entries.startswith(few.entries)


def test_version_1_of_the_format_is_fixed():
    assert Packet(1, 1, 0, 0xA6083C4D, 3, 0xB187DE269AB63063, bytes([0x05, 0x06, 0x99])) == GOOD


@pytest.mark.parametrize(
    ("cause", "packet"),
    [
        ("truncated", dataclasses.replace(GOOD, entries=GOOD.entries[:-1])),
        ("oversized", dataclasses.replace(GOOD, entries=GOOD.entries + bytes(5000))),
        ("oversized", dataclasses.replace(GOOD, count=5000, entries=bytes(5000))),
        ("other_version", dataclasses.replace(GOOD, version=2)),
        ("other_mission", dataclasses.replace(GOOD, fingerprint=GOOD.fingerprint ^ 1)),
        ("bad_tag", dataclasses.replace(GOOD, entries=b"\x05\x06\x09")),
        ("bad_tag", dataclasses.replace(GOOD, epoch=9)),
        ("out_of_range", CODEC.encode(1, 5, np.array([10]), np.array([1]))),
        ("out_of_range", CODEC.encode(1, 5, np.array([5]), np.array([11]))),
        ("out_of_range", CODEC.encode(2, 5, np.array([5]), np.array([1]))),
    ],
)
def test_a_bad_packet_is_counted_and_changes_nothing(cause, packet):
    agent = agent_of(AGREEMENT, 0)
    agent.receive(packet)
    agent.tick()
    assert (agent.dropped, agent.known, agent.epoch, agent.neighbours) == ({cause: 1}, 0, 0, [])


@pytest.mark.parametrize(("key", "heard"), [(b"", False), (b"another key", False), (KEY, True)])
def test_only_a_sender_with_the_key_changes_the_table_or_the_epoch(key, heard):
    agent = agent_of(AGREEMENT, 0, key=KEY)
    agent.receive(Codec(AGREEMENT, key=key).encode(1, 4, np.array([5]), np.array([1])))
    agent.tick()
    assert (agent.known, agent.epoch) == ((1, 4) if heard else (0, 0))


def test_a_drone_ignores_its_own_echo():
    agent = agent_of(AGREEMENT, 0)
    agent.receive(agent.tick().packet)
    assert (agent.neighbours, agent.dropped) == ([], {})


def either(good, bits):
    return st.one_of(st.just(good), st.integers(0, 12), st.integers(0, 2**bits - 1))


@settings(max_examples=600, derandomize=True, deadline=None)
@given(either(1, 8), either(1, 16), either(0, 32), either(3, 32), st.binary(max_size=12))
def test_fuzzed_packets_with_a_true_tag_decode_in_range_or_are_refused(
    version, sender, epoch, count, entries
):
    tag = CODEC._authenticator._tag(sender, epoch, count, entries)
    packet = Packet(version, sender, epoch, GOOD.fingerprint, count, tag, entries)
    with contextlib.suppress(PacketError):
        ids, ranks = np.array(CODEC.decode(packet))
        assert len(ids) == len(ranks) == count
        assert np.all((ids >= 0) & (ids < 10) & (ranks >= 1) & (ranks <= 10))


def test_every_single_bit_flip_is_caught():
    widths = {"version": 8, "sender": 16, "epoch": 32, "fingerprint": 32, "count": 32, "tag": 64}
    flips = [{f: getattr(GOOD, f) ^ 1 << i} for f, bits in widths.items() for i in range(bits)]
    entries = int.from_bytes(GOOD.entries, "little")
    flips += [{"entries": (entries ^ 1 << i).to_bytes(3, "little")} for i in range(24)]
    for flip in flips:
        with pytest.raises(PacketError):
            CODEC.decode(dataclasses.replace(GOOD, **flip))
