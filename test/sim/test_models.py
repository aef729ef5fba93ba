import math

import numpy as np
import pytest
from scipy.stats import norm

from qute_ros.mission import InputError, load_mission
from qute_ros.sim._field import SimulatedField
from qute_ros.sim._radio import RadioNetwork
from qute_ros.sim._swarm import Swarm

SENSOR = "defaults: {sensors: {gas: {test: gaussian}}}\n"
IN_A_ROW = np.array([[0.0, 0, 0], [30, 0, 0], [60, 0, 0]])


@pytest.fixture
def network(mission_file):
    def make(radio, seed=0):
        text = f"{SENSOR}drones: {{a: , b: , c: }}\nseed: {seed}\nradio: {radio}"
        network = RadioNetwork(load_mission(mission_file(text)))
        network.move(IN_A_ROW)
        return network

    return make


def delivery(network, sender, draws=4000):
    heard = [drone for _ in range(draws) for drone in network.receivers(sender)]
    return np.bincount(heard, minlength=3) / draws


def test_a_hard_range_with_loss(network):
    air = network("{range: 30, loss: 0.25}")
    assert air.links() == ([0, 1, 1, 2], [1, 0, 2, 1])
    assert delivery(air, 0).tolist() == [0, pytest.approx(0.75, abs=0.03), 0]
    air.move(np.array([[0.0, 0, 0], [30, 0, 1], [math.nan, 0, 0]]))
    assert air.links() == ([], [])


def test_log_distance_fading(network):
    air = network("{model: fading, range: 100, power: -5}")
    expected = [norm.cdf((-5 - 40 - 25 * math.log10(d) + 90) / 10) for d in (30, 60)]
    assert delivery(air, 0).tolist() == pytest.approx([0, *expected], abs=0.03)


def test_a_table_of_links_may_be_one_way(network):
    links = "{sender: a, receiver: c, delivery: 0.4, one_way: true}, {sender: a, receiver: b}"
    air = network(f"{{model: table, links: [{links}]}}")
    assert delivery(air, 0).tolist() == [0, 1, pytest.approx(0.4, abs=0.03)]
    assert (air.receivers(1), air.receivers(2)) == ([0], [])


def test_the_radio_is_seeded(network):
    a, b, c = (
        [air.receivers(1) for _ in range(50)]
        for air in map(network, ["{loss: 0.5}"] * 3, (1, 1, 2))
    )
    assert a == b != c


def test_delay_holds_news_back(mission_file):
    text = """
        drones: {a: {sensors: {s: {test: gaussian, noise: {mean: 50}}}}, b: }
        radio: {delay: 1.0}
    """
    swarm = Swarm(load_mission(mission_file(text)))
    while not swarm.agents[1].known:
        swarm.step()
    assert swarm.ticks - 1 == 5


@pytest.mark.parametrize("pattern", ["lawnmower", "random"])
def test_a_survey_reads_every_cell_within_the_limits_of_motion(mission_file, pattern):
    text = f"""
        area: {{size: [60, 30], cell: 10}}
        duration: 150
        drones: 2
        defaults:
          sensors: {{gas: {{test: gaussian, noise: {{mean: 50}}}}}}
          flight: {{pattern: {pattern}, speed: 6, acceleration: 2}}
    """
    swarm, track = Swarm(load_mission(mission_file(text))), []
    while not swarm.done:
        swarm.step()
        track.append(swarm.bodies.positions.copy())
    velocity = np.diff(track, axis=0) * 5
    assert np.linalg.norm(velocity, axis=2).max() <= 6 + 1e-9
    assert np.linalg.norm(np.diff(velocity, axis=0) * 5, axis=2).max() <= 2 + 1e-9
    assert track[-1][:, 2].tolist() == pytest.approx([4, 5], abs=0.05)
    assert all((agent.p_values < 1e-6).all() for agent in swarm.agents)


def test_waypoints_are_flown_in_order(mission_file):
    flight = "{waypoints: [[20, 0], [20, 20], [-5, 20]], loop: false}"
    text = f"{SENSOR}drones: {{a: {{start: [0, 0], flight: {flight}}}}}"
    swarm, track = Swarm(load_mission(mission_file(text))), []
    while not swarm.done:
        swarm.step()
        track.append(swarm.bodies.positions[0, :2].copy())
    gaps = np.linalg.norm(np.array(track)[:, None] - [[20, 0], [20, 20], [-5, 20]], axis=2)
    assert np.all(gaps.min(axis=0) < 1.5)
    assert np.all(np.diff(gaps.argmin(axis=0)) > 0)
    assert gaps[-1, 2] < 0.01


def test_a_cell_holds_a_signal_or_is_exactly_null_and_a_plume_may_start_late(mission_file):
    text = """
        area: {size: [30, 10], cell: 10}
        drones: {a: {sensors: {gas: {test: gaussian, noise: {sigma: 0}}}}}
        world: {plumes: [{center: [5, 5], radius: 9, strength: 2, start: 4}]}
    """
    field = SimulatedField(load_mission(mission_file(text)))

    def value(time, x):
        return field.read(time, np.array([[x, 5.0, 4.0]]))[0].value

    assert (value(3, 5), field.signals()) == (0, [])
    assert (value(4, 9.9), value(5, 10.1), field.signals()) == (2, 0, [(0, 4, 5)])


@pytest.mark.parametrize(
    ("sensor", "mean", "variance", "correlation"),
    [
        ("{test: {type: gaussian, mean: 20, sigma: 2}}", 20, 4, 0),
        ("{test: {type: poisson, background: 3}}", 3, 3, 0),
        ("{test: {type: bernoulli, false_alarm: 0.2}}", 0.2, 0.16, 0),
        ("{test: {type: gaussian, mean: 20}, noise: {sigma: 0.5}}", 20, 0.25, 0),
        ("{test: auto, noise: {correlation: 0.5}}", 0, 1, 0.5),
        ("{test: auto, noise: {model: student, degrees: 10}}", 0, 1.25, 0),
    ],
)
def test_noise_is_as_stated_or_as_the_test_assumes(
    mission_file, sensor, mean, variance, correlation
):
    field = SimulatedField(
        load_mission(mission_file(f"drones: 100\ndefaults: {{sensors: {{s: {sensor}}}}}"))
    )
    x = np.array([[r.value for r in field.read(0, np.zeros((100, 3)))] for _ in range(300)])
    assert x.mean() == pytest.approx(mean, abs=0.05)
    assert x.var() == pytest.approx(variance, rel=0.05)
    assert np.corrcoef(x[1:].flat, x[:-1].flat)[0, 1] == pytest.approx(correlation, abs=0.03)


def test_noise_is_not_guessed(mission_file):
    with pytest.raises(InputError, match="give its `noise`"):
        SimulatedField(load_mission(mission_file("drones: {a: {sensors: {s: {test: p_value}}}}")))
