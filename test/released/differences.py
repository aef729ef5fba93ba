"""Compare what the release gives with what we give."""

import pytest


def lost(theirs, ours, place=""):
    """List what the release had and we lack or changed. We may add keys."""
    if isinstance(theirs, dict) and isinstance(ours, dict):
        differences = []
        for key in theirs:
            if key in ours:
                differences += lost(theirs[key], ours[key], f"{place}/{key}")
            else:
                differences.append(f"{place}/{key} is gone")
        return differences
    if isinstance(theirs, list) and isinstance(ours, list) and len(theirs) == len(ours):
        return lost(dict(enumerate(theirs)), dict(enumerate(ours)), place)
    if ours == theirs:
        return []
    if isinstance(theirs, float) and ours == pytest.approx(theirs, rel=1e-9, abs=0, nan_ok=True):
        return []
    return [f"{place} was {theirs!r}, and is {ours!r}"[:300]]
