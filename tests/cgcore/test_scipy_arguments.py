"""Calls that succeed with SciPy succeed with cgcore. Each test first checks that SciPy's does."""

import numpy as np
import pytest
from scipy import optimize
from scipy.optimize import rosen, rosen_der

import cgcore

DATA = np.random.default_rng(0).normal(3, 2, 100_000)
BOX = [(-2, 2)] * 2

either = pytest.mark.parametrize("module", [optimize, cgcore], ids=["scipy", "cgcore"])


def likelihood(p):
    z = (DATA - p[0]) * np.exp(-p[1])
    return 0.5 * z @ z + DATA.size * p[1]


def both(x):
    return rosen(x), rosen_der(x)


@either
def test_tol_sets_ftol_for_l_bfgs_b_where_rounding_keeps_the_gradient_above_it(module):
    result = module.minimize(likelihood, [0.0, 0.0], method="L-BFGS-B", tol=1e-8)
    assert result.success and np.allclose(result.x, [DATA.mean(), np.log(DATA.std())], atol=1e-3)


@pytest.mark.parametrize(
    ("method", "given", "reason"),
    [
        ("L-BFGS-B", {}, "ftol"),
        ("L-BFGS-B", {"ftol": 0}, "gtol"),
        ("CG", {}, "gtol"),
        (None, {}, "gtol"),
    ],
)
def test_tol_sets_ftol_only_for_l_bfgs_b_and_unless_it_is_given(method, given, reason):
    call = {"jac": rosen_der, "bounds": BOX, "tol": 1e-6, "options": given}
    assert cgcore.minimize(lambda x: rosen(x) + 1e4, [0, 0], (), method, **call).reason == reason


@either
def test_a_tolerance_of_0_on_f_holds_once_f_stands_still(module):
    start, exact = [-1.2, 1, 0.5, 0.3], {"ftol": 0, "gtol": 0}
    x, _, report = module.fmin_l_bfgs_b(both, start, factr=0, pgtol=0)
    assert report["warnflag"] == 0 and report["task"].startswith("CONV")
    assert np.abs(rosen_der(x)).max() < 1e-5
    assert module.minimize(both, start, jac=True, method="L-BFGS-B", options=exact).success


def test_a_tolerance_of_0_excuses_no_wrong_gradient():
    """The gradient lacks a term. It leads downhill at first, and has no zero for pgtol to find."""
    report = cgcore.fmin_l_bfgs_b(lambda x: np.sum(np.exp(x) - 2 * x), [3, 4], np.exp, factr=0)[2]
    assert report["nit"] > 0 and report["warnflag"] == 2


@either
@pytest.mark.parametrize("apart", [False, True])
def test_the_gradient_may_have_the_shape_of_x0(module, apart):
    target = np.arange(6.0)

    def f(x):
        return np.sum((x - target) ** 2)

    def g(x):
        return 2 * (x - target).reshape(2, 3)

    call = {"func": f, "fprime": g} if apart else {"func": lambda x: (f(x), g(x))}
    assert np.allclose(module.fmin_l_bfgs_b(x0=np.ones((2, 3)), **call)[0], target)


@pytest.mark.parametrize(
    "extra",
    [
        {"constraints": {}},
        {"tol": 1e-10, "options": {"gtol": -1}},
        {"options": {"eps": -1e-8}},
        {"options": {"eps": [1e-8, -1e-8]}},
        {"options": {"eps": 0}},
        {"options": {"maxiter": 500.5}},
    ],
)
def test_harmless_arguments_are_taken(extra):
    for method in ("L-BFGS-B", cgcore.scipy_method):
        assert optimize.minimize(rosen, [0, 0], method=method, **extra).fun < 1e-6
    for method in ("L-BFGS-B", "CG", "BFGS"):
        assert cgcore.minimize(rosen, [0, 0], method=method, **extra).fun < 1e-6


@either
def test_a_negative_pgtol_turns_its_test_off(module):
    assert "REDUCTION OF F" in module.fmin_l_bfgs_b(both, [-1.2, 1], pgtol=-1)[2]["task"]


@either
@pytest.mark.parametrize(
    ("method", "bounds", "options"),
    [
        (None, BOX, {"maxfun": 1000, "maxcor": 5, "maxls": 30}),
        (None, None, {"xrtol": 0, "hess_inv0": np.eye(2) / 100}),
        ("BFGS", None, {}),
        ("bfgs", None, {"xrtol": 1e-9, "hess_inv0": None, "c1": 1e-4, "c2": 0.9, "norm": 2}),
        ("TNC", BOX, {}),
        ("TNC", BOX, {"maxfun": 500, "eta": 0.3, "stepmx": 0, "maxCGit": -1, "gtol": -1}),
    ],
)
def test_the_first_order_methods_of_scipy_take_their_options(module, method, bounds, options):
    result = module.minimize(rosen, [0, 0], (), method, rosen_der, bounds=bounds, options=options)
    assert result.success and result.fun < 1e-6


def test_those_options_take_effect():
    assert cgcore.minimize(both, [0, 0], jac=True, bounds=BOX, maxfun=4).nfev == 4
    scales = np.array([1.0, 1e2, 1e4])
    exact = {"method": "BFGS", "jac": True, "hess_inv0": np.diag(1 / scales), "gtol": 1e-8}
    assert cgcore.minimize(lambda x: (scales @ x**2 / 2, scales * x), [1, 1, 1], **exact).nit <= 2
