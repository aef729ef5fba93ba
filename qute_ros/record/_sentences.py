"""What a summary says, in the sentences that the terminal and the report share."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import datetime, timezone
from typing import Any

from qute_ros._plurals import count

Summary = dict[str, Any]

_MOST_COMPARED = 100  # sources
_IN_LINE = 15.0  # degrees from the wind, within which one source lies in another's gas
# The summary's key for each state, and what a user reads.
STATES = {"rejected": "found", "clear": "clear", "undecided": "undecided", "unvisited": "unvisited"}


def first_few(names: Sequence[str], most: int = 8) -> str:
    """Return the first few names, and the number of the rest."""
    more = len(names) - most
    return ", ".join(names[:most]) + (f" and {more:,} more" if more > 0 else "")


def nouns(summary: Summary) -> tuple[str, str]:
    """Return what to call one of a run's hypotheses, and several."""
    if summary["cells"] == len(summary["p_values"]):
        return "cell", "cells"
    if summary["cells"]:
        return "cell or channel", "cells and channels"
    return "sensor channel", "sensor channels"


def drone_count(summary: Summary) -> str:
    """Return the number of drones, and of those lost for good."""
    gone = sum(loss["back"] is None for loss in summary["lost"])
    return count(summary["drones"], "drone") + (f" ({gone:,} lost)" if gone else "")


def finds_and_leads(finds: Sequence[dict[str, Any]]) -> str:
    """Return the numbers of confirmed finds and of leads."""
    confirmed = sum(find["confirmed"] for find in finds)
    text = count(confirmed, "confirmed find") if confirmed else "No confirmed find"
    return text + (
        f" and {count(len(finds) - confirmed, 'lead')}" if confirmed < len(finds) else ""
    )


def headline(summary: Summary) -> str:
    """Return the last epoch's result in a few words."""
    total, unvisited = len(summary["p_values"]), len(summary["unvisited"])
    ground = count(total - unvisited, *nouns(summary)) + (" visited" if unvisited else "")
    if unvisited == total:
        text = f"Nothing was searched, of {count(total, *nouns(summary))}"
    elif not summary["finds"]:
        text = f"No find in {ground}"
    elif summary["cells"]:
        text = f"{finds_and_leads(summary['finds'])}, in {len(summary['rejected']):,} of {ground}"
    else:
        text = f"{count(len(summary['finds']), 'find')} in {ground}"
    if summary["epoch"]:
        text += f", in epoch {summary['epoch']}"
    earlier = [epoch for epoch in summary["earlier_epochs"] if epoch["finds"]]
    if earlier:
        text += f". {count(len(earlier), 'earlier epoch')} had finds"
    return text


def state_counts(summary: Summary) -> str:
    """Return how many hypotheses are in each state."""
    counts = ", ".join(f"{len(summary[key]):,} {word}" for key, word in STATES.items())
    return f"{nouns(summary)[1].capitalize()}: {counts}."


def guarantee(summary: Summary) -> str:
    """Return what the guarantee says of the finds."""
    bound = f"On average, at most {100 * summary['alpha']:.3g}% of the"
    if not summary["cells"]:
        return f"{bound} {nouns(summary)[1]} found are false."
    faulty = ", even if one drone's sensor is faulty" if summary["second_look"] else ""
    return f"{bound} confirmed finds are false{faulty}. A lead has no such promise."


def source_place(source: dict[str, Any], *, brief: bool = False) -> str:
    """Return where a source is, with its radius. If `brief`, degrees stand without metres."""
    radius = source["radius"]
    digits = 1 if radius >= 1 else 2  # of a metre
    metres, degrees = position(source | {axis: round(source[axis], digits) for axis in "xy"})
    place = f"{metres} m"
    if degrees:
        place = degrees if brief else f"{degrees} ({place})"
    if source["basis"] == "no_wind":
        return f"somewhere upwind of {place}"
    rounded = float(f"{radius:.2g}")
    further = ", or further upwind" if source["basis"] == "open_upwind" else ""
    return f"within {rounded:g} m of {place}{further}"


def source_strength(source: dict[str, Any], units: Mapping[str, str]) -> str:
    """Return how strong a source is, or nothing if no readings tell."""
    if source["strength"] is None:
        return ""
    where = {"local": "", "point": " at 1 m", "plume": " at its peak"}[source["kind"]]
    size = f"{source['strength']:+,g} {units.get(source['sensor'], '')}"
    return f"{size.rstrip()}{where}"


def about_sources(summary: Summary) -> list[str]:
    """Return what the sources' figures mean, and what they rest on."""
    sources, wind = summary["sources"], summary["wind"]
    if not sources:
        return []
    lines = ["A radius holds its source 9 times in 10. Strength is the excess over the background."]
    if wind and any(source["kind"] == "plume" for source in sources):
        how = "measured" if wind["measured"] else "stated"
        lines.append(f"The wind was from {wind['direction']:.0f}°, as {how}.")
    if any(source["basis"] == "cells" for source in sources):
        lines.append("A source with no strength is placed by its cells alone, not by readings.")
    if pairs := _maybe_the_same(sources):
        lines.append(f"These may be one, since a radius takes in the other: {first_few(pairs, 4)}.")
    if wind and (pairs := _in_line(sources, wind["direction"])):
        lines.append(f"A source in a stronger one's gas may be only that: {first_few(pairs, 4)}.")
    return lines


