"""scipy_method and fmin_cg keep the contract of the installed SciPy's CG."""

import inspect
import re
import sys
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from objectives import START, Recorded, assert_same_solve, gradient, never, rosenbrock, value
from scipy import optimize

import cgcore

METHODS = ("CG", cgcore.scipy_method)


def solve(fun=value, jac=gradient, method=cgcore.scipy_method, **arguments):
    return optimize.minimize(fun, START, jac=jac, method=method, **arguments)


def stop(x):
    raise StopIteration


OUTCOMES = {
    "success": {},
    "differences": {"fun": lambda x: x @ x, "jac": None},
    "maxiter": {"options": {"maxiter": 3}},
    "wrong gradient": {"jac": lambda x: -gradient(x)},
    "nan": {"fun": lambda x: np.nan, "jac": lambda x: x * np.nan},
    "callback": {"callback": stop},
    "return_all": {"options": {"return_all": True}},
}


@pytest.mark.parametrize("outcome", OUTCOMES)
def test_result_has_scipys_fields_status_and_message(outcome):
    theirs, ours = (solve(method=method, **OUTCOMES[outcome]) for method in METHODS)
    assert type(ours) is optimize.OptimizeResult and ours.keys() >= theirs.keys()
    for name in "success", "status", "message":
        assert ours[name] == theirs[name]
    assert ours.reason in repr(ours) and ours.advice != ours.message


@pytest.mark.parametrize("maxiter", [2, None])
def test_disp_prints_and_warns_as_scipy_does(maxiter, capsys):
    reports = []
    for method in METHODS:
        with warnings.catch_warnings(record=True, action="always") as caught:
            solve(method=method, options={"disp": True, "maxiter": maxiter})
        printed = re.sub(r"\d+", "0", capsys.readouterr().out)
        reports.append((printed, [(w.category, str(w.message)) for w in caught]))
    assert reports[0] == reports[1]


def test_every_option_of_scipys_cg_is_taken():
    options = {"gtol": 1e-4, "norm": 2, "eps": 1e-8, "maxiter": None, "disp": False, "c1": 1e-4}
    options |= {"c2": 0.4, "return_all": False, "finite_diff_rel_step": None, "workers": None}
    with warnings.catch_warnings(action="error"):
        for jac in gradient, None, "3-point":
            assert solve(jac=jac, options=options).success
        for constants in {"c1": 0.3}, {"c2": 0.001}, {"c1": 0.3, "memory": 0}:
            assert solve(options=constants).success


def test_an_unknown_option_is_a_warning_at_the_call():
    with pytest.warns(optimize.OptimizeWarning, match="Unknown solver options: iprint") as caught:
        assert solve(options={"iprint": 1}).success
    assert caught[0].filename == __file__


def test_tol_method_and_one_call_per_pair():
    fun = Recorded(rosenbrock)
    result = solve(fun, True, tol=1e-9, options={"method": "hz"})
    assert_same_solve(result, cgcore.minimize(rosenbrock, START, jac=True, method="hz", gtol=1e-9))
    assert len(fun.points) == result.nfev


def test_both_kinds_of_callback():
    points, states = [], []
    result = solve(callback=points.append)
    solve(callback=lambda intermediate_result: states.append(intermediate_result))
    assert len(points) == result.nit and type(states[0]) is optimize.OptimizeResult
    assert_array_equal([state.x for state in states], points)


def test_crossed_bounds_are_refused():
    with pytest.raises(ValueError, match="bound"):
        solve(never, bounds=[(1, 0)] * 4)


def wavy(x):
    return np.sum(x**2 - 2 * np.cos(3 * x))


@pytest.mark.parametrize("jac", [None, lambda x: 2 * x + 6 * np.sin(3 * x)])
def test_under_the_global_optimisers(jac):
    local = {"method": cgcore.scipy_method, "jac": jac}
    hopped = optimize.basinhopping(wavy, [4, -2], 30, stepsize=2, minimizer_kwargs=local, rng=1)
    annealed = optimize.dual_annealing(
        wavy, [(-5, 5)] * 2, maxiter=30, minimizer_kwargs=dict(local), rng=1
    )
    assert_allclose([hopped.x, annealed.x], 0, atol=1e-5)


def test_fmin_cg_has_scipys_parameters():
    ours, theirs = (inspect.signature(module.fmin_cg).parameters for module in (cgcore, optimize))
    assert list(ours) == list(theirs)


@pytest.mark.parametrize("retall", [0, 1])
@pytest.mark.parametrize("full_output", [0, 1])
@pytest.mark.parametrize("args", [(1.0, 2.0), [1.0, 2.0]])
def test_fmin_cg_returns_what_scipy_does(args, full_output, retall):
    def fun(x, a, b):
        return np.sum((x - a) ** 2) + b

    flags = {"args": args, "full_output": full_output, "retall": retall, "disp": 0}
    ours, theirs = (module.fmin_cg(fun, [[3, 4]], **flags) for module in (cgcore, optimize))
    assert (type(ours), len(ours)) == (type(theirs), len(theirs))
    assert_allclose(ours[0], theirs[0], atol=1e-5, strict=True)
    if full_output:
        assert (ours[1], ours[4]) == pytest.approx((theirs[1], theirs[4]))
    if retall:
        assert_array_equal([ours[-1][0], ours[-1][-1]], [[3, 4], ours[0]])


def test_fmin_cg_needs_no_scipy(monkeypatch):
    monkeypatch.setitem(sys.modules, "scipy.optimize", None)
    with pytest.warns(UserWarning, match="Maximum number of iterations"):
        assert cgcore.fmin_cg(value, START, gradient, maxiter=1, full_output=True)[4] == 1
