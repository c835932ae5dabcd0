"""cgcore and its peers behind one signature: solve(fg, x0, gtol, maxiter, wrap) -> iterations.

`fg` returns (f, g). Each peer has its other stopping tests and limits turned off, so that only
the gradient ends it. `wrap` is applied to every function that a solver calls, so that a timer
can leave out all that is not the solver's own work. Those that can also take `bounds`, a Box.
"""

import contextlib
import functools

import nlopt
import numpy as np
import pycgdescent
import scipy.optimize
from counting import reals

import cgcore

ENDLESS = 10**8


def _plain(function):
    return function


def ours(fg, x0, gtol, maxiter=ENDLESS, wrap=_plain, **options):
    return cgcore.minimize(wrap(fg), x0, jac=True, gtol=gtol, maxiter=maxiter, **options).nit


def _flattening(solve):
    """Let a solver of flat real vectors take x of any shape, and complex x."""

    @functools.wraps(solve)
    def run(fg, x0, *arguments, **options):
        def flat(x):
            f, g = fg(x.view(x0.dtype).reshape(x0.shape))
            return f, reals(g)

        if box := options.get("bounds"):
            sides = (np.broadcast_to(side, x0.shape).astype(float).ravel() for side in box)
            options["bounds"] = scipy.optimize.Bounds(*sides)
        is_flat = x0.ndim == 1 and np.isrealobj(x0)
        return solve(fg if is_flat else flat, reals(x0), *arguments, **options)

    return run


@_flattening
def scipy_solver(fg, x0, gtol, maxiter=ENDLESS, wrap=_plain, *, method, bounds=None, **options):
    options = {"gtol": gtol, "maxfun" if method == "TNC" else "maxiter": maxiter, **options}
    return scipy.optimize.minimize(
        wrap(fg), x0, jac=True, method=method, bounds=bounds, options=options
    ).nit


@_flattening
def cg_descent(fg, x0, gtol, maxiter=ENDLESS, wrap=_plain, **options):
    def value(x):
        return fg(x)[0]

    def gradient(g, x):
        g[:] = fg(x)[1]

    def both(g, x):
        f, g[:] = fg(x)
        return f

    functions = {"jac": wrap(gradient), "funjac": wrap(both)}
    options = {"maxit": maxiter, "PrintFinal": 0, **options}
    return pycgdescent.minimize(
        wrap(value), np.array(x0), **functions, tol=gtol, options=options
    ).nit


@_flattening
def nlopt_lbfgs(fg, x0, gtol, maxiter=ENDLESS, wrap=_plain, bounds=None):
    """NLopt counts calls, not iterations, and chooses its number of pairs itself."""
    raised = []

    def both(x, g):
        if not raised:  # NLopt finishes its line search even when told to stop.
            try:
                f, g[:] = fg(x)
                return float(f)
            except Exception as error:
                raised.append(error)
                solver.force_stop()
        return 0.0

    solver = nlopt.opt(nlopt.LD_LBFGS, x0.size)
    solver.set_min_objective(wrap(both))
    solver.set_param("tolg", gtol)
    if maxiter < ENDLESS:
        solver.set_maxeval(maxiter)
    if bounds:
        solver.set_lower_bounds(bounds.lb)
        solver.set_upper_bounds(bounds.ub)
    with contextlib.suppress(nlopt.ForcedStop, nlopt.RoundoffLimited, nlopt.runtime_error):
        solver.optimize(x0)
    if raised:
        raise raised[0]
    return solver.get_numevals()


lbfgsb = functools.partial(scipy_solver, method="L-BFGS-B", ftol=0, maxfun=ENDLESS)

SOLVERS = {
    "cgcore": ours,
    "cgcore, memory 0": functools.partial(ours, memory=0),
    "cgcore, diagonal": functools.partial(ours, metric="diagonal"),
    "cgcore, full": functools.partial(ours, memory="full"),
    "cgcore, mdl+": functools.partial(ours, method="mdl+"),
    "cgcore, mdl+, grid": functools.partial(ours, method="mdl+", metric="grid"),
    "cgcore, hz": functools.partial(ours, method="hz"),
    "cgcore, hz, grid": functools.partial(ours, method="hz", metric="grid"),
    "CG_DESCENT": cg_descent,
    "CG_DESCENT, memory 0": functools.partial(cg_descent, memory=0),
    "SciPy CG": functools.partial(scipy_solver, method="CG"),
    "SciPy BFGS": functools.partial(scipy_solver, method="BFGS"),
    "L-BFGS-B": lbfgsb,
    "L-BFGS-B, 30 pairs": functools.partial(lbfgsb, maxcor=30),
    "NLopt L-BFGS": nlopt_lbfgs,
    "TNC": functools.partial(scipy_solver, method="TNC", ftol=0, xtol=0),
}
