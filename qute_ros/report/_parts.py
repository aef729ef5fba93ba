"""The page's text, as pieces of plain HTML, so that the result reads without JavaScript.

Users' text enters only through `escape`.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from html import escape
from typing import Any

from qute_ros._plurals import count
from qute_ros.record import PROCEDURES, clear_means, guarantee_in_words, limit_sentences, sentences

_MOST_CARDS = 24
_MEANS = {
    "rejected": "more than noise explains (rejected)",
    "undecided": "too little evidence either way",
    "unvisited": "no reading: anything may be there",
}
_ORIGINS = {
    "none": "heard by the monitor",
    "simulate": "simulated without ROS",
    "builtin": "simulated on ROS 2 nodes",
    "gazebo": "flown in Gazebo",
    "gazebo-classic": "flown in Gazebo Classic",
}
_ROWS = {
    "qute": ("Swarm (QuTE)", "what any drone found"),
    "central": ("Central BH", "a base station, same p-values"),
    "bonferroni": ("Bonferroni", "each p-value on its own"),
}

Summary = dict[str, Any]


def page_parts(summary: Summary, *, is_replay: bool, is_flying: bool) -> dict[str, str]:
    """Return the HTML for each of the places that page/report.html names."""
    return {
        "facts": _facts(summary, replayed=is_replay),
        "headline": escape(sentences.headline(summary)),
        "warnings": _warnings(summary, is_flying=is_flying) + _each("p", _notes(summary)),
        "sources": _sources(summary),
        "decided": escape(_decided(summary)),
        "states": _states(summary),
        "reach": _each("p", _reach(summary)),
        "meaning": escape(_meaning(summary)),
        "finds": _finds(summary),
        "table": _table(summary),
        "fates": escape(" ".join(sentences.reading_fates(summary))),
        "traffic": escape(_traffic(summary)),
        "guarantee_title": escape(f"{summary['guarantee']}, alpha {summary['alpha']:g}"),
        "guarantee": _each("p", _guarantee(summary)),
    }


def _facts(summary: Summary, *, replayed: bool) -> str:
    source = "replayed from a log" if replayed else _ORIGINS.get(summary["sim"], summary["sim"])
    ending = " · search finished" if summary.get("finished") else ""
    time = f"{summary['time']:,.0f} s{ending}"
    facts = escape(f"{sentences.drone_count(summary)} · {time} · {source}")
    name, flight = escape(summary["name"]), escape(summary["flight"])
    return f"<strong>{name}</strong> · {facts} · <span>flight {flight}</span>"


def _decided(summary: Summary) -> str:
    total = len(summary["p_values"])
    decided = len(summary["rejected"]) + len(summary["clear"])
    percent = 100 * decided // total  # rounded down, so that 100% is every one
    share = "Under 1%" if decided and not percent else f"{percent}%"
    return f"{share} decided, of {count(total, *sentences.nouns(summary))}"


def _reach(summary: Summary) -> list[str]:
    lines = limit_sentences(summary)
    return lines + sentences.undecided_caution(summary) + sentences.sensitivity(summary)


def _states(summary: Summary) -> str:
    means = _MEANS | {"clear": escape(clear_means(summary))}
    return "".join(
        f'<li class="{word}"><b>{len(summary[key]):,}</b> {word}<small>{means[key]}</small></li>'
        for key, word in sentences.STATES.items()
    )


def _meaning(summary: Summary) -> str:
    grouping = "A find is a group of found cells that touch. " if summary["cells"] else ""
    return f"{grouping}{sentences.guarantee(summary)}"


def _guarantee(summary: Summary) -> list[str]:
    clear = "This run calls nothing clear: that takes a version 2 mission."
    if summary["miss"]:
        clear = (
            "A cell that holds a signal of the test's stated size throughout is called clear with "
            f"a chance of at most {100 * summary['miss']:.3g}%, for each drone that looks. A "
            "weaker signal, or a plume that comes and goes, can be in a clear cell."
        )
    return [*guarantee_in_words(summary["alpha"], summary["guarantee"]), clear]


def _warnings(summary: Summary, *, is_flying: bool) -> str:
    warnings = [f"Warning, {warning}" for warning in summary["warnings"]]
    if not (summary["complete"] or is_flying):
        warnings.append(f"The run stopped early. This is its state at {summary['time']:,.1f} s.")
    if min(summary["p_values"].values()) == 1 and not (summary["rejected"] or summary["clear"]):
        warnings.append("No evidence has been recorded: every p-value is still 1.")
    return _each("p", warnings, "warning")


def _notes(summary: Summary) -> list[str]:
    notes = []
    if summary["link"]:
        notes.append(
            f"This is only what packets on {summary['link']} said. They carry no readings, and "
            "only a bound on each p-value. A find is credited to the drone that brought the news."
        )
    elif summary["sim"] == "none":
        notes.append(
            "This is only what the monitor heard. The drones may know more, and central BH and "
            "Bonferroni see only the p-values that reached the monitor."
        )
    if earlier := summary["earlier_epochs"]:
        found = [f"{len(e['finds']):,} in epoch {e['epoch']}" for e in earlier[::-1] if e["finds"]]
        notes.append(
            f"Each epoch starts afresh. Earlier finds: {sentences.first_few(found) or 'none'}."
        )
    return notes


def _sources(summary: Summary) -> str:
    """Return where to send a crew: the sources of the confirmed finds, and then of the leads."""
    sources = summary["sources"]
    if not sources:
        return ""
    has_several_sensors = len({source["sensor"] for source in sources}) > 1
    rows = []
    for source in sources[:_MOST_CARDS]:
        number, kind = source["source"], "confirmed" if source["confirmed"] else "lead"
        button = f'<button type="button" class="link" value="{number}">S{number}</button>'
        facts = [kind, sentences.source_strength(source, summary["units"])]
        if has_several_sensors:
            facts.append(source["sensor"])
        lines = _each("p", [" · ".join(filter(None, facts))])
        lines += _each("p", [sentences.source_place(source, brief=True)], "place")
        rows.append(f'<li class="{kind}">{button}<div>{lines}</div></li>')
    about = sentences.about_sources(summary)
    if len(sources) > _MOST_CARDS:
        about.append(f"These are {_MOST_CARDS} of {len(sources):,}. sources.csv has them all.")
    listing = f'<ul id="sources" class="scrolls">{"".join(rows)}</ul>'
    return (
        f"<h2>{count(len(sources), 'source')}</h2>{listing}{_each('p', [' '.join(about)], 'quiet')}"
    )


def _finds(summary: Summary) -> str:
    """Return a card for each of the strongest finds, the leads apart. Scripts draw the readings."""
    finds = summary["finds"]
    cards: dict[str, list[str]] = {"Find": [], "Lead": []}
    for find in finds[:_MOST_CARDS]:
        kind = "Find" if find["confirmed"] or not summary["cells"] else "Lead"
        metres, degrees = sentences.position(find)
        size = f" · {count(len(find['cells']), 'cell')}" if len(find["cells"]) > 1 else ""
        title = f"{kind} {find['find']}{size}{' (false)' if find['real'] is False else ''}"
        places = [degrees] if degrees else []
        if metres:
            places.append(f"{metres} m")
        place = " · ".join(places)
        facts = f"{find['strongest']} · p {find['p_value']:.2g} · found at {find['time']:,.1f} s"
        cards[kind].append(
            f'<article class="card"><h3>{title}<button type="button" class="link">Show on the map'
            f"</button></h3>{_each('p', [place] if place else [])}{_each('p', [facts], 'quiet')}"
            f'<div class="readings"></div>{_each("p", sentences.peak_elsewhere(find), "quiet")}'
            "</article>"
        )
    about = ""
    if not summary["link"]:
        about = "Each with the readings of its strongest pass, to judge by eye."
    if len(finds) > _MOST_CARDS:
        about += f" These are the strongest {_MOST_CARDS} of {len(finds):,}."
    openings = {
        "Find": f"<h2>The {'confirmed ' if summary['cells'] else ''}finds</h2>",
        "Lead": "<h2>Leads: worth another look, but not yet a crew</h2>",
    }
    section = "".join(
        f'{openings[kind]}<p class="quiet">{about}</p><div class="cards">{"".join(own)}</div>'
        for kind, own in cards.items()
        if own
    )
    return f'<section id="finds">{section}</section>' if finds else ""


def _table(summary: Summary) -> str:
    """Return the score of each procedure. A lone drone has none to be compared with."""
    truth, runs = summary["truth"], summary.get("runs")
    is_alone = summary["drones"] == 1
    if is_alone and truth is None:
        return ""
    titles = ["Found"]
    caption = "The truth is not known, so what is false or missed cannot be counted."
    if truth is not None:
        titles += ["False", "Missed"]
        caption = f"The truth is known: {count(len(truth), 'real signal')}."
    if runs:
        titles += ["FDR", "Power"]
        caption += (
            f" The false discovery rate (FDR) and the share of signals found (power) are means "
            f"over {count(runs['qute']['count'], 'run')}, with standard errors."
        )
        caption += "".join(f" {line}." for line in sentences.find_estimates(summary))
    rows = []
    for name in ["qute"] if is_alone else PROCEDURES:
        found = set(summary["rejected" if name == "qute" else name])
        sets = [found] if truth is None else [found, found - set(truth), set(truth) - found]
        cells = [f"{len(members):,}" for members in sets]
        if runs:
            cells += [_estimate(runs[name], "fdr", 4), _estimate(runs[name], "power", 3)]
        who, means = ("The drone", "") if is_alone else _ROWS[name]
        title = f'<th scope="row">{who}<small>{means}</small></th>'
        rows.append(f"<tr>{title}{_each('td', cells)}</tr>")
    head = f"<thead><tr><td></td>{_each('th', titles)}</tr></thead>"
    return f"<caption>{caption}</caption>{head}<tbody>{''.join(rows)}</tbody>"


def _estimate(row: dict[str, Any], measure: str, digits: int) -> str:
    value, error = row[measure], row[f"{measure}_se"]
    return "none" if value is None else f"{value:.{digits}f} ± {error:.{digits}f}"


def _traffic(summary: Summary) -> str:
    sent = summary["payload_bytes"]
    seconds = summary["time"] * summary["drones"]
    if summary["link"]:
        return f"{sent:,} bytes were heard, with the link's headers."
    rate = f", or {sent / seconds:,.0f} a second for each drone" if seconds else ""
    changes = count(summary["link_changes"], "link change")
    return f"{sent:,} bytes of payload{rate}. {changes}."


def _each(tag: str, texts: Iterable[str], style: str = "") -> str:
    opening = f'{tag} class="{style}"' if style else tag
    marked = (re.sub(r"`([^`]+)`", r"<code>\1</code>", escape(text)) for text in texts)
    return "".join(f"<{opening}>{text}</{tag}>" for text in marked)
