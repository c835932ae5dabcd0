"""Without a gradient, a named method takes the release's steps on a noisy f too.

The steps of the differences pass through pow, so the points are compared to rounding.
"""

import numpy as np
import pinned
import pytest
from numpy.testing import assert_allclose

import cgcore

SPOILED = {
    "decimals": lambda x: np.round(pinned.valley(x)[0] * 1e6) / 1e6,
    "coarse": lambda x: np.round(pinned.bowl(x)[0] * 1e3) / 1e3,
    "digits": lambda x: float(f"{1 + pinned.bowl(x)[0]:.7e}"),
}

# What release 0.1.0 gave: the reason, the iterations, the calls and x.
SOLVES = [
    ("decimals", "hz", None, ("precision", 30, 488), [0.99977942807, 0.999558905]),
    ("decimals", "prp+", "3-point", ("precision", 22, 842), [0.99950209642, 0.99900503025]),
    ("coarse", "hz", None, ("precision", 4, 142), [0.99800070427, 1.0]),
    ("coarse", "prp+", "3-point", ("precision", 2, 134), [0.99954418271, 1.0]),
    ("digits", "hz", None, ("gtol", 5, 128), [1.00000081235, 1.0]),
    ("digits", "prp+", "3-point", ("gtol", 3, 121), [1.00000061205, 1.0]),
]


@pytest.mark.parametrize("objective, method, jac, ending, x", SOLVES)
def test_a_named_method_meets_noise_as_the_release_did(objective, method, jac, ending, x):
    result = cgcore.minimize(SPOILED[objective], pinned.start(2), method=method, jac=jac)
    assert (result.reason, result.nit, result.nfev) == ending
    assert_allclose(result.x, x, rtol=1e-9)
