"""Where a drone would look next: the goal that each tick gives, after its *test* step."""

from ._follow_up import FollowUp, follow_up
from ._own_looks import own_looks
from ._route import Ground, Route
from ._search import Search
from ._second_look import SecondLooks
from ._suspects import Disagreement, Suspect

__all__ = [
    "Disagreement",
    "FollowUp",
    "Ground",
    "Route",
    "Search",
    "SecondLooks",
    "Suspect",
    "follow_up",
    "own_looks",
]
