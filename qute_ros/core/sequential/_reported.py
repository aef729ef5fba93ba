"""Evidence that the user's own code works out, and that the *observe* step only passes on."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ._base import SequentialTest, require_choice
from ._runner import Runner, Scorer
from ._types import Flags, Floats, Integers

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

    def make_runner(self, *, fixed: bool, cell_size: float = 1.0) -> Runner:
        return _ReportRunner(lambda p_values: p_values, once=self.kind == "fixed")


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

    def make_runner(self, *, fixed: bool, cell_size: float = 1.0) -> Runner:
        if self.kind == "factor":
            return Runner()
        return _ReportRunner(
            lambda e_values: 1 / np.maximum(e_values, 1), once=self.kind == "fixed"
        )


class _ReportRunner(Runner):
    """Passes readings on as p-values, with no martingale."""

    reports_p_values = True

    def __init__(self, to_p_values: Callable[[Floats], Floats], *, once: bool) -> None:
        super().__init__()
        self._to_p_values, self._once = to_p_values, once

    def _score(self, cells: Integers, values: Floats, scorer: Scorer) -> None:
        scorer.report(cells, self._to_p_values(values), once=self._once)
