"""Callers' adjacency matrices, checked, and searched without ever building an N x N array.

Only batch QuTE uses this. A drone's tick has no graph.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]

PAIRS = 1 << 21  # (node, source) pairs in memory at a time


def checked_graph(graph: Any) -> Any:
    """Return the links as a bool array, or as a CSR matrix of ones if `graph` is sparse."""
    is_sparse = hasattr(graph, "tocsr")
    if not is_sparse:
        graph = np.asarray(graph)
    if len(graph.shape) != 2 or graph.shape[0] != graph.shape[1]:
        raise ValueError(f"graph must be a square adjacency matrix, not of shape {graph.shape}")
    if graph.dtype.kind not in "bfiu":
        raise ValueError(f"graph must hold real numbers, not {graph.dtype}")
    links = _pattern(graph.tocsr()) if is_sparse else _positive(graph)
    if not (_sparse_is_symmetric(links) if is_sparse else _dense_is_symmetric(links)):
        raise ValueError("graph must be symmetric, as links go both ways; try graph + graph.T")
    return links


def _positive(entries: NDArray[Any]) -> NDArray[np.bool_]:
    if entries.dtype == bool:
        return entries
    # Read as unsigned integers, negative numbers, inf and NaN lie above all others: one pass.
    if entries.dtype in (np.float64, np.int64) and entries.size:
        bits = entries.view(np.uint64)
        if bits.max() < np.float64(np.inf).view(np.uint64):
            return entries != 0
    if not ((entries >= 0) & (entries < np.inf)).all():
        raise ValueError("graph must hold 0 for no link and a finite positive number for one")
    return entries != 0


def _pattern(graph: Any) -> Any:
    if not (_positive(graph.data).all() and graph.has_canonical_format):
        # Not `astype`, with which SciPy 1.8 first adds up duplicates in the caller's own matrix.
        graph = type(graph)((graph.data != 0, graph.indices, graph.indptr), graph.shape, copy=True)
        graph.sum_duplicates()
        graph.eliminate_zeros()
    ones = np.ones(len(graph.indices), dtype=np.float32)
    return type(graph)((ones, graph.indices, graph.indptr), shape=graph.shape)


def _sparse_is_symmetric(links: Any) -> bool:
    # Sorting stays in the cache, where a transposition's scattered writes do not.
    n = links.shape[0]
    rows = np.repeat(np.arange(n, dtype=links.indices.dtype), np.diff(links.indptr))
    mirrored = np.multiply(links.indices, 1 << 32, dtype=np.int64)
    mirrored += rows
    mirrored.sort()
    halves = mirrored.astype("<i8", copy=False).view("<i4")
    return np.array_equal(halves[0::2], links.indices) and np.array_equal(halves[1::2], rows)


def _dense_is_symmetric(links: NDArray[np.bool_]) -> bool:
    # Packing eight entries to a byte both ways leaves an eighth as much to transpose.
    across = np.packbits(links, axis=1, bitorder="little")
    down = np.zeros(across.shape[::-1], dtype=np.uint8)
    for bit in reversed(range(8)):
        rows = links[bit::8].view(np.uint8)
        down += down  # a shift by one bit, which NumPy does faster as a sum
        down[: len(rows)] |= rows
    return np.array_equal(across.T, down)


def neighbourhoods(links: Any, sources: Ints, hops: int) -> Iterator[tuple[Ints, Ints]]:
    """Yield each pair (node, i) with the node within `hops` of `sources[i]`, in bounded memory.

    A batch covers the next run of sources, and is sorted by node and then by i.
    """
    start, size = 0, 1024
    while start < len(sources):
        batch = sources[start : start + size]
        bits = len(batch).bit_length()
        pairs = _search(links, batch, bits, hops)
        if pairs is None:
            size = max(len(batch) // 4, 1)
            continue
        yield pairs >> bits, (pairs & ((1 << bits) - 1)) + start
        start += len(batch)
        if len(pairs) < PAIRS // 8:
            size *= 2


def _search(links: Any, sources: Ints, bits: int, hops: int) -> Ints | None:
    """Search breadth first from all sources at once. Return None if they are too many.

    A pair is one integer, `node << bits | i`, so that sorting finds the repeats.
    """
    layers = [sources << bits | np.arange(len(sources))]
    held = len(sources)
    for hop in range(hops):
        nodes = layers[-1] >> bits
        first = links.indptr[nodes]
        degrees = links.indptr[nodes + 1] - first
        ends = degrees.cumsum(dtype=np.int64)
        if held + ends[-1] > PAIRS and len(sources) > 1:
            return None
        edges = np.repeat(first - (ends - degrees), degrees) + np.arange(ends[-1])
        reached = links.indices[edges].astype(np.int64) << bits
        reached |= np.repeat(layers[-1] & ((1 << bits) - 1), degrees)
        if hop + 1 < hops:
            reached = _without(reached, layers[-2:])  # links go both ways, so it skips no layer
        if not len(reached):
            break
        layers.append(reached)
        held += len(reached)
    pairs = np.concatenate(layers)
    pairs.sort()
    return pairs[starts_run(pairs)]


def _without(new: Ints, old: list[Ints]) -> Ints:
    """Return the distinct values of `new` that are in none of `old`."""
    tagged = np.concatenate([*old, new]) << 1
    tagged[len(tagged) - len(new) :] |= 1  # sorts after an old one of the same value
    tagged.sort()
    values = tagged >> 1
    return values[starts_run(values) & (tagged & 1 == 1)]


def starts_run(values: Ints) -> NDArray[np.bool_]:
    """Return True where a value differs from the one before."""
    starts = np.ones(len(values), dtype=bool)
    np.not_equal(values[1:], values[:-1], out=starts[1:])
    return starts
