"""scipy_method, fmin_cg and fmin_l_bfgs_b keep the contracts of the installed SciPy."""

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
    with pytest.warns(optimize.OptimizeWarning, match="Unknown solver options: xatol") as caught:
        assert solve(options={"xatol": 1}).success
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


def test_a_hessian_is_passed_over_in_silence():
    with warnings.catch_warnings(action="error"):
        assert solve(hess=never, hessp=never).success


@pytest.mark.parametrize("bounds", [[(0, 0.5)], [(0, 0.5)] * 4, optimize.Bounds(0, 0.5)], ids=str)
def test_bounds_in_scipys_forms(bounds):
    assert_allclose(solve(bounds=bounds).x, [0.5, 0.25] * 2, atol=1e-6)


def test_the_options_of_l_bfgs_b_mean_cgcores_at_both_doors():
    theirs = {"maxcor": 2, "maxfun": 17.5, "maxls": 4, "iprint": -1, "ftol": 1e-12, "disp": None}
    ours = {"memory": 2, "maxfev": 18, "max_trials": 4, "ftol": 1e-12}
    expected = cgcore.minimize(value, START, jac=gradient, **ours)
    direct = cgcore.minimize(value, START, jac=gradient, method="L-BFGS-B", options=theirs)
    with warnings.catch_warnings(action="error"):
        assert_same_solve(solve(options=theirs), expected)
    assert_same_solve(direct, expected)
    for options, words in ({"maxcor": -1}, "^maxcor must"), ({"maxfun": 1, "maxfev": 1}, "same"):
        with pytest.raises(ValueError, match=words):
            solve(never, options=options)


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


def test_the_global_optimisers_stay_in_their_box():
    fun, box = Recorded(wavy), [(1, 5), (-5, 5)]
    local = {"method": cgcore.scipy_method, "bounds": box}
    results = [
        optimize.basinhopping(fun, [4, -2], 30, stepsize=2, minimizer_kwargs=local, rng=1),
        optimize.dual_annealing(fun, box, maxiter=30, minimizer_kwargs=dict(local), rng=1),
        optimize.shgo(fun, box, iters=3, minimizer_kwargs={"method": cgcore.scipy_method}),
    ]
    assert np.all((np.array(fun.points) >= [1, -5]) & (np.abs(fun.points) <= 5))
    best = optimize.minimize_scalar(wavy, bounds=(1.5, 2.5), options={"xatol": 1e-9}).x
    assert_allclose([result.x for result in results], [[best, 0]] * 3, atol=1e-5)


def test_a_gaussian_process_gets_the_hyperparameters_of_its_default():
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    def optimizer(objective, theta, bounds):
        result = cgcore.minimize(objective, theta, jac=True, bounds=bounds)
        return result.x, result.fun

    rng = np.random.default_rng(0)
    points = rng.uniform(0, 5, (40, 2))
    values = np.sin(points[:, 0]) + 0.3 * points[:, 1] + 0.1 * rng.normal(size=40)
    kernel = kernels.ConstantKernel() * kernels.RBF([1, 1], (0.1, 4)) + kernels.WhiteKernel(0.1)
    with warnings.catch_warnings(action="ignore"):  # One length ends at its bound.
        theirs = GaussianProcessRegressor(kernel).fit(points, values)
        ours = GaussianProcessRegressor(kernel, optimizer=optimizer).fit(points, values)
    assert_allclose(ours.kernel_.theta, theirs.kernel_.theta, atol=1e-3)
    assert ours.kernel_.theta[2] == np.log(4)


@pytest.mark.parametrize("name", ["fmin_cg", "fmin_l_bfgs_b"])
def test_the_functions_have_scipys_parameters(name):
    ours, theirs = (inspect.signature(getattr(m, name)).parameters for m in (cgcore, optimize))
    assert [name for name in ours if name in theirs] == list(theirs)
    assert ours.keys() - theirs.keys() <= {"iprint", "disp"}  # SciPy is dropping these.


@pytest.mark.parametrize(
    "arguments",
    [
        {"func": rosenbrock, "factr": 10},
        {"func": value, "fprime": gradient, "factr": 1e14},
        {
            "func": lambda x, c: c * value(x),
            "approx_grad": True,
            "args": [2],
            "factr": 0,
            "pgtol": 1,
        },
        {"func": rosenbrock, "maxiter": 2},
        {"func": rosenbrock, "maxfun": 3},
        {"func": rosenbrock, "callback": stop},
        {"func": value, "fprime": lambda x: -gradient(x)},
    ],
)
def test_fmin_l_bfgs_b_returns_what_scipy_does(arguments):
    arguments = {"x0": np.reshape(START, (2, 2)), "bounds": [(-2, 0.9)] * 4, **arguments}
    (x, f, ours), (_, _, theirs) = (m.fmin_l_bfgs_b(**arguments) for m in (cgcore, optimize))
    assert ours.keys() == theirs.keys() and ours["warnflag"] == theirs["warnflag"]
    assert ours["task"].split(":")[0] == theirs["task"].split(":")[0]
    assert x.shape == ours["grad"].shape == (4,) and x.max() <= 0.9
    assert f == value(x) * arguments.get("args", [1])[0]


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
