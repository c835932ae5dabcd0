"""Drop-in replacements for SciPy's CG and L-BFGS-B, which follow SciPy where minimize differs."""

import math
import sys
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cgcore._layout import Layout
from cgcore._minimize import minimize
from cgcore._objective.compiled import CompiledObjective
from cgcore._objective.hessian import forgiving
from cgcore._options.bounds import Box, read_bounds
from cgcore._options.checks import NOT_NEGATIVE, real
from cgcore._options.lbfgsb import settle, translated
from cgcore._options.methods import find_method
from cgcore._options.table import OPTIONS, resolve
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
_TASKS = {
    "gtol": "CONVERGENCE: NORM OF PROJECTED GRADIENT <= PGTOL",
    "ftol": "CONVERGENCE: RELATIVE REDUCTION OF F <= FACTR*EPSMCH",
    "maxiter": "STOP: TOTAL NO. OF ITERATIONS REACHED LIMIT",
    "maxfev": "STOP: TOTAL NO. OF F,G EVALUATIONS EXCEEDS LIMIT",
    "callback": "STOP: CALLBACK REQUESTED HALT",
}
_NUMBER = real("a number", lambda _: True)


class _Default(float):
    """SciPy's default in a signature. Unlike the same number from a caller, it fixes nothing."""


_GTOL, _EPSILON = _Default(1e-5), _Default(1e-8)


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
    """Run cgcore inside SciPy, as ``scipy.optimize.minimize(fun, x0, method=cgcore.scipy_method)``.

    Parameters
    ----------
    fun, x0, args, jac, bounds, constraints, callback
        As for `minimize`. SciPy passes them on.
    hess, hessp : callable, optional
        As for `minimize`, except that one which fails is ignored. Some libraries pass them to any
        custom method, whether or not they work.
    **options
        The contents of SciPy's `options`: any option of `minimize`, `method`, and the options of
        L-BFGS-B. As in SciPy, an unknown option gives an `OptimizeWarning` and no error.

    Returns
    -------
    scipy.optimize.OptimizeResult
        It has the fields of `Result`. Its `message` is worded as by SciPy's CG, and cgcore's own
        message is in `advice`.
    """
    options = translated(options)
    method, tol, disp = (options.pop(name, None) for name in ("method", "tol", "disp"))
    if unknown := [name for name in options if name not in OPTIONS]:
        _warn(f"Unknown solver options: {', '.join(unknown)}")
    known = {name: value for name, value in options.items() if name in OPTIONS}
    if _is_caching_pair(fun, jac):
        fun, jac = fun.fun, True  # type: ignore[attr-defined]
    if callback is not None and takes_result(callback):
        callback = _with_scipy_result(callback)
    _check_constants(method, known)
    box = _box(bounds, x0)
    hess, hessp = map(
        forgiving, (hess, hessp) if find_method(method).name == "auto" else (None, None)
    )
    result = minimize(
        fun, x0, args, method, jac, hess, hessp, box, constraints, tol, callback, known
    )
    if method is None:
        settle(result, known.get("ftol"))
    if box is not None and not (jac is True or callable(jac) or isinstance(fun, CompiledObjective)):
        # Differences cannot move a variable whose bounds are equal.
        result.jac.reshape(-1)[np.broadcast_to(box.lower == box.upper, result.x.size)] = np.nan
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


def _name_for_shgo() -> str:
    """Answer shgo, which takes every method for a string. This name gets it to pass bounds on."""
    return "_custom"


scipy_method.lower = _name_for_shgo  # type: ignore[attr-defined]


