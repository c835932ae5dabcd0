"""The review of a solve whose fixed steps have met noise, or have stalled on rounding.

It measures the noise, chooses central steps from it, and either ends the solve or restarts it.
"""

import math
from typing import NamedTuple

import numpy as np

from cgcore._differences.estimates import DUE, NOT_DUE, Estimates
from cgcore._differences.lines import BasePoint, Lines
from cgcore._differences.named import noise as measured
from cgcore._differences.named.steps import bisect_steps
from cgcore._differences.repairs import FARTHEST
from cgcore._differences.stencil import Stencil, Vector

# These were tuned on noisy fits, valleys and bowls.
_MAX_REVIEWS, _MAX_FRUITLESS = 200, 3
_SLOW_REVIEW = 6  # What one counts as while f barely falls, as it does along a wall.
_PATIENCE = 16  # Gradients without progress before the next review, beside two for each variable.
_SHORT = 1e-3  # A step, beside its variable, over which a smooth f should follow its slopes.
_NEAR = 1e-2  # A point is near x if no variable differs by more than this part of its size.
_LOUDEST = 1e-2  # A jump that is more than this part of f, and of its fall, is no noise.


class Gradient(NamedTuple):
    base: BasePoint
    slopes: Vector
    errors: Vector
    stencil: Stencil | None = None

    @property
    def reach(self) -> float:
        """About how far f falls along the gradient, or 0 if that is not known."""
        if self.stencil is None:
            return 0.0
        slopes = np.where(self.base.projected(self.slopes) == 0, 0.0, self.slopes)
        length = np.linalg.norm(slopes)
        reach = length / (self.stencil.bend @ (slopes / length / self.stencil.steps) ** 2)
        return float(reach) if reach < np.linalg.norm(self.base.size) else 0.0

    @property
    def uncertainty(self) -> float:
        return float(self.base.doubt(self.slopes, self.errors).max())

    @property
    def clearness(self) -> float:
        """The largest projected slope, in multiples of its error."""
        visible = np.abs(self.base.projected(self.slopes))
        return float(np.nan_to_num(visible / self.errors).max())


def watch(state: Estimates, found: Gradient, steps: Vector, rounding: float, gtol: float) -> None:
    """Measure the noise once f has disagreed with its gradients, and call a review if it is why."""
    base, slopes, count = found.base, found.slopes, found.slopes.size
    last, state.last = np.array(state.last), [base.f, *base.x.tolist(), *slopes.tolist()]
    if last.size != 2 * count + 1 or not (move := base.x - last[1 : count + 1]).any():
        return
    before, distance = last[count + 1 :], np.abs(move / base.size).max()
    if distance > _SHORT:
        curvature = float(np.abs(slopes - before).max() / np.abs(move).max())
        state.stiffness = max(state.stiffness, curvature)
        return
    ends = before @ move, slopes @ move
    miss = abs(base.f - last[0] - sum(ends) / 2)
    bias = (found.errors + state.stiffness * steps) @ np.abs(move)
    state.doubts += bool(miss > 0.25 * max(map(abs, ends)) + 10 * bias + 100 * rounding)
    if state.doubts < state.patience:
        return
    state.doubts, state.patience = 0, 4 * state.patience
    noise = measured.scatter(base)
    slope = max(0.03 * np.abs(base.projected(slopes)).max(), gtol)
    if noise > 10 * rounding and noise > slope * steps.min():
        state.review = DUE
    elif _jump(state, base, np.abs(move).clip(1e-7 * base.size), max(noise, 25 * rounding)):
        state.review, state.jumpy = DUE, True


def follow(state: Estimates, base: BasePoint) -> Gradient:
    """Return the gradient on the steps of the last review, and call the next when it is due."""
    axes = Lines(base)
    stencil = axes.measure(axes.all, np.array(state.steps))
    errors = np.maximum(state.errors, stencil.error(state.noise, base.rounding))
    found = Gradient(base, stencil.slope, errors, stencil)
    if has_stalled(state, found, state.noise) or (
        base.f <= state.lowest_f + 2 * state.noise and found.clearness <= 2
    ):
        state.review = DUE
    return found


