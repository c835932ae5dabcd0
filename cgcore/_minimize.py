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
    """Minimise a smooth function, with optional bounds and constraints.

    The signature is that of ``scipy.optimize.minimize``. All arithmetic is in float64.

    Parameters
    ----------
    fun : callable or CompiledObjective
        ``fun(x, *args)`` returns the value f, or the pair ``(f, g)`` if `jac` is True. Outside its
        domain it should return NaN or infinity, and the solver then tries a shorter step.
    x0 : array_like
        The starting point: finite numbers in any shape. `fun` receives x in that shape, and the
        result has it too. A scalar becomes shape (1,). `x0` is never modified.
    args : tuple
        Extra arguments for `fun`, `jac`, `hess` and `hessp`.
    method : str, optional
        A name from `METHODS`, in any letter case. The default, ``"auto"``, is L-BFGS with a
        preconditioner that it learns during the solve. SciPy's names ``"CG"``, ``"L-BFGS-B"``,
        ``"BFGS"``, ``"TNC"``, ``"SLSQP"`` and ``"trust-constr"`` all select ``"auto"``, and accept
        the options that they have in SciPy. ``"BFGS"`` also sets ``memory="full"``, for up to
        16000 variables.
    jac : callable, bool or {"2-point", "3-point", "cs"}, optional
        ``jac(x, *args)`` returns the gradient, either flat or in the shape of x. True means that
        `fun` returns it. A string chooses finite differences, and the default is ``"2-point"``.
        A compiled objective or a built-in problem has its own gradient, and needs no `jac`.
    hess : callable, optional
        ``hess(x, *args)`` returns the Hessian as an array, a sparse matrix or a `LinearOperator`.
        ``"auto"`` calls it wherever it would otherwise measure the Hessian by differences. A wrong
        Hessian can cost extra calls, but cannot turn a failure into a success or the reverse. The
        other methods ignore it, with a `RuntimeWarning`.
    hessp : callable, optional
        ``hessp(x, v, *args)`` returns the Hessian times the vector v. It is used as `hess` is.
    bounds : sequence or Bounds, optional
        A pair ``(low, high)`` for each variable, one pair for all, or an object with `lb` and `ub`.
        None means no bound. No point outside the bounds is evaluated; see docs/options.md#bounds.
    constraints : constraint or sequence of constraints, optional
        SciPy's `LinearConstraint`, `NonlinearConstraint` or dicts, with up to 1000 rows in all.
        `fun` is called at feasible points; see docs/constraints.md.
    tol : float, optional
        Sets the option `gtol`, unless that is given. For ``"L-BFGS-B"`` and ``"TNC"`` it also sets
        `ftol`, and for ``"SLSQP"`` it is ignored.
    callback : callable, optional
        Called after each iteration with a copy of x. If its only parameter is named
        ``intermediate_result``, it gets a `Result` with `x`, `fun`, `jac`, `gnorm`, `nit`, `nfev`
        and `njev` instead. It can end the solve by raising StopIteration.
    options : dict, optional
        Options by name, such as `gtol`, `maxiter` or `history`. All are in docs/options.md.
    **more_options
        Options as keywords: ``gtol=1e-8`` is the same as ``options={"gtol": 1e-8}``.

    Returns
    -------
    Result
        Check its `success`: a solve that does not converge raises no error.

    Raises
    ------
    ValueError
        Before the first evaluation, for a bad value: for example an unknown option, one that the
        method does not use, or a lower bound above its upper bound.
    TypeError
        Before the first evaluation, for an argument of the wrong type.
    MemoryError
        If the solve cannot fit in memory. The message gives the size that it needs.

    Notes
    -----
    `fun` may keep or overwrite the x that it receives, return the same gradient array on every
    call, and call `minimize` itself. It may return lists, float32, or f as an array of size 1. An
    exception that it raises reaches the caller unchanged.

    A complex `x0` is minimised over its real and imaginary parts. f must be real, and the gradient
    is df/dRe + i df/dIm. For example, the gradient of ``abs(z)**2`` is ``2 * z``.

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
