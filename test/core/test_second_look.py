"""Looks on the wire and on the disk, and a search that follows up its finds."""

import math

import numpy as np
import pytest
from agents import Memory, converse, pooled, surveyor
from hypothesis import given, settings
from hypothesis import strategies as st

from qute_ros.core import Ground, Layout, Look, Packet, Route, SignalModel, Site, Stage
from qute_ros.core.protocol import Entries, Update
from qute_ros.core.protocol._looks import highest_code
from qute_ros.core.protocol._wire_v2 import News, decode, encode
from qute_ros.core.sequential import Gaussian

CENTRES = [(10.0 * x + 5, 10.0 * y + 5) for x in range(12) for y in range(5)]
LAYOUT = Layout(["s"] * len(CENTRES), CENTRES, 10.0)
GROUND = Ground(np.array(CENTRES), 10.0, np.zeros(len(CENTRES), int))
MEETING = 0.0, 0.0


def cell(x, y):
    return 5 * x + y


def swarm(drones, spread="local", disk=None, **settings):
    traced = [] if spread == "local" else ["s"]
    flight = pooled(drones, len(CENTRES), guarantee="strict", traced=traced, **settings)
    site = Site(LAYOUT, {"s": SignalModel(spread, quiet_level=0.0)}, wind=(2.0, 0.0))
    options = {"route": Route(GROUND, [], MEETING, patience=4), "site": site, "disk": disk}
    agents = [surveyor(flight, i, Gaussian(), **options) for i in range(drones)]
    for agent in agents:
        agent.locate(*MEETING)
    return agents


def sweep(agent, signals):
    for index in range(len(CENTRES)):
        agent.observe("s", signals.get(index, -9.0), index)


def goals(agents):
    return [tick.goal for tick in converse(agents, 15)]


@settings(deadline=None, derandomize=True)
@given(st.dictionaries(st.integers(0, 3 * 50 - 1), st.integers(1, highest_code(50)), max_size=30))
def test_looks_come_back_from_the_wire_as_they_were(codes):
    looks = Entries(*np.array(sorted(codes.items()), int).reshape(-1, 2).T)
    news = News((1, 2, 65_535), 7, 0, 0, update=Update(looks=looks))
    np.testing.assert_equal(decode(encode(news), 50, 3, 3), news)
    for key, code in codes.items():
        look = Look.decode(key, code, 50)
        assert (look.key(50), look.code) == (key, code)


def test_only_a_mission_that_needs_looks_leaves_wire_version_2():
    versions = []
    for options in ({}, {"second_look": True}, {"spread": "plume"}):
        packet = swarm(2, **options)[0].tick().packet
        assert Packet.from_bytes(packet.to_bytes(), packet.fingerprint) == packet
        versions.append(packet.version)
    assert versions == [2, 3, 3]


def test_a_find_is_a_lead_until_a_second_drone_has_seen_it():
    first, second = agents = swarm(2, second_look=True)
    sweep(first, {cell(6, 2): 30.0})
    assert goals(agents) == [MEETING, CENTRES[cell(6, 2)]]
    assert [(agent.finds[0].confirmed, agent.finished) for agent in agents] == [(False, False)] * 2
    second.observe("s", 30.0, cell(6, 2))
    assert goals(agents) == [MEETING] * 2
    assert [(agent.finds[0].confirmed, agent.finished) for agent in agents] == [(True, True)] * 2


def test_one_dead_sensor_cannot_have_a_lead_given_up():
    finder, dead, sound = agents = swarm(3, second_look=True)
    sweep(finder, {cell(6, 2): 30.0})
    dead.observe("s", -9.0, cell(6, 2))
    assert goals(agents) == [MEETING, MEETING, CENTRES[cell(6, 2)]]
    sound.observe("s", -9.0, cell(6, 2))
    assert goals(agents) == [MEETING] * 3
    assert (finder.finds[0].confirmed, finder.finished) == (False, True)


def test_a_drone_is_named_once_two_of_its_finds_are_refuted():
    faulty, *others = agents = swarm(3, second_look=True)
    phantoms = [cell(1, 1), cell(5, 3), cell(9, 1)]
    sweep(faulty, dict.fromkeys(phantoms, 30.0))
    named = []
    for phantom in phantoms:
        for other in others:
            other.observe("s", -9.0, phantom)
        converse(agents, 15)
        named.append([suspect.drone for suspect in others[0].suspects])
    assert named == [[], [0], [0]]


PLACES = [cell(1, 1), cell(5, 3), cell(9, 1)]


def stay(agents, agent, index, readings):
    """Have one drone read a value in each tick at a cell, and then let the word spread."""
    agent.locate(*CENTRES[index])
    for value in readings:
        agent.observe("s", value, index, place=CENTRES[index])
        converse(agents, 1)
    converse(agents, 15)


def noise(mean, count=25):
    return np.random.default_rng(count).normal(mean, 0.1, count).tolist()


def placing_readings(agent):
    return len(agent.clues().tracks["s"])


def test_two_drones_that_disagree_are_both_named_and_the_finder_still_places_sources():
    finder, other = agents = swarm(2, second_look=True)
    for place in PLACES:
        stay(agents, finder, place, noise(30, 3))
    placed = placing_readings(finder)
    for place in PLACES:
        stay(agents, other, place, noise(-9, 3))
    assert [agent.suspects for agent in agents] == [[], []]
    assert finder.disagreements == other.disagreements == [("s", 0, 1, 3)]
    assert "Check both" in finder.disagreements[0].warning(["alfa", "bravo"])
    assert placing_readings(finder) == placed > 0
    assert placing_readings(other) == 0


