"""Count ticks, and say when an epoch is over. It is the first thing that a tick does."""

from __future__ import annotations

from ._agreement import Agreement
from ._packet import MAX_EPOCH


class EpochClock:
    """One drone's epoch. With no `period`, in ticks, an epoch lasts until someone ends it.

    Attributes:
        ticks: Since the Agent started.
        age: The ticks of this epoch so far.
        is_seamless: Whether an epoch that ends on time loses nothing. It then waits up to `grace`
            ticks for results on their way to the disk, and gives the next one the last readings.
    """

    def __init__(self, agreement: Agreement, period: int | None, grace: float) -> None:
        if period is not None and period < 1:
            raise ValueError("epoch_ticks must be at least 1")
        self.epoch = 0
        self.ticks = 0
        self.age = 0
        self.is_seamless = agreement.version > 1
        self._period, self._grace = period, grace

    @property
    def is_last_tick(self) -> bool:
        """Whether the epoch is due to end with this tick."""
        return self.age == self._period

    @property
    def is_overtime(self) -> bool:
        """Whether the epoch is only waiting for the disk, and so takes no more evidence."""
        return self._period is not None and self.age > self._period

    def jump_to(self, epoch: int) -> None:
        """Begin an epoch now, on a neighbour's or an operator's word."""
        self.epoch = epoch
        self.age = 0

    def advance(self, ticks: int, *, is_storing: bool) -> bool:
        """Let ticks pass, and say whether a new epoch has begun."""
        self.ticks += ticks
        self.age += ticks
        if self._period is None:
            return False
        grace = self._grace if is_storing and self.is_seamless else 0
        if self.age <= self._period + grace:
            return False
        epochs, ticks_before = divmod(self.age - 1, self._period)
        self.age = ticks_before + 1
        before, self.epoch = self.epoch, min(self.epoch + epochs, MAX_EPOCH)
        return self.epoch > before
