import numpy as np
import pytest

from qute_ros.mission import InputError, load_mission
from qute_ros.sim._field import SimulatedField

CLEAN = "{test: gaussian, noise: {sigma: 0}}"


@pytest.fixture
def field(mission_file):
    def make(world="{}", sensor=CLEAN, drones=1, more="", run=0):
        text = f"drones: {drones}\ndefaults: {{sensors: {{s: {sensor}}}}}\nworld: {world}\n{more}"
        return SimulatedField(load_mission(mission_file(text)), run)

    return make


def read(field, time, points, what="value"):
    return np.array([getattr(r, what) for r in field.read(time, np.array(points, dtype=float))])


def series(field, points, ticks, what="value"):
    return np.array([read(field, tick / 5, points, what) for tick in range(ticks)])


def cells(field):
    return {i for i, _, _ in field.signals()}


def test_the_demo_gives_the_readings_and_the_truth_that_it_was_released_with(missions):
    field = SimulatedField(load_mission(missions / "demo.yaml"), 3)
    points = [(16 * i + 3, 33, 4) for i in range(12)]
    assert series(field, points, 150)[-1, [0, 2, 9]].tolist() == pytest.approx(
        [-1.0333113311966469, 2.617769168442794, 1.210474653779368], rel=1e-12
    )
    assert len(cells(field)) == 90


def test_the_background_varies_as_stated_and_is_no_signal(field):
    world = "{backgrounds: [{share: 0.2, scale: 50, height: 100}]}"
    sensor = "{test: ratio, reference: r, noise: {model: poisson, mean: 1e10, reference: 1e9}}"
    ground = field(world, sensor, 1000)
    points = np.random.default_rng(0).uniform(0, 1e4, (1000, 3)) * (1, 1, 0)
    here, near, far, above = (
        np.log(read(ground, 0, points + step) / 1e10)
        for step in [(0, 0, 0), (5, 0, 0), (500, 0, 0), (0, 0, 100)]
    )
    assert here.std() == pytest.approx(0.2, rel=0.1)
    assert np.corrcoef(here, near)[0, 1] > 0.95
    assert abs(np.corrcoef(here, far)[0, 1]) < 0.3
    assert above == pytest.approx(here - 1, abs=1e-3)
    assert np.log(read(ground, 0, points, "reference") / 1e9) == pytest.approx(here, abs=1e-3)
    assert ground.signals() == []
    again = np.log(read(field(world, sensor, 1000, run=1), 0, points))
    assert abs(np.corrcoef(here, again)[0, 1]) < 0.3
    added = field("{backgrounds: [{sigma: 3}]}", drones=1000)
    assert read(added, 0, points).std() == pytest.approx(3, rel=0.1)


def test_each_sensor_has_its_own_offset_and_drift(field):
    sensors = field(sensor="{test: gaussian, noise: {sigma: 0, offset: 2, drift: 3}}", drones=1000)
    first, *_, last = (read(sensors, time, np.zeros((1000, 3))) for time in (0, 1, 100, 240))
    assert (first.std(), (last - first).std()) == pytest.approx((2, 6), rel=0.1)


@pytest.mark.parametrize(
    ("sensor", "expected"),
    [
        ("delay: 0.5, noise: {sigma: 0}", [0, 0, 0.5, 1, 1]),
        ("delay: 0.5, noise: {sigma: 0, lag: 0}", [1] * 5),
        ("noise: {sigma: 0, response: 0.4}", 1 - np.exp(-np.arange(1, 6) / 2)),
    ],
)
def test_a_sensor_answers_late_or_slowly(field, sensor, expected):
    step = "{plumes: [{center: [0, 0], radius: 9, strength: 1, start: 0.9}]}"
    values = series(field(step, f"{{test: gaussian, {sensor}}}"), [(0, 0, 0)], 10)[:, 0]
    assert values.tolist() == pytest.approx([0] * 5 + list(expected))


def test_a_sample_is_held_until_the_next_and_sensors_are_out_of_step(field):
    values = series(field(sensor="{test: auto, noise: {hold: 1}}", drones=20), np.ones((20, 3)), 51)
    fresh = np.diff(values, axis=0) != 0
    assert (fresh.sum(axis=0) == 10).all()
    assert len(set(fresh.argmax(axis=0))) > 2


def test_a_sensor_feels_another_place_than_it_reports(field):
    slope = "{center: [1e4, 0], radius: 2e4, strength: 2e4}"  # 15,000 + x, near the origin
    lost = field(f"{{position_error: 2, plumes: [{slope}]}}", drones=1000)
    points = np.zeros((1000, 3))
    first, soon, later = (read(lost, time, points) - 15_000 for time in (0, 1, 300))
    assert (first.std(), later.std()) == pytest.approx((2, 2), rel=0.1)
    assert np.corrcoef(first, soon)[0, 1] > 0.95 > 0.1 > abs(np.corrcoef(first, later)[0, 1])
    assert not read(lost, 301, points, "x").any()


def test_a_source_gives_poisson_counts_by_the_inverse_square_and_barely_moves_the_reference(field):
    sensor = "{test: ratio, reference: r, noise: {model: poisson, mean: 10, reference: 50}}"
    source = field("{sources: [{position: [0, 0], strength: 4000}]}", sensor, 2)
    points = [(0, 6, 8), (12, 0, 16)]
    counts, references = (series(source, points, 1500, what) for what in ("value", "reference"))
    assert counts.mean(axis=0) == pytest.approx([50, 20], rel=0.02)
    assert counts.var(axis=0) == pytest.approx([50, 20], rel=0.15)
    assert references.mean(axis=0) == pytest.approx([50.8, 50.2], abs=0.6)


