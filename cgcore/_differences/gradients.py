"""Gradients by finite differences.

Forward differences give way to central ones, and if a review is called, those to central ones on
steps that it has chosen from the measured noise.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cgcore._differences import repairs
from cgcore._differences.estimates import BEGUN, DUE, NOT_DUE, TINY, Estimates
from cgcore._differences.lines import DOUBLE, SINGLE, Lines, Site
from cgcore._differences.neighbours import LimitReached, Neighbours
from cgcore._differences.noise import is_coarse
from cgcore._differences.review import Gradient, follow, has_stalled, is_settled, review, watch
from cgcore._differences.stencil import Stencil, Vector
from cgcore._layout import Layout, as_numbers
from cgcore._options.bounds import Box

SCHEMES = ("2-point", "3-point", "cs")

_AUDIT_PERIOD = 20  # Gradients between checks on the error of forward differences.
_MOST_REPAIRED = 4  # Gradients in a row, before a review. Tuned on the andrei and mgh suites.

# f, the gradient, the calls made, and whether the limits let them suffice.
Answer = tuple[float, NDArray[Any] | None, int, bool]


class Interruption(Exception):
    """The engine is to go no further, since a review is due or has ended the solve."""


class Differences:
    """Estimates gradients of `fun`, in the form that the driver calls, from inside the box.

    Attributes
    ----------
    restart : (ndarray, float) or None
        If the last call made a review: the point that its answer is for, which may be lower than
        the one asked for, and the length of a good first step from there.
    """

    restart: tuple[NDArray[Any], float] | None = None

    def __init__(
        self,
        fun: Callable[..., Any],
        args: tuple[Any, ...],
        layout: Layout,
        jac: Any,
        options: Mapping[str, Any],
        estimates: Estimates,
        box: Box | None = None,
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
        self.estimates, self._box, self._order = estimates, box, options["norm"]
        self.is_exact = jac == "cs"
        estimates.provisional = (unspecified or jac == "2-point") and not estimates.refined

    def aim_at(self, gtol: float, confirm: bool, adaptive: bool) -> None:
        """Say what ends the solve, and whether its method is `auto`."""
        self.estimates.adaptive = (adaptive or confirm) and not self.is_exact
        self.estimates.aim_at(gtol, confirm and not self.is_exact)
        if self.is_exact:
            self.estimates.steps, self.estimates.errors, self.estimates.review = [], [], NOT_DUE

    def begin_again(self, reason: str) -> None:
        """Prepare to check, at the engine's answer, the end or interruption that it has come to."""
        state = self.estimates
        if not state.provisional or state.review:
            state.review, state.failure = BEGUN, state.failure if reason == "running" else reason
        if state.provisional:
            state.provisional, state.refined = False, True

    def __call__(
        self, point: NDArray[Any], f: float | None, with_gradient: bool, budget: int, seconds: float
    ) -> Answer:
        if self.estimates.review == DUE or self.estimates.outcome:
            raise Interruption
        neighbours, self.restart = self.neighbours, None
        neighbours.allow(budget, seconds)
        if f is None:
            f = neighbours.at(point)
        if not (with_gradient and math.isfinite(f)):
            if self.estimates.review == BEGUN:  # f was finite here before.
                self.estimates.review, self.estimates.outcome = NOT_DUE, "line_search"
            return f, None, neighbours.calls, True
        # The estimates change only at the end, so that an interrupted gradient is repeated exactly.
        site, state = Site(neighbours, point, f, self._box), self.estimates.copy()
        try:
            found = self._complex_step(site) if self.is_exact else self._gradient(site, state)
        except LimitReached:
            return f, None, neighbours.calls, False
        vars(self.estimates).update(vars(state))
        g = np.zeros(point.shape, point.dtype)
        g.reshape(-1).view(np.float64)[site.free] = found.slopes
        return found.site.f, g, neighbours.calls, True

    def _steps(self, site: Site, typical: float, rounding: float, central: bool = False) -> Vector:
        x = site.x
        largest = np.abs(x).max(initial=typical)
        size = np.maximum(np.abs(x), largest if largest < TINY else 1.0)
        steps: Vector = size * rounding ** (1 / 3 if central else 1 / 2)
        asked = self._absolute if self._relative is None else self._relative
        if asked is None:
            return steps
        asked = asked if asked.size == 1 else asked[site.free]
        asked = asked if self._relative is None else asked * np.abs(x)
        return np.where(x + asked == x, steps, asked)

    def _complex_step(self, site: Site) -> Gradient:
        # Squire and Trapp, SIAM Review 40 (1998) 110-112: no subtraction, so no cancellation.
        steps = self._steps(site, self.estimates.typical, DOUBLE)
        moves = list(zip((2 * site.free + 1).tolist(), steps.tolist(), strict=True))
        parts = self.neighbours.around(site.point.astype(np.complex128), moves, _imaginary_part)
        return Gradient(site, np.array(parts, np.float64) / steps, np.zeros(steps.size))

    def _gradient(self, site: Site, state: Estimates) -> Gradient:
        if not site.x.size:
            state.provisional, state.review, state.uncertainty = False, NOT_DUE, 0.0
            return Gradient(site, site.x, site.x)
        if math.isnan(state.start):
            state.start = site.f
        if len(state.steps) != site.x.size:
            state.steps, state.errors = [], []
        with np.errstate(all="ignore"):
            if state.review == BEGUN:
                found = review(state, site, self._order)
                self.restart = found.site.point, found.reach
            elif state.steps:
                found = follow(state, site, self._order)
            else:
                found = self._on_usual_steps(site, state)
            if state.steps:
                state.uncertainty = found.uncertainty
        state.count += 1
        return found

    def _on_usual_steps(self, site: Site, state: Estimates) -> Gradient:
        """Return the gradient of an f whose only noise is taken to be its rounding."""
        axes, central = Lines(site), not state.provisional
        if site.rounding == SINGLE:  # Perhaps by chance, which a nearby value tends to show.
            step = 0.9 * self._steps(site, state.typical, SINGLE, central)[:1]  # Not round.
            axes.changes(axes.all[:1], np.where(step <= axes.above[:1], step, -step))
        rounding, noise = None, 0.0
        while rounding != site.rounding or self._noise(site) > 16 * noise:
            rounding = site.rounding
            stencil = self._first_stencil(axes, state.typical, central)
            if state.typical < 1 and not state.count and _is_blind(stencil, rounding * abs(site.f)):
                state.typical, stencil = 1.0, self._first_stencil(axes, 1.0, central)
            audited = not central and (state.count + 1) % _AUDIT_PERIOD == 0
            if audited and _is_misleading(stencil, axes):
                central, stencil = True, self._first_stencil(axes, state.typical, True)
            noise = self._noise(site)
            near = repairs.Surroundings(axes, site.rounding, noise, state.gtol)
            found = self._repaired(stencil, near, central, state)
        if central and state.provisional:
            state.provisional, state.refined = False, True
        state.uncertainty = found.uncertainty
        if self._own_steps or state.confirm:
            costly = self.neighbours.calls > 2 * (1 + central) * site.x.size + 2
            state.repaired = state.repaired + 1 if costly else 0
            if self._needs_kept_steps(state, found, noise):
                state.review = DUE
            else:
                watch(state, found, stencil.steps * (1e-3 if central else 1.0), noise)
        return found

    def _needs_kept_steps(self, state: Estimates, found: Gradient, noise: float) -> bool:
        """Tell whether the solve has stalled on rounding, or spends most calls on repairs."""
        unresolved = not state.uncertainty <= state.gtol
        if unresolved and has_stalled(state, found, noise):
            return True
        wasteful = state.repaired >= (2 if unresolved else _MOST_REPAIRED)
        return wasteful and state.adaptive and not found.passes(state, self._order)

    def _noise(self, site: Site) -> float:
        # A step that was given may be a round number, whose changes are round too.
        return max(site.rounding * abs(site.f), site.grain if self._own_steps else 0.0)

    def _first_stencil(self, axes: Lines, typical: float, central: bool) -> Stencil:
        steps = self._steps(axes.site, typical, axes.site.rounding, central)
        return axes.measure(axes.all, steps) if central else axes.forward(steps)

    def _repaired(
        self, stencil: Stencil, near: repairs.Surroundings, central: bool, state: Estimates
    ) -> Gradient:
        site = near.axes.site
        if not central and repairs.is_clear(stencil, near.noise):
            return Gradient(site, stencil.ahead / stencil.steps, near.noise / stencil.steps)
        if not central and state.adaptive and np.all(stencil.change <= 2 * near.noise):
            # Central differences will follow, and would repeat any repair.
            return Gradient(site, np.zeros(site.x.size), 2 * near.noise / stencil.steps)
        if central and self._own_steps:
            repairs.narrow(stencil, near, jointly=state.adaptive)
        slopes, errors = repairs.widen(stencil, near)
        found = Gradient(site, slopes, errors)
        if not near.passes(slopes):
            state.settled = False
            if np.all(np.abs(site.projected(slopes)) <= errors):
                # Pure rounding would send the solve wandering; this ends it.
                slopes[np.abs(slopes) <= errors] = 0.0
        elif central:
            ignored = repairs.cross_flats(stencil, slopes, near)
            if state.confirm:
                state.settled = is_settled(state, found, stencil, near.noise, ignored)
                state.settled = state.settled and not is_coarse(site, stencil, near.noise)
            if not near.passes(slopes) and (self._own_steps or state.confirm):
                state.review = DUE  # f is coarser than its type.
        if central and self._own_steps:
            # No step was short enough to stay inside the domain, so none may suit the slope.
            errors[np.isnan(stencil.bend) & (stencil.change > 0)] = np.inf
        return found


def _is_blind(stencil: Stencil, noise: float) -> bool:
    """Tell whether no step changed f much, which shows that a tiny start was not x's scale."""
    return bool(np.all(stencil.change <= 100 * noise))


def _is_misleading(forward: Stencil, axes: Lines) -> bool:
    """Tell whether backward differences disagree enough to slow the solve to a crawl."""
    inner = np.flatnonzero(forward.steps <= np.minimum(axes.above, axes.below))
    both = forward.part(inner)._replace(behind=axes.changes(inner, -forward.steps[inner]))
    slopes = forward.slope
    slopes[inner] = both.slope
    largest = np.abs(axes.site.projected(slopes)).max()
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
