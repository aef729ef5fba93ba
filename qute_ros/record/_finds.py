"""An epoch's finds and sources, from all that the run's log knows of every drone."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from qute_ros.core import (
    Clues,
    Disagreement,
    Find,
    Findings,
    SecondLooks,
    State,
    Suspect,
    Thresholds,
    make_finds,
)
from qute_ros.record._run import Epoch, Run


@dataclass(frozen=True)
class NumberedFind:
    """A find as a run's outputs name it."""

    number: int  # from 1 in each epoch: the confirmed first, and then by the strength of evidence
    members: list[int]
    strongest: int
    first: int  # the one that was rejected first
    confirmed: bool


def finds_of(run: Run, epoch: Epoch) -> list[NumberedFind]:
    """Return an epoch's confirmed finds and then its leads, the strongest of each first."""
    times = epoch.first["qute"]
    numbered = []
    for number, find in enumerate(_finds(run, epoch), 1):
        members = find.cells.tolist()
        first = min(members, key=times.__getitem__)
        numbered.append(NumberedFind(number, members, find.strongest, first, find.confirmed))
    return numbered


def clues_of(run: Run, epoch: Epoch) -> Clues:
    """Return a copy of what the sources are estimated from, less the readings that are in doubt."""
    for parts in epoch.tracks.values():
        parts[:] = [np.concatenate(parts)]  # so that the next call has few parts to join
    tracks = {sensor: whole for sensor, (whole,) in epoch.tracks.items()}
    second_looks = _second_looks(run, epoch)
    for sensor, looks in second_looks.items():
        if sensor in tracks:
            tracks[sensor] = looks.sound_readings(tracks[sensor])
    states = _without_doubted_clears(run, epoch, second_looks)
    return Clues(run.site, _finds(run, epoch), states, tracks)


def trusted_states(run: Run, epoch: Epoch) -> np.ndarray:
    """Return each `State`, less the clears that rest on a sensor which second looks doubt."""
    return _without_doubted_clears(run, epoch, _second_looks(run, epoch))


def _without_doubted_clears(
    run: Run, epoch: Epoch, second_looks: dict[str, SecondLooks]
) -> np.ndarray:
    """A clear rests on the drone whose readings rule out the least signal there."""
    states, sensors = run.states(epoch), run.site.layout.sensors
    for sensor, looks in second_looks.items():
        in_doubt = {suspect.drone for suspect in looks.suspects()}
        in_doubt |= {pair.missed for pair in looks.disagreements()}
        for drone in in_doubt:
            for i, limit in epoch.limits.get(drone, {}).items():
                is_its_clear = states[i] == State.CLEAR and limit is epoch.combined_limits()[i]
                if sensors[i] == sensor and is_its_clear:
                    states[i] = State.UNDECIDED
    return states


def findings_of(run: Run, epoch: Epoch) -> Findings:
    """Return an epoch's finds, its sources, and its map without the clears that would hide one."""
    if epoch.findings is None:
        findings = clues_of(run, epoch).weigh()
        if "signals" not in run.header:  # a log from before sources keeps the map that it recorded
            findings = findings._replace(states=run.states(epoch))
        epoch.findings = findings
    return epoch.findings


def suspects_of(run: Run, epoch: Epoch) -> list[Suspect]:
    """Return, under a second look, the drones whose sensors two others outvote."""
    each = _second_looks(run, epoch).values()
    return [suspect for looks in each for suspect in looks.suspects()]


def disagreements_of(run: Run, epoch: Epoch) -> list[Disagreement]:
    """Return, under a second look, the pairs of drones whose sensors contradict each other."""
    each = _second_looks(run, epoch).values()
    return [pair for looks in each for pair in looks.disagreements()]


def _second_looks(run: Run, epoch: Epoch) -> dict[str, SecondLooks]:
    if not run.header.get("second_look"):
        return {}
    finds = _finds(run, epoch)
    return {
        sensor: SecondLooks(finds, sensor, run.site.layout, epoch.looks, len(signal["carriers"]))
        for sensor, signal in run.header.get("signals", {}).items()
    }


def _finds(run: Run, epoch: Epoch) -> list[Find]:
    header = run.header
    rejected = np.array(sorted(epoch.first["qute"]), np.intp)
    thresholds = Thresholds(header["alpha"], len(epoch.p_values), header["guarantee"])
    ranks = np.full(len(epoch.p_values), len(epoch.p_values) + 1)
    # Word of a rejection may come before its p-value. But BH rejects no rank above its count.
    ranks[rejected] = np.minimum(thresholds.ranks(epoch.p_values[rejected]), len(rejected))
    own_ranks = epoch.looks.ranks if header.get("second_look") else None
    layout = run.site.layout
    return make_finds(layout, rejected, ranks, own_ranks=own_ranks, p_values=epoch.p_values)