def test_a_leak_comes_in_puffs_downwind_and_thins(field):
    world = "{wind: {direction: 0}, leaks: [{position: [0, 0], strength: 100, reach: 50}]}"
    leak = field(world, drones=4)
    near, far, upwind, aside = series(
        leak, [(0, -8, 1), (0, -40, 1), (0, 10, 1), (40, 0, 1)], 1500
    ).T
    assert near.mean() > 5 * far.mean() > 0.01
    assert max(upwind.max(), aside.max()) < 0.01
    assert (near < near.mean() / 4).mean() > 0.2
    assert near.max() > 4 * near.mean()


def test_a_late_leak_takes_time_to_arrive(field):
    world = "{wind: {meander: 0}, leaks: [{position: [0, 0], strength: 1e3, rate: 5, start: 10}]}"
    leak = field(world, "{test: gaussian, noise: {sigma: 1}}")
    series(leak, [(40, 0, 0)], 200)
    assert 20 < leak.signals()[0][1] < 30


@pytest.mark.parametrize(
    ("world", "sensor", "limit"),
    [
        (
            "sources: [{position: [41, 52], strength: 300}]",
            "test: gaussian, noise: {sigma: 9}",
            0.9,
        ),
        ("by_cell: false, plumes: [{center: [41, 52], radius: 20, strength: -1}]", "test: auto", 0),
    ],
)
def test_a_cell_is_a_signal_if_more_than_the_limit_is_added_anywhere_in_it(
    field, world, sensor, limit
):
    area = "area: {size: [100, 100], cell: 10}"
    survey = field(f"{{{world}}}", f"{{{sensor}}}", more=area)
    survey.read(0, np.array([[5.0, 5, 4]]))
    assert cells(survey) == by_brute_force(survey, limit)
    assert 10 < len(cells(survey)) < 50


def by_brute_force(survey, limit):
    axis = (np.arange(10)[:, None] * 10 + np.linspace(0, 10, 21)).ravel()
    points = np.stack(np.meshgrid(axis, axis, [4.0], indexing="ij"), axis=-1).reshape(-1, 3)
    added = survey._signals.at(points, points, np.array(["s"]))[0].reshape(10, 21, 10, 21)
    return set(np.flatnonzero(abs(added).max(axis=(1, 3)) > limit))


def test_the_truth_follows_the_puffs(field):
    world = "{leaks: [{position: [15, 52], strength: 3000, reach: 60}]}"
    survey = field(
        world, "{test: gaussian, noise: {sigma: 9}}", more="area: {size: [100, 100], cell: 10}"
    )
    touched = set()
    for time in range(0, 60, 3):
        survey.read(time, np.array([[5.0, 5, 4]]))
        touched |= by_brute_force(survey, 0.9)
    assert len(cells(survey) ^ touched) <= 0.1 * len(touched)
    assert 10 < len(touched) < 50


def test_what_a_drone_meets_below_its_altitude_counts(field):
    weak = "{sources: [{position: [5, 5], strength: 1}]}"
    survey = field(weak, "{test: gaussian}", more="area: {size: [20, 10], cell: 10}")
    survey.read(0, np.array([[5.0, 5, 4]]))
    assert cells(survey) == set()
    survey.read(1, np.array([[5.0, 5, 1]]))
    assert cells(survey) == {0}


def test_a_drone_with_no_position_yet_spoils_nothing(field):
    world = "{backgrounds: [{sigma: 1}], sources: [{position: [0, 0], strength: 1}]}"
    lost = field(world, "{test: gaussian, noise: {response: 1, lag: 1}}")
    read(lost, 0, [[np.nan] * 3])
    assert np.isfinite(read(lost, 0.2, [(50, 0, 0)])).all()
    assert lost.signals() == []


def test_too_many_puffs_are_refused(field):
    with pytest.raises(InputError, match="Lower its rate or its reach"):
        field("{leaks: [{position: [0, 0], strength: 1, rate: 1000}]}")


@pytest.mark.parametrize(
    ("test", "limit"),
    [("{type: peak, rise: 10%}", 2), ("{type: peak, rise: 3}", 3), ("ratio, reference: r", 4)],
)
def test_a_survey_tests_limit_is_what_its_null_allows(field, test, limit):
    sensor = f"{{test: {test}, noise: {{model: poisson, mean: 20}}}}"
    world = "{sources: [{position: [41, 52], strength: 900}]}"
    survey = field(world, sensor, more="area: {size: [100, 100], cell: 10}")
    survey.read(0, np.array([[5.0, 5, 4]]))
    assert cells(survey) == by_brute_force(survey, limit) != by_brute_force(survey, 0.7 * limit)


@pytest.mark.parametrize(
    ("sensor", "example"),
    [
        ("test: {type: peak, rise: 3}", "sigma: 0.5"),
        ("test: {type: peak, rise: 2%}, noise: {sigma: 1}", "mean: 2"),
        ("test: ratio, reference: r, noise: {mean: 9}", "model: poisson"),
    ],
)
def test_a_survey_test_says_what_noise_it_needs(field, sensor, example):
    with pytest.raises(InputError, match=f"give its `noise` .*{example}"):
        field(sensor=f"{{{sensor}}}")
