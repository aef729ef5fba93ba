"""The types that all the sequential tests share."""

from __future__ import annotations

from typing import Literal

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
XY = tuple[float, float]
Side = Literal["upper", "lower", "both"]

SIGNS = {"upper": (1,), "lower": (-1,), "both": (1, -1)}  # the ways that a signal may go
