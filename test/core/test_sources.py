"""Estimates of sources, from tracks that are drawn here over known signals."""

import math

import numpy as np
import pytest

from qute_ros.core import (
    TRACK,
    Clues,
    Layout,
    SignalModel,
    Site,
    State,
    make_finds,
    wind_direction,
    wind_velocity,
)

SIDE, CELLS = 10.0, 14
CENTRES = [(SIDE * (x + 0.5), SIDE * (y + 0.5)) for x in range(CELLS) for y in range(CELLS)]
LAYOUT = Layout(["s"] * len(CENTRES), CENTRES, SIDE)


def lawnmower(rows=range(CELLS), drones=2):
    """Each drone takes a block of rows, at 5 m/s."""
    xs, lines = np.arange(0.5, SIDE * CELLS, 1.5), []
    for row in rows:
        line = np.zeros(len(xs), TRACK)
        line["x"], line["y"] = xs[::-1] if row % 2 else xs, SIDE * (row + 0.5)
        line["drone"] = row * drones // CELLS
        lines.append(line)
    track = np.concatenate(lines)
    track["time"], track["readings"] = 0.3 * np.arange(len(track)), 1
    track["height"] = track["reference"] = track["wind_east"] = track["wind_north"] = math.nan
    return track


def survey(
    signal, model=None, *, noise=1.0, track=None, seed=0, has_readings=True, faulty=None, **site
):
    """Return the findings. A cell is rejected if its signal passes 3 sigma, and else is clear."""
    track = lawnmower() if track is None else track
    added = signal(track["x"], track["y"])
    offsets = 100.0 + 40 * noise * track["drone"]
    track["value"] = offsets + added + np.random.default_rng(seed).normal(0, noise, len(track))
    if faulty:
        faulty(track)
    cells = LAYOUT.cells_at("s", np.column_stack((track["x"], track["y"])))
    states = np.zeros(len(CENTRES), np.uint8)
    states[cells] = State.CLEAR
    states[cells[abs(added) > 3 * noise]] = State.REJECTED
    finds = make_finds(LAYOUT, np.flatnonzero(states == State.REJECTED), np.ones(len(states), int))
    site = Site(LAYOUT, {"s": model or SignalModel()}, **site)
    return Clues(site, finds, states, {"s": track} if has_readings else {}).weigh()


def hill(x0, y0, height=20.0, width=10.0):
    return lambda x, y: height * np.exp(-((x - x0) ** 2 + (y - y0) ** 2) / (2 * width**2))


def point(x0, y0, strength=4000.0, depth=4.0):
    return lambda x, y: strength / ((x - x0) ** 2 + (y - y0) ** 2 + depth**2)


def plume(x0, y0, direction, reach=60):
    east, north = wind_velocity(1, direction)

    def signal(x, y):
        along, across = (x - x0) * east + (y - y0) * north, (y - y0) * east - (x - x0) * north
        width = 1.5 + 0.15 * np.fmax(along, 0)
        return np.where(
            (along > 0) & (along < reach), 400 / width * np.exp(-((across / width) ** 2)), 0
        )

    return signal


def both(first, second):
    return lambda x, y: first(x, y) + second(x, y)


def error(source, x, y):
    return math.dist((source.x, source.y), (x, y))


def state_at(findings, x, y):
    return findings.states[LAYOUT.cells_at("s", np.array([(x, y)]))[0]]


def test_a_wind_is_named_for_where_it_comes_from():
    assert wind_velocity(2, 0) == pytest.approx((0, -2))
    assert wind_velocity(2, 90) == pytest.approx((-2, 0))
    assert wind_direction(wind_velocity(3, 205)) == pytest.approx(205)


@pytest.mark.parametrize(("height", "side"), [(20, "upper"), (-20, "lower"), (-20, "both")])
def test_a_local_source_is_placed_between_the_lines_of_drones_that_differ(height, side):
    (source,) = survey(hill(62, 71, height), SignalModel(side=side)).sources
    assert error(source, 62, 71) < source.radius < 3
    assert source.strength == pytest.approx(height, rel=0.1)


@pytest.mark.parametrize("apart", [40, 22], ids=["with a dip", "with none"])
def test_sources_that_share_a_find_are_told_apart(apart):
    findings = survey(both(hill(45, 66), hill(45 + apart, 66, 14)))
    strong, weak = findings.sources
    assert len(findings.finds) == 1
    assert error(strong, 45, 66) < 2
    assert error(weak, 45 + apart, 66) < 2


def test_many_summits_in_one_find_each_give_a_source():
    places = [(x, y) for x in (30, 65, 100) for y in (35, 70, 105)]
    findings = survey(lambda x, y: sum(hill(*place, 40, 9)(x, y) for place in places))
    assert (len(findings.finds), len(findings.sources)) == (1, 9)
    assert all(min(error(s, *place) for s in findings.sources) < 2 for place in places)


