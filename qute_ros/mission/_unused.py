"""Say why a drone's readings go unused, on which topic, and what would cure it."""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Mapping

from qute_ros.core import SKIP_CAUSES, Locator
from qute_ros.mission._drone import Drone

# Each cause, why readings have it, and the likely cure.
CAUSES = {
    "no_position": (
        "no fresh position came with them on {position}",
        "Check that topic and its type. If positions are slow, raise position.timeout. "
        "If their clock is not the sensor's, set `position.match: arrival`",
    ),
    "no_fix": (
        "the position on {position} was not valid",
        "Wait for the receiver's fix, or take the position from another topic",
    ),
    "jumped": (
        "the position on {position} had jumped",
        "If its frame moved, correct position.origin, or in flight the parameter position_origin. "
        "If the jump was a correction, "
        "set `position.after_jump: follow`",
    ),
    "uncertain": (
        "the position on {position} was by dead reckoning, or too uncertain for a cell",
        "Wait for a better fix, or use larger cells. If its stated error is too large to be true, "
        "raise position.max_error",
    ),
    "restarted": (
        "the frame of {position} may have started again, as at a battery swap",
        "Take positions in degrees, or say in flight where the frame lies. If this frame never "
        "moves, set `position.after_jump: follow`",
    ),
    "border": (
        "the positions on {position} are too far apart to tell their cell",
        "Publish positions faster, fly slower, or use larger cells",
    ),
    "outside": (
        "the position on {position} put them outside this drone's cells",
        "Check the mission's origin and area, and the position's origin, axes and units",
    ),
    "early": ("their `delay` puts them before the first position", "Check the delay's unit"),
    "not_finite": (SKIP_CAUSES["not_finite"], "Check the sensor and its `field`"),
    "out_of_range": (SKIP_CAUSES["out_of_range"], "Check their unit"),
    "refused_by_test": (SKIP_CAUSES["refused_by_test"], "Choose a test that fits them"),
    "dropout": (SKIP_CAUSES["dropout"], "Check the sensor's power and its cable"),
    "in_doubt": (
        "they are a steep fall, and no later reading has shown that the sensor is alive",
        "Check that it has not failed",
    ),
    "republished": (
        "they repeat an earlier stamp",
        "If they are new samples, make the driver stamp each afresh",
    ),
    "held": (
        "they repeat the sample before them",
        "Check that the sensor is not stuck. If its driver holds samples so long, say `held: true`",
    ),
    "not_testing": ("the drone was only relaying", "See why under `testing`, and begin an epoch"),
    "epoch_ended": ("a new epoch began before their tick", "Raise `epoch_period` or `rate`"),
    "inactive": ("the node was not active", "Activate it"),
}
_AFTER_A_JUMP = (
    f"Readings were skipped after that. {CAUSES['jumped'][1]}. "
    "If the drone does fly so fast, raise position.max_speed"
)
_OTHERWISE = ("of this: {cause}", "See the other warnings")


_NOT_LOST = ("received", "used", "inactive")  # fates that are no loss
_REPEATS = ("held", "republished")  # which would hide what befell the fresh samples
_LONGEST_HOLD = 100  # repeats of each sample; with more, the sensor is stuck or too slow
_TRANSIENT = ("outside", "early", "held")  # which a sound flight has for a while, as on its way out
_RECENT = 4  # updates that count as "lately"
_FEWEST = 5  # the fewest readings that are "most" of anything

Tally = Mapping[str, Mapping[str, int]]  # each sensor's count of each fate


def unused_readings(
    drone: Drone, tally: Tally, names: Mapping[str, str] | None = None
) -> dict[str, str]:
    """Return a sentence, by subject, for each sensor most of whose readings went unused.

    `names` maps the mission's topics to what they are called in this flight.
    """
    found = {}
    names = names or {}
    position = names.get(drone.position.topic, drone.position.topic)
    for sensor, counts in tally.items():
        spec = drone.sensors[sensor]
        lost = _lost(counts)
        used = counts.get("used", 0)
        if spec.held or lost["held"] < _LONGEST_HOLD * used:
            del lost["held"]
        if not (lost or used):
            lost["inactive"] = counts.get("inactive", 0)
        if lost.total() > used:
            fresh = Counter({cause: n for cause, n in lost.items() if cause not in _REPEATS})
            blamed = fresh if fresh.total() > used else lost
            cause, _ = blamed.most_common(1)[0]
            why, cure = CAUSES.get(cause, _OTHERWISE)
            why = why.format(cause=cause, position=position)
            share = f"{lost.total():,} of {lost.total() + used:,} readings"
            topic = names.get(str(spec.topic), spec.topic)
            found[f"unused {sensor}"] = f"{share} on {topic} were skipped, as {why}. {cure}"
        if lost["jumped"]:
            found["position jump"] = f"the position on {position} jumped. {_AFTER_A_JUMP}"
    return found


def jump_concerns(locator: Locator, topic: str) -> dict[str, str]:
    """Return a sentence, by subject, if this topic's position has jumped or is in doubt."""
    found = {}
    guard = locator.guard
    if guard and guard.jumps:
        jumps = f"jumped {guard.jumps} time(s), by up to {guard.longest:,.1f} m"
        found["position jump"] = f"the position on {topic} {jumps}. {_AFTER_A_JUMP}"
    if locator.frame and locator.frame.state.in_doubt:
        why, cure = CAUSES["restarted"]
        text = f"{why.format(position=topic)}. Readings were skipped after that. {cure}"
        found["frame restarted"] = text
    return found


class UnusedReadingsMonitor:
    """Says in flight when most readings go unused, lately or all along. Update it each second."""

    def __init__(self, drone: Drone, names: Mapping[str, str]) -> None:
        self._drone, self._names = drone, names
        self._tallies: deque[dict[str, Counter[str]]] = deque(maxlen=_RECENT)

    def update(self, tally: Tally) -> dict[str, str]:
        """Take the tally so far, and return a sentence for each subject."""
        now = {s: _lost(n) + Counter(used=n.get("used", 0)) for s, n in tally.items()}
        self._tallies.append(now)
        if len(self._tallies) < _RECENT:
            return {}
        judged = {}
        for sensor, counts in now.items():
            then = self._tallies[0].get(sensor)
            if counts.total() < _FEWEST or not then:
                continue
            lately = Counter({f: n for f, n in (counts - then).items() if f not in _TRANSIENT})
            if lately.total() >= _FEWEST and 2 * lately["used"] < lately.total():
                judged[sensor] = lately
            else:
                judged[sensor] = counts - Counter(early=counts["early"])
        return unused_readings(self._drone, judged, self._names)


def _lost(counts: Mapping[str, int]) -> Counter[str]:
    return Counter({fate: n for fate, n in counts.items() if n and fate not in _NOT_LOST})
