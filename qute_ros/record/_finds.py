"""Finds: rejected cells that touch, and so probably share a source."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np

from qute_ros.record._places import grid_cell
from qute_ros.record._run import Epoch, Run


@dataclass(frozen=True)
class Find:
    """One sensor's rejected cells that meet at sides or corners, or one rejected channel."""

    number: int  # from 1 in each epoch, by the strength of the evidence
    members: list[int]
    strongest: int
    first: int  # the one that was rejected first


def finds_of(run: Run, epoch: Epoch) -> list[Find]:
    """Return an epoch's finds, the strongest first."""
    table = run.header["hypotheses"]
    times = epoch.first["qute"]
    p = epoch.p_values

    def strongest(group: list[int]) -> int:
        """Of equals, as ranks heard by radio often are, take the one nearest their middle."""
        tied = np.array(group)[p[group] == p[group].min()].tolist()
        if len(tied) == 1:
            return int(tied[0])
        middle = np.mean([table["places"][i] for i in tied], axis=0)
        return int(min(tied, key=lambda i: math.dist(table["places"][i], middle)))

    groups = {strongest(group): group for group in _groups(run, sorted(times))}
    order = sorted(groups, key=lambda i: (p[i], -len(groups[i]), i))
    return [
        Find(number, groups[i], i, min(groups[i], key=times.__getitem__))
        for number, i in enumerate(order, 1)
    ]


def _groups(run: Run, rejected: list[int]) -> list[list[int]]:
    table = run.header["hypotheses"]
    groups = [[i] for i in rejected if not table["is_cell"][i]]
    left: dict[tuple[str, int, int], list[int]] = {}
    for i in rejected:
        if table["is_cell"][i]:
            spot = table["sensors"][i], *grid_cell(run.header["area"], table["places"][i])
            left.setdefault(spot, []).append(i)
    while left:
        spot, group = left.popitem()
        edge = [spot]
        while edge:
            sensor, column, row = edge.pop()
            for east, north in itertools.product((-1, 0, 1), repeat=2):
                spot = sensor, column + east, row + north
                if spot in left:
                    group += left.pop(spot)
                    edge.append(spot)
        groups.append(sorted(group))
    return groups
