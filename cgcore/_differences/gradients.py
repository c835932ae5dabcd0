"""Gradients by finite differences.

`auto` takes its steps from the noise of f and the curvature along each variable. A named method,
and a caller who gives the steps, has fixed ones, which are repaired where they fail. A named
method leaves them if a review finds noise.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cgcore._differences import repairs
from cgcore._differences.estimates import BEGUN, DUE, NOT_DUE, TINY, Estimates
from cgcore._differences.lines import DOUBLE, SINGLE, BasePoint, Lines
from cgcore._differences.named.noise import quantum
from cgcore._differences.named.review import Gradient, follow, has_stalled, review, watch
from cgcore._differences.neighbours import LimitReached, Neighbours
from cgcore._differences.stencil import Stencil, Vector
from cgcore._differences.steps import FIRST_STEP, fit_steps, scale_of_f
from cgcore._layout import Layout, as_numbers
from cgcore._options.domain import Domain
from cgcore._options.table import Resolved

SCHEMES = ("2-point", "3-point", "cs")

_AUDIT_PERIOD = 20  # Gradients between checks on the error of forward differences on fixed steps.
_FIT_PERIOD = 12  # The fewest between measurements of the curvatures.
_CLEAR = 100.0  # A forward gradient over its error, and noise over the rounding of f.


class Answer(NamedTuple):
    """What the driver is told."""

    f: float
    g: NDArray[Any] | None
    calls: int
    is_whole: bool = True  # The limits let the calls suffice.
    noise: float = 0.0  # Of f, if the differences have found more than rounding.
    diagonal: Vector | None = None  # Of the Hessian, if it has just been measured.
    reach: float = 0.0  # The length of a good first step from a restart, if that is known.


class Interruption(Exception):
    """The engine is to go no further, since a review is due or has ended the solve."""


class Differences:
    """Estimates gradients of `fun`, in the form that the driver calls, from inside the box."""

    def __init__(
        self,
        fun: Callable[..., Any],
        args: tuple[Any, ...],
        layout: Layout,
        jac: Any,
        settings: Resolved,
        estimates: Estimates,
        domain: Domain,
    ) -> None:
        options, box, units = settings.values, domain.box, domain.x_scale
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
        self.estimates, self._box, self._units = estimates, box, units
        self._gtol, self._confirm, self._norm = options["gtol"], options["confirm"], options["norm"]
        self._forward, self.is_exact = unspecified or jac == "2-point", jac == "cs"
        self._fits = self._own_steps and (settings.method.name == "auto" or units is not None)
        self._is_reviewed = self._own_steps and not (self._fits or self.is_exact)
        if not self._is_reviewed:
            estimates.errors, estimates.review = [], NOT_DUE
        estimates.provisional = self._forward and not (
            estimates.refined or self._fits or estimates.steps
        )
        if self.is_exact:
            estimates.uncertainty = 0.0

    def __call__(
        self,
        point: NDArray[Any],
        f: float | None,
        with_gradient: bool,
        budget: int,
        seconds: float,
        noise: float,
        ahead: Callable[[], Any],
    ) -> Answer:
        if self.estimates.review == DUE or self.estimates.outcome:
            raise Interruption
        neighbours = self.neighbours
        neighbours.allow(budget, seconds)
        if f is None:
            f = neighbours.at(point, ahead)
        if not (with_gradient and math.isfinite(f)):
            if self.estimates.review == BEGUN:  # f was finite here before.
                self.estimates.review, self.estimates.outcome = NOT_DUE, "line_search"
            return Answer(f, None, neighbours.calls, noise=self._reviewed_noise())
        # The estimates change only at the end, so that an interrupted gradient is repeated exactly.
        base, state = BasePoint(neighbours, point, f, self._box, self._units), self.estimates.copy()
        g, diagonal = np.zeros(point.shape, point.dtype), None
        try:
            slopes, reach = self._slopes(base, state, noise)
        except LimitReached:
            return Answer(f, None, neighbours.calls, False, self._reviewed_noise())
        g.reshape(-1).view(np.float64)[base.free] = slopes
        if state.curvatures is not self.estimates.curvatures:
            diagonal = np.ones(g.nbytes // 8)
            diagonal[base.free] = _diagonal(base, slopes, np.abs(state.curvatures), state)
            state.diagonal = diagonal.tolist()
        is_new = diagonal is not None and base.grain > 0 and state.noise > _CLEAR * DOUBLE * abs(f)
        vars(self.estimates).update(vars(state))
        noise = max(state.noise, noise) if is_new else self._reviewed_noise()
        return Answer(f, g, neighbours.calls, True, noise, diagonal, reach)

    def _reviewed_noise(self) -> float:
        return self.estimates.noise if self.estimates.errors else 0.0

    def _slopes(self, base: BasePoint, state: Estimates, noise: float) -> tuple[Vector, float]:
        """Return the slopes, and the reach of a review if there was one."""
        if self.is_exact:
            return self._complex_step(base), 0.0
        if not base.x.size:
            state.provisional, state.review, state.uncertainty = False, NOT_DUE, 0.0
            return base.x, 0.0
        if math.isnan(state.start):
            state.start = base.f
        if self._is_reviewed and not len(state.steps) == len(state.errors) == base.x.size:
            state.steps, state.errors = [], []
        reach = 0.0
        with np.errstate(all="ignore"):
            if state.review == BEGUN:
                found = review(state, base, self._gtol, self._norm)
                reach = found.reach
            elif state.errors:
                found = follow(state, base)
            elif self._fits or state.steps:
                found = Gradient(base, *self._on_fitted_steps(base, state, noise))
            else:
                found = self._on_fixed_steps(base, state)
            state.uncertainty = found.uncertainty
        state.count += 1
        return found.slopes, reach

    def _on_fitted_steps(
        self, base: BasePoint, state: Estimates, noise: float
    ) -> tuple[Vector, Vector]:
        """Return slopes and errors: forward ones, less their bias, while those are clear."""
        axes, decrease = Lines(base), max(state.start - base.f, 0.0)
        known = len(state.steps) == len(state.curvatures) == base.x.size
        noise = max(noise, DOUBLE * abs(base.f), state.rounding_of_x, 0.0 if known else state.noise)
        due = state.count >= max(2 * state.fitted_at, _FIT_PERIOD) or noise > _CLEAR * state.noise
        if known and self._forward and not due:
            curvatures = np.array(state.curvatures)
            level = max(noise, DOUBLE * scale_of_f(base.f, decrease))
            stencil = axes.forward(np.minimum(4 * np.sqrt(level / np.abs(curvatures)), state.steps))
            bias = np.where(np.isnan(stencil.ahead), -0.5, 0.5) * curvatures * stencil.steps
            slopes, errors = (
                stencil.slope - bias,
                2 * max(level, base.noise) / np.abs(stencil.steps),
            )
            visible = base.projected(slopes)
            ends = not self._confirm and np.abs(visible).max() <= self._gtol + errors.max()
            clear = (
                stencil.change.any() if self._confirm else np.abs(visible / errors).max() > _CLEAR
            )
            if clear and not ends:
                state.rounding_of_x = DOUBLE * float(np.abs(visible) @ np.abs(base.x))
                return slopes, errors
        first = np.array(state.steps) if known else FIRST_STEP * base.guess(state.typical)
        if known:
            first *= max(noise / state.noise, 1.0) ** (1 / 3)
        stencil, noise = fit_steps(axes, axes.all, first, noise, decrease)
        slopes, errors = stencil.slope, stencil.error(noise, base.rounding)
        errors[np.isnan(stencil.bend) & (stencil.change > 0)] = np.inf
        state.steps, state.noise, state.fitted_at = (
            np.fmax(stencil.steps, 0).tolist(),
            noise,
            state.count,
        )
        rise = np.where(stencil.bend > 4 * noise, stencil.rise, 4 * noise)
        state.curvatures = (rise / stencil.steps**2).tolist()
        state.rounding_of_x = DOUBLE * float(np.abs(base.projected(slopes)) @ np.abs(base.x))
        if not self._confirm and np.all(
            np.abs(base.projected(slopes)) <= np.maximum(errors, self._gtol)
        ):
            if errors.max() > self._gtol:
                near = repairs.Surroundings(axes, base.rounding, noise, self._gtol)
                slopes, errors = repairs.widen(stencil, near)
            _drop_noise(base, slopes, errors)
        return slopes, errors

    def _steps(
        self, base: BasePoint, typical: float, rounding: float, central: bool = False
    ) -> Vector:
        x = base.x
        largest = np.abs(x).max(initial=typical)
        size = np.maximum(np.abs(x), largest if largest < TINY else 1.0)
        steps: Vector = size * rounding ** (1 / 3 if central else 1 / 2)
        asked = self._absolute if self._relative is None else self._relative
        if asked is None:
            return steps
        asked = asked if asked.size == 1 else asked[base.free]
        asked = asked if self._relative is None else asked * np.abs(x)
        return np.where(x + asked == x, steps, asked)

    def _complex_step(self, base: BasePoint) -> Vector:
        # Squire and Trapp, SIAM Review 40 (1998) 110-112: no subtraction, so no cancellation.
        steps = self._steps(base, self.estimates.typical, DOUBLE)
        moves = list(zip((2 * base.free + 1).tolist(), steps.tolist(), strict=True))
        parts = self.neighbours.around(base.point.astype(np.complex128), moves, _imaginary_part)
        return np.array(parts, np.float64) / steps

    def _on_fixed_steps(self, base: BasePoint, state: Estimates) -> Gradient:
        """Return the gradient of an f whose only noise is taken to be its rounding."""
        axes, central = Lines(base), not state.provisional
        if base.rounding == SINGLE:  # Perhaps by chance, which a nearby value tends to show.
            step = 0.9 * self._steps(base, state.typical, SINGLE, central)[:1]  # Not round.
            axes.changes(axes.all[:1], np.where(step <= axes.above[:1], step, -step))
        rounding, noise = None, 0.0
        while rounding != base.rounding or self._noise(base) > 16 * noise:
            rounding = base.rounding
            stencil = self._first_stencil(axes, state.typical, central)
            if state.typical < 1 and not state.count and _is_blind(stencil, rounding * abs(base.f)):
                state.typical, stencil = 1.0, self._first_stencil(axes, 1.0, central)
            audited = not central and (state.count + 1) % _AUDIT_PERIOD == 0
            if audited and _is_misleading(stencil, axes):
                central, stencil = True, self._first_stencil(axes, state.typical, True)
            noise = self._noise(base)
            near = repairs.Surroundings(axes, base.rounding, noise, self._gtol)
            found = Gradient(base, *self._repaired(stencil, near, central, state))
        if central and state.provisional:
            state.provisional, state.refined = False, True
        if self._is_reviewed:
            if not found.uncertainty <= self._gtol and has_stalled(state, found, noise):
                state.review = DUE
            else:
                watch(state, found, stencil.steps * (1e-3 if central else 1.0), noise, self._gtol)
        return found

    def _noise(self, base: BasePoint) -> float:
        # A step that was given may be a round number, whose changes are round too.
        return base.noise if self._own_steps else base.rounding * abs(base.f)

    def _first_stencil(self, axes: Lines, typical: float, central: bool) -> Stencil:
        steps = self._steps(axes.base, typical, axes.base.rounding, central)
        return axes.measure(axes.all, steps) if central else axes.forward(steps)

    def _repaired(
        self, stencil: Stencil, near: repairs.Surroundings, central: bool, state: Estimates
    ) -> tuple[Vector, Vector]:
        if not central and repairs.is_clear(stencil, near.noise):
            return stencil.ahead / stencil.steps, near.noise / stencil.steps
        if central and self._own_steps:
            repairs.narrow(stencil, near)
        slopes, errors = repairs.widen(stencil, near)
        if not near.passes(slopes):
            _drop_noise(near.axes.base, slopes, errors)
        elif central:
            walls = repairs.cross_flats(stencil, slopes, near)
            if self._is_reviewed and (
                not near.passes(slopes)
                or (walls.any() and quantum(near.axes.base, walls) > _CLEAR * near.noise)
            ):
                state.review = DUE  # f is coarser than its type.
        if central and self._own_steps:
            # No step was short enough to stay inside the domain, so none may suit the slope.
            errors[np.isnan(stencil.bend) & (stencil.change > 0)] = np.inf
        return slopes, errors


def _drop_noise(base: BasePoint, slopes: Vector, errors: Vector) -> None:
    """Zero a gradient that is all error, which would send the solve wandering."""
    if np.all(np.abs(base.projected(slopes)) <= errors):
        slopes[np.abs(slopes) <= errors] = 0.0


def _diagonal(base: BasePoint, slopes: Vector, curvatures: Vector, state: Estimates) -> Vector:
    """Return curvatures for a first step, in which no variable promises more than all of f."""
    scale = max(abs(base.f), scale_of_f(base.f, 0.0))
    with np.errstate(all="ignore"):
        seen = curvatures * np.square(state.steps) > 5 * state.noise
        diagonal = np.maximum(
            np.where(seen, curvatures, scale / base.size**2), slopes**2 / scale / 2
        )
    return np.asarray(np.clip(np.nan_to_num(diagonal, nan=1.0), 1e-200, 1e200))


def _is_blind(stencil: Stencil, noise: float) -> bool:
    """Tell whether no step changed f much, which shows that a tiny start was not x's scale."""
    return bool(np.all(stencil.change <= 100 * noise))


def _is_misleading(forward: Stencil, axes: Lines) -> bool:
    """Tell whether backward differences disagree enough to slow the solve to a crawl."""
    inner = np.flatnonzero(forward.steps <= np.minimum(axes.above, axes.below))
    both = forward.part(inner)._replace(behind=axes.changes(inner, -forward.steps[inner]))
    slopes = forward.slope
    slopes[inner] = both.slope
    largest = np.abs(axes.base.projected(slopes)).max()
    return not np.max(both.bend / both.steps, initial=0.0) <= 0.01 * largest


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
