"""Run a mission many times, and estimate each procedure's FDR, power and delay."""

from __future__ import annotations

import functools
from collections.abc import Callable, Generator, Sequence
from typing import Any, NamedTuple

import numpy as np

from qute_ros._errors import InputError
from qute_ros.logs import Logs, Recording, load_recording
from qute_ros.mission import Mission
from qute_ros.record import PROCEDURES, Run, summarize
from qute_ros.sim._find_scores import FindScore, estimate_finds, score_finds
from qute_ros.sim._scatter import scattered
from qute_ros.sim._swarm import Swarm

_MEASURES = ("fdr", "power", "delay")


class Trial(NamedTuple):
    """How one run did: each procedure's `score` on the cells, and the swarm's finds."""

    cells: np.ndarray
    finds: FindScore


def simulate(
    mission: Mission,
    *,
    log: Logs | None = None,
    runs: int | None = None,
    scheduler: str | None = None,
    scatter: bool = False,
) -> dict[str, Any]:
    """Run a mission with no ROS, and return what summary.json would hold. It writes nothing.

    `log` replays a table or a bag; for one a drone, give a list, or a dict by name.
    `runs` adds estimates over that many runs, on all cores,
    or on the workers of the Dask `scheduler` at this address. The numbers are the same.
    With `scatter`, each of those runs has the world's sources at other, random places.
    """
    if scheduler is not None and runs is None:
        raise ValueError("a scheduler shares out runs, so give runs too")
    if scatter and (runs is None or log):
        raise ValueError("scatter moves simulated sources between runs, so give runs and no log")
    recording = load_recording(mission, log) if log else None
    more: dict[str, Any] = {}
    if runs is not None:
        require_truth(mission, recording)
        more = estimates(list(run_trials(mission, recording, runs, scheduler, scatter=scatter)))
    return summarize(Swarm(mission, recording=recording).fly().finish(None, **more))


def require_truth(mission: Mission, recording: Recording | None) -> None:
    """Refuse to score runs on a log that has no labels."""
    if recording and recording.labels is None:
        raise InputError(mission.path, "many runs need the truth, and the log has no label column")


def score_runs(
    mission: Mission, recording: Recording | None, runs: int, scheduler: str | None = None
) -> Generator[np.ndarray, None, None]:
    """Yield the `score` of each run, worked out on all cores or on a Dask cluster."""
    return _each_run(functools.partial(_score_run, mission, recording), runs, scheduler)


def run_trials(
    mission: Mission,
    recording: Recording | None,
    runs: int,
    scheduler: str | None = None,
    *,
    scatter: bool = False,
) -> Generator[Trial, None, None]:
    """As `score_runs`, with the finds and sources scored too."""
    return _each_run(functools.partial(_trial, mission, recording, scatter), runs, scheduler)


def estimates(trials: Sequence[Trial]) -> dict[str, Any]:
    """Return the summary's `runs` and `find_runs`."""
    return {
        "runs": estimate([trial.cells for trial in trials]),
        "find_runs": estimate_finds([trial.finds for trial in trials]),
    }


def estimate(runs: Sequence[np.ndarray]) -> dict[str, dict[str, Any]]:
    """Return each procedure's mean and standard error of each measure."""
    scores = np.array(runs)
    rows: dict[str, dict[str, Any]] = {name: {"count": len(scores)} for name in PROCEDURES}
    for i, name in enumerate(PROCEDURES):
        for j, measure in enumerate(_MEASURES):
            values = scores[:, i, j][np.isfinite(scores[:, i, j])]
            error = values.std(ddof=1) / np.sqrt(len(values)) if len(values) > 1 else 0.0
            rows[name][measure] = float(values.mean()) if len(values) else None
            rows[name][f"{measure}_se"] = float(error) if len(values) else None
    return rows


def score(run: Run) -> np.ndarray:
    """Return the last epoch's false discovery proportion, power and delay, by procedure.

    The delay is the mean time from a signal's onset to its first rejection, over those found.
    """
    epoch = run.epochs()[-1]
    signals = run.signals or {}
    truth = run.truth(epoch) or set()
    rows = []
    for name in PROCEDURES:
        first = epoch.first[name]
        delays = [first[i] - max(signals[i][0], epoch.start) for i in first if i in truth]
        false_share = (len(first) - len(delays)) / max(len(first), 1)
        power = len(delays) / len(truth) if truth else np.nan
        delay = np.mean(delays) if delays else np.nan
        rows.append((false_share, power, delay))
    return np.array(rows)


def _score_run(mission: Mission, recording: Recording | None, run: int) -> np.ndarray:
    return score(Swarm(mission, run=run, recording=recording).fly().finish())


def _trial(mission: Mission, recording: Recording | None, scatter: bool, number: int) -> Trial:
    if scatter:
        mission = scattered(mission, number)
    run = Swarm(mission, run=number, recording=recording).fly().finish()
    return Trial(score(run), score_finds(mission, run, replayed=recording is not None))


def _each_run(
    one_run: Callable[[int], Any], runs: int, scheduler: str | None
) -> Generator[Any, None, None]:
    from qute_ros._parallel import parallel_map  # slow to load, and no node needs it

    if runs < 1:
        raise ValueError("runs must be at least 1")
    return parallel_map(one_run, range(runs), scheduler=scheduler)
