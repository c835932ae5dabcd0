"""The public kernels compute what they say, and check their arrays before any unchecked loop."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from cgcore import kernels

N = 6


def bowl(x):
    return x @ x / 2, x.copy()


def read_only(array):
    array.flags.writeable = False
    return array


# Each kernel, with valid arrays under the names of its arguments.
KERNELS = {
    "dot": (kernels.dot, {"a": 1.0, "b": 2.0}),
    "beta": (lambda **arrays: kernels.beta("hs", **arrays), {"g": 1.0, "g0": 2.0, "d": -2.0}),
    "update_direction": (
        lambda **arrays: kernels.update_direction(beta=0.5, **arrays),
        {"d": -2.0, "g": 1.0},
    ),
    "line_search": (lambda **arrays: kernels.line_search(bowl, **arrays), {"x": 1.0, "d": -2.0}),
}
ARGUMENTS = [(kernel, name) for kernel, (_, values) in KERNELS.items() for name in values]
DEFECTS = {
    "short": lambda array: array[:-1],
    "long": lambda array: np.r_[array, 1.0],
    "float32": lambda array: array.astype(np.float32),
    "integer": lambda array: array.astype(np.int64),
    "complex": lambda array: array.astype(np.complex128),
    "byte-swapped": lambda array: array.astype(array.dtype.newbyteorder()),
    "strided": lambda array: np.repeat(array, 2)[::2],
    "reversed": lambda array: array[::-1],
    "broadcast": lambda array: np.broadcast_to(array[0], N),
    "none": lambda array: None,
}


def valid_arrays(kernel):
    return {name: np.full(N, value) for name, value in KERNELS[kernel][1].items()}


@pytest.mark.parametrize("defect", DEFECTS)
@pytest.mark.parametrize(("kernel", "name"), ARGUMENTS)
def test_an_unsuitable_array_is_refused_by_name(kernel, name, defect):
    arrays = valid_arrays(kernel)
    arrays[name] = DEFECTS[defect](arrays[name])
    with pytest.raises((TypeError, ValueError), match=rf"\b{name}\b"):
        KERNELS[kernel][0](**arrays)
    for other in arrays.keys() - {name}:
        assert_array_equal(arrays[other], valid_arrays(kernel)[other])


@pytest.mark.parametrize(("kernel", "name"), ARGUMENTS)
def test_only_the_updated_direction_must_be_writable(kernel, name):
    call, arrays = KERNELS[kernel][0], valid_arrays(kernel)
    read_only(arrays[name])
    if (kernel, name) == ("update_direction", "d"):
        with pytest.raises(ValueError, match=r"\bd\b"):
            call(**arrays)
    else:
        call(**arrays)
    assert_array_equal(arrays[name], valid_arrays(kernel)[name])


@pytest.mark.parametrize("shift", [-5, -1, 0, 1, 5])
def test_update_refuses_a_direction_that_overlaps_the_gradient(shift):
    memory = np.ones(3 * N)
    with pytest.raises(ValueError, match=r"\bd\b.*\bg\b"):
        kernels.update_direction(memory[N : 2 * N], memory[N + shift : 2 * N + shift], 0.5)
    assert_array_equal(memory, 1)


def test_update_accepts_neighbours_in_one_buffer_and_writes_only_the_direction():
    memory = np.ones(3 * N)
    assert kernels.update_direction(memory[N : 2 * N], memory[:N], 0.5) == -N / 2
    assert_array_equal(memory, np.repeat([1, -0.5, 1], N))


@pytest.mark.parametrize("n", [1, 7, 8, 9, 1000, 100_003])
def test_dot_matches_the_exact_sum(n):
    a, b = np.random.default_rng(n).standard_normal((2, n))
    assert_allclose(kernels.dot(a, b), math.fsum(a * b), atol=1e-15 * abs(a) @ abs(b), rtol=0)
    assert_allclose(kernels.dot(a, a), math.fsum(a * a), rtol=1e-14)


def test_dot_passes_nan_on():
    assert math.isnan(kernels.dot(np.array([1.0, np.nan]), np.zeros(2)))


@pytest.mark.parametrize(
    ("method", "parameters", "message"),
    [
        ("prp++", {}, r"prp\+"),
        ("fr", {"t": 0.1}, r"\bt\b"),
        ("sun-liu", {"t": 1.0}, r"\bt\b"),
        ("chen-du-prp", {"mu": 0.25}, "mu"),
        ("scaled-ba1", {"w": 0.0}, r"\bw\b"),
        ("yt+", {}, r"\bf0?\b"),
        ("ltw+", {"f": 1.0}, r"\bf0\b"),
    ],
)
def test_beta_refuses_bad_parameters(method, parameters, message):
    with pytest.raises((TypeError, ValueError), match=message):
        kernels.beta(method, **valid_arrays("beta"), **parameters)


def test_update_refuses_an_unknown_form():
    with pytest.raises(ValueError, match="direction"):
        kernels.update_direction(np.ones(N), np.ones(N), 0.5, direction="sideways")


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"line_search": "wolf"}, "wolfe"),
        ({"c1": 0.5, "c2": 0.4}, "c1"),
        ({"line_search": "armijo", "shrink": 1.0}, "shrink"),
        ({"line_search": "exact", "c2": 0.5}, "c2"),
    ],
)
def test_line_search_refuses_bad_parameters(parameters, message):
    with pytest.raises(ValueError, match=message):
        kernels.line_search(bowl, **valid_arrays("line_search"), **parameters)


def test_line_search_refuses_a_gradient_of_the_wrong_size():
    with pytest.raises(ValueError, match="gradient"):
        kernels.line_search(lambda x: (1.0, x[1:]), **valid_arrays("line_search"))


def test_line_search_counts_its_calls_and_leaves_its_arguments_alone():
    calls = []

    def scribbling(x):
        calls.append(bowl(x))
        x[:] = np.nan
        return calls[-1]

    arrays = valid_arrays("line_search")
    found = kernels.line_search(scribbling, **arrays)
    assert found.success
    assert found.nfev == len(calls)
    assert_allclose(found.x, 1 - 2 * found.step, atol=1e-15)
    assert_array_equal(list(arrays.values()), list(valid_arrays("line_search").values()))


def test_line_search_reports_failure_on_a_line_without_a_minimum():
    assert not kernels.line_search(lambda x: (x.sum(), np.ones(N)), np.ones(N), -np.ones(N)).success
