"""Batch QuTE against the paper's own words, and the properties that the paper proves."""

import math
import tracemalloc

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse import csgraph
from statsmodels.stats.multitest import multipletests

from qute_ros.core import bh, qute
from qute_ros.core.fdr import _batch, _graph

ALPHA = 0.2


def local_tests(p, graph, rounds, owners, guarantee="standard"):
    """Query, then Test: return what each node's own BH test rejects."""
    known = [set(np.flatnonzero(owners == node)) for node in range(len(graph))]
    for _ in range(rounds):
        known = [
            known[a].union(*(known[b] for b in np.flatnonzero(row))) for a, row in enumerate(graph)
        ]
    n = len(p)
    penalty = np.sum(1.0 / np.arange(1, n + 1)) if guarantee == "strict" else 1.0
    verdicts = []
    for heard in known:
        ordered = sorted(heard, key=p.__getitem__)
        passing = [k for k, i in enumerate(ordered, 1) if p[i] <= k / n / penalty * ALPHA]
        verdicts.append(set(ordered[: max(passing, default=0)]))
    return verdicts


def literal_qute(p, graph, rounds, owners, guarantee="standard"):
    """Exchange the verdicts, and let each owner decide on its own hypotheses."""
    told = local_tests(p, graph, rounds, owners, guarantee)
    for _ in range(rounds):
        told = [
            told[a].union(*(told[b] for b in np.flatnonzero(row))) for a, row in enumerate(graph)
        ]
    return np.array([i in told[owner] for i, owner in enumerate(owners)], dtype=bool)


def from_edges(n, a, b):
    half = sparse.csr_matrix((np.ones(len(a)), (a, b)), shape=(n, n))
    return half + half.T


def random_graph(rng, n, chance):
    upper = np.triu(rng.random((n, n)) < chance, 1)
    return upper | upper.T


def random_p(rng, n):
    """P-values that crowd the thresholds, and half of the time lie exactly on them."""
    p = rng.random(n) ** rng.choice([1, 2, 4]) * rng.choice([ALPHA, 2 * ALPHA, 1])
    return np.minimum(np.ceil(p * n / ALPHA) / n * ALPHA, 1) if rng.random() < 0.5 else p


def random_case(rng):
    nodes = int(rng.integers(1, 30))
    graph = random_graph(rng, nodes, rng.choice([0.03, 0.08, 0.15, 0.5]))
    several = rng.random() < 0.5
    owners = rng.integers(nodes, size=rng.integers(1, 80)) if several else np.arange(nodes)
    return random_p(rng, len(owners)), graph, int(rng.choice([0, 1, 1, 2, 3, 6])), owners


@pytest.mark.parametrize("pairs", [_graph.PAIRS, 40], ids=["one batch", "many batches"])
@pytest.mark.parametrize("guarantee", ["standard", "strict"])
def test_equals_a_literal_query_test_exchange(guarantee, pairs, monkeypatch):
    monkeypatch.setattr(_graph, "PAIRS", pairs)
    monkeypatch.setattr(_batch, "PAIRS", pairs)
    rng = np.random.default_rng(pairs)
    between = 0
    for _ in range(250):
        p, graph, rounds, owners = random_case(rng)
        expected = literal_qute(p, graph, rounds, owners, guarantee)
        options = {"alpha": ALPHA, "rounds": rounds, "owners": owners, "guarantee": guarantee}
        assert np.array_equal(qute(p, graph, **options), expected)
        assert np.array_equal(qute(p, sparse.csr_matrix(graph), **options), expected)
        between += 0 < expected.sum() < bh(p, alpha=ALPHA, guarantee=guarantee).sum()
    assert between > 30  # the graph mattered


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix])
def test_the_node_named_as_rejecter_did_reject(form):
    rng = np.random.default_rng(1)
    for _ in range(200):
        p, graph, rounds, owners = random_case(rng)
        verdicts = local_tests(p, graph, rounds, owners)
        options = {"alpha": ALPHA, "rounds": rounds, "owners": owners, "guarantee": "standard"}
        for i, node in enumerate(_batch.rejecters(p, form(graph), **options)):
            assert node == _batch.NOBODY or i in verdicts[node]


@pytest.mark.parametrize(
    ("nodes", "hypotheses", "chance", "rounds"),
    [(300, 300, 0.5, 1), (40, 3000, 0.3, 1), (600, 600, 0.005, 3), (200, 8000, 0.015, 2)],
)
def test_equals_the_literal_on_larger_graphs(nodes, hypotheses, chance, rounds):
    rng = np.random.default_rng(2)
    p, graph = rng.random(hypotheses) ** 5, random_graph(rng, nodes, chance)
    owners = np.arange(hypotheses) % nodes
    expected = literal_qute(p, graph, rounds, owners)
    for form in (graph, sparse.csr_matrix(graph)):
        assert np.array_equal(qute(p, form, alpha=ALPHA, rounds=rounds, owners=owners), expected)


def test_no_edges_or_no_rounds_give_bonferroni():
    rng = np.random.default_rng(3)
    for n in rng.integers(1, 60, size=100):
        p = random_p(rng, n)
        expected = p <= 1 / n * ALPHA
        assert np.array_equal(qute(p, np.zeros((n, n)), alpha=ALPHA), expected)
        assert np.array_equal(qute(p, sparse.csr_matrix((n, n)), alpha=ALPHA, rounds=99), expected)
        assert np.array_equal(qute(p, np.ones((n, n)), alpha=ALPHA, rounds=0), expected)