def test_a_third_drone_settles_a_disagreement():
    finder, other, third = agents = swarm(3, second_look=True)
    sweep(finder, {cell(6, 2): 30.0})
    stay(agents, other, cell(6, 2), [-9.0])
    assert finder.disagreements == [("s", 0, 1, 1)]
    stay(agents, third, cell(6, 2), [30.0])
    assert (finder.disagreements, finder.suspects) == ([], [])


@pytest.mark.parametrize("drones", [2, 3])
def test_a_stuck_sensor_refutes_nothing_not_even_before_it_showed(drones):
    finder, stuck, *others = agents = swarm(drones, second_look=True)
    sweep(finder, dict.fromkeys(PLACES, 30.0))
    stay(agents, stuck, cell(11, 4), noise(0, 40))
    for place in PLACES:
        for agent in (stuck, *others):
            stay(agents, agent, place, [-0.1] * 10 if agent is stuck else [-9.0])
    stay(agents, stuck, PLACES[-1], [-0.1] * 25)
    assert "stuck s" in stuck.problems
    assert {look.stage for look in finder.looks if look.drone == 1} == {Stage.BLIND}
    assert finder.suspects == []
    assert [pair.missed for pair in finder.disagreements] == [2] * len(others)


def test_a_search_does_not_wait_for_ever_for_a_sensor_that_gives_no_readings():
    finder, silent = agents = swarm(2, second_look=True)
    sweep(finder, {cell(6, 2): 30.0})
    silent.locate(*CENTRES[cell(6, 2)])
    converse(agents, 15)
    assert not finder.finished
    converse(agents, 30)
    assert (finder.finished, finder.suspects, finder.disagreements) == (True, [], [])


@pytest.mark.parametrize(("later", "is_deaf"), [(0.0, True), (30.0, False)])
def test_a_drone_that_misses_what_two_others_see_goes_back_before_it_is_called_deaf(later, is_deaf):
    first, second, third = agents = swarm(3, second_look=True)
    plume = [cell(6, 2), cell(7, 2)]
    sweep(third, {})  # perhaps before the signal began
    for agent in (first, second):
        sweep(agent, dict.fromkeys(plume, 30.0))
    assert goals(agents) == [MEETING, MEETING, CENTRES[plume[0]]]
    assert (first.suspects, first.finished) == ([], False)
    stay(agents, third, plume[0], noise(later))
    assert first.suspects == ([(2, "s", 2, 0, True)] if is_deaf else [])
    assert (placing_readings(third) == 0) == is_deaf
    assert third.findings().sources
    assert first.finished


def test_a_sole_survivor_finishes_with_nothing_confirmed():
    survivor, _ = agents = swarm(2, second_look=True)
    sweep(survivor, {cell(6, 2): 30.0})
    converse(agents, 15)
    assert not survivor.finished
    for _ in range(61 * 5):
        survivor.tick()
    assert (survivor.finished, survivor.finds[0].confirmed) == (True, False)


def test_looks_outlive_a_restart():
    disk = Memory()
    first, _ = swarm(2, disk=disk, second_look=True)
    second = swarm(2, second_look=True)[1]
    for agent in (first, second):
        sweep(agent, {cell(x, 2): 30.0 for x in range(12)})
    converse([first, second], 15)
    restarted = swarm(2, second_look=True)[0]
    restarted.resume(*disk.stored)
    assert set(restarted.looks) == set(first.looks)
    assert restarted.finds[0].confirmed


@pytest.mark.parametrize(("later", "confirmed"), [(30.0, True), (-9.0, False)])
def test_a_lead_is_revisited_until_it_is_confirmed_or_given_up(later, confirmed):
    (agent,) = swarm(1)
    plume = {cell(x, y): 30.0 for x in range(4) for y in range(5)}
    sweep(agent, plume | {cell(9, 2): 6.0})
    assert goals([agent]) == [CENTRES[cell(9, 2)]]
    assert [find.confirmed for find in agent.finds] == [True, False]
    for tick in range(21):  # its patience
        agent.observe("s", later + 0.01 * tick, cell(9, 2))
        agent.tick()
    assert goals([agent]) == [MEETING]
    assert (agent.finds[1].confirmed, agent.finished) == (confirmed, True)


def fly(agent, ticks=900):
    """Follow the goal at 10 m/s until the search is over, and return the track."""
    track = [np.array(MEETING)]
    while not agent.finished:
        assert len(track) < ticks
        way = np.array(agent.tick().goal) - track[-1]
        track.append(track[-1] + way * min(2 / max(math.hypot(*way), 1e-9), 1))
        agent.locate(*track[-1])
    return np.array(track)


def test_a_plume_is_crossed_to_and_fro_upwind_of_its_head():
    (agent,) = swarm(1, "plume")
    sweep(agent, {cell(x, 2): 30.0 for x in range(5, 10)})
    agent.tick()
    x, y = fly(agent).T
    crossings = x[1:][np.diff(np.sign(y - 25)) != 0]
    assert len(crossings) >= 8
    assert 40 < crossings.min() < 46  # a cell upwind of the head, at 55
    assert 55 < crossings.max() < 62


def test_a_trace_at_the_edge_stays_on_the_map():
    (agent,) = swarm(1, "point")
    sweep(agent, {cell(11, 4): 30.0})
    agent.tick()
    track = fly(agent)
    assert (track.max(axis=0) <= (120, 50)).all()
    assert [look.traced for look in agent.looks] == [True]