def test_a_magnet_with_a_hill_and_a_hollow_is_one_source():
    dipole = both(hill(70, 62, 30, 7), hill(70, 78, -30, 7))
    (source,) = survey(dipole, SignalModel(side="both")).sources
    assert error(source, 70, 70) < min(3, source.radius)


def test_quiet_passes_before_a_signal_began_do_not_push_it_away():
    def late(x, y):
        return np.where(y > 60, hill(62, 64, 20, 14)(x, y), 0.0)

    (source,) = survey(late).sources
    assert error(source, 62, 64) < 3


def test_a_point_source_gets_its_strength_at_one_metre():
    track = lawnmower()
    track["height"] = 4.0
    (source,) = survey(point(58, 82), SignalModel("point"), noise=3, track=track).sources
    assert error(source, 58, 82) < 1.5
    assert source.strength == pytest.approx(4000, rel=0.25)


def test_one_line_past_a_point_source_cannot_tell_left_from_right():
    track = lawnmower(rows=[7], drones=1)
    track["height"] = 4.0
    (source,) = survey(point(58, 83, 8000), SignalModel("point"), track=track).sources
    assert error(source, 58, 83) < source.radius
    assert error(source, 58, 67) < source.radius


@pytest.mark.parametrize("aside", [12, 30])
def test_a_point_source_far_to_one_side_of_a_line_is_within_its_radius(aside):
    signal = point(70, 75 + aside, 6 * aside**2)
    track = lawnmower([7], 1)
    (source,) = survey(signal, SignalModel("point", quiet_level=100), track=track).sources
    assert error(source, 70, 75 + aside) < source.radius < 2.5 * aside


def test_a_weak_point_source_on_the_skirt_of_a_strong_one_gets_its_own_estimate():
    strong, weak = point(25, 25, 300_000), point(115, 114, 250, 3)
    track = lawnmower(drones=1)
    track["value"] = both(strong, weak)(track["x"], track["y"])
    track["value"] += np.random.default_rng(0).normal(100, 2, len(track))
    near = np.linalg.norm(LAYOUT.centres - (25, 25), axis=1) < 35
    found = np.append(np.flatnonzero(near), LAYOUT.cells_at("s", np.array([(115, 114)])))
    states = np.full(len(CENTRES), State.UNDECIDED, np.uint8)
    states[found] = State.REJECTED
    finds = make_finds(LAYOUT, found, np.ones(len(states), int))
    site = Site(LAYOUT, {"s": SignalModel("point")})
    sources = Clues(site, finds, states, {"s": track}).weigh().sources
    assert [len(source.finds) for source in sources] == [1, 1]
    assert any(error(source, 115, 114) < source.radius < SIDE for source in sources)


def test_a_saturated_sensor_places_its_source_by_the_flanks():
    def faulty(track):
        track["value"] = np.fmin(track["value"], 200)

    options = {"noise": 8, "track": lawnmower(drones=1), "faulty": faulty}
    (source,) = survey(point(58, 82, 60_000), SignalModel("point"), **options).sources
    assert error(source, 58, 82) < min(source.radius, 2)
    assert source.strength == pytest.approx(60_000, rel=0.3)


def test_a_step_in_a_sensors_level_is_no_second_source():
    def faulty(track):
        track["value"][:22] += 60

    track = lawnmower(drones=1)[66:]
    (source,) = survey(hill(122, 17, 30, 4), track=track, faulty=faulty).sources
    assert error(source, 122, 17) < 2
    assert source.strength == pytest.approx(30, rel=0.15)


@pytest.mark.parametrize("direction", [0, 135, 200, 300])
def test_a_plume_is_traced_upwind_and_its_leak_is_not_clear(direction):
    findings = survey(
        plume(72, 68, direction), SignalModel("plume"), wind=wind_velocity(2, direction)
    )
    source = findings.sources[0]
    assert error(source, 72, 68) < source.radius < 20
    assert state_at(findings, 72, 68) != State.CLEAR


def test_a_measured_wind_beats_a_stated_one():
    track = lawnmower()
    track["wind_east"], track["wind_north"] = wind_velocity(3, 180)
    findings = survey(plume(72, 38, 180), SignalModel("plume"), track=track, wind=(0, -1))
    assert error(findings.sources[0], 72, 38) < 8
    assert findings.wind == pytest.approx((0, 3))


