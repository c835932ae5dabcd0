"""Comparing a gradient with differences of its function."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cgcore._differences.lines import BasePoint, Lines
from cgcore._differences.neighbours import Neighbours
from cgcore._differences.stencil import Vector
from cgcore._differences.steps import FIRST_STEP, fit_steps, noise_along
from cgcore._layout import read_point
from cgcore._objective.compiled import CompiledObjective
from cgcore._objective.sources import as_arguments
from cgcore._options.bounds import read_bounds

_AGREEMENT = 1e-7  # Of the largest element. An element that agrees so well is not tried again.
_MOST_EXCUSED = 1e-2  # Differences that are less certain than this vouch for nothing.


class GradientError(float):
    """The float that `check_gradient` returns, with details. Print it to see where the error is.

    Attributes
    ----------
    index : tuple of int
        The element of the gradient with the largest error.
    given : ndarray
        The gradient that was checked.
    estimate : ndarray
        The gradient from finite differences.
    uncertainty : float
        The relative error of `estimate`, from noise and truncation. A smaller error in the
        gradient cannot be detected.
    """

    index: tuple[int, ...]
    given: Any
    estimate: Any
    uncertainty: float = 0.0

    def __repr__(self) -> str:
        doubt = f", uncertain by {self.uncertainty:.0e}" if self.uncertainty > 1e-6 else ""
        return (
            f"<relative error {float(self):.1e} at index {list(self.index)}: the gradient has "
            f"{self.given[self.index]:.8g}, differences give {self.estimate[self.index]:.8g}"
            f"{doubt}>"
        )


def check_gradient(
    fun: Callable[..., Any], x: ArrayLike, jac: Any = None, args: Any = (), *, bounds: Any = None
) -> GradientError:
    """Compare a gradient with central differences.

    The steps adapt to the noise in f. It costs about 2 n evaluations of f, and a few more for each
    element that disagrees.

    Parameters
    ----------
    fun, args
        As for `minimize`.
    x : array_like
        The point to check. Choose one where the gradient is not near zero.
    jac : callable or True, optional
        The gradient, as for `minimize`. Leave it out for a compiled objective.
    bounds : optional
        As for `minimize`. A variable whose bounds leave no room for a step is not checked.

    Returns
    -------
    GradientError
        A float: the largest error in any element, divided by the gradient's largest element. The
        part that noise in f explains, up to 0.01, is subtracted. So a correct gradient gives about
        1e-6 or less, even in float32.

    Raises
    ------
    TypeError
        If `fun` is not callable, or there is no gradient to check.
    """
    if not callable(fun):
        raise TypeError(f"fun must be callable or a CompiledObjective, not {fun!r}.")
    layout, point = read_point(x)
    args = as_arguments(args)
    if (box := read_bounds(bounds, layout)) is not None:
        point = np.clip(point.reshape(-1), *box).reshape(point.shape)
    if jac is True or (isinstance(fun, CompiledObjective) and not callable(jac)):
        given = layout.pair(fun(point.copy(), *args))[1]
        value: Callable[..., Any] = functools.partial(_first, fun)
    elif callable(jac):
        given, value = jac(point.copy(), *args), fun
    else:
        raise TypeError(
            f"jac must be a callable or True, not {jac!r}. Pass the gradient to check as jac, "
            "or jac=True if fun returns (f, g)."
        )
    given = layout.gradient(given).copy()
    neighbours = Neighbours(value, args, None)
    base = BasePoint(neighbours, point, neighbours.at(point), box)
    estimate, doubts = given.copy(), np.zeros_like(given)
    if base.x.size and math.isfinite(base.f):
        with np.errstate(all="ignore"):
            found = _estimate(base, _reals(given)[base.free])
        _reals(estimate)[base.free], _reals(doubts)[base.free] = found
    if not math.isfinite(base.f) or not np.all(np.isfinite(_reals(estimate)[base.free])):
        raise ValueError("fun is not finite at x, or on either side of it.")
    return _report(given, estimate, np.abs(doubts))


def _estimate(base: BasePoint, given: Vector) -> tuple[Vector, Vector]:
    """Return the slopes of f, and their errors."""
    axes = Lines(base)
    noise = max(noise_along(base, FIRST_STEP * base.guess(1.0), math.inf), base.noise, 1e-300)
    largest = np.abs(given[np.isfinite(given)]).max(initial=0.0)
    steps = base.size * np.clip(noise / max(abs(base.f), 1e3 * noise), 2e-16, None) ** (1 / 3)
    stencil = axes.measure(axes.all, steps)
    slopes, errors = stencil.slope, stencil.error(noise, base.rounding)
    tolerance = _AGREEMENT * largest
    doubted = np.flatnonzero(~(np.maximum(np.abs(slopes - given), errors) <= tolerance))
    if doubted.size:
        single = fit_steps(axes, doubted, steps[doubted], noise, abs(base.f))[0]
        refined = single.extrapolated(axes.measure(doubted, 2 * single.steps))
        slopes[doubted] = np.where(np.isnan(single.slope), slopes[doubted], single.slope)
        errors[doubted] = single.error(noise, base.rounding) + np.nan_to_num(
            abs(refined - single.slope)
        )
    cramped = (axes.widest < steps) & ~(errors <= _MOST_EXCUSED * largest) & np.isfinite(given)
    return np.where(cramped, given, slopes), np.where(cramped, 0.0, errors)


def _report(given: Any, estimate: Any, doubts: Any) -> GradientError:
    finite = np.isfinite(given)
    scale = max(np.abs(side[np.isfinite(side)]).max(initial=0.0) for side in (given, estimate)) or 1
    errors = np.abs(np.where(finite, given, 0) - np.where(finite, estimate, 0)) / scale
    errors[~finite] = np.inf
    excess = errors - np.minimum(2 * doubts / scale, _MOST_EXCUSED)
    worst = np.argmax(excess if excess.max() > 0 else errors)
    report = GradientError(max(excess.max(), 0.0))
    report.index = tuple(int(i) for i in np.unravel_index(worst, errors.shape))
    report.given, report.estimate = given, estimate
    report.uncertainty = float(doubts.max() / scale)
    return report


def _reals(array: Any) -> Any:
    return array.reshape(-1).view(np.float64)


def _first(fun: Callable[..., Any], *arguments: Any) -> Any:
    return fun(*arguments)[0]
