"""The termination test, hess_inv and covariance work on the tangent space, with the Lagrangian."""

import pickle

import numpy as np
import pytest
from constrained import UNIT_NORM, distance_to, rayleigh, simplex
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.linalg import null_space
from scipy.optimize import LinearConstraint, NonlinearConstraint

from cgcore import covariance, minimize

COUNTS = np.array([30.0, 50.0, 120.0, 0.0])
SHARES = COUNTS / COUNTS.sum()
EIGENVALUES = np.array([1.0, 3.0, 4.0, 9.0])


def multinomial(p):
    return -COUNTS[:3] @ np.log(p[:3]), -np.r_[COUNTS[:3] / p[:3], 0.0]


def multinomial_hessian(p):
    return np.diag(np.r_[COUNTS[:3] / p[:3] ** 2, 0.0])


@pytest.mark.parametrize("source", ["gradient", "values", "hess"])
def test_the_shares_of_a_multinomial_have_the_textbook_covariance(source):
    given = simplex(4) | {"bounds": [(1e-9, 1)] * 3 + [(0, 1)]}
    fun = (lambda p: multinomial(p)[0]) if source == "values" else multinomial
    given |= {"jac": source != "values", "hess": multinomial_hessian if source == "hess" else None}
    result = minimize(fun, np.full(4, 0.25), **given)
    expected = (np.diag(SHARES) - np.outer(SHARES, SHARES)) / COUNTS.sum()
    assert result.success and result.hess_inv.measured
    assert (result.nhev > 0) == (source == "hess")
    assert_allclose(result.hess_inv.todense(), expected, atol=1e-5)
    assert_allclose(covariance(fun, result.x, **given), expected, atol=1e-5)


@pytest.mark.parametrize("exact", [True, False])
def test_on_a_sphere_the_curvature_is_that_of_the_lagrangian(exact):
    fg = rayleigh(np.diag(EIGENVALUES))
    fun, rows = (
        (fg, UNIT_NORM) if exact else (lambda x: fg(x)[0], NonlinearConstraint(UNIT_NORM.fun, 1, 1))
    )
    result = minimize(fun, np.ones(4), jac=exact, constraints=[rows, rows])
    expected = np.diag(np.r_[0.0, 0.5 / (EIGENVALUES[1:] - 1)])
    assert result.hess_inv.measured
    assert_allclose(result.hess_inv.todense(), expected, atol=1e-3)
    assert_allclose(covariance(fun, result.x, exact, constraints=[rows, rows]), expected, atol=1e-3)


def test_covariance_ignores_an_inactive_row_and_refuses_a_violated_one_or_a_flat_direction():
    fg, rows = distance_to(np.zeros(3)), LinearConstraint(np.ones(3), -1, 1)
    assert_allclose(covariance(fg, np.zeros(3), True, constraints=rows), np.eye(3), atol=1e-6)
    with pytest.raises(ValueError, match=r"must meet the constraints. Row 0 of constraints\[0\]"):
        covariance(fg, np.ones(3), True, constraints=rows)
    with pytest.raises(ValueError, match=r"does not determine the direction x\[0\] -1 x\[1\]"):
        covariance(
            lambda x: x[2] ** 2, [0.5, 0.5, 0.0], constraints=LinearConstraint([1, 1, 0], 1, 1)
        )


def test_the_model_of_a_large_solve_maps_into_the_tangent_space_and_pickles():
    matrix = np.diag(np.linspace(1, 5, 400) ** 0.5 - 0.9 * (np.arange(400) == 0))
    rows = NonlinearConstraint(lambda x: x @ x, 1, 1, lambda x: 2 * x)
    result = minimize(rayleigh(matrix), np.ones(400), jac=True, constraints=rows)
    v = np.random.default_rng(0).normal(size=400)
    product = result.hess_inv @ v
    assert v @ product > 0 and abs(result.x @ product) < 1e-12 * np.linalg.norm(product)
    assert_allclose(pickle.loads(pickle.dumps(result)).hess_inv @ v, product)


@pytest.mark.parametrize("n", [4, 400])
def test_a_start_on_another_eigenvector_is_no_minimum(n):
    eigenvalues = np.r_[-5.0, np.linspace(1, 2, n - 1)]
    result = minimize(
        rayleigh(np.diag(eigenvalues)), np.eye(n)[-1], jac=True, constraints=UNIT_NORM
    )
    assert result.success and result.fun == pytest.approx(-5)


@pytest.mark.parametrize("scale", [1e-12, 1.0, 1e12])
def test_the_solution_does_not_depend_on_the_unit_of_f_even_from_a_start_on_an_inactive_row(scale):
    rng = np.random.default_rng(1)
    A, root = rng.normal(size=(2, 6)), rng.normal(size=(6, 6))
    hessian, basis = root @ root.T + np.eye(6), null_space(A)
    start = np.linalg.lstsq(A, np.ones(2))[0]
    move = -basis @ np.linalg.solve(basis.T @ hessian @ basis, basis.T @ hessian @ start)
    rows = [LinearConstraint(A, 1, 1), LinearConstraint(move, move @ start, np.inf)]
    result = minimize(rayleigh(scale * hessian), start, jac=True, constraints=rows)
    assert result.success
    assert_allclose(result.x, start + move, atol=1e-4)


def test_a_wrong_jacobian_gives_no_success():
    rows = NonlinearConstraint(lambda x: x @ x, 1, 1, lambda x: 2 * x * [1.0, 1.3, 0.8])
    result = minimize(
        distance_to(np.array([1.0, 2.0, 3.0])), np.ones(3), jac=True, constraints=rows
    )
    assert result.status == 2


@pytest.mark.parametrize("is_linear", [True, False])
def test_the_hessian_of_f_serves_under_linear_rows_alone(is_linear):
    chain = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (400, 400)).tocsr() * 400**2
    rows = LinearConstraint(np.ones(400), 1.0, 1.0) if is_linear else UNIT_NORM
    given = {"jac": True, "constraints": rows, "hess": lambda x: 2 * chain}
    result = minimize(rayleigh(chain), np.ones(400), **given)
    least = np.linalg.eigvalsh(chain.toarray())[0]
    if is_linear:
        least = 1 / np.linalg.solve(chain.toarray(), np.ones(400)).sum()
    assert result.success and result.fun == pytest.approx(least, rel=1e-6)
    assert (result.nhev > 0) == is_linear
