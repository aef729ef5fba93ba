"""The four things that a swarm can say of a hypothesis, and the marks that carry them.

Marks are made in the *observe* step of the tick. States follow from them and from the *test*.
"""

from __future__ import annotations

import enum


class State(enum.IntEnum):
    """Where drones differ, the highest holds."""

    UNVISITED = 0
    UNDECIDED = 1
    CLEAR = 2
    REJECTED = 3


class Mark(enum.IntEnum):
    """What drones tell each other of a hypothesis, beside its rank. Marks merge by maximum."""

    NONE = 0
    VISITED = 1
    GIVEN_UP = 2  # undecided, and not worth more of the search
    CLEAR = 3

    @property
    def state(self) -> State:
        """The state of a hypothesis with this mark, unless it is rejected."""
        if self is Mark.NONE:
            return State.UNVISITED
        return State.CLEAR if self is Mark.CLEAR else State.UNDECIDED
