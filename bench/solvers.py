"""cgcore and its peers behind one signature: solve(fg, x0, gtol, maxiter, wrap) -> iterations.

`fg` returns (f, g). Each peer has its other stopping tests and limits turned off, so that only
the gradient ends it. `wrap` is applied to every function that a solver calls, so that a timer
can leave out all that is not the solver's own work.
"""

import functools

import numpy as np
import pycgdescent
import scipy.optimize

import cgcore

ENDLESS = 10**8


def _plain(function):
    return function


def ours(fg, x0, gtol, maxiter=ENDLESS, wrap=_plain, **options):
    return cgcore.minimize(wrap(fg), x0, jac=True, gtol=gtol, maxiter=maxiter, **options).nit


def scipy_cg(fg, x0, gtol, maxiter=ENDLESS, wrap=_plain):
    options = {"gtol": gtol, "maxiter": maxiter}
    return scipy.optimize.minimize(wrap(fg), x0, jac=True, method="CG", options=options).nit


def lbfgsb(fg, x0, gtol, maxiter=ENDLESS, wrap=_plain):
    options = {"gtol": gtol, "ftol": 0, "maxiter": maxiter, "maxfun": ENDLESS}
    return scipy.optimize.minimize(wrap(fg), x0, jac=True, method="L-BFGS-B", options=options).nit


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


SOLVERS = {
    "cgcore": ours,
    "cgcore, memory 0": functools.partial(ours, memory=0),
    "CG_DESCENT": cg_descent,
    "CG_DESCENT, memory 0": functools.partial(cg_descent, memory=0),
    "SciPy CG": scipy_cg,
    "L-BFGS-B": lbfgsb,
}
