import math
from collections import Counter

import numpy as np
import pytest

from qute_ros.mission import InputError, load_mission
from qute_ros.sim import RadioNetwork

IN_A_ROW = np.array([[0.0, 0, 0], [30, 0, 0], [60, 0, 0]])
TENTH = "bit_rate: 8000, preamble: 0, header_bytes: 0"  # 20 bytes fill a tenth of a tick


@pytest.fixture
def mission(mission_file):
    text = "defaults: {sensors: {gas: {test: gaussian}}}\ndrones: {a: , b: , c: }\nradio: "
    return lambda radio: load_mission(mission_file(text + radio))


@pytest.fixture
def traffic(mission):
    def run(radio, senders, size=20, ticks=3000):
        """Send on every tick. Return each link's share that arrived, and the ages in ticks."""
        network, heard, ages = RadioNetwork(mission(radio)), Counter(), set()
        network.move(IN_A_ROW)
        for tick in range(ticks):
            for (sender, sent), receivers in network.arrived(tick / 5):
                heard.update((sender, receiver) for receiver in receivers)
                ages.add(tick - sent)
            for sender in senders:
                network.send(tick / 5, sender, (sender, tick), size)
        return {link: count / ticks for link, count in heard.items()}, ages

    return run


def test_presets_match_the_radios(mission):
    wifi, sik, lora, long = (
        mission(f"{{channel: {name}}}").radio.channel
        for name in ("wifi", "sik", "lora", "lora_long")
    )
    assert wifi.airtime(100) == pytest.approx(192e-6 + (24 + 8 + 28 + 100 + 4) * 8e-6)
    assert (128 + 17) / sik.airtime(128) == pytest.approx(2 * 3200, rel=0.05)
    assert sik.airtime(256) == pytest.approx(2 * sik.airtime(128))
    for channel, factor in (lora, 7), (long, 11):  # Semtech's formula, at 250 kHz and 4/5
        symbols = 16 + 4.25 + 8 + 5 * math.ceil((8 * (16 + 17 + 40) - 4 * factor + 44) / 4 / factor)
        assert channel.airtime(40) == pytest.approx(symbols * 2**factor / 250e3, rel=0.1)
    radios = "{}", "{channel: sik}", "{channel: {model: lora, header_bytes: 3}}"
    assert [mission(radio).radio.header_bytes for radio in radios] == [42, 17, 3]


@pytest.mark.parametrize(
    ("channel", "cause"),
    [("zigbee", "is not valid"), ("{model: lora, duty_cycle: 0}", "duty_cycle: must be at least")],
)
def test_a_bad_channel_is_refused(mission, channel, cause):
    with pytest.raises(InputError, match=cause):
        mission(f"{{channel: {channel}}}")


def test_listening_saves_packets_only_from_senders_that_hear_each_other(traffic):
    def share(reach, listens):
        radio = f"{{range: {reach}, channel: {{{TENTH}, listens: {listens}}}}}"
        return traffic(radio, [0, 2])[0][0, 1]

    aloha = pytest.approx(0.8, abs=0.03)  # another may not start an airtime before, or after
    assert (share(100, False), share(40, True)) == (aloha, aloha)
    assert share(100, True) > 0.99


def test_a_radio_is_deaf_while_it_sends(traffic):
    heard, _ = traffic(f"{{range: 40, channel: {{{TENTH}, listens: false}}}}", [0, 1])
    assert heard[0, 1] == pytest.approx(0.8, abs=0.03)
    assert heard[1, 2] > 0.999


def test_the_duty_cycle_is_kept_and_what_waits_is_never_stale(traffic):
    heard, ages = traffic(f"{{channel: {{{TENTH}, duty_cycle: 0.01}}}}", [0])
    assert 0.09 < heard[0, 1] <= 0.1  # of the packets, each a tenth of a tick long
    assert ages <= {1, 2}


def test_no_more_arrives_than_the_bit_rate_carries(traffic):
    heard, _ = traffic(f"{{range: 100, channel: {{{TENTH}}}}}", [0, 1, 2], size=200)
    assert 0.9 < heard[0, 1] + heard[1, 2] + heard[2, 0] <= 1


def test_every_frame_of_a_packet_must_arrive_and_delay_still_counts(traffic):
    heard, ages = traffic("{loss: 0.2, delay: 1, channel: {frame_bytes: 7}}", [0])
    assert heard[0, 1] == pytest.approx(0.8**3, abs=0.03)
    assert ages == {6, 7}


@pytest.mark.parametrize("radio", ["{}", "{model: table, links: [{sender: a, receiver: b}]}"])
def test_a_dropped_drone_has_no_links(mission, radio):
    network = RadioNetwork(mission(radio))
    network.move(IN_A_ROW)
    assert network.receivers(0) == [1]
    network.drop(1)
    assert (network.receivers(0), network.receivers(1)) == ([], [])
    network.move(IN_A_ROW)
    assert network.links() == ([], [])
