"""One sensor of the mission that `qute init` writes: the user's options, over its own guesses."""

from __future__ import annotations

import argparse
from typing import Any

from qute_ros.cli._sensor_guess import SensorGuess
from qute_ros.core.sequential import share_or_amount

_WAYS = {"upper": "rises above", "lower": "falls below", "both": "departs from"}
_KINDS = {"gas": "a gas sensor", "radiation": "a radiation detector", "magnetic": "a magnetometer"}
_SLACK = "20%"


class SensorPlan:
    """The keys of one sensor. `cell` and `extent` are the map's, in metres, if there is one."""

    def __init__(
        self,
        label: str,
        guess: SensorGuess,
        args: argparse.Namespace,
        *,
        cell: float | None,
        extent: float,
        reference_level: float | None = None,
    ) -> None:
        self.label, self.guess = label, guess
        self._has_map, self._reference_level = cell is not None, reference_level
        self.unit: str = args.unit or guess.unit
        self.source = guess.source if cell else None
        self.test: dict[str, Any]
        self.guessed: dict[str, Any]  # the settings that the user did not give
        if reference_level is not None:
            self.test = {"type": "ratio", "slack": args.rise or _SLACK}
            self.guessed = {} if args.rise else {"slack": _SLACK}
            self.source = "point" if cell else None
        else:
            width = guess.width(cell, extent) if cell else None
            guesses = {"rise": guess.rise, "side": guess.side, "width": width}
            self.test, self.guessed = {"type": "peak"}, {}
            for key, value in guesses.items():
                given = getattr(args, key)
                if value and not given:
                    self.guessed[key] = value
                if given or value:
                    self.test[key] = given or value
        if cell and not args.cell:
            self.guessed["cell"] = cell

    @property
    def side(self) -> str:
        """Which way a signal moves the reading."""
        return str(self.test.get("side", "upper"))

    def mission_keys(self) -> list[tuple[str, Any, str]]:
        """Return each of its keys in the mission, with the value and a comment."""
        test = {key: value for key, value in self.test.items() if (key, value) != ("side", "upper")}
        noise: dict[str, Any] = {
            "mean": float(f"{self.guess.level:.4g}"),
            "sigma": float(f"{self.guess.noise:.2g}"),
        }
        if self._reference_level is not None:
            reference = float(f"{self._reference_level:.4g}")
            noise = {"model": "poisson", "mean": noise["mean"] or 1, "reference": reference}
        keys = [
            ("unit", self.unit, ""),
            ("source", self.source, "how its signal spreads"),
            ("test", test, "the least signal that matters"),
            ("guessed", self.guessed, "reports say so, until you change these"),
            ("noise", noise, "what it reads in a simulated flight"),
        ]
        return [row for row in keys if row[1]]

    def explain(self, *, from_log: bool) -> str:
        """Say what the sensor is taken to be, what a find is, and which of that is a guess."""
        text = self.label
        if from_log:
            usual = f"{self.guess.level:.5g} {self.unit}".rstrip()
            text += f", usually {usual}, with noise of {self.guess.noise:.2g}"
            if self.guess.kind in _KINDS:
                text += f", is taken for {_KINDS[self.guess.kind]}"
        text += f". A find is {self._find()}."
        options = [key for key in self.guessed if key != "cell"]
        if options:
            flags = _listed([f"--{key.replace('slack', 'rise')}" for key in options])
            if len(options) == 1:
                text += f" The {options[0]} is a guess: {flags} changes it."
            else:
                text += f" The {_listed(options)} are guesses: {flags} change them."
        return text

    def _find(self) -> str:
        if "slack" in self.test:
            return f"a ratio to the reference that is {self.test['slack']} over its usual value"
        rise = self.test["rise"]
        if not share_or_amount("rise", rise)[1]:
            rise = f"{rise} {self.unit}".rstrip()
        if not self._has_map:
            return f"a reading that {_WAYS[self.side]} its past by {rise}"
        width = f"{self.test['width']:g} m" if "width" in self.test else "3 cells"
        return (
            f"a place up to {width} wide that {_WAYS[self.side]} its surroundings by {rise} or more"
        )


def _listed(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
