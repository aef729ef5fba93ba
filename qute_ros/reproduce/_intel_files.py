"""Reads the Intel Berkeley Research Lab data, as published or as a half-hourly copy."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from qute_ros._errors import InputError
from qute_ros.tables import Numbers, Table

EPOCH_SECONDS = 31
_HALF_HOURLY, _POSITIONS = "intel_lab_halfhourly.csv", "intel_lab_positions.txt"
_REACH = 10.0  # metres at which a modelled link delivers 1/e of its packets
_MOST_MOTES = 1000


@dataclass(frozen=True, eq=False)
class Lab:
    """Temperatures, one a row, and the motes that took them."""

    path: Path
    description: str  # says which data these are, for the figure
    motes: list[int]
    positions: np.ndarray  # of shape (motes, 2), in metres
    delivery: np.ndarray  # the chance that a packet from the row's mote reaches the column's
    mote: np.ndarray  # indexes `motes`
    epoch: np.ndarray
    temperature: np.ndarray


def read_lab(folder: Path) -> Lab:
    """Read the original files in `folder`, or else the half-hourly copy."""
    if not folder.is_dir():
        raise InputError(folder, "there is no such folder. Name the one with the Intel Lab files.")
    for name in ("data.txt", "data.txt.gz"):
        if (folder / name).exists():
            return _original(folder / name)
    if (folder / _HALF_HOURLY).exists():
        return _half_hourly(folder / _HALF_HOURLY)
    raise InputError(folder, f"it holds none of data.txt, data.txt.gz and {_HALF_HOURLY}.")


def _original(path: Path) -> Lab:
    motes, positions = _positions(path.with_name("mote_locs.txt"))
    links = _read(path.with_name("connectivity.txt"), sender=0, receiver=1, probability=2)
    senders, receivers, chances = links[:, np.isin(links[:2], motes).all(axis=0)]
    if ((chances < 0) | (chances > 1)).any():
        raise InputError(path.with_name("connectivity.txt"), "a probability is not from 0 to 1.")
    delivery = np.zeros((len(motes), len(motes)))
    delivery[motes.searchsorted(senders), motes.searchsorted(receivers)] = chances
    rows = _read(path, moteid=3, epoch=2, temperature=4)
    mote, epoch, temperature = rows[:, np.isin(rows[0], motes)]
    description = f"The original Intel Lab data ({path.name}), with its measured links."
    ids = motes.astype(int).tolist()
    index = motes.searchsorted(np.asarray(mote))
    return Lab(path, description, ids, positions, delivery, index, epoch, temperature)


def _half_hourly(path: Path) -> Lab:
    motes, positions = _positions(path.with_name(_POSITIONS))
    rows = _read(path, sensor=1, hour=0, temperature=2)
    mote, hour, temperature = rows[:, np.isin(rows[0], motes)]
    present = np.isin(motes, mote)
    motes, positions = motes[present], positions[present]
    distances = np.linalg.norm(positions - positions[:, None], axis=2)
    description = (
        f"Not the paper's data: a half-hourly copy ({path.name}) with no mote ids, so places are "
        f"illustrative. Links are by distance d, with probability exp(-(d / {_REACH:g} m)^2)."
    )
    delivery = np.exp(-((distances / _REACH) ** 2))
    epoch = hour * 3600 / EPOCH_SECONDS
    ids = motes.astype(int).tolist()
    index = motes.searchsorted(np.asarray(mote))
    return Lab(path, description, ids, positions, delivery, index, epoch, temperature)


def _positions(path: Path) -> tuple[np.ndarray, np.ndarray]:
    rows = _read(path, moteid=0, xlocation=1, ylocation=2)
    motes, first = np.unique(rows[0], return_index=True)
    if len(motes) < rows.shape[1] or not 1 <= len(motes) <= _MOST_MOTES:
        raise InputError(path, f"it must list 1 to {_MOST_MOTES:,} motes, each once with x and y.")
    return motes, rows[1:, first].T


def _read(path: Path, **places: int) -> np.ndarray:
    """Return these columns, found by name or else by place, without the rows that stop short."""
    table = Table(path, places)
    if table.width <= max(places.values()):
        cause = f"a row needs at least {max(places.values()) + 1} columns, for {', '.join(places)}."
        raise InputError(path, cause, table.first_line)
    found = [table.find([name]) for name in places]
    indices = [index for index in found if index is not None]
    if len(indices) < len(places):
        indices = list(places.values())
    columns = {index: Numbers() for index in indices}
    table.read(columns)
    values = np.array([column.values for column in columns.values()])
    return values[:, np.isfinite(values).all(axis=0)]
