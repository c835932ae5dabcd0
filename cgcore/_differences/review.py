"""The review of a solve on differences that is noisy, has stalled, or may have ended too soon.

It measures the noise, chooses the steps from it, and says whether to go on, and from where.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cgcore._differences import noise as measured
from cgcore._differences.estimates import DUE, NOT_DUE, Estimates
from cgcore._differences.lines import Lines, Site
from cgcore._differences.model import CLEAR_GAIN, is_minimum
from cgcore._differences.repairs import FARTHEST
from cgcore._differences.stencil import Stencil, Vector
from cgcore._differences.steps import Fit, fit_steps

# These were tuned on the fits, valleys and noisy bowls of tests/cgcore/test_noise.py.
_MOST_REVIEWS, _MOST_FRUITLESS = 200, 3
_SLOW_REVIEW = 6  # What one counts as while f barely falls, as it does along a wall.
_PATIENCE = 8  # Gradients without progress before the next review.
_SHORT = 1e-3  # A step, beside its variable, over which a smooth f should follow its slopes.
_NEAR = 1e-2  # A point is near x if no variable differs by more than this part of its size.
_LOUDEST = 1e-2  # A jump that is more than this part of f, and of its fall, is no noise.
_LITTLE = 1e-4  # The most that a gradient may promise over a variable's size, at a true end.


class Gradient(NamedTuple):
    site: Site
    slopes: Vector
    errors: Vector
    stencil: Stencil | None = None

    @property
    def reach(self) -> float:
        """About how far f falls along the gradient, or 0 if that is not known."""
        if self.stencil is None:
            return 0.0
        slopes = np.where(self.site.projected(self.slopes) == 0, 0.0, self.slopes)
        length = np.linalg.norm(slopes)
        reach = length / (self.stencil.bend @ (slopes / length / self.stencil.steps) ** 2)
        return float(reach) if reach < np.linalg.norm(self.site.size) else 0.0

    @property
    def uncertainty(self) -> float:
        return float(self.site.doubt(self.slopes, self.errors).max())

    @property
    def clearness(self) -> float:
        """The largest projected slope, in multiples of its error."""
        visible = np.abs(self.site.projected(self.slopes))
        return float(np.nan_to_num(visible / self.errors).max())

    def passes(self, state: Estimates, order: float) -> bool:
        norm = np.linalg.norm(self.site.projected(self.slopes), order)
        return bool(norm <= state.gtol and self.uncertainty <= state.gtol)


def watch(state: Estimates, found: Gradient, steps: Vector, rounding: float) -> None:
    """Measure the noise once f has disagreed with its gradients, and call a review if it is why."""
    site, slopes, count = found.site, found.slopes, found.slopes.size
    last, state.last = np.array(state.last), [site.f, *site.x.tolist(), *slopes.tolist()]
    if last.size != 2 * count + 1 or not (move := site.x - last[1 : count + 1]).any():
        return
    before, distance = last[count + 1 :], np.abs(move / site.size).max()
    if distance > (3 * _NEAR if state.adaptive else _SHORT):
        curvature = float(np.abs(slopes - before).max() / np.abs(move).max())
        state.stiffness = max(state.stiffness, curvature)
        return
    ends = before @ move, slopes @ move
    miss = abs(site.f - last[0] - sum(ends) / 2)
    bias = (found.errors + state.stiffness * steps) @ np.abs(move)
    state.doubts += bool(miss > 0.25 * max(map(abs, ends)) + 10 * bias + 100 * rounding)
    if state.doubts < state.patience:
        return
    state.doubts, state.patience = 0, 4 * state.patience
    noise = measured.scatter(site)
    slope = max(0.03 * np.abs(site.projected(slopes)).max(), state.gtol)
    if noise > 10 * rounding and noise > slope * steps.min():
        state.review = DUE
    elif _jump(state, site, np.abs(move).clip(1e-7 * site.size), max(noise, 25 * rounding)):
        state.review, state.jumpy = DUE, True


def follow(state: Estimates, site: Site, order: float) -> Gradient:
    """Return the gradient on the steps of the last review, and call the next when it is due."""
    axes = Lines(site)
    stencil = axes.measure(axes.all, np.array(state.steps))
    errors = np.maximum(state.errors, stencil.error(state.noise, site.rounding))
    found = Gradient(site, stencil.slope, errors, stencil)
    if has_stalled(state, found, state.noise):
        state.review = DUE
    elif site.f <= state.lowest_f + 2 * state.noise:
        ends = state.strict and found.passes(state, order)
        if found.clearness <= 2 or (ends and is_settled(state, found, stencil, state.noise)):
            state.review = DUE
    return found


def has_stalled(state: Estimates, found: Gradient, noise: float) -> bool:
    """Note a gradient, and tell whether neither f nor the gradient has fallen for long."""
    state.idle += 1
    if found.site.f < state.lowest_f - noise:
        state.lowest_f, state.idle = found.site.f, 0
    if (clearness := found.clearness) < 0.7 * state.least_slope:
        state.least_slope, state.idle = clearness, 0
    # Without a model to turn to, the engine is given the time that conjugate gradients need.
    return state.idle > (_PATIENCE if state.adaptive else 2 * (_PATIENCE + found.slopes.size))


def is_settled(
    state: Estimates,
    found: Gradient,
    stencil: Stencil,
    noise: float,
    ignored: NDArray[np.bool_] | None = None,
) -> bool:
    """Tell whether the parabolas along the axes leave little to gain, whatever the units."""
    site, slopes = found.site, np.abs(found.slopes)
    room = np.where(found.slopes > 0, site.x - site.lower, site.upper - site.x)
    excused = (room == 0) & (slopes > found.errors)
    excused |= stencil.change == 0 if ignored is None else ignored
    excused |= (slopes + found.errors) * (site.upper - site.lower) <= 100 * noise
    if not np.all(excused | (stencil.rise > 8 * noise)):
        return False
    curvatures = np.where(excused, np.inf, stencil.rise / stencil.steps**2)
    slopes = np.maximum(slopes - found.errors, 0.0)
    newton, fall = np.minimum(slopes / curvatures, room), max(state.start - site.f, 0.0)
    # The first is the relative gradient of Dennis and Schnabel (1983), which has no units of x.
    promise = slopes * np.minimum(np.maximum(np.abs(site.x), newton), room)
    scale = min(max(np.max(curvatures * site.size**2, where=~excused, initial=0.0), fall), 1.0)
    distant = (newton > _NEAR * site.size) & (slopes * newton > 1e-9 * min(fall, 1.0))
    return bool(np.all(excused | (promise <= _LITTLE * scale**2) & ~distant))


def review(state: Estimates, site: Site, order: float) -> Gradient:
    """Return the gradient to go on with, perhaps at a lower point, or set the outcome."""
    axes, noise = Lines(site), _noise(state, site)
    fit = _fit(state, axes, noise)
    found = _gradient(site, fit)
    gained = site.f < state.reviewed_f - 2 * state.noise
    state.fruitless = 0 if gained else state.fruitless + 1
    slow = state.reviewed_f - site.f < 1e-3 * min(abs(site.f), state.start - site.f)
    state.reviews += _SLOW_REVIEW if slow else 1
    state.review, state.reviewed_f = NOT_DUE, site.f
    state.lowest_f, state.least_slope, state.idle = site.f, math.inf, 0
    passes = found.passes(state, order)
    if passes and (not state.confirm or is_settled(state, found, fit.stencil, state.noise)):
        state.outcome = "gtol"
        return found
    state.strict |= passes
    hopeful = state.fruitless < _MOST_FRUITLESS and state.reviews < _MOST_REVIEWS
    clear = found.clearness > 3 and np.all(np.isfinite(found.slopes))
    if clear and hopeful and (state.reviews == 1 or (gained and not state.adaptive)):
        return found
    if state.adaptive:
        shown = _is_minimum(axes, fit, state.noise)
        if _has_found_lower(site, state.noise) and state.reviews < _MOST_REVIEWS:
            return follow(state, site.best(), order)
        if shown and not (clear and hopeful and not passes and found.uncertainty <= state.gtol / 2):
            state.outcome = "gtol" if passes else "resolution" if state.confirm else "precision"
        if shown:
            return found
    if passes:
        state.outcome = "gtol"
        return found
    if hopeful and (jump := _jump(state, site, 1e-4 * _scale(site), state.noise)):
        state.jumpy = True
        return _gradient(site, _fit(state, axes, jump))
    if hopeful and state.confirm and found.uncertainty > state.gtol:
        finer = _gradient(site, _fit(state, axes, state.noise, utmost=True))
        if finer.uncertainty <= state.gtol:
            return finer
    if not (clear and hopeful and gained):
        state.outcome = "line_search" if state.failure == "line_search" else "precision"
    return found


def _has_found_lower(site: Site, noise: float) -> bool:
    gain, best = site.f - site.lowest, site.best()
    if CLEAR_GAIN * noise < gain < 1e6 * noise and np.any(np.abs(best.x - site.x) > site.size):
        noise = measured.scatter(best)  # So far away, f may be rounded more coarsely.
    return gain > CLEAR_GAIN * noise


def _gradient(site: Site, fit: Fit) -> Gradient:
    return Gradient(site, fit.stencil.slope, fit.errors, fit.stencil)


def _noise(state: Estimates, site: Site) -> float:
    noise = max(measured.scatter(site), site.rounding * abs(site.f), 1e-300)
    if state.jumpy:
        widths = 2 * np.array(state.steps) if state.steps else 1e-4 * _scale(site)
        return max(_jump(state, site, np.minimum(widths, _NEAR * site.size), noise), noise)
    return noise


def _scale(site: Site) -> Vector:
    return np.where(site.x == 0, 1.0, np.abs(site.x))


def _jump(state: Estimates, site: Site, widths: Vector, noise: float) -> float:
    jump = measured.jump(site, widths, noise)
    return jump if jump <= _LOUDEST * max(abs(site.f), state.start - site.f) else 0.0


def _fit(state: Estimates, axes: Lines, noise: float, utmost: bool = False) -> Fit:
    """Choose the steps for this noise, and remember both."""
    site = axes.site
    if state.steps:
        first = np.array(state.steps) * np.clip(noise / state.noise, 1e-9, 1e9) ** (1 / 3)
    else:
        fall = max(abs(site.f), state.start - site.f, 1e3 * noise)
        first = site.size * max(noise / fall, 1e-16) ** (1 / 3)
        # Many a domain ends at zero.
        first = np.minimum(first, np.where(np.abs(site.x) > 1e-4, 0.2 * np.abs(site.x), np.inf))
    fit = fit_steps(axes, axes.all, first, noise, state.gtol, utmost)
    # Steps that have shrunk until f is constant may have found a rounding that the noise missed.
    stencil, limit = fit.stencil, np.minimum(FARTHEST * site.size, 0.4 * axes.widest)
    if (level := (stencil.change == 0) & (stencil.steps < limit)).any():
        quantum = measured.quantum(site, np.where(level, 4 * stencil.steps, 0.0))
        if quantum > 4 * noise:
            noise = quantum
            fit = fit_steps(axes, axes.all, 100 * stencil.steps, noise, state.gtol, utmost)
    # However small f is, it is uncertain by what the last digits of x do to it.
    digits = np.nan_to_num(fit.stencil.bend * (1e-14 * site.x / fit.stencil.steps) ** 2)
    state.noise = max(noise, float(digits.max()))
    state.steps = np.where(np.isnan(fit.stencil.steps), first, fit.stencil.steps).tolist()
    state.errors = fit.errors.tolist()
    return fit


def _is_minimum(axes: Lines, fit: Fit, noise: float) -> bool:
    """Put to the model the variables that no bound holds."""
    stencil = fit.stencil
    slopes = np.abs(stencil.slope) - fit.errors
    room = np.where(stencil.slope > 0, axes.below, axes.above)
    # A weaker push on a bound could be undone by a change within the noise in other variables.
    pushed = (slopes > 0) & ((slopes * stencil.steps) ** 2 > 8 * noise * (stencil.bend + noise))
    held = pushed & (np.abs(stencil.slope) * room <= noise)
    # A box may be too narrow for f to bend in it.
    cramped = (stencil.steps >= 0.4 * axes.widest) & ~(stencil.bend > 30 * noise)
    held |= cramped & (np.maximum(slopes, 0.0) * room <= noise)
    chosen = np.flatnonzero(~held)
    return is_minimum(axes, stencil, chosen, noise) if chosen.size else True
