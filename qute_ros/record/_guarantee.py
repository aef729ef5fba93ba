"""The guarantees in plain words, for `qute check` and the report."""

from __future__ import annotations


def guarantee_in_words(alpha: float, guarantee: str) -> list[str]:
    """Return a few short paragraphs on what is promised, and when."""
    promise = (
        f"On average over flights, at most {100 * alpha:.3g}% of the cells found (the rejections) "
        "are false. That covers the whole set of any one drone, and the union over any drones, in "
        "one epoch. The same bound is kept for the confirmed finds. It does not cover leads, or a "
        "part of a set, such as one find or one cell. It needs each sensor's noise model to be "
        "true."
    )
    if guarantee == "strict":
        return [
            promise,
            "This is the strict guarantee. It is proven however the sensors depend on each other, "
            "whenever you stop, and when drones steer by what they find, so long as one drone's "
            "results do not foretell another's noise.",
        ]
    return [
        promise,
        "This is the standard guarantee. It is proven at a time fixed in advance, once the drones' "
        "tables agree, for sensors whose noise is independent. While the tables "
        "differ, and for confirmed finds, it is measured and not proven. If you stop or steer "
        "on seeing a result, or sensors share their noise, use strict.",
    ]
