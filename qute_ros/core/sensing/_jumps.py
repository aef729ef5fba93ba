"""Notice a position that jumps faster than the drone can fly.

The `Locator` asks this of each position, before any reading reaches the tick.
"""

from __future__ import annotations

import math

_PROBATION = 10.0  # seconds for which a glitch may last
_CATCH_UP = 5.0  # seconds in which a receiver that held its position makes up the ground
_SPURT = 3.0  # times its usual speed that a faster craft, or a noisier receiver, may show
_MEMORY = 10  # steps


class JumpGuard:
    """Says whether each position can be believed.

    A step is a jump if it is `slack` metres longer than `speed` allows. Positions are believed
    again once they jump back. With `follow` they also are after a probation; without, the frame is
    taken to have moved for good, unless the drone had yet to leave its first place.
    """

    def __init__(self, speed: float, slack: float, *, follow: bool) -> None:
        self.jumps, self.longest = 0, 0.0  # how many, and in metres
        self._speed, self._slack, self._follow = speed, slack, follow
        self._last: complex | None = None
        self._since = 0.0  # when it got there
        self._held, self._held_until = 0.0, -math.inf  # seconds of travel that it has yet to show
        self._home: complex | None = None  # until the drone leaves it
        # Places and steps are complex numbers, with x as the real part and y as the imaginary.
        self._velocity = 0j
        self._offset = 0j  # the sum of the jumps that are still in doubt
        self._steps, self._usual_step, self._usual_interval = 0, 0.0, 0.0
        self._doubt_until = -math.inf

    def believes(self, x: float, y: float, time: float, *, reset: bool = False) -> bool:
        """Take the next position. With `reset`, its estimator says that it has started afresh."""
        place = complex(x, y)
        if self._last is None or time < self._since:
            self._last, self._since, self._home = place, time, place
        elif place != self._last:
            self._move(place, place - self._last, time, reset)
            self._last, self._since = place, time
        if time >= self._doubt_until:
            self._offset = 0j
        return not self._offset

    def start_afresh(self) -> None:
        """Take the next position as the first of a new frame."""
        self._last = None
        self._velocity = self._offset = 0j

    def _move(self, place: complex, step: complex, time: float, reset: bool) -> None:
        elapsed = max(time - self._since, self._usual_interval, 1e-3)  # messages may come in bursts
        surprise = step - self._velocity * elapsed
        reach = self._reach(elapsed, time)
        if self._usual_interval > 0 and elapsed > 2 * self._usual_interval:
            self._held, self._held_until = elapsed, time + _CATCH_UP
        if abs(self._offset + surprise) < abs(self._offset) / 2:
            self._offset = 0j  # it has jumped back
        elif (reset and abs(surprise) > self._slack) or abs(step) > reach:
            self.jumps += 1
            self.longest = max(self.longest, abs(surprise))
            lasting = not self._follow and self._home is None
            self._offset += surprise
            self._doubt_until = math.inf if lasting else time + _PROBATION
            if self._home is not None:
                self._home += surprise
        else:
            self._steps = min(self._steps + 1, _MEMORY)
            self._velocity = step / elapsed
            self._usual_step += (abs(step) - self._usual_step) / self._steps
            interval = min(time - self._since, 2 * self._usual_interval or math.inf)
            self._usual_interval += (interval - self._usual_interval) / self._steps
            if self._home is not None and abs(place - self._home) > self._slack:
                self._home = None

    def _reach(self, elapsed: float, time: float) -> float:
        if not self._usual_interval:
            return math.inf
        usual = self._usual_step / self._usual_interval
        if time < self._held_until:
            elapsed += self._held
        return self._slack + max(self._speed, _SPURT * usual) * elapsed
