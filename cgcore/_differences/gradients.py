"""Gradients by finite differences."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cgcore._differences.axes import DOUBLE, SINGLE, Axes
from cgcore._differences.neighbours import LimitReached, Neighbours
from cgcore._differences.stencil import Stencil, Surroundings, Vector, cross_flats, narrow, widen
from cgcore._layout import Layout, as_numbers
from cgcore._options.checks import POSITIVE

SCHEMES = ("2-point", "3-point", "cs")

_TINY = 1e-3  # Unless all of x stays below this, its variables are taken to be of size 1 or more.
_AUDIT_PERIOD = 20  # Gradients between checks on the error of forward differences.
# Forward differences are trusted neither to end a solve nor to give one up.
_TO_CONFIRM = ("gtol", "grtol", "precision", "gradient_mismatch", "line_search")


class Estimates:
    """What a solve on differences remembers from one gradient to the next."""

    def __init__(
        self,
        typical: float,
        provisional: bool = False,
        refined: bool = False,
        uncertainty: float = 0.0,
        count: int = 0,
    ) -> None:
        self.typical = POSITIVE("typical", typical)  # The size of the start, if that was tiny.
        self.provisional = bool(provisional)  # The forward scheme is in use.
        self.refined = bool(refined)  # It has given way to the central one.
        self.uncertainty = float(uncertainty)  # Of the last gradient.
        self.count = int(count)  # Gradients so far.

    @classmethod
    def near(cls, x: NDArray[Any]) -> "Estimates":
        largest = float(np.max(np.abs(x)))
        return cls(largest if 1e-290 < largest < _TINY else 1.0)

    def verdict(self, reason: str, gtol: float) -> str:
        """Return the honest reason for an end, where the engine's trusts the gradient too far."""
        if self.provisional and reason in _TO_CONFIRM:
            return "running"
        unresolved = reason == "gtol" and not self.uncertainty <= gtol
        return "precision" if unresolved or reason == "gradient_mismatch" else reason


