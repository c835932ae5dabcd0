"""Drop-in replacements for SciPy's CG, which follow SciPy where it differs from minimize."""

import math
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cgcore._minimize import check_unconstrained, minimize
from cgcore._options.table import OPTIONS
from cgcore._result import Result, summary
from cgcore._solve.watcher import takes_result

_MESSAGES = {
    0: "Optimization terminated successfully.",
    2: "Desired error not necessarily achieved due to precision loss.",
    "maxiter": "Maximum number of iterations has been exceeded.",
    "maxfev": "Maximum number of function evaluations has been exceeded.",
    "not_finite": "NaN result encountered.",
    "callback": "`callback` raised `StopIteration`.",
}


def scipy_method(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    **options: Any,
) -> Any:
    """Run cgcore as ``scipy.optimize.minimize(fun, x0, method=cgcore.scipy_method)``.

    SciPy's `options` may hold any option of `minimize`, and `method`. As with SciPy's CG, an
    unknown option is an OptimizeWarning, and `message` and `disp` use SciPy's words.

    Returns
    -------
    scipy.optimize.OptimizeResult
        With the fields of `Result`, and cgcore's own message as `advice`.
    """
    check_unconstrained(hess, hessp, constraints)
    method, tol, disp = (options.pop(name, None) for name in ("method", "tol", "disp"))
    if unknown := [name for name in options if name not in OPTIONS]:
        _warn(f"Unknown solver options: {', '.join(unknown)}")
    known = {name: value for name, value in options.items() if name in OPTIONS}
    if _is_caching_pair(fun, jac):
        fun, jac = fun.fun, True  # type: ignore[attr-defined]
    if callback is not None and takes_result(callback):
        callback = _with_scipy_result(callback)
    result = minimize(
        fun, x0, args, method, jac, bounds=bounds, tol=tol, callback=callback, options=known
    )
    result["advice"] = result.message
    result["message"] = _MESSAGES.get(result.reason, _MESSAGES.get(result.status, result.message))
    if disp:
        headline, figures = summary(result).split("\n", 1)
        if result.success:
            print(headline)
        else:
            _warn(headline)
        print(figures)
    return _scipy_type("OptimizeResult", Result)(result)


def fmin_cg(
    f: Callable[..., Any],
    x0: ArrayLike,
    fprime: Callable[..., Any] | None = None,
    args: Any = (),
    gtol: float = 1e-5,
    norm: float = math.inf,
    epsilon: ArrayLike | None = None,
    maxiter: int | None = None,
    full_output: Any = 0,
    disp: Any = 1,
    retall: Any = 0,
    callback: Callable[..., Any] | None = None,
    c1: float | None = None,
    c2: float | None = None,
) -> Any:
    """Minimise with the signature and the return values of ``scipy.optimize.fmin_cg``.

    It runs the method ``auto``, and does not need SciPy. `epsilon`, `maxiter`, `c1` and `c2`
    default to cgcore's values.

    Returns
    -------
    x : ndarray
        Flat, as in SciPy.
    fun, nfev, njev, warnflag
        If `full_output`. `warnflag` is the `status` of `Result`.
    allvecs : list of ndarray
        If `retall`.
    """
    result = scipy_method(
        f,
        np.ravel(x0),
        tuple(args) if isinstance(args, Iterable) else () if args is None else args,
        fprime,
        callback=callback,
        gtol=gtol,
        norm=norm,
        eps=epsilon,
        maxiter=maxiter,
        disp=disp,
        return_all=bool(retall),
        c1=c1,
        c2=c2,
    )
    extras = (result.fun, result.nfev, result.njev, result.status) if full_output else ()
    returned = (result.x, *extras, *([result.allvecs] if retall else []))
    return returned if len(returned) > 1 else result.x


def _is_caching_pair(fun: Any, jac: Any) -> bool:
    """Recognise SciPy's wrapper of a jac=True function, which compares and copies x per call."""
    return type(fun).__name__ == "MemoizeJac" and getattr(jac, "__self__", None) is fun


def _with_scipy_result(callback: Callable[..., Any]) -> Callable[..., Any]:
    kind = _scipy_type("OptimizeResult", Result)
    return lambda intermediate_result: callback(intermediate_result=kind(intermediate_result))


def _warn(message: str) -> None:
    warnings.warn(message, _scipy_type("OptimizeWarning", UserWarning), stacklevel=4)


def _scipy_type(name: str, otherwise: Any) -> Any:
    try:
        import scipy.optimize
    except ImportError:
        return otherwise
    return getattr(scipy.optimize, name)
