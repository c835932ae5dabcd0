"""The forms of `constraints`, and their refusal."""

from types import SimpleNamespace

import numpy as np
import pytest
from constrained import UNIT_NORM, distance_to
from numpy.testing import assert_allclose
from scipy import optimize, sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.sparse.linalg import aslinearoperator

import cgcore
from cgcore import minimize

POINT, ONES = np.array([1.0, 2.0, 3.0]), np.ones((1, 3))
SUM_AT_MOST_3 = {
    "matrix": LinearConstraint(ONES, -np.inf, 3),
    "sparse": [LinearConstraint(sparse.csr_array(ONES), 3, 3)],
    "look-alike": SimpleNamespace(A=[1, 1, 1], lb=None, ub=3),
    "dict": {"type": "ineq", "fun": lambda x: 3 - x.sum()},
    "args": (
        {"type": "EQ", "fun": lambda x, c: c - sum(x), "jac": lambda x, c: [-1] * 3, "args": (3,)},
    ),
    "3-point": NonlinearConstraint(np.sum, 0, 3, "3-point", finite_diff_rel_step=1e-3),
    "cs": NonlinearConstraint(lambda x: np.exp(x.sum() - 3), 0, 1, "cs"),
    "sparse jac": NonlinearConstraint(np.sum, 0, 3, lambda x: sparse.csr_array(ONES)),
    "operator": NonlinearConstraint(np.sum, 0, 3, lambda x: aslinearoperator(ONES)),
    "empty too": [{"type": "eq", "fun": lambda x: []}, LinearConstraint(ONES, 0, 3)],
}


@pytest.mark.parametrize("form", SUM_AT_MOST_3)
def test_each_form_means_the_same_in_each_entry_point(form):
    fg, x0, given = distance_to(POINT), np.zeros(3), {"constraints": SUM_AT_MOST_3[form]}
    for result in (
        minimize(fg, x0, jac=True, **given),
        minimize(fg, x0, jac=True, method="SLSQP", **given),
        cgcore.Solver(x0, **given).run(fg, jac=True),
        optimize.minimize(fg, x0, jac=True, method=cgcore.scipy_method, **given),
    ):
        assert result.success
        assert_allclose(result.x, POINT - 1, atol=1e-7)


def test_the_multipliers_follow_the_order_of_the_constraints_whatever_their_kind():
    rows = [
        {"type": "ineq", "fun": lambda x: x[0] - 2},
        LinearConstraint(np.eye(3)[1:], -np.inf, [0, 9]),
    ]
    result = minimize(distance_to(POINT), np.zeros(3), jac=True, constraints=rows)
    assert [v.round(6).tolist() for v in result.multipliers] == [[-1], [2, 0]]


def test_stats_count_every_call_of_the_constraints_which_stay_within_the_bounds():
    points, jacobians = [], []
    rows = [
        NonlinearConstraint(lambda x: points.append(x) or x @ x, 0, 4),
        NonlinearConstraint(
            lambda x: points.append(x) or x[0], 0, 9, lambda x: jacobians.append(x) or [1, 0, 0]
        ),
    ]
    result = minimize(distance_to(POINT), np.zeros(3), jac=True, bounds=(0, 1.2), constraints=rows)
    assert (result.stats.constr_nfev, result.stats.constr_njev) == (len(points), len(jacobians))
    assert np.min(points) >= 0 and np.max(points) <= 1.2


def test_a_linear_function_of_many_variables_is_differenced_only_once():
    n, weights = 200, np.linspace(1, 30, 200)
    rows = {"type": "eq", "fun": lambda x: x.sum() - 1}
    result = minimize(
        lambda x: (weights @ x**2, 2 * weights * x), np.zeros(n), jac=True, constraints=rows
    )
    assert_allclose(result.x, 1 / weights / np.sum(1 / weights), atol=1e-5)
    assert result.stats.constr_nfev < 2 * n + 10 * result.nfev


