"""The inverse of a measured Hessian, on its own."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cgcore._constraints.elimination import Elimination
from cgcore._constraints.rows import read_rows
from cgcore._differences.neighbours import Neighbours
from cgcore._layout import Layout, read_point
from cgcore._objective.compiled import CompiledObjective
from cgcore._objective.hessian import Hessian, check_hessian
from cgcore._objective.sources import as_arguments
from cgcore._options import checks
from cgcore._options.bounds import Box, read_bounds
from cgcore_c.drivers.curvature import TerminationTest

Vector = NDArray[np.float64]

_MAX_NAMED = 6  # Terms of a combination in a message.


def covariance(
    fun: Callable[..., Any],
    x: ArrayLike,
    jac: Any = None,
    args: Any = (),
    *,
    bounds: Any = None,
    constraints: Any = (),
    hess: Any = None,
    hessp: Any = None,
    workers: Any = None,
) -> Vector:
    """Measure the Hessian of `fun` at x, and return its inverse.

    If `fun` is a negative log-likelihood and x is its minimum, that is the covariance matrix of the
    estimates. If `fun` is a chi-square, or twice a negative log-likelihood, multiply it by 2.

    It works at any n that fits in memory, and costs about 2 n gradients. Without a gradient it
    costs n (n + 5) / 2 values of f, or more if the variables are strongly correlated.

    Parameters
    ----------
    fun, jac, args, hess, hessp
        As for `minimize`.
    x : array_like
        The point, usually ``result.x``.
    bounds : optional
        As for `minimize`. A variable at a bound counts as fixed, and its row and column are 0.
    constraints : optional
        As for `minimize`. A constraint within 1e-8 of its limit counts as an equality. The
        Hessian is then that of the Lagrangian, on the tangent space of those constraints.
    workers : int or callable, optional
        Evaluates the finite differences in parallel, like the option of `minimize`.

    Returns
    -------
    ndarray
        The matrix, of shape (n, n), with the variables in the order of ``x.ravel()``.

    Raises
    ------
    ValueError
        If the Hessian is not positive definite. The message names a variable, or a combination
        of them, that `fun` does not determine.

    Examples
    --------
    >>> covariance(lambda x: (x[0] / 3) ** 2 / 2, [0.0]).round(3)
    array([[9.]])
    """
    if not callable(fun):
        raise TypeError(f"fun must be callable or a CompiledObjective, not {fun!r}.")
    layout, point = read_point(x)
    args = as_arguments(args)
    reals = _reals(point)
    box = read_bounds(bounds, layout)
    lower, upper = box = box or Box(np.array([-math.inf]), np.array([math.inf]))
    if np.any((reals < lower) | (reals > upper)):
        raise ValueError("x must lie within the bounds.")
    is_fixed = (reals == lower) | (reals == upper)
    hess, hessp = (
        None if given is None else check_hessian(name, given)
        for name, given in (("hess", hess), ("hessp", hessp))
    )
    multiply = Hessian(layout).use(hess, hessp, args)
    both = _with_gradient(fun, jac, args, layout)
    neighbours = Neighbours(
        fun, args, workers if workers is None else checks.workers("workers", workers)
    )

    def like_x(v: Vector) -> NDArray[Any]:
        return v.view(point.dtype).reshape(point.shape)

    def evaluate(v: Vector, ahead: Any = None) -> tuple[float, Vector | None]:
        if both:
            return both(like_x(v.copy()))  # type: ignore[no-any-return]
        return neighbours.at(like_x(v), *([] if ahead is None else [ahead])), None

    def product(v: Vector) -> Vector:
        assert multiply is not None
        return _reals(multiply(point.copy(), like_x(v)))

    rows = read_rows(constraints, layout, box, point)
    tangent = rows and Elimination(rows, reals, box)
    with neighbours.working():
        f, g = evaluate(reals)
        if not (math.isfinite(f) and (g is None or np.all(np.isfinite(g)))):
            raise ValueError("fun or its gradient is not finite at x.")
        if tangent:
            tangent.find_multipliers(lambda v: evaluate(v)[0], g)
            g = tangent.lagrangian(lambda _: (f, g), reals)[1]
            is_fixed[tangent.determined] = True
        has_products = bool(multiply) and not (tangent and tangent.is_curved)
        test = TerminationTest(
            reals, f, g, np.where(is_fixed, reals, lower), np.where(is_fixed, reals, upper),
            decrease=math.sqrt(max(abs(f), 1.0)), only_measures=True, has_products=has_products,
        )  # fmt: skip
        while test.verdict == "undecided":
            if has_products and test.want == "product":
                v = test.direction
                test.tell(f, tangent.reduced(product(tangent.along(v))) if tangent else product(v))
            elif tangent:
                test.tell(*tangent.lagrangian(evaluate, test.point))
            else:
                test.tell(*evaluate(test.point, test.points_ahead))
    if test.verdict == "wrong_gradient":
        raise ValueError("fun does not change as its gradient predicts; see check_gradient.")
    factor, doubtful = test.measured()
    if doubtful is not None:
        doubtful = tangent.along(doubtful) if tangent else doubtful
        raise ValueError(_undetermined(doubtful, reals, test.verdict == "not_minimum"))
    columns = tangent.along(factor.T) if tangent else factor.T
    return np.asarray(columns @ columns.T)


def _with_gradient(fun: Any, jac: Any, args: tuple[Any, ...], layout: Layout) -> Any:
    """Return x -> (f, the gradient as real numbers), or None if there is no gradient."""

    def both(x: NDArray[Any]) -> tuple[float, Vector]:
        f, g = (
            (fun(x.copy(), *args), jac(x, *args)) if callable(jac) else layout.pair(fun(x, *args))
        )
        f = layout.value(f)
        return f, _reals(layout.gradient(g) if math.isfinite(f) else np.zeros_like(x))

    if callable(jac) or jac is True or jac is np.True_ or isinstance(fun, CompiledObjective):
        return both
    if jac is None or jac is False or str(jac) in ("2-point", "3-point", "cs"):
        return None
    if isinstance(jac, tuple):  # The third argument of minimize is args.
        raise ValueError("jac cannot be a tuple. Pass the extra arguments of fun as args=(...).")
    raise ValueError(f"jac must be a callable, True, None or a scheme's name, not {jac!r}.")


def _undetermined(direction: Vector, x: Vector, is_concave: bool) -> str:
    """Name the variables that change most along the direction, each beside its own size."""
    changes = np.abs(direction) / np.where(x == 0, 1.0, np.abs(x))
    order = np.argsort(-changes, kind="stable")
    named = np.sort(order[changes[order] > 1e-3 * changes.max()][:_MAX_NAMED])
    weights = direction[named] / direction[named[0]]
    terms = " ".join(f"{w:+.3g} x[{i}]" for w, i in zip(weights[1:], named[1:], strict=True))
    what = f"the direction x[{named[0]}] {terms}" if terms else f"x[{named[0]}]"
    if is_concave:
        return (
            f"The Hessian is not positive definite: fun curves downwards along {what}. Either x "
            "is not a minimum, or fun does not determine that direction."
        )
    return (
        f"The Hessian is not positive definite: fun does not determine {what}, along which it is "
        "flat or no parabola. Fix a variable by equal bounds, or drop one."
    )


def _reals(array: NDArray[Any]) -> Vector:
    return array.reshape(-1).view(np.float64)
