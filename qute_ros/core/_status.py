"""What an Agent reports between ticks, for its node, the monitor and the simulator.

Nothing here changes the evidence or the table.
"""

from __future__ import annotations

from collections import Counter

import numpy as np

from qute_ros.core.fdr import Find, State, make_finds
from qute_ros.core.protocol import NO_IDS, XY, Agreement, Endpoint, EpochClock, Look, RankTable
from qute_ros.core.search import Disagreement, FollowUp, Suspect, follow_up
from qute_ros.core.sensing import SKIP_CAUSES, Doubt, Limits, OwnTests, Sensitivity, Tested
from qute_ros.core.sources import (
    Clues,
    Findings,
    Site,
    TrackPoint,
    Tracks,
    Vector,
    without_unsampled_plumes,
)
from qute_ros.core.storage import WriteAhead

SLOW_DISK = 3.0  # seconds that a write may take without a warning
_ABSENT = 60.0  # seconds unheard, after which no task waits for a drone


class AgentStatus:
    """The side of an `Agent` that only reads. `Agent` sets up the parts."""

    agreement: Agreement
    drone: str
    _id: int
    _rate: float
    _clock: EpochClock
    _own: OwnTests
    _table: RankTable
    _endpoint: Endpoint
    _store: WriteAhead
    _site: Site
    _tracks: Tracks
    _p_values: tuple[object, np.ndarray] | None = None  # with the evidence that they are from
    # Each with the state of the table that it was worked out from.
    _states: tuple[object, np.ndarray] | None = None
    _undisputed: tuple[object, object, np.ndarray] | None = None
    _limits: tuple[object, object, Limits] | None = None
    _finds: tuple[object, list[Find]] | None = None
    _to_do: tuple[object, FollowUp] | None = None

    @property
    def epoch(self) -> int:
        """The current epoch."""
        return self._clock.epoch

    @property
    def states(self) -> np.ndarray:
        """The swarm's map as this drone knows it: a `State` for each hypothesis.

        Like `p_values` and `evidence`, it is read-only, and replaced whenever it changes. In
        version 1 nothing is clear, and a drone knows of others' visits only by their ranks.
        It leaves in the clears within a source's radius, which only `findings` can know.
        """
        marked = self._undisputed_states()
        if self._states is None or self._states[0] is not marked:
            self._states = marked, without_unsampled_plumes(marked, self._site, self.wind)
        return self._states[1]

    @property
    def limits(self) -> Limits:
        """The size of signal that its own readings rule out in each cell that it has visited.

        A clear that the table or the wind forbids has that for its doubt. The tuple is replaced
        when it may have changed.
        """
        own, states = self._own.limits, self.states
        earlier_own, earlier_states, earlier = self._limits or (None, None, own)
        if earlier_own is own and earlier_states is states:
            return earlier

        is_clear = self._table.states[own.ids] == State.CLEAR
        is_withheld = is_clear & (states[own.ids] != State.CLEAR) & (own.doubts == Doubt.NONE)
        is_undisputed = self._undisputed_states()[own.ids] == State.CLEAR
        reasons = np.where(is_undisputed, Doubt.SOURCE, Doubt.SIGNAL)
        limits = own._replace(doubts=np.where(is_withheld, reasons, own.doubts))
        if earlier_own is own and np.array_equal(earlier.doubts, limits.doubts):
            limits = earlier  # the same tuple tells a caller that nothing has changed
        self._limits = own, states, limits
        return limits

    @property
    def withdrawn(self) -> np.ndarray:
        """The ids whose clears its own readings outweigh. No packet can tell the others of them."""
        return self._own.withdrawn

    @property
    def finds(self) -> list[Find]:
        """The confirmed finds, and then the leads. The list is replaced when the table changes."""
        table = self._table
        version = table, table.revision
        if self._finds is None or self._finds[0] != version:
            own_ranks = table.looks.ranks if self.agreement.second_look else None
            finds = make_finds(self._site.layout, table.rejected, table.ranks, own_ranks=own_ranks)
            self._finds = version, finds
        return self._finds[1]

    def findings(self) -> Findings:
        """Return the finds, their sources, and the map without the clears that would hide one.

        This takes far longer than a tick. To keep ticking, have another thread weigh the `clues`.
        """
        return self.clues().weigh()

    def clues(self) -> Clues:
        """Return a copy of all that `findings` needs. Readings in doubt are left out."""
        tracks = self._tracks.copy(self._id)
        if self.agreement.second_look:
            for sensor, looks in self._follow_up().looks.items():
                if sensor in tracks:
                    tracks[sensor] = looks.sound_readings(tracks[sensor])
        return Clues(self._site, self.finds, self._undisputed_states(), tracks)

    @property
    def looks(self) -> list[Look]:
        """What each drone's own readings show of the rejected cells, in a mission that asks."""
        return list(self._table.looks)

    @property
    def suspects(self) -> list[Suspect]:
        """Under a second look, the drones whose sensors two others outvote."""
        return self._follow_up().suspects if self.agreement.second_look else []

    @property
    def disagreements(self) -> list[Disagreement]:
        """Under a second look, the pairs of drones whose sensors contradict each other."""
        if not self.agreement.second_look:
            return []
        each = self._follow_up().looks.values()
        return [pair for looks in each for pair in looks.disagreements()]

    @property
    def revision(self) -> int:
        """A number that rises, within an epoch, whenever the table changes."""
        return self._table.revision

    @property
    def wind(self) -> Vector | None:
        """The air's velocity, as this drone has lately measured it or else as stated."""
        return self._tracks.wind_now

    @property
    def ranks(self) -> np.ndarray:
        """A copy of the lowest p-rank heard for each hypothesis."""
        return self._table.ranks.copy()

    @property
    def finished(self) -> bool:
        """Whether the mission has cells to search, and nothing is left to do there.

        Each is then rejected, clear or given up; each lead is confirmed or given up; and each
        source is traced. A task that only an absent drone could do does not count.
        """
        if not self.agreement.pools or (self._table.open & self.agreement.is_pooled).any():
            return False
        since = self._clock.ticks - round(_ABSENT * self._rate)
        present = {self._id, *self._endpoint.heard_since(since)}
        return all(task.drones.isdisjoint(present) for task in self._follow_up().tasks)

    @property
    def evidence(self) -> tuple[np.ndarray, np.ndarray]:
        """The ids, ascending, and the p-values under 1 behind this drone's own published ranks."""
        return self._own.evidence

    @property
    def p_values(self) -> np.ndarray:
        """Its own published p-value for each hypothesis that it may test, by ascending id."""
        evidence = self.evidence
        if self._p_values is None or self._p_values[0] is not evidence:
            own = np.sort(np.concatenate([NO_IDS, *(s.ids for s in self._own.streams.values())]))
            ids, published = evidence
            p_values = np.ones(len(own))
            p_values[own.searchsorted(ids)] = published
            p_values.flags.writeable = False
            self._p_values = evidence, p_values
        return self._p_values[1]

    @property
    def staked(self) -> float:
        """The units of the error budget that it has staked in this epoch."""
        return sum(sum(stream.evidence.wealth.stakes) for stream in self._own.streams.values())

    @property
    def sensitivity(self) -> dict[str, Sensitivity]:
        """For each sensor, the smallest signal that one pass over a cell would find."""
        lone = self.agreement.lone_threshold
        return {name: stream.sensitivity(lone) for name, stream in self._own.streams.items()}

    @property
    def calibrating(self) -> bool:
        """Whether a sensor is still calibrating itself, and so gives no evidence yet."""
        return any(stream.evidence.calibrating for stream in self._own.streams.values())

    @property
    def known(self) -> int:
        """The number of hypotheses whose p-rank is in the table."""
        return len(self._table.known)

    @property
    def neighbours(self) -> list[int]:
        """The ids of the drones heard lately."""
        return self._endpoint.neighbours(self._clock.ticks)

    @property
    def heard(self) -> Counter[int]:
        """How many sound packets came, by sender."""
        return self._endpoint.heard

    @property
    def dropped(self) -> Counter[str]:
        """How many packets were dropped, by cause."""
        return self._endpoint.dropped

    @property
    def whereabouts(self) -> dict[int, XY]:
        """Where each drone last said it was, by id. Only version 2 packets tell."""
        return dict(self._endpoint.whereabouts)

    @property
    def stakers(self) -> set[int]:
        """The ids of the others that are known to have used a reading for a cell in this epoch."""
        return {drone for drone, _, level in self._endpoint.ledger.rows() if level} - {self._id}

    @property
    def longest_silence(self) -> float:
        """The most seconds between two packets of a sound drone."""
        return self._endpoint.longest_silence / self._rate

    @property
    def payload_bytes(self) -> int:
        """The bytes sent: as serialized messages in version 1, and on the air in version 2."""
        return self._endpoint.sent

    @property
    def tally(self) -> dict[str, Counter[str]]:
        """For each sensor, how many readings were "received", "used", and skipped by cause."""
        return {name: +stream.tally for name, stream in self._own.streams.items()}

    @property
    def skipped(self) -> Counter[str]:
        """The readings that were not used, by cause."""
        total: Counter[str] = sum(self.tally.values(), Counter())
        del total["received"], total["used"]
        return total

    @property
    def problems(self) -> dict[str, str]:
        """What an operator should know now: a sentence for each subject."""
        found = self._own.problems
        if self._store.stalled_ticks > SLOW_DISK * self._rate:
            found["slow disk"] = "its disk has stalled, so it relays but holds back its own ranks"
        if self._store.error:
            found["storage"] = self._store.error
        return found

    def take_trace(self) -> list[Tested]:
        """Return the readings tested since the last call. The first call starts to keep them."""
        return self._own.take_trace()

    def take_track(self) -> dict[str, list[TrackPoint]]:
        """Return each sensor's track points since the last call, in this epoch."""
        return self._tracks.take_new()

    def _undisputed_states(self) -> np.ndarray:
        """Return the table's states, without the clears that evidence of a signal outweighs."""
        marked, withdrawn = self._table.states, self._own.withdrawn
        known = self._undisputed
        if known is None or known[0] is not marked or known[1] is not withdrawn:
            is_disputed = self._table.ranks <= self.agreement.shown_ranks
            is_disputed[withdrawn] = True
            is_disputed &= marked == State.CLEAR.value
            states = np.where(is_disputed, np.uint8(State.UNDECIDED), marked)
            states.flags.writeable = False
            known = self._undisputed = marked, withdrawn, states
        return known[2]

    def _follow_up(self) -> FollowUp:
        finds, agreement = self.finds, self.agreement
        if self._to_do is None or self._to_do[0] is not finds:
            to_do = follow_up(
                self._table,
                finds,
                self._site,
                agreement.carriers,
                second_look=agreement.second_look,
                wind=self.wind,
            )
            self._to_do = finds, to_do
        return self._to_do[1]


def concerns_of(agent: AgentStatus) -> list[str]:
    """Return a `subject: sentence` for each reason to doubt a drone's evidence."""
    concerns, skipped = agent.problems, agent.skipped
    for cause, why in SKIP_CAUSES.items():
        if skipped[cause]:
            concerns[cause] = f"readings were skipped, because {why}"
    return [f"{subject}: {text}" for subject, text in concerns.items()]
