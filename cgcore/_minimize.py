"""minimize, with SciPy's signature."""

from collections.abc import Callable, Mapping
from types import FunctionType
from typing import Any

from numpy.typing import ArrayLike

from cgcore._options.domain import domain_of
from cgcore._options.lbfgsb import for_method, settle
from cgcore._result import Result
from cgcore._solve.ranks import Team
from cgcore._solve.session import open_session


def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    method: str | None = None,
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
    **more_options: Any,
) -> Result:
    """Minimise a smooth function, perhaps within bounds and under constraints.

    Parameters
    ----------
    fun : callable or CompiledObjective
        ``fun(x, *args)`` returns f, or ``(f, g)`` if `jac` is True. It may keep or change x.
    x0 : array_like
        The starting point, of any shape. If it is complex, the gradient is df/dRe + i df/dIm.
    args : tuple
        Passed to `fun` and `jac`.
    method : str, optional
        A name from `METHODS`, in any letter case. None and SciPy's ``"CG"``, ``"L-BFGS-B"``,
        ``"BFGS"`` and ``"TNC"`` mean ``"auto"``, and take the options that they have in SciPy.
    jac : callable, bool or {"2-point", "3-point", "cs"}, optional
        The gradient, or a scheme of differences. None means "2-point": forward differences,
        on steps that central ones choose. A compiled objective brings its own gradient.
    hess, hessp : callable, optional
        ``hess(x, *args)`` returns the Hessian as an array, a sparse matrix or an operator, and
        ``hessp(x, v, *args)`` its product with v. ``"auto"`` uses either where it would have
        measured the Hessian. A wrong one costs calls, and never changes the verdict.
    bounds : optional
        A pair ``(low, high)`` for each variable or one for all, where None is no bound, or an
        object with `lb` and `ub`. No point outside them is evaluated.
    constraints : optional
        One or a sequence of SciPy's `LinearConstraint`, `NonlinearConstraint` and dicts, with up
        to 1000 rows in all. `fun` is called at feasible points; see docs/constraints.md.
    tol : float, optional
        Sets the option `gtol`, unless that is given; for ``"L-BFGS-B"`` and ``"TNC"``, `ftol` too.
    callback : callable, optional
        ``callback(x)`` or ``callback(intermediate_result)``, after each iteration. Raising
        StopIteration ends the solve.
    options : dict, optional
    **more_options
        Options, in either form. The commonest are `gtol` (1e-5), `maxiter`, `maxfev`,
        `max_time`, `preconditioner` and `history`; docs/api.md has them all.

    Returns
    -------
    Result

    Raises
    ------
    ValueError, TypeError
        For bad input, before the first evaluation.

    Examples
    --------
    >>> result = minimize(lambda x: (x @ x, 2 * x), [3.0, -4.0], jac=True)
    >>> result.success
    True
    """
    if constraints is not None and (type(constraints) is not tuple or constraints):
        more_options["constraints"] = constraints
    comm = more_options.get("comm")
    if comm is None and options is not None and isinstance(options, Mapping):
        comm = options.get("comm")
    if hess is not None or hessp is not None:
        more_options |= {"hess": hess, "hessp": hessp}
    if comm is None:
        solved_by, merged = for_method(method, _merge(options, more_options, tol, bounds))
    else:
        with Team(comm).together():
            solved_by, merged = for_method(method, _merge(options, more_options, tol, bounds))
    if not isinstance(fun, FunctionType):
        merged |= domain_of(fun, merged)
    result = open_session(x0, solved_by, merged).run(fun, jac, args, callback, {})
    if method is not None and method.lower() == "l-bfgs-b":
        settle(result, merged.get("ftol"))
    return result


def _merge(
    options: Any, keywords: dict[str, Any], tol: float | None, bounds: Any
) -> dict[str, Any]:
    if bounds is not None:
        keywords["bounds"] = bounds
    if tol is not None:
        keywords["tol"] = tol
    if options is None:
        return keywords
    if not isinstance(options, Mapping):
        raise TypeError(f"options must be a dict, not {options!r}.")
    for name in options:
        if not isinstance(name, str):
            raise ValueError(f"Unknown option {name!r}.")
        if name in keywords:
            raise ValueError(f"{name} is given twice, in options and as a keyword.")
    return {**options, **keywords}
