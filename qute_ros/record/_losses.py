"""The drones that a run lost, and the ground that they left, for its summary."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np

from qute_ros._plurals import count
from qute_ros.core import State
from qute_ros.record._run import Outage, Run

_MOST_LINES = 8


def losses(run: Run, states: np.ndarray) -> tuple[list[dict[str, Any]], list[str]]:
    """Return the summary's `lost`, and warnings that name each of those drones."""
    drones, table = run.header["drones"], run.header["hypotheses"]
    spells: dict[int, list[Outage]] = defaultdict(list)
    for loss in run.losses:
        spells[loss.drone].append(loss)
    unheard = set(run.end.get("unheard", ()))
    for drone, name in enumerate(drones):
        if name in unheard and drone not in spells:
            spells[drone].append(Outage(drone, None, "was never heard"))
    shares: dict[int, list[int]] = {drone: [] for drone in sorted(spells)}
    for i, owner in enumerate(table["owners"]):
        if owner in shares:
            shares[owner].append(i)

    rows = [
        {
            "drone": drones[drone],
            "cause": spells[drone][-1].cause,
            "time": spells[drone][-1].time,
            "back": spells[drone][-1].until,
            "spells": len(spells[drone]),
            "unsearched": [table["names"][i] for i in share if states[i] == State.UNVISITED],
        }
        for drone, share in shares.items()
    ]
    if len(rows) > _MOST_LINES:
        names = ", ".join(row["drone"] for row in rows)
        ground = _ground(run, [i for share in shares.values() for i in share], states, "their")
        return rows, [f"lost drones: {len(rows):,} failed or fell silent: {names}.{ground}"]
    return rows, [
        f"{_what_happened(row)}.{_ground(run, share, states, 'its')}"
        for row, share in zip(rows, shares.values(), strict=True)
    ]


def _what_happened(row: dict[str, Any]) -> str:
    text = f"{row['drone']} {row['cause']}"
    if row["spells"] > 1:
        text += f" {row['spells']:,} times, last"
    if row["time"] is not None:
        text += f" at {row['time']:,.1f} s"
    if row["back"] is None:
        return f"lost drone: {text}"
    return f"silent drone: {text}, and was heard again at {row['back']:,.1f} s"


def _ground(run: Run, share: list[int], states: np.ndarray, its: str) -> str:
    """Say what became of the hypotheses in a share."""
    table = run.header["hypotheses"]
    cells = [i for i in share if table["is_cell"][i]]
    text = ""
    if unvisited := [table["places"][i] for i in cells if states[i] == State.UNVISITED]:
        half = run.header["area"]["cell"] / 2
        west, south = np.min(unvisited, 0) - half
        east, north = np.max(unvisited, 0) + half
        text += (
            f" {len(unvisited):,} of {its} {count(len(cells), 'cell')} went unsearched, within "
            f"x {west:.7g} to {east:.7g} m and y {south:.7g} to {north:.7g} m."
        )
    elif cells:
        text += f" Every cell of {its} share was visited."
    if undecided := np.count_nonzero(states[cells] == State.UNDECIDED):
        text += f" {undecided:,} stayed undecided."
    if channels := len(share) - len(cells):
        text += f" Meanwhile there is no word of {its} {count(channels, 'sensor channel')}."
    return text
