"""Distances in a mission's digest must not depend on the computer."""

import hashlib

import numpy as np

from qute_ros.mission._distances import distances


def test_distances_have_the_bits_that_releases_on_x86_64_gave():
    centres = (np.indices((150, 150)).reshape(2, -1).T + 0.5) * 7.3
    found = distances(centres, (62.05, 3.65))
    np.testing.assert_allclose(found, np.hypot(*(centres - (62.05, 3.65)).T), rtol=3e-16)
    # NumPy's hypot gives this with glibc 2.36 on x86-64, and another on arm64.
    assert hashlib.sha256(found.astype("<f8").tobytes()).hexdigest()[:16] == "4c07a41ddf39f6f9"
