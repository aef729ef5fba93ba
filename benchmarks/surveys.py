"""Real surveys: `python benchmarks/surveys.py FOLDER [surveys|clears|reference|fence|added]...`

FOLDER holds the public data that docs/figures.md credits: `clean/` with its `index.csv`, and
`methane_fence.csv`. Each log is replayed as by `qute simulate --log`, at alpha 0.1 and with no
setting but the index's, beside what surveyors do now.
"""

import argparse
import csv
import functools
import tempfile
from pathlib import Path

import numpy as np
from scipy.ndimage import median_filter

from qute_ros._parallel import parallel_map
from qute_ros.cli._calibrate import mission_block
from qute_ros.core.sequential import Auto, calibrate
from qute_ros.logs import read_log
from qute_ros.mission import load_mission
from qute_ros.sim import simulate

MISSION = """
version: {version}
area: {{size: [{width}, {height}], cell: {cell}}}
drones: {{surveyor: {{sensors: {{s: {sensor}}}}}}}
"""
PEAK = "{{column: value, test: {{type: peak, rise: {rise}, side: {side}}}}}"
WIDTH = 8  # cells, which `qute init` chooses for radiation
WIDE = PEAK.replace("{side}", "{side}, width: {width_sought}")
RATIO = "{{column: window, reference: reference, test: {{type: ratio, slack: 20%}}}}"
BASELINE = 150.0  # seconds on each side, as in the methane surveys' own method
AIRBORNE = ("gamma_uav.csv", "gamma_caesium.csv", "gamma_helicopter.csv")
METHODS = ("qute", "mean + 3 sd", "rolling threshold")


def read(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def mission_of(text):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "survey.yaml")).write_text(text)
        return load_mission(path)


class Survey:
    """One log, with the name of each reading's cell."""

    def __init__(self, folder, entry, *, version=2, sensor=PEAK):
        self.entry, self.path = entry, Path(folder, "clean", entry["file"])
        self.sign = -1 if entry["side"] == "lower" else 1
        sensor = sensor.format(width_sought=WIDTH * float(entry["cell"]), **entry)
        self.mission = mission_of(MISSION.format(version=version, sensor=sensor, **entry))
        self.rows, (drone,) = read(self.path), self.mission.drones
        self.x, self.y, self.time = (self.column(name) for name in ("x", "y", "time"))
        self.indices = [drone.index("s", x, y) for x, y in zip(self.x, self.y, strict=True)]
        self.cells = np.array([drone.hypotheses["s"][i] for i in self.indices])
        self.truth = np.array([row["truth"] for row in self.rows])

    def column(self, name):
        return np.array([float(row[name]) for row in self.rows])

    def excess(self, values):
        """How far each reading is past the rolling median by more than `rise`."""
        rise, reach = self.entry["rise"], round(BASELINE / np.median(np.diff(self.time)))
        base = median_filter(values, min(2 * reach + 1, len(values) | 1), mode="reflect")
        margin = float(rise[:-1]) / 100 * base if rise.endswith("%") else float(rise)
        return self.sign * (values - base) - margin

    def usual_methods(self, values):
        """The cells over the map's mean plus 3 deviations, and over a rolling median by `rise`."""
        high = self.sign * (values - values.mean()) > 3 * values.std(), self.excess(values) > 0
        return [set(self.cells[over]) for over in high]

    def score(self, rejected):
        """Sources found, cells rejected, and how many of those are quiet."""
        hit = np.isin(self.cells, list(rejected))
        sources = {s for word in self.truth[hit] for s in word.split() if s != "quiet"}
        return len(sources), len(rejected), len(set(self.cells[hit & (self.truth == "quiet")]))


def scores(folder, version, sensor, entry):
    survey = Survey(folder, entry, version=version, sensor=sensor)
    found = [set(simulate(survey.mission, log=survey.path)["rejected"])]
    found += survey.usual_methods(survey.column("window" if sensor == RATIO else "value"))
    return [survey.score(cells) for cells in found]


