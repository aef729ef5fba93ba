"""The tick of one drone: readings and packets in; a packet, rejections and a goal out.

This ties the folders of `core` together. `Agent.tick` is the paper's algorithm.
"""

from __future__ import annotations

import functools
import math
import secrets
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from qute_ros.core._status import SLOW_DISK, AgentStatus
from qute_ros.core.fdr import Layout, Mark
from qute_ros.core.protocol import (
    DEFAULT_PACKET_BYTES,
    LIVES,
    MAX_EPOCH,
    UDP_BYTES,
    XY,
    Agreement,
    Changes,
    Entries,
    EpochClock,
    LinkLimits,
    OwnState,
    Packet,
    RankTable,
    Rejections,
    Update,
    make_endpoint,
)
from qute_ros.core.search import Route, Search, own_looks
from qute_ros.core.sensing import RawReading, Results, Sensor
from qute_ros.core.sources import Site, Tracks
from qute_ros.core.storage import Disk, Snapshot, WriteAhead

_MAX_INBOX = 256  # packets held between ticks, so that a stopped clock cannot fill memory
_LONGEST_LISTEN = 5.0  # seconds
_LOOK_PERIOD = 1.0  # seconds, so that a rank which is still falling is not sent at each step


@dataclass(frozen=True, slots=True)
class Tick:
    """What one tick gives: the packet to broadcast, and the rejections to publish."""

    packet: Packet | None  # None only in version 2, when there is nothing to say
    epoch: int
    rejected: np.ndarray  # ids of all the hypotheses rejected, ascending
    ranks: np.ndarray  # their p-ranks
    new: np.ndarray  # the ids that the tick before did not reject in this epoch
    threshold: float  # the p-value at or under which a known hypothesis is rejected
    goal: XY | None = None  # where it would look next, if it has a route and knows where it is


