"""Comparing a gradient with differences of its function."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cgcore._differences.gradients import Differences, Estimates
from cgcore._layout import Layout, as_numbers
from cgcore._objective.compiled import CompiledObjective
from cgcore._objective.sources import as_arguments
from cgcore._options.checks import UNLIMITED


class GradientError(float):
    """A gradient's largest error, relative to its largest element.

    Attributes
    ----------
    index : tuple of int
        Where the error is largest.
    given, estimate : ndarray
        The gradient that was checked, and the one from differences.
    """

    index: tuple[int, ...]
    given: Any
    estimate: Any

    def __repr__(self) -> str:
        return (
            f"<relative error {float(self):.1e} at index {list(self.index)}: the gradient has "
            f"{self.given[self.index]:.8g}, differences give {self.estimate[self.index]:.8g}>"
        )


def check_gradient(
    fun: Callable[..., Any], x: ArrayLike, jac: Any = None, args: Any = ()
) -> GradientError:
    """Compare a gradient with central differences, at a cost of about 2 n evaluations.

    Parameters
    ----------
    fun, jac, args
        As for `minimize`. `jac` is a callable or True, or left out for a compiled objective.
    x : array_like
        Where to check. Choose a point where the gradient is not near zero.

    Returns
    -------
    float
        The largest error relative to the largest element: about 1e-6 or less for a correct
        gradient. It has the attributes `index`, `given` and `estimate`, and prints them.
    """
    if not callable(fun):
        raise TypeError(f"fun must be callable or a CompiledObjective, not {fun!r}.")
    start, args = as_numbers(x, "x"), as_arguments(args)
    layout = Layout(start.shape, start.dtype.kind == "c")
    point = layout.vector(start, "x").copy()
    if not point.size or not np.all(np.isfinite(point)):
        raise ValueError("x must be finite and not empty.")
    if jac is True or (isinstance(fun, CompiledObjective) and not callable(jac)):
        given = layout.pair(fun(point.copy(), *args))[1]
        value: Callable[..., Any] = functools.partial(_first, fun)
    elif callable(jac):
        given, value = jac(point.copy(), *args), fun
    else:
        raise TypeError(f"jac must be a callable or True, not {jac!r}.")
    given = layout.gradient(given).copy()
    known = np.where(np.isfinite(given), given, 0)
    tolerance = {"gtol": 1e-7 * float(np.max(np.abs(known)))}
    differences = Differences(value, args, layout, "3-point", tolerance, Estimates.near(point))
    differences.margin = 1e7
    estimate = differences(point, None, True, UNLIMITED, math.inf)[1]
    if estimate is None or not np.all(np.isfinite(estimate)):
        raise ValueError("fun is not finite at x, or on either side of it.")
    errors = np.where(np.isfinite(given), np.abs(given - estimate), np.inf)
    scale = max(np.max(np.abs(known)), np.max(np.abs(estimate)))
    report = GradientError(np.max(errors) / (scale or 1.0))
    report.index = tuple(int(i) for i in np.unravel_index(np.argmax(errors), errors.shape))
    report.given, report.estimate = given, estimate
    return report


def _first(fun: Callable[..., Any], *arguments: Any) -> Any:
    return fun(*arguments)[0]
