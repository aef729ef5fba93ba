"""One process of a plan."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Process:
    """A command to run, with no shell.

    `env` adds to the run's environment. The run ends when an `essential` process does. One that
    is `last` to stop, as the monitor is, gets to hear the others' last words.
    """

    name: str
    argv: Sequence[str]
    env: Mapping[str, str] = field(default_factory=dict)
    essential: bool = False
    last: bool = False

    def ends_run(self, status: int) -> bool:
        """Say whether this exit ends the run. Status 2 is a node that refused its input."""
        return self.essential or (status == 2 and not self.last)
