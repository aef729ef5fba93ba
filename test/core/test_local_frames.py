"""A position that is no longer one, and a local frame that starts again."""

import math

import pytest

from qute_ros.core import FrameGuard, JumpGuard, Locator, Pose, Sample

SECOND = 1_000_000_000


class Drone:
    """It took off at x = 5 in a strip of 10 m cells, and reads at each position."""

    def __init__(self):
        self.placed, self.time, self.uptime = [], 0.0, 50.0
        self.frame = FrameGuard((5.0, 5.0, 0.0), near=5, slack=2.5)
        self.locator = Locator(
            lambda _, x, y: int(x // 10),
            {"s": 0},
            self.placed.append,
            timeout=SECOND,
            guard=JumpGuard(30, 2.5, follow=False),
            frame=self.frame,
            max_error=5,
        )

    def fly(self, start, end, z=0.0, **more):
        """Fly between two x of its own frame, and return what became of the last reading."""
        for step in range(41):
            self.wait(0.1)
            times = round(self.uptime * SECOND), round(self.time * SECOND)
            x = 5 + start + (end - start) * step / 40
            self.locator.add_pose(Pose(x, 5.0, z, *times, **more))
            self.locator.add_sample(Sample("s", 1.0, *times))
        return self.placed[-1].where

    def wait(self, seconds):
        self.time += seconds
        self.uptime += seconds


def test_readings_are_skipped_only_while_the_position_is_too_uncertain():
    drone = Drone()
    assert drone.fly(0, 10, error=4.9) == 1
    assert drone.fly(10, 20, error=5.1) == "uncertain"
    assert drone.fly(20, 30, error=math.inf) == "uncertain"
    assert drone.locator.believed is None
    assert drone.fly(30, 40, error=math.nan) == 4


@pytest.mark.parametrize(("pause", "uptime"), [(8, None), (100, 20), (0.5, 1)])
def test_after_each_swap_the_crew_can_carry_on_in_place(pause, uptime):
    drone = Drone()
    assert drone.fly(0, 30, z=2.0) == 3
    for swaps in (1, 2):
        drone.wait(pause)
        drone.uptime = uptime or drone.uptime
        before = len(drone.placed)
        drone.fly(0, 10, resets=swaps)  # it may take off before it is told
        assert {placed.where for placed in drone.placed[before:]} == {"restarted"}
        assert drone.frame.state.origin_in_place == (5 + 30 * swaps, 5, 2)
        drone.locator.set_origin(drone.frame.state.origin_in_place)
        assert drone.fly(10, 30, resets=swaps) == 3 + 3 * swaps
    assert drone.locator.believed[:3] == (95, 5, 2)
    assert drone.locator.guard.jumps == 0


def test_two_swaps_with_no_word_between_add_up():
    drone = Drone()
    for _ in range(3):
        drone.fly(0, 30)
        drone.wait(60)
    drone.fly(0, 0)
    assert drone.frame.state.origin_in_place == (95, 5, 0)


def test_a_drone_that_lands_at_home_may_still_have_been_carried():
    drone = Drone()
    drone.fly(0, 30)
    drone.fly(30, 0)
    drone.wait(60)
    assert drone.fly(0, 0) == "restarted"


@pytest.mark.parametrize(("pause", "place"), [(60, 70), (4, 12)])
def test_a_drone_that_has_left_its_new_zero_unseen_is_doubted(pause, place):
    drone = Drone()
    drone.fly(0, 30)
    drone.wait(pause)
    assert drone.fly(place, 80) == "restarted"


@pytest.mark.parametrize("unsound", ["uncertain", "jumped"])
def test_a_place_that_was_not_believed_is_not_offered(unsound):
    drone = Drone()
    drone.fly(0, 30)
    last = drone.fly(30, 40, error=9) if unsound == "uncertain" else drone.fly(70, 80)
    assert last == unsound
    drone.wait(60)
    assert drone.fly(0, 0) == "restarted"
    assert drone.frame.state.origin_in_place is None
    drone.locator.set_origin((50.0, 5.0, 0.0))
    assert drone.fly(0, 15) == 6


def test_ordinary_breaks_raise_no_doubt():
    drone = Drone()
    drone.fly(0, 1)
    drone.wait(600)  # switched off and on before its first flight
    assert drone.fly(0, 30) == 3
    drone.wait(8)  # a dropout in flight
    assert drone.fly(60, 70) == 7
    drone.wait(600)  # only the computer was off
    assert drone.fly(70, 0) == 0
    drone.time += 600  # a simulator was paused
    assert drone.fly(0, 10) == 1