def test_a_star_or_a_clique_gives_bh():
    rng = np.random.default_rng(4)
    for n in rng.integers(1, 60, size=100):
        p = random_p(rng, n)
        expected = multipletests(p, ALPHA, "fdr_bh")[0]
        star = from_edges(n, np.full(n, rng.integers(n)), np.arange(n))
        for graph in (star, star.toarray(), np.ones((n, n))):
            assert np.array_equal(qute(p, graph, alpha=ALPHA), expected)


def test_half_the_diameter_gives_bh_on_a_tree_and_no_fewer_rounds_do():
    rng = np.random.default_rng(5)
    for n in rng.integers(2, 60, size=80):
        children = np.arange(1, n)
        tree = from_edges(n, children, rng.integers(np.maximum(children - 4, 0), children))
        rounds = math.ceil(csgraph.shortest_path(tree, unweighted=True).max() / 2)
        p = random_p(rng, n)
        assert np.array_equal(qute(p, tree, alpha=ALPHA, rounds=rounds), bh(p, alpha=ALPHA))
        assert qute(np.full(n, ALPHA), tree, alpha=ALPHA, rounds=rounds).all()
        assert not qute(np.full(n, ALPHA), tree, alpha=ALPHA, rounds=rounds - 1).any()


def test_a_cycle_needs_its_radius_not_half_its_diameter():
    cycle = from_edges(6, np.arange(6), (np.arange(6) + 1) % 6)  # diameter 3, radius 3
    p = np.full(6, ALPHA)
    assert bh(p, alpha=ALPHA).all()
    assert not qute(p, cycle, alpha=ALPHA, rounds=2).any()
    assert qute(p, cycle, alpha=ALPHA, rounds=3).all()


def test_more_edges_or_rounds_never_lose_a_rejection():
    rng = np.random.default_rng(6)
    for _ in range(200):
        p, graph, rounds, owners = random_case(rng)
        denser = graph | random_graph(rng, len(graph), 0.1)
        sets = [
            qute(p, links, alpha=ALPHA, rounds=c, owners=owners)
            for links, c in [(graph, rounds), (denser, rounds), (denser, rounds + 1)]
        ]
        assert (np.diff(np.array([*sets, bh(p, alpha=ALPHA)], dtype=int), axis=0) >= 0).all()


@pytest.mark.parametrize("shape", ["star", "path"])
def test_a_large_graph_where_all_hear_all_gives_bh_in_little_memory(shape):
    n = 100_000
    p = np.random.default_rng(7).random(n) ** 3
    others = np.arange(1, n)
    graph = from_edges(n, others, 0 * others if shape == "star" else others - 1)
    tracemalloc.start()
    rejected = qute(p, graph, alpha=ALPHA, rounds=2 if shape == "star" else 10**30)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.array_equal(rejected, bh(p, alpha=ALPHA))
    assert peak < 500 * n


def test_every_form_of_one_graph_gives_the_same_and_is_left_unchanged():
    rng = np.random.default_rng(8)
    p, graph = rng.random(40) ** 4, random_graph(rng, 40, 0.1)
    forms = [graph.tolist(), np.asfortranarray(graph), graph * 0.25, graph + np.eye(40, dtype=int)]
    forms += [sparse.coo_array(graph).asformat(kind) for kind in ("coo", "csc", "lil", "dok")]
    # Every entry stored twice and out of order, zeros included; and 128 + 128 overflows.
    entries = np.tile(graph * np.uint8(128), 2).ravel()
    untidy = sparse.csr_matrix((entries, np.tile(np.arange(40), 80), np.arange(41) * 80))
    for rounds in (1, 2):
        expected = literal_qute(p, graph, rounds, np.arange(40))
        for form in [*forms, untidy]:
            assert np.array_equal(qute(p, form, alpha=ALPHA, rounds=rounds), expected)
    assert untidy.nnz == 3200


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix])
def test_any_one_way_link_is_refused(form):
    rng = np.random.default_rng(9)
    for n in rng.integers(2, 40, size=100):
        graph = random_graph(rng, n, 0.3)
        a, b = rng.choice(n, size=2, replace=False)
        graph[a, b] ^= True
        with pytest.raises(ValueError, match="symmetric"):
            qute(np.ones(n), form(graph), alpha=ALPHA)


def test_no_hypotheses():
    assert qute([], np.zeros((0, 0)), alpha=ALPHA).shape == (0,)
    assert qute([], sparse.csr_matrix((3, 3)), alpha=ALPHA, owners=[]).dtype == bool


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"p": [0.1, np.nan]}, r"p\[1\] is nan"),
        ({"alpha": 0}, "alpha"),
        ({"guarantee": "loose"}, "guarantee"),
        *(({"rounds": rounds}, "rounds") for rounds in (-1, 1.5, None, True, "1")),
        *(({"graph": graph}, "square") for graph in (None, [0, 1], np.ones((2, 3)), {0: [1]})),
        ({"graph": np.ones((3, 3))}, "3 nodes for 2"),
        ({"graph": [["0", "1"], ["1", "0"]]}, "real numbers"),
        *(({"graph": np.full((2, 2), x)}, "finite positive") for x in (np.nan, np.inf, -1)),
        ({"graph": sparse.csr_matrix(np.full((2, 2), np.nan))}, "finite positive"),
        *(({"owners": owners}, "owners") for owners in ([0], [0, 2], [-1, 0], [0.5, 1], 0)),
    ],
)
def test_invalid_input_raises_value_error(change, cause):
    with pytest.raises(ValueError, match=cause):
        qute(**{"p": [0.1, 0.2], "graph": np.ones((2, 2)), "alpha": ALPHA, **change})
