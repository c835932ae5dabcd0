"""Constrained solves against closed forms and the conditions of optimality."""

import numpy as np
import pytest
from constrained import (
    UNIT_NORM,
    distance_to,
    hock_schittkowski_71,
    nearest_on_simplex,
    polyhedral,
    rayleigh,
    simplex,
)
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, sparse
from scipy.optimize import LinearConstraint, NonlinearConstraint
from scipy.signal import lfilter
from scipy.sparse.linalg import eigsh

import cgcore
from cgcore import minimize
from cgcore._options.methods import SEARCHES


@pytest.mark.parametrize("form", ["linear", "function", "differenced"])
def test_awkward_rows_give_a_kkt_point_or_are_found_to_contradict(form):
    for seed in range(300 if form == "linear" else 60):
        fg, x0, A, lower, upper, bounds, is_feasible = polyhedral(seed)
        rows = LinearConstraint(A, lower, upper)
        if form != "linear":
            jac = "2-point" if form == "differenced" else lambda _, A=A: A
            rows = NonlinearConstraint(A.dot, lower, upper, jac)
        result = minimize(fg, x0, jac=True, bounds=bounds, constraints=rows)
        if not is_feasible:
            assert (result.reason, result.nfev) == ("infeasible", 0), seed
            continue
        x, [v] = result.x, result.multipliers
        above, below, slack = A @ x - lower, upper - A @ x, 1e-8 * np.abs(A) @ (np.abs(x) + 1)
        assert result.success, seed
        assert np.all(np.minimum(above, below) >= -slack), seed
        assert np.all((v >= 0) | (above <= slack)) and np.all((v <= 0) | (below <= slack)), seed
        residual = np.clip(fg(x)[1] + v @ A, x - bounds.ub, x - bounds.lb)
        assert np.abs(residual).max() <= 1e-3, seed


@pytest.mark.parametrize("n", [1, 7, 600, 200_000])
def test_the_nearest_point_of_a_simplex_is_that_of_the_sorting_formula(n):
    point = np.random.default_rng(n).normal(size=n) * 10 / n
    result = minimize(distance_to(point), np.zeros(n), jac=True, **simplex(n))
    assert result.success
    assert_allclose(result.x, nearest_on_simplex(point), atol=1e-6 / n)
    assert_array_equal(result.x == 0, nearest_on_simplex(point) == 0)


def test_the_multipliers_are_those_of_trust_constr_and_jac_is_that_of_f():
    problem = hock_schittkowski_71()
    result = minimize(**problem)
    theirs = optimize.minimize(
        **problem | {"bounds": [(1, 5)] * 4}, method="trust-constr", tol=1e-10
    )
    assert result.fun == pytest.approx(17.0140173, abs=1e-7)
    assert_allclose(result.multipliers, theirs.v[:2], atol=1e-3)
    assert_allclose(result.jac, problem["fun"](result.x)[1], rtol=1e-14)
    assert result.maxcv <= 1e-12


def test_the_objective_is_called_at_feasible_points_alone():
    problem, points = hock_schittkowski_71(), []
    minimize(**problem | {"fun": lambda x: points.append(x) or problem["fun"](x)})
    assert_allclose(np.sum(np.square(points), axis=1), 40, rtol=1e-13)
    assert np.prod(points, axis=1).min() >= 25 * (1 - 1e-13)


@pytest.mark.parametrize(
    "options",
    [
        *({"method": method} for method in cgcore.METHODS),
        *({"method": "prp+", "line_search": search} for search in SEARCHES),
        {"method": "hz", "accelerate": True},
        {"method": "hz", "preconditioner": np.array([1.0, 2.0, 3.0, 4.0])},
        {"preconditioner": lambda g: g * [1.0, 2.0, 3.0, 4.0]},
        {"memory": 0},
        {"memory": 1},
        {"memory": "full"},
        {"x_scale": [1.0, 10.0, 0.1, 1.0]},
        {"max_change": 0.05},
    ],
    ids=lambda options: str(options).partition(" at 0x")[0],
)
def test_every_method_takes_constraints(options):
    result = minimize(**hock_schittkowski_71(), **options)
    assert result.fun == pytest.approx(17.0140173, abs=1e-6)
    assert result.success