class Differences:
    """Estimates gradients of `fun`, in the form that the driver calls."""

    margin = 100.0  # Far from a minimiser, two digits of each slope are enough.

    def __init__(
        self,
        fun: Callable[..., Any],
        args: tuple[Any, ...],
        layout: Layout,
        jac: Any,
        options: Mapping[str, Any],
        estimates: Estimates,
    ) -> None:
        unspecified = jac is None or jac is False or jac is np.False_
        if not (unspecified or (isinstance(jac, str) and jac in SCHEMES)):
            raise ValueError(
                f"jac must be a callable, True, None or one of {SCHEMES}, not {jac!r}."
            )
        if jac == "cs" and layout.is_complex:
            raise ValueError("jac='cs' needs a real x0.")
        self._absolute = _per_variable(options, "eps", layout)
        self._relative = _per_variable(options, "finite_diff_rel_step", layout)
        self._own_steps = self._absolute is None and self._relative is None
        self.neighbours = Neighbours(fun, args, options.get("workers"))
        self.estimates, self.tolerance = estimates, options["gtol"]
        self._scheme = "2-point" if unspecified else jac
        estimates.provisional = self._scheme == "2-point"
        if estimates.provisional and estimates.refined:
            self.refine()

    def refine(self) -> None:
        self._scheme, self.estimates.provisional, self.estimates.refined = "3-point", False, True

    def __call__(
        self, point: NDArray[Any], f: float | None, with_gradient: bool, budget: int, seconds: float
    ) -> tuple[float, NDArray[Any] | None, int, bool]:
        """Return f, the gradient, the calls made, and whether the limits let them suffice."""
        neighbours = self.neighbours
        neighbours.allow(budget, seconds)
        if f is None:
            f = neighbours.at(point)
        if not (with_gradient and math.isfinite(f)):
            return f, None, neighbours.calls, True
        try:
            g = self._complex_step(point) if self._scheme == "cs" else self._gradient(point, f)
        except LimitReached:
            return f, None, neighbours.calls, False
        return f, g.view(point.dtype).reshape(point.shape), neighbours.calls, True

    def _steps(self, x: Vector, typical: float, rounding: float, central: bool = False) -> Vector:
        largest = max(np.abs(x).max(), typical)
        size = np.maximum(np.abs(x), largest if largest < _TINY else 1.0)
        steps = size * rounding ** (1 / 3 if central else 1 / 2)
        asked = self._absolute if self._relative is None else self._relative * np.abs(x)
        return steps if asked is None else np.where(x + asked == x, steps, asked)

    def _complex_step(self, point: NDArray[Any]) -> Vector:
        # Squire and Trapp, SIAM Review 40 (1998) 110-112: no subtraction, so no cancellation.
        x = point.reshape(-1)
        steps = self._steps(x, self.estimates.typical, DOUBLE)
        moves = list(enumerate((x + 1j * steps).tolist()))
        parts = self.neighbours.around(point.astype(np.complex128), moves, _imaginary_part)
        self.estimates.uncertainty = 0.0
        return np.array(parts, np.float64) / steps

    def _gradient(self, point: NDArray[Any], f: float) -> Vector:
        axes, estimates = Axes(self.neighbours, point, f), self.estimates
        central, typical = self._scheme == "3-point", estimates.typical
        with np.errstate(all="ignore"):
            if axes.rounding == SINGLE:  # Perhaps by chance, which a nearby value tends to show.
                axes.changes(np.arange(1), self._steps(axes.x, typical, SINGLE, central)[:1])
            rounding, noise = None, 0.0
            while rounding != axes.rounding or self._noise(axes, f) > 16 * noise:
                rounding = axes.rounding
                stencil = self._first_stencil(axes, typical, central)
                if typical < 1 and not estimates.count and _is_blind(stencil, rounding * abs(f)):
                    typical, stencil = 1.0, self._first_stencil(axes, 1.0, central)
                audited = not central and (estimates.count + 1) % _AUDIT_PERIOD == 0
                if audited and _is_misleading(stencil, axes):
                    central, stencil = True, self._first_stencil(axes, typical, True)
                noise = self._noise(axes, f)
                near = Surroundings(axes.x, axes.measure, axes.rounding, noise, self.tolerance)
                slopes, errors = self._repaired(stencil, near, central)
        # Nothing changes before this, so that an interrupted gradient is repeated exactly.
        estimates.uncertainty, estimates.count = float(errors.max()), estimates.count + 1
        estimates.typical = typical
        if central and estimates.provisional:
            self.refine()
        return slopes

    def _noise(self, axes: Axes, f: float) -> float:
        # A step that was given may be a round number, whose changes are round too.
        return max(axes.rounding * abs(f), axes.grain if self._own_steps else 0.0)

    def _first_stencil(self, axes: Axes, typical: float, central: bool) -> Stencil:
        x, everything = axes.x, np.arange(axes.x.size)
        steps = (x + self._steps(x, typical, axes.rounding, central)) - x
        ahead, behind = axes.changes(everything, steps), np.full(x.size, np.nan)
        needed = everything if central else np.flatnonzero(np.isnan(ahead))
        if needed.size:
            behind[needed] = axes.changes(needed, -steps[needed])
        return Stencil(steps, ahead, behind)

    def _repaired(
        self, stencil: Stencil, near: Surroundings, central: bool
    ) -> tuple[Vector, Vector]:
        """Return the slopes, and how far rounding can have moved them."""
        if not central and np.abs(stencil.ahead).min() > self.margin * near.noise:
            return stencil.ahead / stencil.steps, near.noise / stencil.steps  # The usual case.
        if central and self._own_steps:
            narrow(stencil, near)
        slopes, errors = widen(stencil, near, self.margin)
        if np.abs(slopes).max() <= self.tolerance:
            cross_flats(stencil, slopes, near)
        elif np.all(np.abs(slopes) <= errors):
            slopes[:] = 0.0  # Pure rounding would send the solve wandering; this ends it.
        if central and self._own_steps:
            # No step was short enough to stay inside the domain, so none may suit the slope.
            errors[np.isnan(stencil.bend) & (stencil.change > 0)] = np.inf
        return slopes, errors


def _is_blind(stencil: Stencil, noise: float) -> bool:
    """Tell whether no step changed f much, which shows that a tiny start was not x's scale."""
    return bool(np.all(stencil.change <= 100 * noise))


def _is_misleading(forward: Stencil, axes: Axes) -> bool:
    """Tell whether backward differences disagree enough to slow the solve to a crawl."""
    both = forward._replace(behind=axes.changes(np.arange(axes.x.size), -forward.steps))
    return not np.max(both.bend / both.steps) <= 0.01 * np.max(np.abs(both.slope))


def _imaginary_part(f: Any) -> float:
    value = as_numbers(f, "The value of fun")
    if value.dtype.kind != "c" or value.size != 1:
        raise TypeError("jac='cs' needs a fun that returns a complex value for a complex x.")
    return float(value.imag.item())


def _per_variable(options: Mapping[str, Any], name: str, layout: Layout) -> Vector | None:
    if options.get(name) is None:
        return None
    steps = np.atleast_1d(np.asarray(options[name], np.float64))
    if steps.size not in (1, layout.template.size):
        raise ValueError(f"{name} has {steps.size} elements, but x0 has {layout.template.size}.")
    return np.repeat(steps, 2) if layout.is_complex and steps.size > 1 else steps
