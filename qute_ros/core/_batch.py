"""Query-Test-Exchange (QuTE) on a fixed graph with fixed p-values."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qute_ros.core._ranks import checked, step_up, whole_number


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

    >>> path = [[0, 1, 0], [1, 0, 0], [0, 0, 0]]
    >>> qute([0.05, 0.06, 0.05], path, alpha=0.1).tolist()
    [True, True, False]
    """
    from scipy import sparse

    values, thresholds = checked(p, alpha, None, guarantee)
    rounds = whole_number("rounds", rounds, least=0)
    links = sparse.csr_matrix(graph, dtype=bool)
    nodes = np.arange(len(values)) if owners is None else np.asarray(owners)
    ranks = thresholds.ranks(values)
    reach = sparse.identity(links.shape[0], dtype=bool, format="csr")
    for _ in range(min(rounds, links.shape[0])):
        reach = reach + reach @ links
    rejected = np.zeros(len(values), dtype=bool)
    for heard in reach[:, nodes].toarray():
        rejected |= heard & (ranks <= step_up(ranks[heard], len(values)))
    return rejected
