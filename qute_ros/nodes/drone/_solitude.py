"""Say so in the drone's own health if it has never heard another, by any way."""

from __future__ import annotations

import time

from qute_ros.core import Agent
from qute_ros.links import likely_causes, silence_warning


class Solitude:
    """A drone that was never heard makes a map of its own readings alone, which looks sound."""

    def __init__(self, agent: Agent, *, has_link: bool) -> None:
        self._agent = agent
        self._started = time.monotonic()
        self._causes = "See what its link says" if has_link else likely_causes(None, {})

    def problems(self) -> dict[str, str]:
        """Return the warning, by its subject, if one is due."""
        if self._agent.heard:
            return {}
        seconds = time.monotonic() - self._started
        text = silence_warning(seconds, self._agent.longest_silence, ever_heard=False)
        return {"alone": f"{text}. {self._causes}"} if text else {}
