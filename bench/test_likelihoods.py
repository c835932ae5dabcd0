"""Likelihood fits with no gradient, beside Minuit's MIGRAD and HESSE and SciPy's L-BFGS-B."""

import functools
import statistics
import time
import warnings

import numpy as np
import pytest
from iminuit import Minuit
from scipy import optimize
from sets.likelihoods import FITS, THROUGH_SOLVERS

import cgcore

pytestmark = pytest.mark.calls

SEEDS = range(3)


def with_cgcore(f, x0, bounds):
    result = cgcore.minimize(f, x0, bounds=bounds)
    return result.nfev, result.success, result.x, result.hess_inv.todense()


def with_minuit(f, x0, bounds):
    minuit = Minuit(f, x0)
    minuit.errordef = 0.5
    if bounds is not None:
        minuit.limits = bounds
    minuit.migrad().hesse()
    return minuit.nfcn, minuit.valid, np.array(minuit.values), np.array(minuit.covariance)


def with_l_bfgs_b(f, x0, bounds):
    result = optimize.minimize(f, x0, method="L-BFGS-B", bounds=bounds)
    return result.nfev, result.success, result.x, result.hess_inv.todense()


SOLVERS = {"cgcore": with_cgcore, "Minuit": with_minuit, "L-BFGS-B": with_l_bfgs_b}


def reference(f, x, covariance):
    """Return the minimum and the standard errors, by Newton's method on central differences."""
    for _ in range(4):
        basis = 0.02 * np.linalg.cholesky(covariance).T
        pairs = [
            [f(x + u + v) - f(x + u - v) - f(x - u + v) + f(x - u - v) for u in basis]
            for v in basis
        ]
        inverse = np.linalg.inv(np.array(pairs) / 4)
        x = x - inverse @ [5 * (f(x + u / 10) - f(x - u / 10)) for u in basis] @ basis
        covariance = basis.T @ (inverse + inverse.T) / 2 @ basis
    return f(x), np.sqrt(np.diag(covariance))


@functools.cache
def outcomes(build, seed):
    """Map each solver to its calls, whether it ends at the minimum, its errors' error, and time."""
    f, x0, bounds = build(np.random.default_rng(seed))
    exact, runs, seconds = getattr(f, "exact", f), {}, {}
    with warnings.catch_warnings(action="ignore"):
        for name, solve in SOLVERS.items():
            begun = time.perf_counter()
            runs[name] = solve(f, np.array(x0, float), bounds)
            seconds[name] = time.perf_counter() - begun
        least, errors = reference(exact, *runs["cgcore"][2:])
        return {
            name: (
                calls,
                bool(success and exact(x) <= least + 1e-3),
                np.abs(np.sqrt(np.diag(covariance)) / errors - 1).max() if success else np.inf,
                seconds[name],
            )
            for name, (calls, success, x, covariance) in runs.items()
        }


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("kind", ["closed forms", "through odeint"])
def test_likelihoods(record, kind, solver):
    builds = FITS if kind == "closed forms" else THROUGH_SOLVERS
    fits = [outcomes(build, seed) for build in builds for seed in SEEDS]
    _, solved, errors, seconds = zip(*(fit[solver] for fit in fits), strict=True)
    ratios = [fit[solver][0] / fit["Minuit"][0] for fit in fits if fit["Minuit"][1]]
    figures = {
        "solved": f"{sum(solved)}/{len(fits)}",
        "errors within 2%": int(np.sum(np.array(errors) <= 0.02)),
        "calls/Minuit": round(statistics.geometric_mean(ratios), 2),
        "worst/Minuit": round(max(ratios), 2),
    }
    record(f"calls, likelihoods, {kind}", lambda: sum(seconds), **figures)