def test_on_a_plane_cg_with_exact_searches_ends_after_its_dimension():
    rng = np.random.default_rng(0)
    A, root = rng.normal(size=(3, 8)), rng.normal(size=(8, 8))
    rows = LinearConstraint(A, 1.0, 1.0)
    fg = rayleigh(root @ root.T + np.eye(8))
    result = minimize(fg, np.ones(8), jac=True, constraints=rows, method="fr", line_search="exact")
    assert (result.success, result.nit) == (True, 5)


@pytest.mark.parametrize("kind", [float, complex])
@pytest.mark.parametrize("start", ["far", "origin"])
def test_a_rayleigh_quotient_on_the_sphere_gives_the_least_eigenvalue(kind, start):
    rng = np.random.default_rng(1)
    root = rng.normal(size=(12, 24)).view(kind)
    matrix, x0 = root @ root.conj().T, np.full(12, 1e6 * (start == "far"), kind)
    result = minimize(rayleigh(matrix), x0, jac=True, constraints=UNIT_NORM)
    least = np.linalg.eigvalsh(matrix)[0]
    assert result.success
    assert_allclose([result.fun, -result.multipliers[0][0]], least, rtol=1e-4)


def test_orthonormal_vectors_may_be_given_as_a_whole_matrix_of_rows_without_a_jacobian():
    matrix = np.diag(np.arange(1.0, 7.0))
    rows = NonlinearConstraint(lambda x: x.T @ x, np.eye(2), np.eye(2))
    x0 = np.random.default_rng(2).normal(size=(6, 2))
    result = minimize(rayleigh(matrix), x0, jac=True, constraints=rows)
    assert result.success and result.fun == pytest.approx(1 + 2)


def test_hundreds_of_rows_are_solved():
    n = 301
    point = np.random.default_rng(3).normal(size=n) + np.linspace(0, 5, n)
    rising = LinearConstraint(sparse.diags([-1.0, 1.0], [0, 1], (n - 1, n)), 0.0, np.inf)
    result = minimize(distance_to(point), np.zeros(n), jac=True, constraints=rising)
    assert result.success
    assert_allclose(result.x, optimize.isotonic_regression(point).x, atol=1e-7)


@pytest.mark.parametrize("method", ["auto", "hz"])
def test_a_ground_state_keeps_the_gain_of_the_grid_metric(method):
    side = 64
    second = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (side, side)) * side**2
    trap = 300 * np.add.outer(*[np.linspace(-0.6, 0.4, side) ** 2] * 2)
    matrix = (sparse.kronsum(second, second) + sparse.diags(trap.ravel())).tocsr()
    given = {"jac": True, "constraints": UNIT_NORM, "grid": (side, side), "method": method}
    on_grid, plain = (
        minimize(rayleigh(matrix), np.ones(side * side), **given, metric=metric)
        for metric in ("grid" if method == "hz" else None, "scalar")
    )
    assert on_grid.fun == pytest.approx(eigsh(matrix, 1, sigma=0)[0][0], rel=1e-8)
    assert on_grid.success and on_grid.stats.metric == "grid"
    assert on_grid.nfev < plain.nfev / 3


@pytest.mark.parametrize("method", ["auto", "hz"])
@pytest.mark.parametrize("rows", [UNIT_NORM, LinearConstraint(np.ones(400), 1.0, 1.0)])
def test_the_sparse_metric_serves_on_a_shuffled_chain(rows, method):
    order = np.random.default_rng(6).permutation(400)
    chain = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (400, 400)).tocsr() * 400**2
    matrix = chain[order][:, order]
    given = {"jac": True, "constraints": rows, "method": method, "metric": "sparse"}
    result = minimize(rayleigh(matrix), np.ones(400), hess_sparsity=matrix, **given)
    least = np.linalg.eigvalsh(matrix.toarray())[0]
    if rows is not UNIT_NORM:
        least = 1 / np.linalg.solve(matrix.toarray(), np.ones(400)).sum()
    assert result.success and result.fun == pytest.approx(least, rel=1e-7)
    assert result.nfev < 60  # Without a metric, a chain takes hundreds.