def fmin_cg(
    f: Callable[..., Any],
    x0: ArrayLike,
    fprime: Callable[..., Any] | None = None,
    args: Any = (),
    gtol: float = _GTOL,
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
    """Replace ``scipy.optimize.fmin_cg``, with the same signature and return values.

    It runs the method ``auto``, and does not need SciPy.

    Parameters
    ----------
    f : callable
        ``f(x, *args)`` returns the value.
    x0 : array_like
        The starting point, which is flattened.
    fprime : callable, optional
        ``fprime(x, *args)`` returns the gradient. Without it, finite differences are used.
    args, callback
        As for `minimize`.
    gtol, norm, maxiter, c1, c2
        The options of those names, with cgcore's defaults; that of `gtol` is 1e-5.
    epsilon : float or array_like, optional
        A fixed step for finite differences. By default the steps adapt to x and f.
    full_output : bool
        Also return `fun`, `nfev`, `njev` and `warnflag`.
    disp : bool
        Print a summary at the end.
    retall : bool
        Also return `allvecs`.

    Returns
    -------
    x : ndarray
        The solution, as a flat array.
    fun : float
        With `full_output`: the value at `x`.
    nfev : int
        With `full_output`: the evaluations of f.
    njev : int
        With `full_output`: the evaluations of the gradient.
    warnflag : int
        With `full_output`: the `status` of `Result`.
    allvecs : list of ndarray
        With `retall`: the start and every iterate.
    """
    result = scipy_method(
        f,
        np.ravel(x0),
        _spread(args),
        fprime,
        callback=callback,
        gtol=None if gtol is _GTOL else gtol,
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


def fmin_l_bfgs_b(
    func: Callable[..., Any],
    x0: ArrayLike,
    fprime: Callable[..., Any] | None = None,
    args: Any = (),
    approx_grad: Any = 0,
    bounds: Any = None,
    m: int = 10,
    factr: float = 1e7,
    pgtol: float = 1e-5,
    epsilon: ArrayLike | None = _EPSILON,
    iprint: Any = -1,
    maxfun: int = 15000,
    maxiter: int = 15000,
    disp: Any = None,
    callback: Callable[..., Any] | None = None,
    maxls: int = 20,
) -> tuple[Any, float, dict[str, Any]]:
    """Replace ``scipy.optimize.fmin_l_bfgs_b``, with the same signature and return values.

    It runs the method ``auto``, and does not need SciPy.

    Parameters
    ----------
    func : callable
        ``func(x, *args)`` returns ``(f, g)``, or f alone if `fprime` or `approx_grad` is given.
    x0 : array_like
        The starting point, which is flattened.
    fprime : callable, optional
        ``fprime(x, *args)`` returns the gradient.
    args, bounds, callback
        As for `minimize`.
    approx_grad : bool
        Use finite differences for the gradient.
    m : int
        The number of L-BFGS pairs to store; the option `memory`.
    factr : float
        Sets the option `ftol` to `factr` times the machine epsilon, 2.2e-16.
    pgtol : float
        The tolerance on the projected gradient; the option `gtol`.
    epsilon : float or array_like, optional
        A fixed step for finite differences. If you leave it out, the steps adapt to x and f.
    iprint, disp
        Ignored, as in SciPy since version 1.15.
    maxfun, maxiter, maxls : int
        Limits on the evaluations of f, the iterations, and the trials of one line search.

    Returns
    -------
    x : ndarray
        The solution, as a flat array.
    f : float
        The value at `x`.
    d : dict
        ``grad`` is the gradient at `x`, ``task`` says why the solve ended, ``funcalls`` counts the
        evaluations and ``nit`` the iterations. ``warnflag`` is 0 after convergence, 1 at a limit,
        and 2 otherwise.
    """
    start = np.ravel(x0)
    if np.ndim(x0) > 1 and not approx_grad:
        func, fprime = _with_flat_gradient(func, fprime, np.shape(x0))
    result = scipy_method(
        func,
        start,
        _spread(args),
        None if approx_grad else True if fprime is None else fprime,
        bounds=read_bounds(bounds, Layout(start.shape, start.dtype.kind == "c")),
        callback=callback,
        maxcor=m,
        ftol=NOT_NEGATIVE("factr", factr) * sys.float_info.epsilon,
        gtol=max(_NUMBER("pgtol", pgtol), 0.0),
        eps=epsilon if approx_grad and epsilon is not _EPSILON else None,
        maxfun=maxfun,
        maxiter=maxiter,
        maxls=maxls,
    )
    report = {
        "grad": result.jac,
        "task": _TASKS.get(result.reason, f"ABNORMAL: {result.advice}"),
        "funcalls": result.nfev,
        "nit": result.nit,
        "warnflag": min(result.status, 2),
    }
    return result.x, result.fun, report


def _with_flat_gradient(func: Any, fprime: Any, shape: tuple[int, ...]) -> tuple[Any, Any]:
    """Let the gradient have the shape of x0, although the function is given a flat x."""

    def flat(g: Any) -> Any:
        return np.ravel(g) if np.shape(g) == shape else g

    def together(*arguments: Any) -> Any:
        returned = func(*arguments)
        is_pair = isinstance(returned, tuple | list) and len(returned) > 1
        return (returned[0], flat(returned[1])) if is_pair else returned

    if callable(fprime):
        return func, lambda *arguments: flat(fprime(*arguments))
    return together if callable(func) and not isinstance(func, CompiledObjective) else func, fprime


def _spread(args: Any) -> Any:
    return tuple(args) if isinstance(args, Iterable) else () if args is None else args


def _box(bounds: Any, x0: Any) -> Box | None:
    if bounds is None:
        return None
    if isinstance(bounds, list | tuple | np.ndarray) and len(bounds) == 1:
        bounds = list(bounds) * np.size(x0)  # SciPy's minimize broadcasts a single pair.
    return read_bounds(bounds, Layout(np.shape(x0), bool(np.iscomplexobj(x0))))


def _check_constants(method: Any, options: Mapping[str, Any]) -> None:
    """Refuse bad constants of the search in words that programs written for SciPy look for."""
    if options.get("c1") is None and options.get("c2") is None:
        return
    try:
        resolve(method, 1, {name: options.get(name) for name in ("line_search", "c1", "c2")})
    except ValueError as error:
        if str(error).startswith(("c1", "c2")):
            raise type(error)(f"'c1' and 'c2' must satisfy 0 < c1 < c2 < 1: {error}") from None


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
