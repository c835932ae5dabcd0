"""The solver's building blocks, for programs with their own iteration.

Vectors must be C-contiguous float64 arrays of one shape. Anything else raises TypeError or
ValueError and is never converted, because a copy would cost time and lose an update in place.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cgcore._layout import Layout
from cgcore._objective.sources import exact_source
from cgcore._options import checks, table
from cgcore._result import Result
from cgcore_c import kernels as _native
from cgcore_c.drivers.loop import Driver
from cgcore_c.drivers.tables import Plan
from cgcore_c.drivers.workspace import Variables

__all__ = ["beta", "dot", "line_search", "update_direction"]

_Vector = NDArray[np.float64]
_FINITE = checks.real("a finite number", math.isfinite)
_USES_VALUES = ("yt+", "ltw+")
_SEARCH_PARAMETERS = (*table.SEARCH_OPTIONS, "maxfev")


def dot(a: _Vector, b: _Vector) -> float:
    """Return the inner product, with the same bits on any processor and any number of threads."""
    if not _native.are_vectors(a, b):
        _check_vectors(a=a, b=b)
    return _native.dot(a, b)


def beta(
    method: str,
    g: _Vector,
    g0: _Vector,
    d: _Vector,
    step: float = 1.0,
    f: float | None = None,
    f0: float | None = None,
    **parameters: float,
) -> float:
    """Return a CG method's beta after a move by ``step * d``.

    Parameters
    ----------
    method : str
        A name from `METHODS`. ``"auto"`` gives Dai and Kou's rule, which it uses at ``memory=0``.
    g, g0 : ndarray
        The gradients after and before the move.
    d : ndarray
        The direction of the move.
    step : float
        The multiple of `d` that was taken.
    f, f0 : float, optional
        The values after and before the move, which ``yt+`` and ``ltw+`` need.
    **parameters
        The parameters of the method's formula, such as `t`.

    Returns
    -------
    float
        The formula's value, with no safeguard: it is not finite if a denominator is zero.
    """
    if not _native.are_vectors(g, g0, d):
        _check_vectors(g=g, g0=g0, d=d)
    _refuse_others(parameters, tuple(table.RULE_PARAMETERS))
    settings = table.resolve(method, 1, parameters)
    decrease = 0.0
    if settings.method.name in _USES_VALUES:
        decrease = _FINITE("f0", f0) - _FINITE("f", f)
    return _native.beta(settings.plan, g, g0, d, checks.POSITIVE("step", step), decrease)


def update_direction(d: _Vector, g: _Vector, beta: float, direction: str = "standard") -> float:
    """Overwrite `d` with the next direction, and return its slope g.d.

    Parameters
    ----------
    d, g : ndarray
        The last direction and the new gradient, which must not overlap.
    beta : float
        The weight of the last direction.
    direction : {"standard", "projected"}
        ``"standard"`` is ``beta d - g``. ``"projected"`` is ``beta d - (1 + beta g.d / g.g) g``.

    Returns
    -------
    float
        The inner product of `g` and the new `d`.
    """
    if not _native.are_vectors(d, g):
        _check_vectors(d=d, g=g)
    if not d.flags.writeable:
        raise ValueError("d must be writable.")
    if np.may_share_memory(d, g):
        raise ValueError("d must not overlap g.")
    if direction != "standard":
        direction = table.OPTIONS["direction"].check("direction", direction)
    if not (isinstance(beta, float) and math.isfinite(beta)):
        beta = _FINITE("beta", beta)
    return _native.update_direction(d, g, beta, direction == "projected")


def line_search(
    fg: Callable[..., Any],
    x: _Vector,
    d: _Vector,
    line_search: str = "strong-wolfe",
    **parameters: float,
) -> Result:
    """Search along a descent direction, trying ``x + d`` first.

    Parameters
    ----------
    fg : callable or CompiledObjective
        ``fg(x)`` returns ``(f, g)``.
    x, d : ndarray
        The point and the direction. Neither is changed.
    line_search : str
        The name of a search; see docs/methods.md#line-searches.
    **parameters
        The options `c1`, `c2`, `shrink`, `initial_step`, `max_step` and `maxfev`.

    Returns
    -------
    Result
        It has `success`, the multiple `step` of `d`, the new `x` with its `fun` and `jac`, and
        `nfev`, which includes the evaluation at the start. After a failure, `x` is the best point.
    """
    _check_vectors(x=x, d=d)
    if not x.size or not np.all(np.isfinite(x)) or not np.all(np.isfinite(d)):
        raise ValueError("x and d must be finite and not empty.")
    _refuse_others(parameters, _SEARCH_PARAMETERS)
    given = table.resolve("sd", x.size, {"line_search": line_search, **parameters}).given
    plan = Plan("sd", given, x.size, one_search=True)
    layout = Layout(x.shape, is_complex=False)
    driver = Driver(plan, layout, Variables(layout.n))
    driver.begin(x, d)
    driver.run(exact_source(fg, True, (), layout))
    step, success = driver.searched()
    point, gradient = driver.answer_vectors()
    fun, nfev = driver.answer()[0], driver.counters["nfev"]
    return Result(success=success, step=step, fun=fun, x=point, jac=gradient, nfev=nfev)


def _refuse_others(parameters: dict[str, Any], known: tuple[str, ...]) -> None:
    for name in parameters.keys() - known:
        raise ValueError(f"{name!r} is not among this kernel's parameters: {', '.join(known)}.")


def _check_vectors(**vectors: Any) -> None:
    first_name, first = next(iter(vectors.items()))
    for name, vector in vectors.items():
        if not isinstance(vector, np.ndarray) or hasattr(vector, "mask"):
            raise TypeError(f"{name} must be a NumPy array, not {type(vector).__name__}.")
        if vector.dtype != np.float64:
            raise TypeError(f"{name} must have dtype float64, not {vector.dtype}.")
        if not (vector.flags.c_contiguous and vector.flags.aligned):
            raise ValueError(f"{name} must be C-contiguous and aligned; see np.ascontiguousarray.")
        if vector.shape != first.shape:
            raise ValueError(
                f"{name} has shape {vector.shape}, but {first_name} has {first.shape}."
            )
