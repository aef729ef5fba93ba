"""Sequential tests: the ways to turn a sensor's readings into anytime-valid p-values.

A mission picks one by its word in `TESTS`, or names a subclass of `SequentialTest` as
`type: my_package.module:MyTest`. See docs/own-test.md. They run in the *observe* step of the
tick, called by `sensing`.
"""

from ._auto import Auto
from ._base import SequentialTest, with_unit
from ._calibration import Calibration, calibrate, held_out_from
from ._counts import Bernoulli, Poisson
from ._empirical import Empirical
from ._filters import FilteredTest
from ._fitted import pack, unpack
from ._gaussian import Gaussian, GaussianMixture, Student
from ._martingale import Martingales
from ._misfit import moving_background
from ._peak import Peak
from ._ratio import Ratio
from ._reported import EValue, PValue
from ._runner import MULTIPLES, Readings, Runner, VisitBounds
from ._track import UNREADY, WARM_VISITS, VisitRunner, VisitTest
from ._types import SIGNS, XY, Floats, Integers
from ._visits import REACH, Verdict, p_for, share_or_amount

Track = VisitRunner  # its name in 0.2.0

__all__ = [
    "MULTIPLES",
    "REACH",
    "SIGNS",
    "TESTS",
    "UNREADY",
    "WARM_VISITS",
    "XY",
    "Auto",
    "Bernoulli",
    "Calibration",
    "EValue",
    "Empirical",
    "FilteredTest",
    "Floats",
    "Gaussian",
    "GaussianMixture",
    "Integers",
    "Martingales",
    "PValue",
    "Peak",
    "Poisson",
    "Ratio",
    "Readings",
    "Runner",
    "SequentialTest",
    "Student",
    "Track",
    "Verdict",
    "VisitBounds",
    "VisitRunner",
    "VisitTest",
    "calibrate",
    "held_out_from",
    "moving_background",
    "p_for",
    "pack",
    "share_or_amount",
    "unpack",
    "with_unit",
]

TESTS: dict[str, type[SequentialTest]] = {
    "auto": Auto,
    "bernoulli": Bernoulli,
    "e_value": EValue,
    "empirical": Empirical,
    "gaussian": Gaussian,
    "gaussian_mixture": GaussianMixture,
    "p_value": PValue,
    "peak": Peak,
    "poisson": Poisson,
    "ratio": Ratio,
    "student": Student,
}