def has_stalled(state: Estimates, found: Gradient, noise: float) -> bool:
    """Note a gradient, and tell whether neither f nor the gradient has fallen for long."""
    state.idle += 1
    if found.base.f < state.lowest_f - noise:
        state.lowest_f, state.idle = found.base.f, 0
    if (clearness := found.clearness) < 0.7 * state.least_slope:
        state.least_slope, state.idle = clearness, 0
    return state.idle > _PATIENCE + 2 * found.slopes.size


def review(state: Estimates, base: BasePoint, gtol: float, order: float) -> Gradient:
    """Return the gradient to go on with, or set the outcome."""
    found = _refit(state, base, _noise(state, base), gtol)
    gained = base.f < state.reviewed_f - 2 * state.noise
    state.fruitless = 0 if gained else state.fruitless + 1
    slow = state.reviewed_f - base.f < 1e-3 * min(abs(base.f), state.start - base.f)
    state.reviews += _SLOW_REVIEW if slow else 1
    state.review, state.reviewed_f = NOT_DUE, base.f
    state.lowest_f, state.least_slope, state.idle = base.f, math.inf, 0
    if np.linalg.norm(base.projected(found.slopes), order) <= gtol and found.uncertainty <= gtol:
        state.outcome = "gtol"
        return found
    hopeful = state.fruitless < _MAX_FRUITLESS and state.reviews < _MAX_REVIEWS
    clear = found.clearness > 3 and np.all(np.isfinite(found.slopes))
    if clear and hopeful and (state.reviews == 1 or gained):
        return found
    if hopeful and (jump := _jump(state, base, 1e-4 * _scale(base), state.noise)):
        state.jumpy = True
        return _refit(state, base, jump, gtol)
    state.outcome = "line_search" if state.failure == "line_search" else "precision"
    return found


def _noise(state: Estimates, base: BasePoint) -> float:
    noise = max(measured.scatter(base), base.rounding * abs(base.f), 1e-300)
    if state.jumpy:
        widths = 2 * np.array(state.steps) if state.steps else 1e-4 * _scale(base)
        return max(_jump(state, base, np.minimum(widths, _NEAR * base.size), noise), noise)
    return noise


def _scale(base: BasePoint) -> Vector:
    return np.where(base.x == 0, 1.0, np.abs(base.x))


def _jump(state: Estimates, base: BasePoint, widths: Vector, noise: float) -> float:
    jump = measured.jump(base, widths, noise)
    return jump if jump <= _LOUDEST * max(abs(base.f), state.start - base.f) else 0.0


def _refit(state: Estimates, base: BasePoint, noise: float, gtol: float) -> Gradient:
    """Choose the steps for this noise, and remember both."""
    axes = Lines(base)
    if state.steps:
        first = np.array(state.steps) * np.clip(noise / state.noise, 1e-9, 1e9) ** (1 / 3)
    else:
        fall = max(abs(base.f), state.start - base.f, 1e3 * noise)
        first = base.size * max(noise / fall, 1e-16) ** (1 / 3)
        # Many a domain ends at zero.
        first = np.minimum(first, np.where(np.abs(base.x) > 1e-4, 0.2 * np.abs(base.x), np.inf))
    fit = bisect_steps(axes, first, noise, gtol)
    # Steps that have shrunk until f is constant may have found a rounding that the noise missed.
    stencil, limit = fit.stencil, np.minimum(FARTHEST * base.size, 0.4 * axes.widest)
    if (level := (stencil.change == 0) & (stencil.steps < limit)).any():
        quantum = measured.quantum(base, np.where(level, 4 * stencil.steps, 0.0))
        if quantum > 4 * noise:
            noise = quantum
            fit = bisect_steps(axes, 100 * stencil.steps, noise, gtol)
    # However small f is, it is uncertain by what the last digits of x do to it.
    digits = np.nan_to_num(fit.stencil.bend * (1e-14 * base.x / fit.stencil.steps) ** 2)
    state.noise = max(noise, float(digits.max()))
    state.steps = np.where(np.isnan(fit.stencil.steps), first, fit.stencil.steps).tolist()
    state.errors = fit.errors.tolist()
    return Gradient(base, fit.stencil.slope, fit.errors, fit.stencil)
