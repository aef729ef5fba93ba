"""The summary's `sources`, `wind`, `suspects` and `disagreements`, and their warnings."""

from __future__ import annotations

import math
from typing import Any

from qute_ros._plurals import count
from qute_ros.core import Find, Stage, wind_direction
from qute_ros.record._finds import disagreements_of, findings_of, suspects_of
from qute_ros.record._places import in_degrees
from qute_ros.record._run import Epoch, Run


def describe_sources(run: Run, epoch: Epoch) -> list[dict[str, Any]]:
    """Return the summary's `sources`: those of confirmed finds first."""
    findings = findings_of(run, epoch)
    numbers = {find: number for number, find in enumerate(findings.finds, 1)}
    places = [(round(source.x, 2), round(source.y, 2)) for source in findings.sources]
    degrees = in_degrees(run.header, places)
    rows: list[dict[str, Any]] = []
    for source, (x, y), (latitude, longitude) in zip(
        findings.sources, places, degrees, strict=True
    ):
        sensor = source.finds[0].sensor
        rows.append(
            {
                "source": len(rows) + 1,
                "find": numbers[source.finds[0]],
                "finds": sorted(numbers[find] for find in source.finds),
                "confirmed": source.confirmed,
                "sensor": sensor,
                "kind": run.site.model(sensor).spread,
                "x": x,
                "y": y,
                "latitude": latitude,
                "longitude": longitude,
                "radius": _rounded(source.radius),
                "strength": _rounded(source.strength),
                "basis": source.basis,
            }
        )
    return rows


def describe_wind(run: Run, epoch: Epoch) -> dict[str, Any] | None:
    """Return the summary's `wind`: the one that the estimates used."""
    wind = findings_of(run, epoch).wind
    if wind is None:
        return None
    measured = wind != run.site.wind
    has_speed = run.header.get("wind_speeds", {}).get("measured" if measured else "stated")
    return {
        "speed": _rounded(math.hypot(*wind)) if has_speed else None,
        "direction": round(wind_direction(wind), 1) % 360,
        "measured": measured,
    }


def describe_suspects(run: Run, epoch: Epoch) -> list[dict[str, Any]]:
    """Return the summary's `suspects`."""
    names = run.header["drones"]
    return [s._asdict() | {"drone": names[s.drone]} for s in suspects_of(run, epoch)]


def describe_disagreements(run: Run, epoch: Epoch) -> list[dict[str, Any]]:
    """Return the summary's `disagreements`."""
    names = run.header["drones"]
    return [
        pair._asdict() | {"saw": names[pair.saw], "missed": names[pair.missed]}
        for pair in disagreements_of(run, epoch)
    ]


def source_warnings(run: Run, epoch: Epoch) -> list[str]:
    """Return a `subject: sentence` for each reason to doubt the sources, or their absence."""
    names, findings = run.header["drones"], findings_of(run, epoch)
    warnings = [suspect.warning(names) for suspect in suspects_of(run, epoch)]
    warnings += [pair.warning(names) for pair in disagreements_of(run, epoch)]
    absent = {*run.gone, *(i for i, name in enumerate(names) if name in run.end.get("unheard", ()))}
    for sensor, signal in run.header.get("signals", {}).items():
        finds = [find for find in findings.finds if find.sensor == sensor]
        unable = absent | _blind_at_leads(epoch, finds)
        left = [names[drone] for drone in signal["carriers"] if drone not in unable]
        if run.header.get("second_look") and len(left) < 2:
            who = f"only {left[0]} was" if left else "no drone was"
            more = " more" if any(find.confirmed for find in finds) else ""
            leads = count(sum(not find.confirmed for find in finds), "lead")
            warnings.append(
                f"no second look: {who} left with a working sensor {sensor}, so the swarm could "
                f"confirm nothing{more}. That leaves {leads}"
            )
        if signal["source"] == "plume" and findings.wind is None and finds:
            warnings.append(
                f"no wind: each source of {sensor} is somewhere upwind of its find, and nothing "
                "near a find is clear. Give the mission's `wind` to place them"
            )
    for number, source in enumerate(findings.sources, 1):
        if source.confirmed and source.basis == "open_upwind":
            warnings.append(
                f"open upwind: no clean air was sampled upwind of source {number}, so it may lie "
                "further that way than its radius. Survey more ground upwind of it"
            )
    return warnings


def _blind_at_leads(epoch: Epoch, finds: list[Find]) -> set[int]:
    """Return the drones that could not check a lead, since their sensors were not working."""
    blind = set()
    for find in finds:
        if not find.confirmed:
            looks = [look for i in find.cells.tolist() for look in epoch.looks.at(i).values()]
            saw = {look.drone for look in looks if look.rank <= len(epoch.first["qute"])}
            blind |= {look.drone for look in looks if look.stage == Stage.BLIND} - saw
    return blind


def _rounded(value: float) -> float | None:
    return float(f"{value:.3g}") if math.isfinite(value) else None