class Agent(AgentStatus):
    """One drone's part in QuTE. It has no clock and does no I/O.

    Call `observe` and `receive` as things arrive, and `tick` `rate` times a second. An Agent
    whose `drone` is None only listens.

    Args:
        key: Authenticates packets.
        epoch_ticks: The ticks after which a new epoch begins.
        save: `save(epoch, state)` must store the bytes atomically, or raise OSError. After a crash,
            give the last that it stored to `resume`.
        disk: Instead of `save`, storage that is given only changes and is never waited for. Give
            `resume` its last whole record and all after it, joined.
        route: The cells to search, in version 2.
        site: Where the hypotheses lie, and how signals spread. Default: each is a channel.
        bytes_per_second: The most to send on average, in version 2, counting `overhead` bytes of a
            link's headers for each packet.
        frame_bytes: The longest frame that the link carries.
        life: Tells this start from any earlier one whose state was lost. Default: a random number.
        listen: In version 2, with nothing to `resume`, keep the first readings back for a second or
            two, in which neighbours can say what it spent in an earlier life.

    >>> from qute_ros.core.sequential import TESTS
    >>> agreement = Agreement({"leak": "alfa"}, relays=["bravo"], alpha=0.05, flight="monday")
    >>> alfa = Agent(agreement, "alfa", {"gas": Sensor(("leak",), TESTS["gaussian"]())})
    >>> bravo = Agent(agreement, "bravo")
    >>> for reading in (2.1, 2.9, 3.2):
    ...     alfa.observe("gas", reading)
    >>> bravo.receive(alfa.tick().packet)
    >>> [agreement.hypotheses[i] for i in bravo.tick().rejected]
    ['leak']
    """

    def __init__(
        self,
        agreement: Agreement,
        drone: str | None,
        sensors: Mapping[str, Sensor] | None = None,
        *,
        packet_bytes: int = DEFAULT_PACKET_BYTES,
        key: bytes = b"",
        epoch_ticks: int | None = None,
        save: Callable[[int, bytes], None] | None = None,
        disk: Disk | None = None,
        rate: float = 5.0,
        route: Route | None = None,
        site: Site | None = None,
        bytes_per_second: float | None = None,
        overhead: int = UDP_BYTES,
        frame_bytes: int | None = None,
        life: int | None = None,
        listen: bool = False,
    ) -> None:
        self.agreement = agreement
        self.drone = drone or ""
        self._id = -1 if drone is None else agreement.drone_id(drone)
        self._rate, self._route = rate, route
        self._site = site or Site(Layout.of_channels(len(agreement.hypotheses)))
        self._life = secrets.randbelow(LIVES) if life is None else life % LIVES
        self._position: XY | None = None
        self._clock = EpochClock(agreement, epoch_ticks, grace=SLOW_DISK * rate)
        self._own = agreement.tests_of(self.drone, sensors or {})
        self._tracks = Tracks(self._site)
        for name, stream in self._own.streams.items():
            if self._site.layout.is_cell[stream.ids].any():  # a channel has no source
                stream.on_placed = functools.partial(self._add_to_track, name)
        self._store = WriteAhead(disk, save)
        limits = LinkLimits(packet_bytes, key, rate, bytes_per_second, overhead, frame_bytes)
        self._endpoint = make_endpoint(agreement, self._id, limits, self._own_state)

        listen_ticks = min(self._endpoint.longest_silence + rate, _LONGEST_LISTEN * rate)
        self._listen_until = math.ceil(listen_ticks)
        if listen and self._endpoint.tells_spending:
            self._own.keep_back()
        self._begin_epoch()

    def tick(self, *, ticks: int = 1, silent: bool = False) -> Tick:
        """Observe, merge, test and broadcast. It never waits for a neighbour or a disk.

        A replay may let one call stand for several `ticks`, and keep a lone drone `silent`.
        """
        self._advance(ticks)

        # Observe: readings become evidence.
        self._test_readings(ticks)

        # Merge: the paper's Query and Exchange. Our own ranks wait until their evidence is stored.
        self._merge_inbox()
        self._store_and_publish()

        # Test: quantized BH, with every unknown p-value taken as 1.
        new = self._rejections.update()
        rejected, ranks = self._rejections.ids, self._rejections.ranks
        threshold = self.agreement.thresholds.threshold(len(rejected))
        if self.agreement.wire_version >= 3:
            self._publish_looks()

        # Broadcast: news first, then old entries in turn.
        goal = self._choose_goal()
        sends = self._id >= 0 and not silent
        packet = self._endpoint.next_packet(self._clock.ticks) if sends else None
        return Tick(packet, self.epoch, rejected, ranks, new, threshold, goal)

    def observe(
        self,
        sensor: str,
        value: float,
        index: int | None = 0,
        *,
        stamp: int = 0,
        time: float | None = None,
        reference: float = math.nan,
        cause: str = "outside",
        place: XY | None = None,
    ) -> None:
        """Take a reading for the sensor's hypothesis at `index`, or with None for none, by `cause`.

        Readings with the same non-zero `stamp` count once. `time`, in seconds on any clock, lets a
        test tell an outage from a jump. `reference` is the second count of a `Ratio` test. Only
        readings with their `place` help to locate a source.
        """
        reading = RawReading(value, index, stamp, time, reference, cause, place)
        self._own.stream(sensor).add(reading)
        self._store.has_changes = True

    def skip(self, sensor: str, cause: str) -> None:
        """Account for a reading that is not passed to `observe`."""
        self._own.stream(sensor).count(cause)

    def locate(self, x: float, y: float, height: float = math.nan) -> None:
        """Take the drone's position, and its height above the ground. NaN is not known."""
        self._position = (x, y) if math.isfinite(x + y) else None
        self._tracks.height = height

    def measure_wind(self, east: float, north: float, time: float | None = None) -> None:
        """Take the air's velocity in m/s, which points where it blows to, at `time` or now."""
        self._tracks.wind.add(east, north, self._clock.ticks / self._rate if time is None else time)

    def receive(self, packet: Packet | None) -> None:
        """Take a packet, if any. A bad one is counted in `dropped`, and changes nothing else."""
        if packet is None:
            return
        message = self._endpoint.accept(packet)
        if message is None:
            return
        if packet.epoch > self.epoch:
            self._jump_to(packet.epoch)
        self._endpoint.hear(packet.sender, message, self._clock.ticks)
        if message.has_ledger or packet.sender == self._id:
            self._recall_spending()
        if not message.update.is_empty:
            self._inbox.append(message.update)
        if len(self._inbox) >= _MAX_INBOX:
            self._merge_inbox()

    def greetings(self) -> list[Packet]:
        """Return packets for a drone that has just come into range, to send before the next tick.

        A link may ask after each `receive`. If none does, the ticks do the same work more slowly.
        """
        return self._endpoint.greetings(self._clock.ticks) if self._id >= 0 else []

    def idle(self, ticks: int) -> None:
        """Let ticks pass in which nothing arrives and nothing is sent, as in a gap of a log."""
        if ticks <= 0:
            return
        if self._own.update(ticks / self._rate):
            self._store.has_changes = True
        self._endpoint.skip(ticks)
        self._advance(ticks)

    def new_epoch(self) -> int:
        """Restart every test, here now and elsewhere as the word spreads. Return the epoch."""
        if self.epoch < MAX_EPOCH:
            self._jump_to(self.epoch + 1)
        return self.epoch

    def resume(self, epoch: int, state: bytes) -> None:
        """Go on from what was stored. Call it before anything else.

        If the state is unusable this raises ValueError, and the Agent is still good: it relays,
        and tests again from the epoch after `epoch`.
        """
        self._jump_to(epoch)
        self._listen_until = 1
        try:
            stored = Snapshot.read(state, Snapshot.identify(self.agreement, self.drone, epoch))
            self._merge(stored.table)
            self._clock.age = stored.epoch_age
            self._endpoint.sent = stored.payload_bytes
            self._life = self._life if stored.life is None else stored.life
            self._own.restore(*stored.tests)
        except ValueError as error:
            self._own.suspend(f"the stored state is unusable: {error}")
            raise
        if self._own.is_suspended:
            self._own.check_memory(*stored.table.ranks)
        for row in stored.ledger:
            self._endpoint.ledger.note(*row)
        self._recall_spending()
        self._publish(self._own.take_results())

    def _advance(self, ticks: int) -> None:
        if self._clock.advance(ticks, is_storing=self._store.is_storing):
            self._begin_epoch(keep_queued=self._clock.is_seamless)

    def _jump_to(self, epoch: int) -> None:
        self._clock.jump_to(epoch)
        self._begin_epoch()

    def _begin_epoch(self, *, keep_queued: bool = False) -> None:
        self._own.restart(keep_queued=keep_queued)
        self._store.restart()
        self._tracks.restart()
        self._table = RankTable(len(self.agreement.hypotheses))
        self._endpoint.begin(self.epoch, self._table)
        self._inbox: list[Update] = []
        self._rejections = Rejections(self._table)
        surveys = [stream for stream in self._own.streams.values() if stream.evidence.purse]
        self._search = None
        if self._route and surveys:
            self._search = Search(
                self._route, self._id, self._rate, self._table, surveys, self._site, self._follow_up
            )

    def _add_to_track(self, sensor: str, reading: RawReading) -> None:
        assert reading.place is not None
        time = self._clock.ticks / self._rate if reading.time is None else reading.time
        self._tracks.add(sensor, time, reading.place, reading.value, reading.reference)

    def _test_readings(self, ticks: int) -> None:
        clock, seconds = self._clock, ticks / self._rate
        if clock.ticks >= self._listen_until and self._own.release():
            self._store.has_changes = True
        if not clock.is_overtime and self._own.update(seconds, closing=clock.is_last_tick):
            self._store.has_changes = True

    def _merge_inbox(self) -> None:
        if not self._inbox:
            return
        changes = self._merge(Update.joined(self._inbox))
        self._inbox.clear()
        if not changes.is_empty:
            self._own.check_memory(changes.ranks, self._table.ranks)
            self._store.has_changes = True

    def _merge(self, update: Update) -> Changes:
        changes = self._table.merge(update)
        self._endpoint.learned(changes)
        return changes

    def _store_and_publish(self) -> None:
        """Publish what has been stored, and start to store what has changed."""
        self._publish(self._store.poll())
        if self._store.write_is_due and not self._clock.is_overtime:
            self._publish(self._store.write(self.epoch, self._own.take_results(), self._snapshot))

    def _publish(self, results: Results) -> None:
        """Put our own stored results in the table."""
        ranks = marks = Entries()
        fell = self._own.publish(results)
        if fell:
            p_values = np.array([results[i][0] for i in fell])
            ranks = Entries(np.array(fell), self.agreement.thresholds.ranks(p_values))
        rose = [i for i, (_, mark) in results.items() if mark > self._table.marks.item(i)]
        if rose:
            marks = Entries(np.array(rose), np.array([results[i][1] for i in rose], np.uint8))
        if fell or rose:
            self._merge(Update(ranks, marks))

    def _publish_looks(self) -> None:
        """Tell what our own readings show of the rejected cells, in a mission that asks."""
        agreement, total = self.agreement, len(self.agreement.hypotheses)
        is_due = self._clock.ticks % math.ceil(_LOOK_PERIOD * self._rate) == 0
        if not is_due or self._id < 0 or not len(self._rejections.ids):
            return
        looks = own_looks(
            self._id,
            self._table,
            self._own,
            self._search,
            self._site,
            agreement.thresholds,
            second_look=agreement.second_look,
        )
        changes = self._merge(Update(looks=Entries.of_looks(looks, total)))
        if not changes.is_empty:
            self._store.has_changes = True

    def _choose_goal(self) -> XY | None:
        if not (self._search and self._position):
            return None
        # While it cannot store what it finds, it has no right to give up for the swarm.
        if self._store.is_sound and len(ids := self._search.given_up()):
            self._merge(Update(marks=Entries(ids, np.full(len(ids), Mark.GIVEN_UP))))
        goals = {drone: self._endpoint.goals.get(drone) for drone in self.neighbours}
        return self._search.goal(self._position, goals, self.wind)

    def _recall_spending(self) -> None:
        """Take off our purses what the ledger says we spent before we lost our state."""
        if earlier := self._endpoint.ledger.others(self._id, self._life):
            self._own.inherit(level for _, _, level in earlier)
            self._store.has_changes = True

    def _own_state(self) -> OwnState:
        goal = self._search.cell if self._search and self._position else None
        return OwnState(self._life, self._own.spent, self._position, goal)

    def _snapshot(self) -> Snapshot:
        return Snapshot(
            identity=Snapshot.identify(self.agreement, self.drone, self.epoch),
            life=self._life,
            epoch_age=self._clock.age,
            payload_bytes=self.payload_bytes,
            table=Snapshot.copy_of(self._table),
            ledger=self._endpoint.ledger.rows(),
            tests=self._own.state(),
        )
