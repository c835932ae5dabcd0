"""Choosing the steps of central differences from the noise of f."""

from typing import NamedTuple

import numpy as np

from cgcore._differences.lines import Lines
from cgcore._differences.repairs import FARTHEST
from cgcore._differences.stencil import Stencil, Vector

_ROUNDS = 14
# Bends, in multiples of the noise, at which a step stops growing: the first if the slope is then
# accurate enough, the second in any case.
_CLEAR, _AMPLE = 1e3, 1e6
_SHORTEST = 1e-14  # Of a step, beside its variable.


class Fit(NamedTuple):
    stencil: Stencil
    errors: Vector  # Of the slopes, by noise and truncation.


def bisect_steps(axes: Lines, first: Vector, noise: float, tolerance: float) -> Fit:
    """Find for each variable about the longest step whose truncation is no worse than its noise.

    As in Shi, Xie, Xuan and Nocedal, SIAM J. Sci. Comput. 44 (2022) A2302-A2321, the ratio of the
    two errors is measured with twice the step, and is brought near 1 by bisection.
    """
    base, count = axes.base, first.size
    size, widest = base.size, 0.49 * axes.widest
    shortest = np.maximum(_SHORTEST * np.abs(base.x), 1e-290)
    steps = np.minimum(np.maximum(first, shortest), widest)
    good, bad = np.zeros(count), np.full(count, np.inf)  # The bracket around the step sought.
    fit = Fit(Stencil(*np.full((4, count), np.nan)), np.full(count, np.inf))
    open_ = np.arange(count)
    for _ in range(_ROUNDS):
        single = axes.measure(open_, steps[open_])
        double = axes.measure(open_, 2 * single.steps)
        error = single.error(noise, base.rounding)
        truncation = np.abs(single.extrapolated(double) - single.slope)
        ratio = truncation / (error + 1e-9 * single.bend / single.steps)
        # Beside a kink or a narrow well, f bends less than a parabola would.
        blunt = double.bend < 3 * single.bend - 8 * noise - 4 * single.steps * truncation
        fits = (ratio <= 2) & ~blunt & np.isfinite(double.bend)

        errors = np.where(blunt, single.change / single.steps, error + truncation)
        errors = np.where(np.isfinite(double.bend), errors, np.inf)
        # A long step that shows nothing may have passed over everything.
        blind = single.change <= 2 * noise
        errors *= np.where(blind, np.maximum(single.steps / (0.1 * size[open_]), 1.0), 1.0)
        better = fits | (good[open_] == 0) & ~np.isnan(single.slope)
        fit.stencil.put(open_, single, better)
        fit.errors[open_[better]] = errors[better]

        tried = steps[open_]
        good[open_[fits]], bad[open_[~fits]] = tried[fits], tried[~fits]
        clear = (error <= tolerance / 4) | (tried >= 0.3 * size[open_])
        aim = np.where(clear, _CLEAR, _AMPLE) * noise
        growth = np.sqrt(2 * aim / np.maximum(single.bend, noise))
        growth = np.minimum(growth, np.where(ratio < 0.3, np.inf, 1.5))
        growth = np.minimum(growth, np.where(single.bend > 3 * noise, 8.0, 30.0))
        shrinkage = np.where(blunt | ~(ratio > 2), 0.1, np.clip(ratio ** (-1 / 3), 0.01, 0.6))
        proposed = tried * np.where(fits, growth, shrinkage)
        low, high = good[open_], bad[open_]
        proposed = np.where((1.5 * low < proposed) & (proposed < high / 1.5), proposed, np.nan)
        proposed = np.where(np.isnan(proposed), np.sqrt(low) * np.sqrt(high), proposed)
        # A slope without a bend is followed however far, as the variable may be in large units.
        sloping = np.abs(single.slope) > 8 * error
        longest = np.minimum(np.where(sloping, np.inf, FARTHEST * size[open_]), widest[open_])
        steps[open_] = np.minimum(np.maximum(proposed, shortest[open_]), longest)
        done = fits & ((growth <= 1.5) | (tried >= longest)) | (high <= 3 * low)
        open_ = open_[~(done | ~fits & (tried <= shortest[open_]))]
        if not open_.size:
            break
    return fit