def test_full_memory_solves_a_long_problem_in_which_bounds_come_and_go():
    root = np.random.default_rng(7).normal(size=(60, 60)) * np.geomspace(1, 1e-3, 60)
    matrix = root @ root.T
    result = minimize(rayleigh(matrix), np.ones(60), jac=True, memory="full", **simplex(60))
    weights = optimize.nnls(np.vstack([root.T, np.full(60, 1e3)]), np.r_[np.zeros(60), 1e3])[0]
    assert result.success and result.nit > 30
    assert result.fun == pytest.approx(weights @ matrix @ weights, rel=1e-5)


def test_a_garch_fit_without_a_gradient_stays_stationary_where_that_binds():
    rng = np.random.default_rng(4)
    squares = (rng.normal(size=600) * np.exp(np.linspace(0, 3, 600))) ** 2

    def deviance(parameters):
        omega, alpha, beta = parameters
        variances = lfilter(
            [1.0], [1.0, -beta], omega + alpha * np.r_[1.0, squares[:-1]], zi=[beta]
        )[0]
        return np.sum(np.log(variances) + squares / variances) / 2

    bounds = [(1e-6, None), (0, 1), (0, 1)]
    stationary = {"type": "ineq", "fun": lambda p: 1 - p[1] - p[2]}
    result = minimize(deviance, [0.1, 0.1, 0.8], bounds=bounds, constraints=stationary)
    on_edge = optimize.minimize(
        lambda p: deviance([*p, 1 - p[1]]),
        [0.1, 0.1],
        method="Nelder-Mead",
        bounds=bounds[:2],
        tol=1e-9,
    )
    assert minimize(deviance, [0.1, 0.1, 0.8], bounds=bounds).x[1:].sum() > 1.005
    assert result.success and result.x[1:].sum() == pytest.approx(1, abs=1e-14)
    assert result.fun == pytest.approx(on_edge.fun, abs=1e-6)


def test_contradictory_rows_end_at_the_least_violation_and_the_worst_is_named():
    rows = [
        LinearConstraint([1.0, 0.0], 0.0, 5.0),
        LinearConstraint([[1, 1], [2, 2]], [3, -9], [9, 2]),
    ]
    result = minimize(pytest.fail, [2.0, 7.0], constraints=rows)
    assert (result.reason, result.status, result.success) == ("infeasible", 2, False)
    assert result.x.sum() == pytest.approx(2, abs=1e-3) and result.maxcv == pytest.approx(
        2, abs=1e-2
    )
    assert "Row 1 of constraints[1]" in result.message


def test_a_circle_that_misses_the_box_is_infeasible_at_their_nearest_corner():
    result = minimize(pytest.fail, [3.0, 4.0], bounds=(2, 5), constraints=UNIT_NORM)
    assert (result.reason, result.maxcv, result.x.tolist()) == ("infeasible", 7.0, [2.0, 2.0])
    assert "the search was only local" in result.message


def test_a_constraint_may_be_nan_outside_its_domain_even_at_the_start():
    def logarithms(x):
        return np.log(x).sum() if x.min() > 0 else np.nan

    rows = {"type": "ineq", "fun": logarithms}
    result = minimize(distance_to(np.array([-3.0, -3.0])), [-0.01, 4.0], jac=True, constraints=rows)
    assert result.success
    assert_allclose(result.x, 1.0, atol=1e-5)


def test_an_objective_that_falls_for_ever_along_the_rows_is_unbounded():
    rows = LinearConstraint([1.0, -1.0], 0.0, 0.0)
    result = minimize(lambda x: (-x.sum(), -np.ones(2)), [1.0, 0.0], jac=True, constraints=rows)
    assert result.reason == "unbounded"


def test_the_bits_do_not_depend_on_the_threads():
    n = 150_000
    weights, point = np.random.default_rng(5).uniform(1, 100, (2, n))

    def fg(x):
        return np.sum(weights * (n * x - point / 50) ** 2), 2 * n * weights * (n * x - point / 50)

    one, many = (
        minimize(fg, np.ones(n), jac=True, maxiter=5, threads=t, **simplex(n)) for t in (1, 3)
    )
    assert_array_equal(one.x, many.x)
