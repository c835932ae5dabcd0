"""Every form of `bounds` gives the same box, and bad ones are refused by index."""

from decimal import Decimal
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest
from numpy import inf, nan
from numpy.testing import assert_array_equal
from scipy.optimize import Bounds

from cgcore._layout import Layout
from cgcore._options.bounds import read_bounds

LOWER, UPPER = [0, -inf, 2], [1, 5, inf]


def read(bounds, shape=(3,)):
    return read_bounds(bounds, Layout(shape, False))


@pytest.mark.parametrize("shape", [(3,), (3, 1), (1, 3)])
@pytest.mark.parametrize(
    "make",
    [
        lambda: [(0, 1), (None, 5.0), (2, None)],
        lambda: ([0, 1], [-inf, np.float32(5)], np.array([2, inf])),
        lambda: [(np.array([0]), Fraction(1)), (-(10**400), Decimal(5)), (np.array(2), None)],
        lambda: zip(LOWER, UPPER, strict=True),
        lambda: np.array([LOWER, UPPER]).T,
        lambda: np.array([(0, 1), (None, 5), (2, None)]),
        lambda: Bounds(LOWER, UPPER),
        lambda: SimpleNamespace(lb=[0, None, 2], ub=np.array([UPPER], "f4").T),
        lambda: read(Bounds(LOWER, UPPER)),
    ],
)
def test_all_forms_agree(make, shape):
    box = read(make(), shape)
    assert_array_equal(box, [LOWER, UPPER])
    for side in box:
        assert side.dtype == np.float64
        assert side.flags.c_contiguous
        assert side.flags.owndata


@pytest.mark.parametrize("n", [1, 2, 5])
def test_one_number_for_all_costs_no_vector(n):
    broadcast = Bounds(np.broadcast_to(0.0, n), inf)
    for bounds in (0, None), np.array([0, inf]), [(0, None)] * n, Bounds(0), broadcast:
        assert [side.tolist() for side in read(bounds, (n,))] == [[0], [inf]]
    assert [side.size for side in read(Bounds(0, np.arange(n) + 1), (n,))] == [1, n]


def test_sides_are_flat_or_broadcast_to_x():
    box = read(SimpleNamespace(lb=[[0], [1]], ub=np.arange(6) + 1), (2, 3))
    assert_array_equal(box, [[0, 0, 0, 1, 1, 1], [1, 2, 3, 4, 5, 6]])
    assert_array_equal(read(np.stack(box, -1).reshape(2, 3, 2), (2, 3)), box)


def test_two_pairs_are_one_for_each_of_two_variables():
    assert_array_equal(read(((0, 1), (2, 3)), (2,)), [[0, 2], [1, 3]])


@pytest.mark.parametrize("bounds", [None, (None, None), [(-inf, None)] * 3, Bounds()])
def test_infinite_bounds_are_no_bounds(bounds):
    assert read(bounds) is None


@pytest.mark.parametrize(
    ("bounds", "words"),
    [
        ([(0, 1), (2, 1), (3, 1)], "index 1 .* greater"),
        ([(0, 1), (0, 1), (nan, 1)], "index 2 .* NaN"),
        (np.ma.masked_equal([(0, 1), (0, 9), (0, 1)], 9), "index 1 .* NaN"),
        ([(0, 1), (inf, None), (0, 1)], "index 1 .* no finite"),
        ((None, -inf), "index 0 .* no finite"),
        (SimpleNamespace(lb=1, ub=[1, 2, 0]), "index 2 .* greater"),
        ([(0, 1)] * 2, "length 2, but x0 has 3"),
        (np.zeros((4, 2)), "length 4, but x0 has 3"),
        ([], "length 0"),
        ([(0, 1), None, (0, 1)], "index 1 is not a pair"),
        (([0, 0, 0], [1, 1, 1]), "index 0 is not a pair"),
        ([(0, 1), (0, "1"), (0, 1)], "upper bound at index 1"),
        ((1j, 2), "real number"),
        (Bounds([0, 0], [1, 1]), r"shape \(2,\)"),
        (3.0, "cannot be"),
        ({0: (0, 1)}, "cannot be"),
    ],
)
def test_bad_bounds_are_named(bounds, words):
    with pytest.raises(ValueError, match=words):
        read(bounds)


def test_a_complex_x_has_no_bounds():
    with pytest.raises(ValueError, match="real x0"):
        read_bounds((0, 1), Layout((3,), True))
