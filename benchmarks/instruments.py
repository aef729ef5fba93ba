"""Other kinds of sensor, as a new user meets them: `python benchmarks/instruments.py FOLDER`

FOLDER holds the public logs that docs/figures.md credits, with their `index.csv`. Each goes through
`qute init` and a replay: once with the index's cell, rise and side, and once with no option.

A source is found if a found cell's centre lies within 1.5 of the index's cells along each axis. No
ground is known to be quiet, so cells are labelled by a model: one is loud if a reading departs from
the log's median by twice the mission's `rise`, and calm if none does by half of it.
"""

import argparse
import contextlib
import csv
import io
import tempfile
from pathlib import Path

import numpy as np

from qute_ros.cli import main
from qute_ros.core.sequential import SIGNS
from qute_ros.mission import load_mission
from qute_ros.sim import simulate


def read(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def first_mission(log, options):
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        path = Path(folder, "survey.yaml")
        assert main(["init", str(path), "--log", str(log), "--column", "value", *options]) == 0
        return load_mission(path)


def departures(mission, log):
    """Return, by cell, the largest departure from its drone's median, in units of `rise`."""
    rows, drone = read(log), mission.drones[0]
    test, largest = drone.sensors["value"].test, {}
    for name in {row.get("drone") for row in rows}:
        x, y, values = np.array(
            [
                [float(row[key]) for key in ("x", "y", "value")]
                for row in rows
                if row.get("drone") == name
            ]
        ).T
        usual = np.median(values)
        sizes = np.max([sign * (values - usual) for sign in SIGNS[test.side]], axis=0)
        for east, north, size in zip(x, y, sizes / test.stated_size(usual), strict=True):
            if (index := drone.index("value", east, north)) is not None:
                cell = drone.hypotheses["value"][index]
                largest[cell] = max(largest.get(cell, size), size)
    return largest


def scores(folder, entry, *, with_settings):
    log = Path(folder, entry["file"])
    options = [f"--{key}={entry[key]}" for key in ("cell", "rise", "side") if with_settings]
    mission = first_mission(log, options)
    summary = simulate(mission, log=log)
    places = {hypothesis.name: hypothesis.place for hypothesis in mission.hypotheses}
    sources = [[*map(float, source.split())] for source in entry["sources"].split(";") if source]

    def sources_within(metres, cells):
        centres = np.reshape([places[name] for name in cells], (-1, 2))
        return sum((abs(centres - source).max(axis=1) <= metres).any() for source in sources)

    sizes, clear = departures(mission, log), set(summary["clear"])
    calm = [cell in clear for cell, size in sizes.items() if size < 0.5]
    return {
        "sources": len(sources),
        "found": sources_within(1.5 * float(entry["cell"]), summary["rejected"]),
        "in a clear cell": sources_within(mission.area.cell / 2, clear),
        "cells found": len(summary["rejected"]),
        "calm cells": len(calm),
        "calm cells cleared": sum(calm),
        "loud cells cleared": sum(sizes.get(cell, 0) > 2 for cell in clear),
    }


def table(folder, *, with_settings):
    rows = {
        entry["file"]: scores(folder, entry, with_settings=with_settings)
        for entry in read(folder / "index.csv")
    }
    titles = list(next(iter(rows.values())))
    rows["all"] = {title: sum(row[title] for row in rows.values()) for title in titles}
    print(f"\n{'With the settings of the index' if with_settings else 'With no option'}\n")
    print(f"| log | {' | '.join(titles)} |\n|{' --- |' * (len(titles) + 1)}")
    for name, row in rows.items():
        print(f"| {name} | {' | '.join(map(str, row.values()))} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    args = parser.parse_args()
    table(args.folder, with_settings=True)
    table(args.folder, with_settings=False)