def table(folder, entries, version, sensor):
    print(f"| survey | sources | {' | '.join(METHODS)} |\n|{' --- |' * 5}")
    rows = np.array([*parallel_map(functools.partial(scores, folder, version, sensor), entries)])
    for entry, row in zip(entries, rows, strict=True):
        cells = (f"{found} found; {false} of {count} cells false" for found, count, false in row)
        print(f"| {entry['file']} | {entry['sources']} | {' | '.join(cells)} |")
    sources = np.array([int(entry["sources"]) for entry in entries])
    for method, (found, count, false) in zip(METHODS, rows.transpose(1, 2, 0), strict=True):
        quiet = sources == 0
        print(
            f"{method}: {found.sum()} of {sources.sum()} sources; mean false share "
            f"{np.mean(false / np.maximum(count, 1)):.3f}; {false.sum()} false cells; "
            f"a false cell on {np.count_nonzero(false[quiet])} and any cell on "
            f"{np.count_nonzero(count[quiet])} of {quiet.sum()} quiet surveys"
        )


def surveys(folder):
    for version in (2, 1):
        print(f"\n`peak`, in a version {version} mission\n")
        table(folder, read(folder / "clean" / "index.csv"), version, PEAK)
    print(f"\n`peak`, with a `width` of {WIDTH} cells\n")
    table(folder, read(folder / "clean" / "index.csv"), 2, WIDE)


def clear_scores(folder, entry):
    """Return the quiet cells, those cleared, the sources' cells cleared, and the wrong clears.

    A clear is wrong if the mean of one pass over its cell is past the rolling median by `rise`.
    """
    survey = Survey(folder, entry)
    clear = set(simulate(survey.mission, log=survey.path)["clear"])
    quiet = set(survey.cells[survey.truth == "quiet"])
    sources = set(survey.cells[(survey.truth != "quiet") & (survey.truth != "")])
    passes = np.cumsum(np.append(False, survey.cells[1:] != survey.cells[:-1]))
    excess = np.bincount(passes, survey.excess(survey.column("value"))) / np.bincount(passes)
    loud = set(survey.cells[excess[passes] > 0])
    return len(quiet), len(quiet & clear), len(sources & clear), len(loud & clear)


def clears(folder):
    entries = read(folder / "clean" / "index.csv")
    rows = np.array([*parallel_map(functools.partial(clear_scores, folder), entries)])
    print("\n| survey | quiet cells | share cleared | sources' cells cleared | wrong clears |")
    print(f"|{' --- |' * 5}")
    names = [*(entry["file"] for entry in entries), "all"]
    for name, (quiet, cleared, sources, wrong) in zip(names, [*rows, rows.sum(0)], strict=True):
        print(f"| {name} | {quiet} | {cleared / quiet:.2f} | {sources} | {wrong} |")


def reference(folder):
    print("\n`ratio`, on the caesium window\n")
    table(folder, [e for e in read(folder / "clean/index.csv") if e["file"] in AIRBORNE], 2, RATIO)


def fence_hours(folder, rise):
    """Return the hours in which any sensor is rejected."""
    path = folder / "methane_fence.csv"
    names = [name for name in read(path)[0] if name not in ("time", "truth")]
    drones = ", ".join(f"{name}: {{sensors: {{s: {{column: {name}}}}}}}" for name in names)
    mission = mission_of(
        f"version: 2\nepoch_period: 3600\nrate: {1 / 60!r}\n"
        f"drones: {{{drones}}}\n"
        f"defaults: {{sensors: {{s: {{test: {{type: peak, rise: {rise}}}}}}}}}\n"
    )
    summary = simulate(mission, log=path)
    return {e["epoch"] for e in (*summary["earlier_epochs"], summary) if e["rejected"]}


def fence_calibrated(folder):
    """Return the hours with a rejection, under tests fitted to the quiet rows 200 to 700."""
    path, drones = folder / "methane_fence.csv", []
    for name, series in read_log(path).channels().items():
        quiet = series.values[200:700]
        block = mission_block(calibrate(quiet[np.isfinite(quiet)], Auto()).test)
        drones.append(f"  {name}: {{sensors: {{s: {{column: {name}, {block}}}}}}}\n")
    head = f"version: 2\nepoch_period: 3600\nrate: {1 / 60!r}\ndrones:\n"
    summary = simulate(mission_of(head + "".join(drones)), log=path)
    return {e["epoch"] for e in (*summary["earlier_epochs"], summary) if e["rejected"]}


