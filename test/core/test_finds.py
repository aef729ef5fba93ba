"""Which finds are confirmed, and that their false share keeps under alpha."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

from qute_ros.core import Layout, bh, make_finds, p_ranks


def grid(columns, rows, sensors=("s",)):
    centres = [(10.0 * x + 3, 10.0 * y - 7) for x in range(columns) for y in range(rows)]
    return Layout([s for s in sensors for _ in centres], centres * len(sensors), 10.0)


def finds_with(layout, ranks, **more):
    """`ranks` has those of the rejected cells, by id."""
    table = np.full(len(layout.centres), len(layout.centres) + 1)
    table[list(ranks)] = list(ranks.values())
    finds = make_finds(layout, np.array(sorted(ranks), int), table, **more)
    return [(find.cells.tolist(), find.confirmed) for find in finds]


@settings(deadline=None, derandomize=True)
@given(st.lists(st.booleans(), min_size=42, max_size=42))
def test_finds_are_the_groups_that_touch_at_sides_or_corners(rejected):
    labels, count = ndimage.label(np.reshape(rejected, (7, 6)), np.ones((3, 3)))
    groups = {tuple(np.flatnonzero(labels == label)) for label in range(1, count + 1)}
    finds = finds_with(grid(7, 6), dict.fromkeys(np.flatnonzero(rejected).tolist(), 1))
    assert {tuple(cells) for cells, _ in finds} == groups


def test_two_sensors_and_channels_never_share_a_find():
    assert len(finds_with(grid(2, 1, "ab"), {0: 1, 1: 1, 2: 1})) == 2
    assert len(finds_with(Layout.of_channels(3), {0: 1, 1: 1, 2: 1})) == 3


def test_a_large_find_does_not_carry_a_weak_one_with_it():
    """BH on cells lets a rank of 6 through, because five cells of one plume were rejected."""
    ranks = {0: 1, 1: 1, 2: 1, 3: 2, 4: 2, 8: 6}
    assert finds_with(grid(1, 10), ranks) == [([0, 1, 2, 3, 4], True), ([8], False)]
    assert finds_with(grid(1, 10), ranks | {8: 2}) == [([0, 1, 2, 3, 4], True), ([8], True)]


def test_a_confirmed_find_turns_into_a_lead_when_others_merge():
    apart = {0: 1, 2: 1, 6: 3}
    assert finds_with(grid(1, 8), apart)[-1] == ([6], True)
    assert finds_with(grid(1, 8), apart | {1: 4})[-1] == ([6], False)


def test_under_a_second_look_a_find_has_the_rank_of_its_second_best_drone():
    ranks = {0: 1, 1: 1, 4: 1, 7: 1}
    own = {0: {0: 1}, 1: {0: 1, 1: 1}, 4: {2: 1}, 7: {0: 1, 2: 3}}
    confirmed = [cells for cells, is_so in finds_with(grid(1, 8), ranks, own_ranks=own) if is_so]
    assert confirmed == [[0, 1]]


@pytest.mark.parametrize("guarantee", ["standard", "strict"])
def test_confirmed_finds_hold_alpha_where_plain_finds_do_not(guarantee):
    layout, rng, alpha = grid(20, 12), np.random.default_rng(1), 0.1
    is_signal = np.zeros((20, 12), bool)
    is_signal[2:12, 2:10] = True
    shares = []
    for _ in range(400):
        p = np.where(is_signal.ravel(), 1e-9, rng.random(240))
        ranks = p_ranks(p, alpha=alpha, guarantee=guarantee)
        finds = make_finds(layout, np.flatnonzero(bh(p, alpha=alpha, guarantee=guarantee)), ranks)
        is_false = np.array([not is_signal.ravel()[find.cells].any() for find in finds])
        shares.append((is_false.mean(), is_false[[find.confirmed for find in finds]].mean()))
    plain, confirmed = np.mean(shares, axis=0)
    assert confirmed < alpha < plain