def test_differences_follow_a_variable_in_small_units():
    rows = {"type": "ineq", "fun": lambda x: 1 - (1e7 * x[0]) ** 4 - x[1] ** 4}
    result = minimize(
        lambda x: (-1e7 * x[0] - x[1], [-1e7, -1]), [1e-8, 0.1], jac=True, constraints=rows
    )
    assert_allclose(result.x * [1e7, 1], 0.5**0.25, rtol=1e-4)


def nonlinear(**changes):
    return SimpleNamespace(**{"fun": np.sum, "lb": 0, "ub": 1} | changes)


@pytest.mark.parametrize(
    ("second", "error", "cause"),
    [
        (np.sum, TypeError, "must be a LinearConstraint"),
        (Bounds(0, 1), TypeError, "Pass bounds as bounds"),
        ({"fun": np.sum}, ValueError, "has no 'type'"),
        ({"type": "eq"}, ValueError, "has no 'fun'"),
        ({"type": "<=", "fun": np.sum}, ValueError, "'eq' or 'ineq'"),
        ({"type": "eq", "fun": 3}, TypeError, "must be callable"),
        ({"type": "eq", "fun": lambda x: None}, TypeError, "must hold numbers"),
        ({"type": "eq", "fun": lambda x: 1j}, TypeError, "must be real"),
        (nonlinear(jac="4-point"), ValueError, "callable or one of"),
        (nonlinear(jac=lambda x: [1, 1]), ValueError, r"shape \(2,\), not \(1, 3\)"),
        (nonlinear(fun=lambda x: x[:2], jac=lambda x: np.eye(3, 2)), ValueError, r"\(3, 2\)"),
        (nonlinear(fun=lambda x: x[: 1 + x.any()], lb=1), ValueError, "1 at its first call"),
        (nonlinear(lb=[0, 0]), ValueError, "has 1 rows"),
        (nonlinear(lb=2), ValueError, "allows no value"),
        (nonlinear(ub=np.nan), ValueError, "allows no value"),
        (nonlinear(finite_diff_rel_step=0), ValueError, "positive"),
        (LinearConstraint([1, 1], 0, 1), ValueError, "x0 has 3 elements"),
        (LinearConstraint([1, 1, np.inf], 0, 1), ValueError, "NaN or an infinity"),
    ],
)
def test_a_malformed_constraint_is_named_by_its_position_before_f_is_called(second, error, cause):
    with pytest.raises(error, match=cause) as caught:
        minimize(pytest.fail, np.zeros(3), constraints=[LinearConstraint(ONES, 0, 1), second])
    assert "constraints[1]" in str(caught.value)


@pytest.mark.parametrize(
    "rows", [LinearConstraint(sparse.eye(10**5), 0, 1), NonlinearConstraint(np.square, 0, 1)]
)
def test_too_many_rows_are_refused_at_once_in_favour_of_ipopt(rows):
    with pytest.raises(ValueError, match=r"100000 rows.*at most 1000.*IPOPT"):
        minimize(pytest.fail, np.zeros(10**5), constraints=rows)


def test_what_cannot_take_constraints_refuses_them():
    problem = cgcore.problems.get("raydan1", 3)
    with pytest.raises(ValueError, match="does not take the option constraints"):
        cgcore.minimize_many(problem, np.ones((2, 3)), constraints=LinearConstraint(ONES, 0, 1))
    with pytest.raises(ValueError, match="needs a real x0"):
        minimize(pytest.fail, np.zeros(3, complex), constraints=LinearConstraint(ONES, 0, 1))
    with pytest.raises(ValueError, match="constraints is fixed"):
        cgcore.Solver(np.zeros(3)).set_options(constraints=UNIT_NORM)


@pytest.mark.parametrize("compare", [lambda x: x @ x <= 1, lambda x: x <= 1, lambda x: [True]])
def test_a_comparison_is_refused_since_it_could_never_be_violated(compare):
    with pytest.raises(TypeError, match="returned True or False"):
        minimize(distance_to(POINT), POINT, jac=True, constraints={"type": "ineq", "fun": compare})
