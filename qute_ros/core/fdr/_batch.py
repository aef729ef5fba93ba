"""Query-Test-Exchange (QuTE) on a fixed graph with fixed p-values.

A node's test is BH with every p-value that it has not heard set to 1, so it rejects only what
central BH does. Those candidates are all that is looked at here. They are told to the nodes in
order of rank: when a node hears its j-th, and that rank is at most j, its k-hat is at least j.

It serves `qute batch` and the paper's experiments. A drone's tick does not use it.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._graph import PAIRS, Ints, checked_graph, neighbourhoods, starts_run
from ._ranks import checked, whole_number

NOBODY = -1


def qute(
    p: ArrayLike,
    graph: Any,
    *,
    alpha: float,
    rounds: int = 1,
    owners: ArrayLike | None = None,
    guarantee: str = "standard",
) -> NDArray[np.bool_]:
    """Run QuTE, and return True for each rejected hypothesis.

    Each node runs BH on the p-values within `rounds` links of it, and a hypothesis is rejected if
    any node's test rejects it. More links or rounds lead from Bonferroni up to `bh`.

    Args:
        p: One p-value a hypothesis, from 0 to 1.
        graph: A symmetric adjacency matrix, dense or `scipy.sparse`. Any positive entry is a link.
        alpha: The false discovery rate to stay under, above 0 and below 1.
        rounds: The rounds of communication, 0 or more.
        owners: The node that holds each p-value. By default node i holds `p[i]`.
        guarantee: "standard" or "strict", as for `bh`.

    Raises:
        ValueError: An argument is invalid, or a p-value is NaN.

    >>> one_link = [[0, 1, 0], [1, 0, 0], [0, 0, 0]]
    >>> qute([0.05, 0.06, 0.05], one_link, alpha=0.1).tolist()
    [True, True, False]
    """
    nodes = rejecters(p, graph, alpha=alpha, rounds=rounds, owners=owners, guarantee=guarantee)
    return nodes != NOBODY


def rejecters(
    p: ArrayLike, graph: Any, *, alpha: float, rounds: int, owners: ArrayLike | None, guarantee: str
) -> Ints:
    """Return for each hypothesis a node whose test rejects it, or NOBODY. See `qute`."""
    values, thresholds = checked(p, alpha, None, guarantee)
    rounds = whole_number("rounds", rounds, least=0)
    links = checked_graph(graph)
    owner_of = _checked_owners(owners, len(values), links.shape[0])

    result = np.full(len(values), NOBODY, dtype=np.int64)
    candidates = np.flatnonzero(thresholds.rejections(values))
    if len(candidates):
        candidates = candidates[np.argsort(values[candidates])]
        ranks, homes = thresholds.ranks(values[candidates]), owner_of[candidates]
        if isinstance(links, np.ndarray) and rounds == 1:
            result[candidates] = _one_dense_round(links, ranks, homes)
        else:
            result[candidates] = _sparse_rounds(links, ranks, homes, rounds)
    return result


def _checked_owners(owners: ArrayLike | None, hypotheses: int, nodes: int) -> Ints:
    if owners is None:
        if hypotheses != nodes:
            raise ValueError(f"graph has {nodes} nodes for {hypotheses} p-values; give owners")
        return np.arange(nodes, dtype=np.int64)
    array = np.asarray(owners)
    if array.shape != (hypotheses,):
        raise ValueError(f"owners must be of shape ({hypotheses},), like p, not {array.shape}")
    if hypotheses and (array.dtype.kind not in "iu" or array.min() < 0 or array.max() >= nodes):
        raise ValueError(f"owners must be integers from 0 to {nodes - 1}, the nodes of graph")
    return array.astype(np.int64, copy=False)


def _one_dense_round(links: NDArray[np.bool_], ranks: Ints, homes: Ints) -> Ints:
    """Return a rejecter for each candidate, given their ranks in order and their owners."""
    nodes, size = len(links), max(PAIRS // len(links), 1)
    ranks = ranks.astype(np.min_scalar_type(len(ranks)))  # no rank exceeds the number of candidates

    # Query and Test.
    padded = 8 * math.ceil(nodes / 8)
    k_hat, so_far = np.zeros((2, padded), dtype=ranks.dtype)
    for start in range(0, len(ranks), size):
        senders = homes[start : start + size]
        counts = np.zeros((len(senders), len(so_far)), dtype=ranks.dtype)
        counts[:, :nodes] = links[senders]
        counts[np.arange(len(senders)), senders] = 1
        counts[0] += so_far
        words = counts.view(np.uint64)  # sums up to eight nodes at once, as none overflows
        np.cumsum(words, axis=0, out=words)
        so_far = counts[-1].copy()
        counts *= counts >= ranks[start : start + size, None]
        k_hat = np.maximum(k_hat, counts.max(axis=0))

    # Exchange. It matters only for what the owner's test does not reject, and some test might.
    result = np.where(ranks <= k_hat[homes], homes, NOBODY)
    asking = np.flatnonzero((result == NOBODY) & (ranks <= k_hat.max()))
    for start in range(0, len(asking), size):
        batch = asking[start : start + size]
        rejects = links[homes[batch]] & (ranks[batch, None] <= k_hat[:nodes])
        result[batch] = np.where(rejects.any(axis=1), rejects.argmax(axis=1), NOBODY)
    return result


def _sparse_rounds(links: Any, ranks: Ints, homes: Ints, rounds: int) -> Ints:
    """Return a rejecter for each candidate, given their ranks in order and their owners."""
    if isinstance(links, np.ndarray):
        from scipy import sparse

        links = sparse.csr_matrix(links, dtype=np.float32)
    result = np.full(len(ranks), NOBODY, dtype=np.int64)
    live = np.arange(_within_reach(links, ranks, homes, rounds))
    if rounds > 1 and len(live) == len(ranks):
        live = _ask_hubs(links, ranks, homes, rounds, result)
    ranks, homes = ranks[live], homes[live]

    # Query and Test.
    tests = _Tests(links.shape[0])
    for nodes, heard in neighbourhoods(links, homes, rounds):
        tests.hear(nodes, ranks[heard])
    k_hat = tests.k_hat

    # Exchange. It matters only for what the owner's test does not reject, and some test might.
    at_home = ranks <= k_hat[homes]
    result[live[at_home]] = homes[at_home]
    asking = np.flatnonzero(~at_home & (ranks <= k_hat.max()) & (result[live] == NOBODY))
    for nodes, heard in neighbourhoods(links, homes[asking], rounds):
        rejects = ranks[asking[heard]] <= k_hat[nodes]
        answered, first = np.unique(heard[rejects], return_index=True)
        result[live[asking[answered]]] = nodes[rejects][first]
    return result


class _Tests:
    """Every node's quantized BH test, fed with ranks in rising order."""

    def __init__(self, nodes: int) -> None:
        self._heard = np.zeros(nodes, dtype=np.int64)
        self.k_hat = np.zeros(nodes, dtype=np.int64)

    def hear(self, nodes: Ints, ranks: Ints) -> None:
        """Tell `ranks[i]` to `nodes[i]`. The pairs are sorted by node, and then by rank."""
        starts = np.flatnonzero(starts_run(nodes))
        lengths = np.diff(starts, append=len(nodes))
        hearers = nodes[starts]
        before = self._heard[hearers]
        self._heard[hearers] = before + lengths
        j = np.repeat(before - starts + 1, lengths) + np.arange(len(nodes))
        passing = np.flatnonzero(ranks <= j)
        np.maximum.at(self.k_hat, nodes[passing], j[passing])


