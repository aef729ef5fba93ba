import math
import random

import pytest

from qute_ros.core import JumpGuard, Locator, Pose, Sample

MS = 1_000_000


class Strip:
    """A Locator over ten cells of 10 m, with times in milliseconds."""

    def __init__(self, delay=0, guard=None, timeout=1500):
        self.placed = []
        self.locator = Locator(
            lambda _, x, y: int(x // 10) if 0 <= x < 100 and 0 <= y < 10 else None,
            {"s": delay * MS},
            self.placed.append,
            timeout=timeout * MS,
            guard=guard,
        )

    def pose(self, x, stamp, arrival=None, resets=0):
        arrival = stamp if arrival is None else arrival
        self.locator.add_pose(Pose(x, 5.0, 0.0, stamp * MS, arrival * MS, resets))

    def read(self, stamp, arrival=None):
        arrival = stamp if arrival is None else arrival
        self.locator.add_sample(Sample("s", 1.0, stamp * MS, arrival * MS))

    def fly(self, where, until, pose_every=20, read_every=50):
        for time in range(1, until):
            if time % pose_every == 1:
                self.pose(where(time / 1000), time)
            if time % read_every == 7:
                self.read(time)
        self.locator.settle()
        return self

    @property
    def cells(self):
        return [placed.where for placed in self.placed]


def test_a_reading_that_outruns_its_position_is_not_put_in_the_cell_just_left():
    strip = Strip()
    strip.pose(9, 10)
    strip.read(20)
    assert strip.cells == []
    strip.pose(11, 20)
    assert strip.cells == [1]


def test_slow_positions_are_interpolated_except_where_the_track_may_have_bent():
    strip = Strip()
    strip.pose(5, 1000)
    strip.pose(15, 2000)
    for stamp in (1100, 1400, 1480, 1550, 1600):
        strip.read(stamp, 2000)
    assert strip.cells == [0, 0, "border", "border", 1]


@pytest.mark.parametrize("seed", range(5))
def test_no_reading_of_a_swerving_drone_goes_to_a_wrong_cell(seed):
    phase = random.Random(seed).uniform(0, 7)

    def where(time):  # at up to 4.5 m/s^2
        return 5 + 4 * time + 2 * math.sin(1.5 * time + phase)

    strip = Strip().fly(where, 20_002, pose_every=1000)
    used = [p for p in strip.placed if p.where != "border"]
    assert len(used) > 0.85 * len(strip.placed)
    assert all(p.where == where(p.sample.stamp / 1e9) // 10 for p in used)


def test_a_delay_moves_readings_back_along_the_track():
    strip = Strip(delay=3000).fly(lambda time: 10 * time, 9002, pose_every=2)
    early, rest = strip.placed[:60], strip.placed[60:]
    assert {placed.where for placed in early} == {"early"}
    assert [p.x for p in rest] == pytest.approx([p.sample.stamp / 1e8 - 30 for p in rest])


def test_each_reading_with_no_cell_has_its_cause():
    strip = Strip()
    for time, x in ((1000, 5), (3000, 5), (3100, math.nan), (3200, -5), (3300, -6)):
        strip.read(time - 50)
        strip.pose(x, time)
    strip.locator.settle()
    assert strip.cells == ["no_position", "no_position", "no_fix", "no_fix", "outside"]


@pytest.mark.parametrize("stamp", [0, 1_800_000_000_000], ids=["unstamped", "another epoch"])
def test_readings_whose_stamps_cannot_be_the_positions_pair_by_arrival(stamp):
    strip = Strip()
    strip.pose(25, 70_000, arrival=5)
    strip.read(stamp, arrival=6)
    strip.pose(25, 70_002, arrival=7)
    assert strip.cells == [2]


def test_after_the_clock_jumps_back_old_positions_are_forgotten():
    strip = Strip()
    for x, stamp in ((5, 10), (5, 20), (5, 30), (15, 15)):
        strip.pose(x, stamp, 1)
    strip.read(20, 1)
    strip.pose(15, 25, 1)
    assert strip.cells == [1]


def test_a_sensor_whose_clock_lags_is_not_placed_where_the_drone_once_was():
    strip = Strip(timeout=100)
    for time in range(10, 1000, 10):
        strip.pose(time / 10, time)
    strip.read(855, arrival=995)
    strip.locator.settle()
    assert strip.cells == ["no_position"]


def guarded(follow=False):
    return Strip(guard=JumpGuard(30, 2.5, follow=follow))


def test_after_the_frame_moves_no_cell_is_credited():
    strip = guarded().fly(lambda time: 3 * time - 20 * (time > 8), 30_000)
    assert set(strip.cells[:159]) == {0, 1, 2}
    assert set(strip.cells[161:]) == {"jumped"}
    assert (strip.locator.guard.jumps, round(strip.locator.guard.longest)) == (1, 20)


def test_a_glitch_costs_only_its_own_readings():
    strip = guarded().fly(lambda time: 3 * time + 40 * (4 < time < 6), 10_002)
    assert strip.cells.count("jumped") in (40, 41, 42)
    assert set(strip.cells) == {0, 1, 2, "jumped"}


@pytest.mark.parametrize(("follow", "speed"), [(True, 3), (False, 0.1)], ids=["follow", "parked"])
def test_a_jump_that_is_no_moved_frame_is_followed_after_a_while(follow, speed):
    strip = guarded(follow).fly(lambda time: 1 + speed * time + 20 * (time > 2), 15_002)
    assert strip.cells.count("jumped") in (200, 201, 202)
    assert strip.cells[-1] == (21 + speed * 15) // 10


@pytest.mark.parametrize(("shift", "last"), [(0.5, 3), (12, "jumped")])
def test_an_estimators_reset_is_a_jump_at_any_speed_unless_it_is_small(shift, last):
    strip = guarded()
    for second in range(1, 8):
        strip.pose(5 * second + shift * (second > 4), 1000 * second, resets=second > 4)
    strip.read(7000)
    assert strip.cells == [last]


@pytest.mark.parametrize(
    "where",
    [
        lambda time: 70 * time,
        lambda time: 15 * int(time),
        lambda time: 5 * time + random.Random(time).gauss(0, 1),
        lambda time: 20 * time if time < 3 or time > 6 else 60,
    ],
    ids=["an aeroplane", "fixes held and restamped", "a noisy receiver", "a receiver catches up"],
)
def test_a_sound_track_has_no_jump(where):
    assert guarded().fly(where, 30_000).locator.guard.jumps == 0
