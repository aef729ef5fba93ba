"""What a run's map rules out, for its summary, and the sentences that go with a clear."""

from __future__ import annotations

import math
import statistics
from collections import Counter
from collections.abc import Mapping
from typing import Any

from qute_ros._plurals import count
from qute_ros.core import State, blind_distance
from qute_ros.record._finds import findings_of, trusted_states
from qute_ros.record._limits import Limit
from qute_ros.record._run import Epoch, Run
from qute_ros.record._sentences import Summary

DOUBT_MEANS = {
    "edge": "only grazed by the track",
    "high_ground": "on a background that lies more than `rise` from the rest of the map's",
    "signal": "with a pass that showed the signal, too weakly for a find",
    "other_side": "with a pass that went far to the side that the test does not look at",
    "unread": "where readings were out of range, missing or collapsed",
    "sensor": "cleared by a sensor that second looks put in doubt",
    "source": "where a source may lie unseen",
}


def limits_of(run: Run, epoch: Epoch) -> dict[int, Limit]:
    """Return what each visited hypothesis rules out. Only an undecided one has a doubt."""
    states, withdrawn = findings_of(run, epoch).states, _withdrawn(run, epoch)
    limits = {}
    for i, (size, doubt) in sorted(epoch.combined_limits().items()):
        if states[i] != State.UNDECIDED:
            doubt = None
        elif i in withdrawn:
            doubt = withdrawn[i]
        elif epoch.states[i] == State.CLEAR:
            doubt = doubt or "signal"  # seen by a drone that sends no limits
        limits[i] = Limit(size, doubt)
    return limits


def _withdrawn(run: Run, epoch: Epoch) -> dict[int, str]:
    """Return the cells that their tests cleared and the map does not, each with its doubt."""
    was_clear = run.states(epoch) == State.CLEAR
    is_clear = findings_of(run, epoch).states == State.CLEAR
    is_trusted = trusted_states(run, epoch) == State.CLEAR
    withdrawn = (was_clear & ~is_clear).nonzero()[0].tolist()
    return {i: "source" if is_trusted[i] else "sensor" for i in withdrawn}


def _doubts_of(run: Run, epoch: Epoch, limits: Mapping[int, Limit]) -> dict[int, str]:
    """Return why each is not clear. A station on the radio has no limits, but knows the sources."""
    return _withdrawn(run, epoch) | {i: limit.doubt for i, limit in limits.items() if limit.doubt}


def describe_limits(run: Run, epoch: Epoch) -> dict[str, Any]:
    """Return the summary's `rules_out`, `doubts` and `clears`."""
    table, states = run.header["hypotheses"], findings_of(run, epoch).states
    limits = limits_of(run, epoch)
    doubts = _doubts_of(run, epoch, limits)
    grouped: dict[tuple[str, int], list[Limit]] = {}
    for i, limit in limits.items():
        grouped.setdefault((table["sensors"][i], states.item(i)), []).append(limit)

    clear_counts = Counter(table["sensors"][i] for i in (states == State.CLEAR).nonzero()[0])
    clears = {}
    for sensor, settings in run.header.get("clears", {}).items():
        clear = [limit.size for limit in grouped.get((sensor, State.CLEAR), ()) if limit.size]
        undecided = grouped.get((sensor, State.UNDECIDED), [])
        middle = statistics.median_high(
            [limit.size or math.inf for limit in undecided] or [math.inf]
        )
        clears[sensor] = {
            **{key: settings[key] for key in ("clear_means", "unit", "guessed")},
            "count": clear_counts[sensor],
            "largest_clear": max(clear, default=None),
            "median_undecided": middle if math.isfinite(middle) else None,
            "doubts": dict(Counter(d for i, d in doubts.items() if table["sensors"][i] == sensor)),
            "is_plume": run.site.model(sensor).spread == "plume",
            "blind_distance": float(f"{blind_distance(run.site):.2g}"),
        }
    return {
        "rules_out": {table["names"][i]: limit.size for i, limit in limits.items()},
        "doubts": {table["names"][i]: doubts[i] for i in sorted(doubts)},
        "clears": clears,
    }


def clear_means(summary: Summary) -> str:
    """Return what "clear" means in a run, in a few words with its number and unit."""
    clears = summary.get("clears")
    if not clears:
        return "no signal of the stated size, while a drone looked"
    parts = [
        f"{sensor['clear_means']} in {name}" if len(clears) > 1 else sensor["clear_means"]
        for name, sensor in clears.items()
    ]
    return f"rules out {'; '.join(parts)}, while a drone looked"


def limit_sentences(summary: Summary) -> list[str]:
    """Return, for each sensor, what its clears and its undecided cells rule out."""
    noun = "cell" if summary["cells"] else "channel"
    lines = []
    for name, sensor in summary.get("clears", {}).items():
        lines.append(_of_clears(name, sensor, noun))
        if sensor["median_undecided"]:
            size = _size(sensor["median_undecided"], sensor["unit"])
            lines.append(
                f"Half of its undecided {noun}s, at least, rule out a signal of {size} or more."
            )
        doubted = [
            f"{count(sensor['doubts'][doubt], noun)} {meaning}"
            for doubt, meaning in DOUBT_MEANS.items()
            if doubt in sensor["doubts"]
        ]
        if doubted:
            lines.append(f"In doubt, and so not clear: {'; '.join(doubted)}.")
    if summary.get("link") and summary["clear"]:
        lines.append(
            "A drone cannot take back a clear over the radio. "
            "Before you rely on one, replay the drones' own recordings."
        )
    return lines


def _of_clears(name: str, sensor: Mapping[str, Any], noun: str) -> str:
    means = sensor["clear_means"]
    if sensor["count"]:
        text = f"Clear, for sensor {name}, rules out {means}."
    else:
        text = f"No {noun} is clear for sensor {name}. A clear would have to rule out {means}."
    if sensor["largest_clear"] and "%" in means:
        size = _size(sensor["largest_clear"], sensor["unit"])
        text += f" Every clear {noun} rules out a signal of {size} or more."
    if sensor["is_plume"]:
        text += (
            f" Gas from the ground may pass unseen for its first {sensor['blind_distance']:g} m, "
            "so no cell is clear that near upwind of a find, or of air that was not sampled."
        )
    if sensor["guessed"]:
        guesses = ", ".join(f"{key} {value}" for key, value in sensor["guessed"].items())
        text += f" That rests on what qute init guessed: {guesses}. Check those first."
    return text


def _size(size: float, unit: str) -> str:
    return f"{size:,.12g} {unit}".rstrip()
