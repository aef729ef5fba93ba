"""A run in a terminal: one line while it goes, and its result at the end."""

from __future__ import annotations

from typing import Any

import numpy as np

from qute_ros._plurals import count
from qute_ros.core import State
from qute_ros.record import _sentences as sentences
from qute_ros.record._clears import limit_sentences
from qute_ros.record._finds import finds_of
from qute_ros.record._run import PROCEDURES, Run
from qute_ros.record._sentences import Summary

TITLES = {"qute": "swarm (QuTE)", "central": "central BH", "bonferroni": "Bonferroni"}
_MOST_EPOCHS, _MOST_FINDS = 8, 20


def progress_line(run: Run) -> str:
    """Return one line on the run so far."""
    epoch = run.epochs()[-1]
    duration = run.header["duration"]
    clock = f"{min(run.time, duration):.0f} of {duration:.0f}" if duration else f"{run.time:.0f}"
    counts = np.bincount(run.states(epoch), minlength=len(State))[::-1]
    states = ", ".join(
        f"{n} {word}" for n, word in zip(counts, sentences.STATES.values(), strict=True)
    )
    prefix = f"epoch {epoch.number}: " if epoch.number else ""
    links = "" if run.header.get("link") else f"   {len(run.links)} links"
    lost = f"   {len(run.gone)} lost" if run.gone else ""
    if (finds := finds_of(run, epoch)) and run.header["area"]:
        confirmed = sum(find.confirmed for find in finds)
        prefix += f"{confirmed} confirmed, {count(len(finds) - confirmed, 'lead')}   cells: "
    return f"{clock} s   {prefix}{states}{links}{lost}"


def summary_table(summary: Summary) -> str:
    """Return the sources and finds, the four states, the baselines and the warnings."""
    paragraphs = (
        _opening(summary),
        _sources(summary),
        *_finds(summary),
        _states(summary),
        _baselines(summary),
        _estimates(summary),
        [
            *sentences.reading_fates(summary),
            *_traffic(summary),
            *(f"Warning, {warning}" for warning in summary["warnings"]),
        ],
    )
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines)


def _traffic(summary: Summary) -> list[str]:
    size = f"{summary['payload_bytes']:,} bytes"
    if summary["link"]:
        return [f"{size} heard on {summary['link']}. Packets give each p-value only as a bound."]
    if summary["drones"] == 1:
        return []
    return [f"{summary['link_changes']} link changes, {size} sent"]


def _opening(summary: Summary) -> list[str]:
    drones = sentences.drone_count(summary)
    ending = ", search finished" if summary.get("finished") else ""
    return [
        f"{summary['name']}: {sentences.headline(summary)}",
        f"{drones}, alpha {summary['alpha']:g} ({summary['guarantee']}), {summary['time']:.0f} s"
        + (ending if summary["complete"] else ", stopped early"),
        *(
            f"Epoch {epoch['epoch']} ended with {count(len(epoch['finds']), 'find')} "
            f"({len(epoch['rejected'])} rejected)."
            for epoch in summary["earlier_epochs"][-_MOST_EPOCHS:]
        ),
    ]


def _sources(summary: Summary) -> list[str]:
    """Return a table of where to send a crew: the sources of the confirmed finds."""
    sources = [source for source in summary["sources"] if source["confirmed"]]
    if not sources:
        return []
    has_several_sensors = len({source["sensor"] for source in sources}) > 1
    rows = [["source", "sensor", "where", "strength", "of find"]]
    for source in sources[:_MOST_FINDS]:
        sensor = source["sensor"] if has_several_sensors else ""
        facts = sentences.source_place(source), sentences.source_strength(source, summary["units"])
        rows.append([str(source["source"]), sensor, *facts, ", ".join(map(str, source["finds"]))])
    return [*_aligned(rows), *_the_rest(sources), *sentences.about_sources(summary)]


