"""Pick the wire version in which an Agent will merge and broadcast, once, as it starts."""

from __future__ import annotations

from collections.abc import Callable

from ._agreement import Agreement
from ._endpoint import Endpoint, LinkLimits, OwnState
from ._endpoint_v1 import EndpointV1
from ._endpoint_v2 import EndpointV2


def make_endpoint(
    agreement: Agreement, sender: int, limits: LinkLimits, own_state: Callable[[], OwnState]
) -> Endpoint:
    """Return the endpoint of the drone with this id, or of a listener for -1."""
    if agreement.version == 1:
        return EndpointV1(agreement, sender, limits)
    return EndpointV2(agreement, sender, limits, own_state)
