"""What the estimates of sources need of a mission."""

from __future__ import annotations

import math
from collections.abc import Sequence

from qute_ros.core import Layout, SignalModel, Site
from qute_ros.mission._drone import Drone, Hypothesis
from qute_ros.mission._spec import Settings

_ACCURACY, _ACCURACY_IN_CELLS = 2.0, 0.1  # metres, as of a plain satellite fix; and its bound


def make_layout(settings: Settings, hypotheses: Sequence[Hypothesis]) -> Layout:
    """Return where the hypotheses lie."""
    centres = [hypothesis.place if hypothesis.is_cell else None for hypothesis in hypotheses]
    side = settings.area.cell if settings.area else 1.0
    return Layout([hypothesis.sensor for hypothesis in hypotheses], centres, side)


def signal_models(drones: Sequence[Drone]) -> dict[str, SignalModel]:
    """Return each surveying sensor's model. A level that its carriers differ on is measured."""
    models: dict[str, set[SignalModel]] = {}
    for drone in drones:
        for name in drone.surveys:
            spec = drone.sensors[name]
            side = getattr(spec.test, "side", "upper")
            model = SignalModel(spec.source, side)
            if math.isfinite(spec.test.quiet_level):
                model = SignalModel(spec.source, side, spec.test.quiet_level)
            models.setdefault(name, set()).add(model)
    agreed = {}
    for name, (first, *others) in models.items():
        sides = {model.side for model in (first, *others)}
        side = first.side if len(sides) == 1 else "both"
        agreed[name] = SignalModel(first.spread, side) if others else first
    return agreed


def make_site(
    settings: Settings,
    drones: Sequence[Drone],
    layout: Layout,
    models: dict[str, SignalModel],
    *,
    simulated: bool,
) -> Site:
    """Return the site. A simulated receiver knows its own accuracy, as a real one does."""
    accuracy = settings.position_accuracy
    if accuracy is None and simulated:
        accuracy = settings.world.position_error
    elif accuracy is None:
        accuracy = min(_ACCURACY, _ACCURACY_IN_CELLS * layout.side)
    heights = [
        drone.altitude
        for drone in drones
        if drone.surveys and (simulated or drone.flight.altitude is not None)
    ]
    height = max(heights, default=math.nan)
    return Site(layout, models, settings.wind.velocity, settings.wind.error, accuracy, height)
