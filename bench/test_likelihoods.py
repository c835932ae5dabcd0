"""Likelihood fits with no gradient, beside Minuit's MIGRAD and HESSE and SciPy's L-BFGS-B."""

import warnings

import numpy as np
import pytest
from iminuit import Minuit
from scipy import optimize
from sets.likelihoods import FITS, THROUGH_SOLVERS
from store import sampled

import cgcore

pytestmark = pytest.mark.counts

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


def outcomes(build, seed):
    """Map each solver to its calls, whether it ends at the minimum, and its errors' error."""
    f, x0, bounds = build(np.random.default_rng(seed))
    exact = getattr(f, "exact", f)
    with warnings.catch_warnings(action="ignore"):
        runs = {name: solve(f, np.array(x0, float), bounds) for name, solve in SOLVERS.items()}
        least, errors = reference(exact, *runs["cgcore"][2:])
        return {
            name: {
                "calls": calls,
                "solved": bool(success and exact(x) <= least + 1e-3),
                "error": abs(np.sqrt(np.diag(covariance)) / errors - 1).max()
                if success
                else np.inf,
            }
            for name, (calls, success, x, covariance) in runs.items()
        }


@pytest.mark.parametrize("kind", ["closed forms", "through odeint"])
def test_likelihoods(record, kind):
    builds = FITS if kind == "closed forms" else THROUGH_SOLVERS
    record([outcomes(build, seed) for build in sampled(builds) for seed in sampled(SEEDS)])