def _within_reach(links: Any, ranks: Ints, homes: Ints, rounds: int) -> int:
    """Return how many candidates are left without those that no node can hear enough to reject."""
    left = len(ranks)
    while left:
        # Walks are cheap to count, and there is at least one from each candidate that a node hears.
        walks = np.bincount(homes[:left], minlength=links.shape[0]).astype(np.float32)
        for _ in range(min(rounds, 64)):  # they at least double, unless there are none
            if walks.max() >= left:
                return left
            walks += links @ walks
        if walks.max() >= 2**24:  # float32 no longer counts exactly
            return left
        before = left
        left = min(left, int(ranks.searchsorted(int(walks.max()), side="right")))
        if left > before // 4:
            break
    return left


def _ask_hubs(links: Any, ranks: Ints, homes: Ints, rounds: int, result: Ints) -> Ints:
    """Settle each connected part whose best-linked node rejects all that any node there could.

    That covers stars and ample rounds, where everyone hears everyone and the search would take
    quadratic time. Fills in `result`, and returns the candidates that still need the search.
    """
    from scipy.sparse import csgraph

    # With links both ways, the strong components are the same, and need no transposition.
    _, part = csgraph.connected_components(links, connection="strong")
    by_degree = np.lexsort((-np.diff(links.indptr), part))
    hubs = by_degree[starts_run(part[by_degree])]
    limit = min(rounds, links.shape[0])
    hops = csgraph.dijkstra(links, indices=hubs, limit=limit, min_only=True)
    hub = hubs[part[homes]]

    def rejected_on_hearing(heard: NDArray[np.bool_]) -> NDArray[np.bool_]:
        order = np.flatnonzero(heard)[np.argsort(hub[heard], kind="stable")]
        tests = _Tests(links.shape[0])
        tests.hear(hub[order], ranks[order])
        return heard & (ranks <= tests.k_hat[hub])

    possible = rejected_on_hearing(np.ones(len(ranks), dtype=bool))
    certain = rejected_on_hearing(hops[homes] <= limit)
    result[certain] = hub[certain]
    return np.flatnonzero(possible & np.isin(hub, hub[possible & ~certain]))