def fence(folder):
    rows = read(folder / "methane_fence.csv")
    hours = np.array([int(row["time"]) - int(rows[0]["time"]) for row in rows]) // 3600
    truth = np.array([row["truth"] for row in rows])
    values = np.array([[float(v or "nan") for v in list(row.values())[1:-1]] for row in rows])
    values = np.where(np.isnan(values), np.nanmedian(values, axis=0), values)
    base = median_filter(values, (241, 1), mode="reflect")
    rises = ("2%", "10%", "25%", "50%", "1")
    found = parallel_map(functools.partial(fence_hours, folder), rises)
    alarms = {f"qute, rise: {rise}": set(cells) for rise, cells in zip(rises, found, strict=True)}
    alarms["qute, calibrated"] = fence_calibrated(folder)
    alarms["mean + 3 sd"] = set(hours[(values > values.mean(0) + 3 * values.std(0)).any(axis=1)])
    for rise, margin in ("2%", 0.02 * base), ("1", 1.0):
        alarms[f"rolling threshold, {rise}"] = set(hours[(values - base > margin).any(axis=1)])
    release, quiet = (set(hours[truth == word]) for word in ("release", "quiet"))
    print(f"\n| fence | of {len(release)} release hours | of {len(quiet)} quiet hours |")
    print("| --- | --- | --- |")
    for method, alarm in alarms.items():
        print(f"| {method} | {len(alarm & release)} | {len(alarm & quiet)} |")


def replayed(survey, values):
    """Return the cells that are found if the survey's track has these readings."""
    mission = survey.mission.expecting({0: len(set(survey.cells))})
    agent = mission.agent("surveyor", agreement := mission.agreement("added"))
    columns = values.tolist(), survey.indices, survey.time.tolist(), survey.x, survey.y
    for value, index, time, x, y in zip(*columns, strict=True):
        agent.observe("s", value, index, time=time, place=(x, y))
    agent.tick()
    agent.idle(100)
    return {agreement.hypotheses[i] for i in agent.tick().rejected}


def added_sources(folder, job):
    """Add inverse-square sources that double the count overhead. Say which each method finds."""
    entry, height, seed = job
    survey, rng = Survey(folder, entry), np.random.default_rng(seed)
    values, cell = survey.column("value"), float(entry["cell"])
    usual, near = median_filter(values, 7), []
    quiet = np.flatnonzero(survey.truth == "quiet")
    for i in rng.choice(quiet, max(len(set(survey.cells)) // 150, 1), replace=False):
        squared = (survey.x - survey.x[i]) ** 2 + (survey.y - survey.y[i]) ** 2
        values += rng.poisson(usual[i] / (1 + squared / (height * cell) ** 2))
        near.append(set(survey.cells[squared < cell**2]))
    found = [replayed(one, values) for one in (Survey(folder, entry, sensor=WIDE), survey)]
    found += survey.usual_methods(values)
    return [[bool(cells & rejected) for rejected in found] for cells in near]


def added(folder, count=100):
    methods = " | ".join([f"qute, width {WIDTH} cells", *METHODS])
    print(f"\n| background | height, in cells | sources | {methods} |\n|{' --- |' * 7}")
    entries = [entry for entry in read(folder / "clean/index.csv") if entry["file"] in AIRBORNE]
    for height in (1.0, 0.5, 0.25):
        for entry in entries:
            each = max(len(set(Survey(folder, entry).cells)) // 150, 1)
            jobs = [(entry, height, seed) for seed in range(-(-count // each))]
            found = np.vstack([*parallel_map(functools.partial(added_sources, folder), jobs)])
            shares = (f"{p:.2f} ± {np.sqrt(p * (1 - p) / len(found)):.2f}" for p in found.mean(0))
            print(
                f"| {entry['file']} | {height} | {len(found)} | {' | '.join(shares)} |", flush=True
            )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (surveys, clears, reference, fence, added)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("parts", nargs="*", metavar="|".join(parts))
    args = parser.parse_args()
    for name in args.parts or parts:
        parts[name](args.folder)