def _in_line(sources: Sequence[dict[str, Any]], wind_from: float) -> list[str]:
    plumes = [source for source in sources[:_MOST_COMPARED] if source["kind"] == "plume"]
    pairs = []
    for one, other in itertools.permutations(plumes, 2):
        bearing = math.degrees(math.atan2(other["x"] - one["x"], other["y"] - one["y"]))
        is_upwind = abs((bearing - wind_from + 180) % 360 - 180) < _IN_LINE
        is_stronger = abs(other["strength"] or 0) >= abs(one["strength"] or 0)
        if one["sensor"] == other["sensor"] and is_upwind and is_stronger:
            pairs.append(f"{one['source']} is downwind of {other['source']}")
    return pairs


def _maybe_the_same(sources: Sequence[dict[str, Any]]) -> list[str]:
    pairs = []
    for one, other in itertools.combinations(sources[:_MOST_COMPARED], 2):
        apart = math.hypot(one["x"] - other["x"], one["y"] - other["y"])
        if one["sensor"] == other["sensor"] and apart < max(one["radius"], other["radius"]):
            pairs.append(f"{one['source']} and {other['source']}")
    return pairs


def find_estimates(summary: Summary) -> list[str]:
    """Return what many runs showed of the finds and the sources."""
    runs = summary.get("find_runs")
    if not (runs and summary["cells"]):
        return []
    wordings = {
        "false_share": "{} of the confirmed finds were false",
        "found": "{} of the sources were found",
        "error": "{} m was the median error in their places",
        "held": "{} of them lay within their radius",
        "cleared": "{} of them lay in a clear cell",
    }
    lines = []
    for name, wording in wordings.items():
        if runs[name] is not None:
            digits = 1 if name == "error" else 3
            error = runs[f"{name}_se"] or 0.0
            lines.append(wording.format(f"{runs[name]:.{digits}f} ± {error:.{digits}f}"))
    return lines


def undecided_caution(summary: Summary) -> list[str]:
    """Return a caution if most cells that could have been cleared were not decided."""
    undecided = len(summary["undecided"])
    decided = len(summary["rejected"]) + len(summary["clear"])
    if summary.get("miss") is None or not summary["cells"] or undecided <= decided:
        return []
    return [
        "Undecided is not clear: a signal there is neither found nor ruled out. "
        "More passes, or a larger rise or effect, would decide more cells."
    ]


def log_time(seconds: float) -> str:
    """Return a log's time as a date, if it seems to count from 1970."""
    if not 1e9 < seconds < 4e9:
        return f"{seconds:.12g}"
    return f"{datetime.fromtimestamp(seconds, timezone.utc):%Y-%m-%d %H:%M:%S}"


def sensitivity(summary: Summary) -> list[str]:
    """Return, for each sensor, what one pass could have found on its least sensitive drone."""
    by_sensor: dict[str, dict[str, Any]] = defaultdict(dict)
    for drone, sensors in summary.get("sensitivity", {}).items():
        for sensor, said in sensors.items():
            by_sensor[sensor][drone] = said
    lines = []
    for sensor, drones in by_sensor.items():
        blind = [drone for drone, said in drones.items() if said["signal"] is None]
        seeing = [drone for drone, said in drones.items() if said["signal"] is not None]
        if seeing:
            worst = max(seeing, key=lambda drone: abs(drones[drone]["signal"]))
            differ = bool(blind) or len({drones[drone]["sentence"] for drone in seeing}) > 1
            where = f" (at worst, on {worst})" if differ and len(seeing) > 1 else ""
            lines.append(f"{sensor}{where}: {drones[worst]['sentence']}")
        if blind:
            where = f" (on {first_few(blind, 3)})" if seeing else ""
            lines.append(f"{sensor}{where}: {drones[blind[0]]['sentence']}")
    if not lines:
        return [
            "The smallest signal that one pass would find was not recorded. qute check gives it."
        ]
    lines = [f"Sensor {line.rstrip('.')}." for line in lines]
    if summary["cells"] and summary["finds"]:
        lines.append("A find can be weaker: passes add up, and other finds lower the bar.")
    return lines


def reading_fates(summary: Summary) -> list[str]:
    """Return a sentence on what became of the readings, if that is known."""
    if not (fates := summary.get("fates")):
        return []
    (_, received), *rest = fates.items()
    if fates.get("unreported") == received:
        return [f"Readings: {received:,} received. The drones did not say what became of them."]
    parts = " + ".join(f"{number:,} {fate.replace('_', ' ')}" for fate, number in rest)
    missing = (summary.get("readings", {}).get("sent") or 0) - received
    more = f" Another {missing:,} were sent, and no drone reported them." if missing > 0 else ""
    return [f"Readings: {received:,} received = {parts}.{more}"]


def position(find: dict[str, Any]) -> tuple[str, str]:
    """Return a find's place in metres and in degrees. What is not known is empty."""
    metres = "" if find["x"] is None else f"{find['x']:.7g}, {find['y']:.7g}"
    degrees = "" if find["latitude"] is None else f"{find['latitude']:.6f}, {find['longitude']:.6f}"
    return metres, degrees


def peak_elsewhere(find: dict[str, Any]) -> list[str]:
    """Return a sentence if a find's most extreme reading is not in its strongest cell."""
    peak = find.get("peak")
    if not peak or peak["cell"] == find["strongest"]:
        return []
    metres, degrees = position(peak)
    return [f"Find {find['find']} has its peak in {peak['cell']}, at {degrees or metres}."]
