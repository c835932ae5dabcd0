"""The forms of the option hess_sparsity, and its errors."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, sparse
from sparse_problems import energy, entries, laplacian

import cgcore

MATRIX = laplacian(12, 12)
UPPER = sparse.triu(MATRIX, 1).nonzero()


def solve(pattern, **options):
    return cgcore.minimize(
        energy(MATRIX, 1.0), np.zeros(144), jac=True, hess_sparsity=pattern, **options
    )


@pytest.mark.parametrize(
    "pattern",
    [
        sparse.csc_matrix(MATRIX),
        sparse.lil_array(sparse.tril(MATRIX)),
        MATRIX.toarray(),
        (MATRIX != 0).toarray().tolist(),
        UPPER,
        [part.tolist() * 2 for part in UPPER[::-1]],
        tuple(np.repeat(part.astype(np.uint8), 2)[::2] for part in UPPER),
        sparse.coo_array((np.zeros(len(UPPER[0])), UPPER), MATRIX.shape),
    ],
    ids=["csc", "triangle", "dense", "lists", "pair", "repeats", "strided", "stored zeros"],
)
def test_every_form_gives_the_same_solve(pattern):
    result = solve(pattern)
    assert entries(result.hess_sparsity) == entries(MATRIX)
    assert_array_equal(result.x, solve(MATRIX).x)


@pytest.mark.parametrize(
    ("pattern", "options", "error", "words"),
    [
        (laplacian(143), {}, ValueError, r"shape \(144, 144\)"),
        (np.ones((144, 2)), {}, ValueError, r"not \(144, 2\)"),
        (([0, 1], [144, 1]), {}, ValueError, "the index 144"),
        (([-1], [0]), {}, ValueError, "the index -1"),
        (([0, 1], [1]), {}, ValueError, "2 rows, but 1 columns"),
        (([0.5], [1.0]), {}, TypeError, "integers"),
        ("band", {}, TypeError, "sparse matrix"),
        (True, {}, TypeError, "sparse matrix"),
        (MATRIX, {"metric": "diagonal"}, ValueError, "metric='diagonal'"),
        (MATRIX, {"preconditioner": 1.0}, ValueError, "preconditioner"),
    ],
)
def test_a_bad_pattern_raises_before_the_first_call(pattern, options, error, words):
    with pytest.raises(error, match=words):
        cgcore.minimize(pytest.fail, np.zeros(144), jac=True, hess_sparsity=pattern, **options)


def test_the_pattern_of_a_complex_x_is_over_its_elements():
    matrix = MATRIX + 0.02j * (sparse.triu(MATRIX, 1) - sparse.tril(MATRIX, -1))
    load = np.exp(1j * np.arange(144))

    def fg(z):
        image = matrix @ z.ravel()
        return np.vdot(z, image / 2 - load).real, (image - load).reshape(z.shape)

    x0 = np.zeros((12, 12), complex)
    result = cgcore.minimize(fg, x0, jac=True, hess_sparsity=matrix, gtol=1e-9)
    assert result.nit <= 6
    assert entries(result.hess_sparsity) == entries(MATRIX)
    assert_allclose(matrix @ result.x.ravel(), load, atol=1e-8)


def test_it_passes_through_scipys_minimize():
    result = optimize.minimize(
        energy(MATRIX, 1.0),
        np.zeros(144),
        jac=True,
        method=cgcore.scipy_method,
        options={"hess_sparsity": MATRIX},
    )
    assert result.stats.metric == "sparse"


def test_it_serves_a_gradient_from_differences():
    chain = laplacian(40)
    plain, given = (
        cgcore.minimize(lambda x: energy(chain)(x)[0], np.zeros(40), hess_sparsity=pattern)
        for pattern in (None, chain)
    )
    assert given.success
    assert 2 * given.nfev < plain.nfev
    assert_allclose(given.x, plain.x, atol=1e-2)


def test_a_checkpoint_file_keeps_the_pattern_and_the_bits(tmp_path):
    fg, path = energy(MATRIX, 1.0), tmp_path / "solve.npz"
    solver = cgcore.Solver(np.zeros(144), hess_sparsity=MATRIX)
    assert solver.run(fg, True, maxfev=7).reason == "maxfev"
    solver.save(path)
    result = cgcore.Solver.load(path).run(fg, True, maxfev=None)
    assert_array_equal(result.x, solve(MATRIX).x)
    assert entries(result.hess_sparsity) == entries(MATRIX)