def _finds(summary: Summary) -> list[list[str]]:
    """Return a paragraph on the confirmed finds, and one on the leads."""
    confirmed = [find for find in summary["finds"] if find["confirmed"] or not summary["cells"]]
    leads = [find for find in summary["finds"] if not find["confirmed"] and summary["cells"]]
    paragraphs = [_find_table(confirmed, "find"), _find_table(leads, "lead")]
    if leads:
        paragraphs[1].insert(0, "Leads, which are worth another look but not yet a crew:")
    if summary["finds"]:
        paragraphs[1 if leads else 0].append(sentences.guarantee(summary))
    return paragraphs


def _find_table(finds: list[dict[str, Any]], title: str) -> list[str]:
    """Return a table of the finds among cells, and a line for each channel."""
    notes = []
    places = "x, y (m)", "latitude, longitude"
    rows = [[title, "cells", "strongest cell", "p-value", *places, "peak", "found"]]
    for find in finds[:_MOST_FINDS]:
        when = f"by {find['drone']} at {find['time']:.1f} s"
        if "log_time" in find and (find["channel"] or find["log_time"] != find["time"]):
            logged = sentences.log_time(find["log_time"])
            when += f" ({logged if find['channel'] else logged.split()[-1]} in the log)"
        if find["channel"]:
            notes.append(f"{find['strongest']}: rejected {when}")
        else:
            facts = str(len(find["cells"])), find["strongest"], f"{find['p_value']:.2g}"
            peak = f"{find['peak']['reading']:.5g}" if find.get("peak") else ""
            rows.append([str(find["find"]), *facts, *sentences.position(find), peak, when])
            notes += sentences.peak_elsewhere(find)
    return [*_aligned(rows), *notes, *_the_rest(finds)]


def _aligned(rows: list[list[str]]) -> list[str]:
    """Return a table's lines, less any column that is empty under its title."""
    columns = [column for column in zip(*rows, strict=True) if any(column[1:])]
    padded = [[text.ljust(max(map(len, column))) for text in column] for column in columns]
    return ["  ".join(row).rstrip() for row in zip(*padded, strict=True)]


def _the_rest(items: list[Any]) -> list[str]:
    left_out = len(items) - _MOST_FINDS
    return [f"and {left_out:,} more, in summary.json"] if left_out > 0 else []


def _states(summary: Summary) -> list[str]:
    lines = [sentences.state_counts(summary), *limit_sentences(summary)]
    return lines + sentences.undecided_caution(summary) + sentences.sensitivity(summary)


def _baselines(summary: Summary) -> list[str]:
    truth = None if summary["truth"] is None else set(summary["truth"])
    if summary["drones"] == 1 and truth is None:  # a lone drone is its own base station
        return []
    lines = [f"{'':14}rejected{'' if truth is None else '   false  missed'}"]
    for name in PROCEDURES:
        found = set(summary["rejected" if name == "qute" else name])
        errors = "" if truth is None else f"{len(found - truth):8}{len(truth - found):8}"
        lines.append(f"{TITLES[name]:14}{len(found):8}{errors}")
    return [*lines, "Rejected means found. Central BH is a base station with the same p-values."]


def _estimates(summary: Summary) -> list[str]:
    if not (runs := summary.get("runs")):
        return []
    lines = [f"That was one run. Over {runs['qute']['count']} runs, with standard errors:"]
    for name, row in runs.items():
        lines.append(f"{TITLES[name]:14}FDR {row['fdr']:.4f} ± {row['fdr_se']:.4f}")
        if row["power"] is not None:
            lines[-1] += f"   power {row['power']:.3f} ± {row['power_se']:.3f}"
    lines += sentences.find_estimates(summary)
    if runs["qute"]["fdr"] - 3 * runs["qute"]["fdr_se"] > summary["alpha"]:
        lines.append("Warning: the FDR is above alpha. Does each test fit its sensor's noise?")
    return lines
