"""Quantized BH against statsmodels, above all on exact thresholds."""

import numpy as np
import pytest
from statsmodels.stats.multitest import fdrcorrection

from qute_ros.core import bh, p_ranks
from qute_ros.core.fdr import Thresholds, step_up

GUARANTEES = pytest.mark.parametrize("guarantee", ["standard", "strict"])


def reference(p, alpha, guarantee):
    return fdrcorrection(p, alpha, "indep" if guarantee == "standard" else "negcorr")[0]


def thresholds(n, alpha, guarantee="standard"):
    penalty = np.sum(1.0 / np.arange(1, n + 1)) if guarantee == "strict" else 1.0
    return np.arange(1, n + 1) / n / penalty * alpha


@GUARANTEES
def test_quantized_bh_equals_statsmodels(guarantee):
    rng = np.random.default_rng(0)
    for _ in range(1500):
        n, alpha = (
            int(rng.integers(1, 600)),
            float(rng.choice([0.01, 0.05, 0.1, 0.2, rng.random()])),
        )
        exact = thresholds(n, alpha, guarantee)
        p = [
            rng.random(n) ** rng.integers(1, 9),
            np.round(rng.random(n) ** 4, 3),
            rng.choice(exact, n),
            np.where(rng.random(n) < rng.choice([0.01, 0.5]), exact, np.nextafter(exact, 1)),
        ][rng.integers(4)]
        p = rng.permutation(p)
        expected = reference(p, alpha, guarantee)
        assert np.array_equal(bh(p, alpha=alpha, guarantee=guarantee), expected)
        ranks = p_ranks(p, alpha=alpha, guarantee=guarantee)
        assert np.array_equal(ranks <= step_up(ranks, n), expected)


@GUARANTEES
@pytest.mark.parametrize("n", [1, 7, 100, 257, 10_000])
@pytest.mark.parametrize("alpha", [0.05, 0.1, 0.2, 0.999, 1e-300])
def test_a_rank_is_the_first_threshold_passed(n, alpha, guarantee):
    exact, k = thresholds(n, alpha, guarantee), np.arange(1, n + 1)
    for p, expected in [(exact, k), (np.nextafter(exact, 0), k), (np.nextafter(exact, 1), k + 1)]:
        assert np.array_equal(p_ranks(p, alpha=alpha, guarantee=guarantee), expected)
    ends = np.resize([0.0, 1.0], n)
    assert np.array_equal(p_ranks(ends, alpha=alpha, guarantee=guarantee), 1 + n * ends)
    scale = Thresholds(alpha, n, guarantee)
    assert [scale.threshold(k) for k in range(n + 1)] == [0.0, *exact]


def test_the_papers_ceiling_is_off_by_one_on_exact_thresholds():
    p, k = thresholds(1000, 0.1), np.arange(1, 1001)
    assert (np.ceil(p * 1000 / 0.1) != k).any()
    assert np.array_equal(p_ranks(p, alpha=0.1), k)


def test_the_papers_cap_at_n_would_reject_every_null():
    p = np.random.default_rng(1).uniform(0.1, 1, 100)
    ranks = p_ranks(p, alpha=0.1)
    assert step_up(np.minimum(ranks, 100), 100) == 100
    assert (ranks == 101).all()
    assert step_up(ranks, 100) == 0


@GUARANTEES
def test_hypotheses_beyond_those_given_count_as_one(guarantee):
    rng = np.random.default_rng(2)
    for _ in range(200):
        p = rng.random(rng.integers(1, 50)) ** 6
        padded = np.append(p, np.ones(rng.integers(100)))
        rejected = bh(p, alpha=0.2, total=len(padded), guarantee=guarantee)
        assert np.array_equal(rejected, reference(padded, 0.2, guarantee)[: len(p)])


@GUARANTEES
def test_a_huge_total_needs_no_memory(guarantee):
    options = {"alpha": 0.1, "total": 10**12, "guarantee": guarantee}
    assert bh([1e-20, 1e-3], **options).tolist() == [True, False]
    assert p_ranks([1e-20, 0.5], **options).tolist() == [1, 10**12 + 1]


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.int32, np.int64])
def test_step_up_takes_any_integer_type(dtype):
    assert step_up(np.array([2, 2, 5, 255], dtype=dtype), 254) == 2
    assert step_up(np.full(300, 255, dtype=dtype), 300) == 300
    assert step_up(np.array([], dtype=dtype), 5) == 0


def test_narrow_floats_are_compared_in_float64():
    assert not bh(np.array([0.1], dtype=np.float32), alpha=0.1).any()  # it is 0.1000000015


def test_no_p_values():
    assert bh([], alpha=0.1).dtype == bool
    assert p_ranks([], alpha=0.1).shape == (0,)


@pytest.mark.parametrize("function", [bh, p_ranks])
@pytest.mark.parametrize(
    "change",
    [
        *({"p": [0.1, x]} for x in (np.nan, np.inf, -1e-9, 1.0000001, None, "0.1", 1j)),
        *({"p": p} for p in (0.1, [[0.1]], None, [True], np.ma.masked_equal([0.1, 0], 0))),
        *({"alpha": alpha} for alpha in (0, 1, -0.1, 5, np.nan, None, "0.1", [0.1])),
        *({"total": total} for total in (1, 0, -2, 2.5, "2", 10**400)),
        *({"guarantee": guarantee} for guarantee in ("Strict", None)),
    ],
)
def test_invalid_input_raises_value_error(function, change):
    with pytest.raises(ValueError, match=next(iter(change))):
        function(**{"p": [0.1, 0.2], "alpha": 0.1, **change})
