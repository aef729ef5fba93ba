"""A mission's `Site`, as a run log's header holds it. Older logs lack most of it."""

from __future__ import annotations

import math
from typing import Any

from qute_ros.core import Layout, SignalModel, Site
from qute_ros.mission import Mission


def describe_site(mission: Mission, *, simulated: bool) -> dict[str, Any]:
    """Return the header's keys for finds and sources."""
    site = mission.site(simulated=simulated)
    signals = {}
    for sensor, model in site.models.items():
        signals[sensor] = {
            "source": model.spread,
            "side": model.side,
            "quiet_level": model.quiet_level if math.isfinite(model.quiet_level) else None,
            "carriers": [i for i, drone in enumerate(mission.drones) if sensor in drone.surveys],
        }
    return {
        "second_look": mission.second_look,
        "signals": signals,
        "wind": site.wind,
        "wind_speeds": {  # whether each kind of wind has a speed, or only a direction
            "stated": mission.wind.speed is not None,
            "measured": bool(mission.log.wind_speed) or not mission.log.wind_direction,
        },
        "wind_error": site.wind_error,
        "position_accuracy": site.position_accuracy,
        "height": site.height if math.isfinite(site.height) else None,
    }


def site_of(header: dict[str, Any]) -> Site:
    """Undo `describe_site`."""
    table = header["hypotheses"]
    places = zip(table["places"], table["is_cell"], strict=True)
    centres = [place if is_cell else None for place, is_cell in places]
    layout = Layout(table["sensors"], centres, header["area"]["cell"] if header["area"] else 1.0)
    models = {}
    for sensor, signal in header.get("signals", {}).items():
        level = math.nan if signal["quiet_level"] is None else signal["quiet_level"]
        if sensor in table["sensors"]:
            models[sensor] = SignalModel(signal["source"], signal["side"], level)
    wind, height = header.get("wind"), header.get("height")
    return Site(
        layout,
        models,
        (wind[0], wind[1]) if wind else None,
        header.get("wind_error", Site.wind_error),
        header.get("position_accuracy", Site.position_accuracy),
        math.nan if height is None else height,
    )
