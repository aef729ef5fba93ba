"""Evidence that the user's own code works out and publishes."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ._base import Flags, Floats, SequentialTest, require_choice

_PKind = Literal["fixed", "anytime"]
_EKind = Literal["fixed", "anytime", "factor"]
_ONCE = "only the first for a hypothesis in an epoch counts"


@dataclass(frozen=True, kw_only=True)
class PValue(SequentialTest):
    """Readings that are p-values already.

    The least of many fixed-sample p-values is no p-value, so by default only the first counts.
    """

    kind: _PKind = field(
        default="fixed",
        metadata={"doc": "`fixed` takes one a hypothesis an epoch; `anytime`, the least."},
    )

    def __post_init__(self) -> None:
        require_choice("kind", self.kind, _PKind)

    @property
    def null(self) -> str:
        if self.kind == "fixed":
            return f"A reading is at most u with probability at most u, and {_ONCE}."
        return "The chance that any reading for a hypothesis is ever at most u is at most u."

    def accepts(self, readings: Floats) -> Flags:
        return (readings >= 0) & (readings <= 1)

    def _p_values(self, readings: Floats) -> Floats:
        return readings


@dataclass(frozen=True, kw_only=True)
class EValue(SequentialTest):
    """Readings that are e-values, such as likelihood ratios.

    Multiplying running totals is invalid, and so is taking the largest of separate factors. Only
    the user knows which they are, so by default only the first counts.
    """

    kind: _EKind = field(
        default="fixed",
        metadata={
            "doc": "`fixed` takes one a hypothesis an epoch; `anytime`, the largest value of a "
            "running e-process; `factor` multiplies e-values that each come from new data."
        },
    )

    def __post_init__(self) -> None:
        require_choice("kind", self.kind, _EKind)

    @property
    def null(self) -> str:
        return {
            "fixed": f"A reading has mean at most 1, and {_ONCE}.",
            "anytime": "The readings for a hypothesis have mean at most 1 at any stopping time.",
            "factor": "Each reading has mean at most 1, whatever came before it.",
        }[self.kind]

    def accepts(self, readings: Floats) -> Flags:
        return (readings >= 0) & (readings < np.inf)

    def log_ratios(self, values: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(values)

    def _p_values(self, readings: Floats) -> Floats:
        return 1 / np.maximum(readings, 1)
