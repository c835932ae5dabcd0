"""The transforms of the grid metric, against SciPy's and against their definition."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import fft

from cgcore_c.drivers.grids import GridMetric

FREE, FIXED, PERIODIC, FIRST_FIXED, LAST_FIXED = EDGES = range(5)


def reference(x, edges, axis):
    x = np.moveaxis(x, axis, -1)
    n = x.shape[-1]
    if edges == FREE:
        modes = fft.dct(x, 2, norm="ortho")
    elif edges == FIXED:
        modes = fft.dst(x, 1, norm="ortho")
    elif edges == PERIODIC:
        modes = ((1 + 1j) * fft.fft(x, norm="ortho")).real
    else:
        x = x if edges == FIRST_FIXED else x[..., ::-1]
        sums = fft.fft(np.insert(x, 0, 0.0, axis=-1), 4 * n + 2)[..., 1 : 2 * n : 2]
        modes = -2 * sums.imag / np.sqrt(2 * n + 1)
    return np.moveaxis(modes, -1, axis)


def check(shape, edges_of_axes, edges_of_box):
    x = np.random.default_rng(0).standard_normal(shape)
    metric, expected = GridMetric(shape), x
    for axis, edges in edges_of_axes.items():
        expected = reference(expected, edges, axis)
    modes = metric.transform(x.ravel(), edges_of_box, True)
    tolerance = 1e-14 * max(shape)
    assert_allclose(modes, expected.ravel(), rtol=0, atol=tolerance, err_msg=str(shape))
    back = metric.transform(expected.ravel(), edges_of_box, False)
    assert_allclose(back, x.ravel(), rtol=0, atol=tolerance, err_msg=str(shape))


@pytest.mark.parametrize("edges", EDGES)
def test_a_single_axis_of_every_length(edges):
    # 2809 is 53 squared, 3127 is 53 * 59, and 166 and 718 are twice a prime.
    for n in [*range(16, 200), 256, 719, 1200, 1563, 2808, 2809, 3127, 4096]:
        check((n,), {0: edges}, (0, 0, edges))


@pytest.mark.parametrize("edges", [FREE, FIXED, PERIODIC])
@pytest.mark.parametrize("n", [65_536, 100_003, 2 * 3 * 101 * 103])
def test_a_long_axis(n, edges):
    check((n,), {0: edges}, (0, 0, edges))


@pytest.mark.parametrize("first", EDGES)
@pytest.mark.parametrize("last", EDGES)
def test_two_axes_with_any_number_of_lines_left_over(first, last):
    shapes = [(5 + i, 37 - i) for i in range(33)] + [(100, 53), (106, 128), (2500, 7), (6, 3000)]
    for shape in shapes:
        check(shape, {0: first, 1: last}, (first, 0, last))


def test_three_axes():
    rng = np.random.default_rng(0)
    for _ in range(40):
        edges = tuple(rng.integers(5, size=3))
        check(tuple(rng.integers(5, 26, 3)), dict(enumerate(edges)), edges)


@pytest.mark.parametrize(
    ("shape", "axes"),
    [
        ((1, 40), [1]),
        ((40, 1), [0]),
        ((40, 3), [0]),
        ((3, 20, 21), [1, 2]),
        ((20, 4, 21, 2), [0, 2]),
        ((7, 5, 8, 6), [0, 2, 3]),
        ((6, 6, 6, 6, 2), [1, 2, 3]),
    ],
)
def test_short_and_further_axes_count_components(shape, axes):
    check(shape, dict.fromkeys(axes, FIXED), (FIXED,) * 3)


@pytest.mark.parametrize("shape", [(), (0, 100), (15,), (2, 2), (4, 4, 4, 4), (5, 3, 3)])
def test_too_few_points_are_no_grid(shape):
    with pytest.raises(ValueError, match="too small"):
        GridMetric(shape)