def test_with_no_wind_a_leak_is_somewhere_upwind_and_nothing_near_is_clear():
    findings = survey(plume(72, 38, 180), SignalModel("plume"))
    (source,) = findings.sources
    assert (source.basis, findings.wind) == ("no_wind", None)
    assert error(source, 72, 38) < source.radius
    near = LAYOUT.grown(findings.finds[0].cells, 2)
    assert not (findings.states[near] == State.CLEAR).any()


def test_ground_whose_plume_would_blow_over_unsampled_air_is_not_clear():
    track = lawnmower(rows=range(8))
    findings = survey(lambda x, y: 0 * x, SignalModel("plume"), track=track, wind=(0, 2))
    assert [state_at(findings, 55, y) for y in (5, 65, 75)] == [2, 2, State.UNDECIDED]


@pytest.mark.parametrize("is_stated", [True, False], ids=["stated", "measured"])
def test_the_higher_the_drones_the_more_of_the_downwind_edge_is_not_clear(is_stated):
    track = lawnmower()
    track["height"] = math.nan if is_stated else 8.0
    options = {"track": track, "wind": (0, 2), "height": 8.0 if is_stated else math.nan}
    findings = survey(lambda x, y: 0 * x, SignalModel("plume"), **options)
    assert state_at(findings, 55, 75) == State.CLEAR
    assert {state_at(findings, 55, y) for y in range(85, 140, 10)} == {State.UNDECIDED}


def test_ground_that_a_turning_wind_hid_from_every_pass_is_not_clear():
    track = lawnmower()
    track["wind_east"], track["wind_north"] = 0.5, np.where(track["y"] < 70, 3, -3)
    findings = survey(lambda x, y: 0 * x, SignalModel("plume"), track=track)
    states = [state_at(findings, 55, y) for y in (55, 65, 75, 85)]
    assert states == [State.CLEAR, State.UNDECIDED, State.UNDECIDED, State.CLEAR]


def test_a_leak_upwind_of_all_the_track_is_said_to_be_open_upwind():
    track = lawnmower(rows=[12], drones=1)
    signal = plume(72, 35, 180, reach=200)
    (source,) = survey(signal, SignalModel("plume"), track=track, wind=(0, 2)).sources
    assert source.basis == "open_upwind"
    assert source.radius > 4 * SIDE, "a wide peak has come far"


@pytest.mark.parametrize("has_readings", [True, False])
@pytest.mark.parametrize("direction", [180, 270], ids=["across the lines", "along them"])
def test_one_long_plume_has_one_source(direction, has_readings):
    leak = (72, 18) if direction == 180 else (18, 72)
    options = {"wind": wind_velocity(2, direction), "has_readings": has_readings}
    (source,) = survey(plume(*leak, direction, reach=200), SignalModel("plume"), **options).sources
    assert error(source, *leak) < SIDE


@pytest.mark.parametrize(
    ("signal", "spread"),
    [(hill(62, 71), "local"), (point(62, 71), "point"), (plume(62, 71, 180), "plume")],
)
def test_with_no_readings_the_radius_is_wider_and_still_holds(signal, spread):
    options = {"noise": 3, "wind": (0, 2)}
    (read,) = survey(signal, SignalModel(spread), **options).sources
    (heard,) = survey(signal, SignalModel(spread), has_readings=False, **options).sources
    assert error(heard, 62, 71) < heard.radius
    assert heard.radius > read.radius
    assert (heard.basis, math.isnan(heard.strength)) == ("cells", True)


def test_the_radius_holds_a_faint_source_about_nine_times_in_ten():
    places = np.random.default_rng(2).uniform(40, 100, (60, 2))
    held = []
    for seed, place in enumerate(places):
        source = survey(hill(*place, 5, 8), seed=seed).sources[0]
        held.append(error(source, *place) <= source.radius)
    assert 0.8 <= np.mean(held) < 1


@pytest.mark.parametrize("spread", ["local", "point", "plume"])
@pytest.mark.parametrize("points", [1, 2, 7])
def test_a_few_equal_readings_in_one_spot_still_give_a_finite_source(spread, points):
    track = lawnmower()[:points]
    track["x"], track["time"] = 3.0, 0.0
    (source,) = survey(
        lambda x, y: 9 + 0 * x, SignalModel(spread), noise=0, track=track, wind=(1, 0)
    ).sources
    assert math.isfinite(source.x + source.y)
    assert 0 < source.radius < 20 * SIDE


@pytest.mark.parametrize("spread", ["local", "point", "plume"])
def test_absurd_readings_still_leave_a_finite_source(spread):
    def absurd(x, y):
        return np.where(np.hypot(x - 62, y - 75) < 4, 1e300, 0.0)

    (source,) = survey(absurd, SignalModel(spread), wind=(0, 2)).sources
    assert max(error(source, 62, 75), source.radius) < 3 * SIDE
