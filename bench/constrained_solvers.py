"""Solvers of constrained problems, and the record of each call that they make.

A run counts until it evaluates a point that violates nothing by more than 1e-6, and whose f is
within 1e-6 of the least that any solver found at a feasible point. The peers' own tolerances are
set so low that they do not end a run before that.
"""

import contextlib
import functools
import warnings
from typing import NamedTuple

import nlopt
import numpy as np
import pymanopt
from scipy import optimize

import cgcore

ACCURACY = 1e-6
MAX_CALLS = 5000


class Run(NamedTuple):
    """The value, violation and time of each call, and the solver's result unless it was cut off."""

    values: np.ndarray
    violations: np.ndarray
    seconds: np.ndarray
    result: object

    def least(self):
        return np.nanmin(self.values[self.violations <= ACCURACY / 100], initial=np.inf)

    def calls_to(self, target):
        reached = np.flatnonzero((self.values <= target) & (self.violations <= ACCURACY))
        return int(reached[0]) + 1 if len(reached) else None


class _Over(Exception):
    pass


def watch(solve, problem, seconds, clock):
    """Run a solver for at most so long. Asking again at the last point is free."""
    calls, last_x, last, start = [], None, None, clock()

    def fg(x):
        nonlocal last_x, last, start
        if last_x is None or not np.array_equal(x, last_x):
            if len(calls) == MAX_CALLS or clock() - start > seconds:
                raise _Over
            last_x, last = x.copy(), problem.fg(x)
            now = clock()
            calls.append((last[0], problem.violation(x), now - start))
            start += clock() - now
        return last[0], last[1].copy()

    result = None
    with contextlib.suppress(_Over), warnings.catch_warnings(action="ignore"):
        result = solve(problem, fg)
    return Run(*np.reshape(calls, (-1, 3)).T, result)


def with_cgcore(problem, fg, **options):
    given = {"bounds": problem.bounds, "constraints": problem.constraints, "grid": problem.grid}
    return cgcore.minimize(fg, problem.x0, jac=True, **given, **options)


def with_scipy(method, options, problem, fg):
    given = {"bounds": problem.bounds, "constraints": problem.constraints}
    options = {"maxiter": MAX_CALLS, **options}
    with contextlib.suppress(ValueError):  # trust-constr raises it after a NaN outside the bounds.
        return optimize.minimize(fg, problem.x0, jac=True, method=method, options=options, **given)


def with_nlopt(algorithm, problem, fg):
    _, lower, upper = problem.rows(problem.x0)
    equal = lower == upper
    if algorithm == nlopt.LD_MMA and equal.any():
        return
    solver = nlopt.opt(algorithm, problem.x0.size)

    def objective(x, gradient):
        try:
            f, g = fg(x)
        except _Over:  # An exception cannot pass NLopt's inner solver.
            solver.force_stop()
            return np.inf
        gradient[:] = g[: gradient.size]
        return f

    def rows(chosen, signs, sides):
        def evaluate(values, x, jacobian):
            values[:] = signs * (problem.rows(x)[0][chosen] - sides)
            if jacobian.size:
                jacobian[:] = signs[:, None] * problem.jacobian(x)[chosen]

        return evaluate, np.full(len(sides), ACCURACY / 1000)

    solver.set_min_objective(objective)
    if len(chosen := np.flatnonzero(equal)):
        solver.add_equality_mconstraint(*rows(chosen, np.ones(len(chosen)), lower[chosen]))
    for sign, sides in ((1.0, upper), (-1.0, lower)):
        if len(chosen := np.flatnonzero(~equal & np.isfinite(sides))):
            signs = np.full(len(chosen), sign)
            solver.add_inequality_mconstraint(*rows(chosen, signs, sides[chosen]))
    if problem.bounds is not None:
        solver.set_lower_bounds(np.broadcast_to(problem.bounds.lb, problem.x0.shape).copy())
        solver.set_upper_bounds(np.broadcast_to(problem.bounds.ub, problem.x0.shape).copy())
    if algorithm == nlopt.AUGLAG:
        inner = nlopt.opt(nlopt.LD_LBFGS, problem.x0.size)
        inner.set_ftol_rel(1e-9)
        solver.set_local_optimizer(inner)
    solver.set_ftol_rel(1e-14)
    with contextlib.suppress(nlopt.ForcedStop, nlopt.RoundoffLimited, nlopt.runtime_error):
        solver.optimize(problem.x0)


def with_pymanopt(problem, fg):
    """Its conjugate gradients. Its trust regions need a Hessian."""
    if problem.manifold is None:
        return
    name, shape = problem.manifold
    manifold = getattr(pymanopt.manifolds, name)(*shape)
    on_manifold = pymanopt.function.numpy(manifold)
    cost = on_manifold(lambda point: fg(point.ravel())[0])
    gradient = on_manifold(lambda point: fg(point.ravel())[1].reshape(shape))
    solver = pymanopt.optimizers.ConjugateGradient(
        max_iterations=MAX_CALLS, min_gradient_norm=1e-9, min_step_size=1e-14, verbosity=0
    )
    posed = pymanopt.Problem(manifold, cost, euclidean_gradient=gradient)
    solver.run(posed, initial_point=problem.x0.reshape(shape))


SOLVERS = {
    "cgcore": with_cgcore,
    "SLSQP": functools.partial(with_scipy, "SLSQP", {"ftol": 1e-11}),
    "trust-constr": functools.partial(with_scipy, "trust-constr", {"gtol": 1e-10, "xtol": 1e-12}),
    "NLopt MMA": functools.partial(with_nlopt, nlopt.LD_MMA),
    "NLopt AUGLAG": functools.partial(with_nlopt, nlopt.AUGLAG),
    "pymanopt": with_pymanopt,
}


def is_first_order_point(problem, x):
    """Tell whether x is feasible, and multipliers of the right signs cancel the gradient."""
    g, (values, lower, upper) = problem.fg(x)[1], problem.rows(x)
    normals = np.vstack([problem.jacobian(x), np.eye(x.size)])
    low, high = (
        (-np.inf, np.inf) if problem.bounds is None else (problem.bounds.lb, problem.bounds.ub)
    )
    above = np.r_[values - lower, x - low] <= ACCURACY
    below = np.r_[upper - values, high - x] <= ACCURACY
    cone = np.vstack([normals[above], -normals[below], np.zeros(x.size)])
    residual = optimize.nnls(cone.T, g, maxiter=100 * len(cone))[1]
    return problem.violation(x) <= ACCURACY and residual <= 1e-4 * max(np.linalg.norm(g), 1.0)
