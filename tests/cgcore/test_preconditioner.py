"""Every form of preconditioner serves auto and the named rules."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from objectives import assert_same_solve, never
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

import cgcore

N = 30
CURVATURES = np.logspace(0, 6, N)
INVERSE = 1 / CURVATURES
BUFFER = np.empty(N)
FORMS = {
    "diagonal": INVERSE,
    "list": INVERSE.tolist(),
    "matrix": np.diag(INVERSE),
    "sparse array": sparse.diags_array(INVERSE),
    "sparse matrix": sparse.csr_matrix(np.diag(INVERSE)),
    "operator": aslinearoperator(np.diag(INVERSE)),
    "callable": lambda g: INVERSE * g.ravel(),
    "in place": lambda g: np.multiply(g, INVERSE.reshape(g.shape), out=g),
    "one buffer": lambda g: np.multiply(g.ravel(), INVERSE, out=BUFFER),
}


def quadratic(x):
    g = CURVATURES.reshape(x.shape) * (x - 1)
    return np.vdot(x - 1, g).real / 2, g


@pytest.mark.parametrize("options", [{}, {"memory": 0}, {"method": "prp+"}], ids=str)
@pytest.mark.parametrize("form", FORMS)
def test_the_inverse_hessian_solves_a_quadratic_in_one_iteration(form, options):
    for x0 in np.zeros(N), np.zeros((5, 6)):
        result = cgcore.minimize(quadratic, x0, jac=True, preconditioner=FORMS[form], **options)
        assert (result.success, result.nit) == (True, 1)


@pytest.mark.parametrize("method", cgcore.METHODS)
def test_a_rough_inverse_serves_every_method(method):
    rough = INVERSE * np.linspace(1, 2, N)
    for form in rough, np.diag(rough):
        result = cgcore.minimize(
            quadratic, np.zeros(N), jac=True, method=method, preconditioner=form, maxiter=200
        )
        assert result.fun < 1e-6


@pytest.mark.parametrize("form", ["diagonal", "matrix", "sparse array", "callable"])
def test_complex_variables(form):
    result = cgcore.minimize(quadratic, np.full(N, 2j), jac=True, preconditioner=FORMS[form])
    assert result.nit == 1
    assert_allclose(result.x, 1)


@pytest.mark.parametrize("form", ["diagonal", "matrix"])
def test_an_array_is_copied(form):
    array = FORMS[form].copy()
    solver, other = (cgcore.Solver(np.zeros(N), preconditioner=m) for m in (array, FORMS[form]))
    array.fill(-1)
    assert_same_solve(solver.run(quadratic, True), other.run(quadratic, True))


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ([1, 0], "not positive definite"),
        ([1, np.inf], "finite"),
        ([1, 1, 1], "diagonal of 2 elements"),
        (sparse.eye_array(3), "diagonal of 2 elements"),
        ([[1, 2], [2, 1]], "not positive definite"),
        ([[1, 0.5], [0, 1]], "symmetric"),
        ([1j, 1], "complex"),
        (True, "not a flag"),
        ("jacobi", "must hold numbers"),
    ],
)
def test_a_bad_one_is_refused_before_any_work(given, words):
    with pytest.raises((ValueError, TypeError), match=words):
        cgcore.minimize(never, [1, 2], jac=True, preconditioner=given)


@pytest.mark.parametrize("method", ["auto", "fr"])
@pytest.mark.parametrize(
    ("given", "words"),
    [
        (np.negative, "not positive definite"),
        (np.zeros_like, "not positive definite"),
        (lambda g: g * np.nan, "not positive definite"),
        (lambda g: g[1:], "preconditioner's result has shape"),
        (lambda g: None, "preconditioner's result must hold numbers"),
    ],
)
def test_a_bad_callable_is_refused_when_it_shows(given, words, method):
    with pytest.raises((ValueError, TypeError), match=words):
        cgcore.minimize(quadratic, np.zeros(N), jac=True, method=method, preconditioner=given)
