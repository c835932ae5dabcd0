"""hess_inv, covariance, hess, hessp and x_scale."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from objectives import Recorded, assert_same_solve, never
from scipy import optimize, sparse, special
from scipy.sparse.linalg import aslinearoperator
from sets.random_problems import Problem

import cgcore

_RNG = np.random.default_rng(0)
COLUMNS = np.c_[np.ones(400), _RNG.normal([45, 5e4, 2010], [12, 2e4, 6], (400, 3))]
OUTCOMES = _RNG.random(400) < special.expit(COLUMNS @ [-81, 0.04, -2e-5, 0.04])
START = np.zeros(4)
GRADIENTS = pytest.mark.parametrize("exact", [True, False], ids=["gradient", "differences"])


def loss(p):
    return np.sum(np.logaddexp(0, COLUMNS @ p) - OUTCOMES * (COLUMNS @ p))


def slopes(p):
    return (special.expit(COLUMNS @ p) - OUTCOMES) @ COLUMNS


def hessian(p):
    rates = special.expit(COLUMNS @ p)
    return COLUMNS.T * (rates * (1 - rates)) @ COLUMNS


def fit(exact=True, **options):
    return cgcore.minimize(loss, START, jac=slopes if exact else None, **options)


def large(x):
    weights = 1.0 + np.arange(x.size) % 9
    return weights @ np.cosh(x - 1), weights * np.sinh(x - 1)


@GRADIENTS
def test_hess_inv_and_covariance_are_the_inverse_of_the_true_hessian(exact):
    result = fit(exact)
    true = np.diag(np.linalg.inv(hessian(result.x)))
    assert result.hess_inv.measured
    assert_allclose(np.diag(result.hess_inv), true, rtol=1e-2)
    assert_allclose(np.diag(cgcore.covariance(loss, result.x, exact and slopes)), true, rtol=1e-2)


@GRADIENTS
def test_a_variable_at_a_bound_has_a_row_of_zeros(exact):
    bounds = [(None, None), (None, 0.01), (None, None), (None, None)]
    result, free = fit(exact, bounds=bounds), np.ix_([0, 2, 3], [0, 2, 3])
    true = np.zeros((4, 4))
    true[free] = np.linalg.inv(hessian(result.x)[free])
    assert_allclose(np.diag(result.hess_inv), np.diag(true), rtol=1e-2)
    found = cgcore.covariance(loss, result.x, exact and slopes, bounds=bounds)
    assert_allclose(np.diag(found), np.diag(true), rtol=1e-2)


def test_hess_inv_serves_programs_for_scipys_l_bfgs_b_and_bfgs():
    inverse, v = fit().hess_inv, np.arange(4.0)
    matrix = inverse.todense()
    for product in inverse @ v, inverse.dot(v), inverse.matvec(v), inverse * v, v @ inverse:
        assert_allclose(product, matrix @ v, rtol=1e-9)
    assert_array_equal([np.asarray(inverse), 2 * inverse / 2, inverse.copy()], [matrix] * 3)
    assert (inverse.shape, inverse[1, 2], inverse[1][2]) == ((4, 4), matrix[1, 2], matrix[1, 2])
    assert_allclose(aslinearoperator(inverse) @ np.eye(4), matrix, rtol=1e-9)


@pytest.mark.parametrize("bounds", [None, (None, 0.9)])
@pytest.mark.parametrize("n", [5, 400])
def test_the_model_pickles_and_outlasts_a_solve_that_goes_on(n, bounds):
    if bounds is not None:
        bounds = [bounds if i % 2 else (None, None) for i in range(n)]
    solver, v = cgcore.Solver(np.zeros(n), maxiter=3, bounds=bounds), np.arange(n) + 1.0
    inverse = solver.run(large, True).hess_inv
    product = inverse @ v
    assert not inverse.measured and v @ product > 0
    assert_allclose(pickle.loads(pickle.dumps(inverse)) @ v, product, rtol=1e-9)
    solver.run(large, True, maxiter=99)
    assert_allclose(inverse @ v, product, rtol=1e-9)


@pytest.mark.parametrize(
    ("fun", "words"),
    [
        (lambda x: (x[0] - 1) ** 2 + (x[2] - 1) ** 2, r"not determine x\[1\],"),
        (lambda x: (x[0] + 2 * x[1] - 3) ** 2 + (x[2] - 1) ** 2, r"direction x\[0\] -0.5 x\[1\],"),
        (lambda x: (x[0] - 1) ** 2 + (x[1] - 1) ** 2 - (x[2] - 1) ** 2, r"downwards along x\[2\]"),
    ],
)
def test_covariance_names_what_is_not_determined(fun, words):
    with pytest.raises(ValueError, match=words):
        cgcore.covariance(fun, np.ones(3))


@pytest.mark.parametrize(
    "given",
    [
        {"hess": hessian},
        {"hess": lambda p: sparse.csr_array(hessian(p))},
        {"hess": lambda p: aslinearoperator(hessian(p))},
        {"hessp": lambda p, v: hessian(p) @ v},
    ],
)
def test_a_right_hessian_saves_calls(given):
    plain, result = fit(), fit(**given)
    assert result.success and result.hess_inv.measured
    assert result.nfev < plain.nfev and result.nhev > plain.nhev == 0


@GRADIENTS
@pytest.mark.parametrize(
    "spoil", [np.negative, np.zeros_like, lambda h: np.diag(np.diag(h)), lambda h: h * np.nan]
)
def test_a_wrong_hessian_changes_neither_the_verdict_nor_the_errors(spoil, exact):
    plain, result = fit(exact), fit(exact, hess=lambda p: spoil(hessian(p)))
    assert result.success and result.fun == pytest.approx(plain.fun, rel=1e-9)
    assert_allclose(np.diag(result.hess_inv), np.diag(plain.hess_inv), rtol=1e-2)


def test_scipy_method_ignores_a_hessian_that_fails():
    result = optimize.minimize(
        loss, START, jac=slopes, hess=lambda p: 1 / 0, method=cgcore.scipy_method
    )
    assert result.success and result.hess_inv.measured


def test_minuit_takes_its_errors_from_hess_inv():
    minuit = pytest.importorskip("iminuit").Minuit(loss, START)
    minuit.errordef, minuit.strategy = 0.5, 0
    assert minuit.scipy(method=cgcore.scipy_method).valid
    true = np.diag(np.linalg.inv(hessian(np.array(minuit.values))))
    assert_allclose(minuit.errors, np.sqrt(true), rtol=2e-2)


@pytest.mark.parametrize("options", [{}, {"memory": 0}, {"method": "hz"}])
def test_x_scale_in_powers_of_two_gives_the_steps_of_the_scaled_problem(options):
    units, options = 2.0 ** np.array([-30, 0, 20]), {"jac": True, "gtol": 0, **options}
    plain = cgcore.minimize(large, np.zeros(3), x_scale=1, maxiter=1, **options)
    scaled = cgcore.minimize(
        lambda x: (large(x / units)[0], large(x / units)[1] / units),
        np.zeros(3),
        x_scale=units,
        maxiter=1,
        **options,
    )
    assert_allclose(scaled.x / units, plain.x, rtol=1e-12)


@pytest.mark.parametrize("x_scale", [0, -1, np.inf, [1, 2]])
def test_a_bad_x_scale_is_refused(x_scale):
    with pytest.raises(ValueError, match="x_scale"):
        cgcore.minimize(never, np.zeros(3), x_scale=x_scale)


@pytest.mark.parametrize(("n", "options"), [(4, {"x_scale": 2}), (1000, {"bounds": (-1, 5)})])
def test_a_checkpoint_at_any_evaluation_of_the_test_gives_the_same_bits(n, options):
    solver = cgcore.Solver(np.zeros(n), **options)
    while not solver.done:
        solver = pickle.loads(pickle.dumps(solver))
        solver.tell(*large(solver.ask()))
    assert_same_solve(solver.result, cgcore.minimize(large, np.zeros(n), jac=True, **options))


def test_workers_share_the_points_of_the_test_and_change_no_bit():
    fun = Recorded(loss)
    with ThreadPoolExecutor(2) as pool:
        result = cgcore.minimize(fun, START, workers=pool.map)
    assert_same_solve(result, fit(False))
    assert result.nfev == len(fun.points)


def test_a_variable_that_the_model_would_move_by_less_than_its_last_digit_is_still_tested():
    problem = Problem(2624)  # Its units range from 1e-7 to 1e7.
    result = problem.solve(cgcore.minimize)
    assert result.success and problem.gap(result.x)[0] < 1e-9


@pytest.mark.parametrize("seed", [3163, 8189, 10275])
def test_moves_that_a_large_constant_lengthens_do_not_spoil_the_verdict(seed):
    problem = Problem(seed)
    assert problem.verdict(problem.solve(cgcore.minimize)) == "success"


def test_directions_that_never_become_conjugate_show_no_minimum():
    problem = Problem(2141)
    assert problem.verdict(problem.solve(cgcore.minimize)) != "false success"
