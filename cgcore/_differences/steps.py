"""Steps that follow the noise of f and the curvature along each variable.

After Gill, Murray, Saunders and Wright, SIAM J. Sci. Stat. Comput. 4 (1983) 310-321.
"""

import math

import numpy as np

from cgcore._differences.lines import DOUBLE, BasePoint, Lines, irregular
from cgcore._differences.stencil import Indices, Stencil, Vector
from cgcore_c.drivers.curvature import measure_noise

FIRST_STEP = 1e-5  # Of a variable's size.
_MAX_ROUNDS = 24  # Enough for a unit of 1e40.
_MAX_GROWTH, _MAX_SHRINKAGE = 100.0, 1e-6  # Of a step, in one round.
_MIN_ULPS = 256.0  # Of a step.
_FLAT_REACH = 0.1  # Of a variable's size: the step along which f need not change.
_STRAIGHT = 1e-2  # A second difference, over the change that it is part of.
_MAX_NOISE = 1e-2  # Of f, or of its decrease. More than that is a jump.


def scale_of_f(f: float, decrease: float) -> float:
    """Return the change in f over which it is expected to stop being a parabola."""
    return max(min(decrease, max(abs(f), min(1e-3 * decrease, 1.0))), min(abs(f), 1.0)) or 1.0


def noise_along(base: BasePoint, steps: Vector, decrease: float) -> float:
    """Return the noise of f over about these steps, or 0 if there is none to be found."""
    above, below = base.upper - base.x, base.x - base.lower
    shift = irregular(steps.size) * steps
    shift = np.where((-below <= shift) & (shift <= above), shift, -shift)
    noise = measure_noise(lambda t: base.shifted(t * shift), np.min(base.size / np.abs(shift)))
    return noise if noise <= _MAX_NOISE * max(abs(base.f), decrease) else 0.0


def fit_steps(
    axes: Lines, indices: Indices, first: Vector, noise: float, decrease: float
) -> tuple[Stencil, float]:
    """Return central differences whose truncation balances the noise, and that noise.

    Their second differences are then about noise^(2/3) scale^(1/3). The noise is measured if a
    shorter step fails to shrink one.
    """
    base, count = axes.base, indices.size
    scale, size = scale_of_f(base.f, decrease), base.size[indices]
    shortest, widest = _MIN_ULPS * DOUBLE * np.abs(base.x[indices]), axes.widest[indices]
    steps, found = np.maximum(first, shortest), Stencil(*np.full((4, count), np.nan))
    short, long, long_bend = np.zeros(count), np.full(count, np.inf), np.full(count, np.inf)
    open_, measured = np.arange(count), False
    for _ in range(_MAX_ROUNDS):
        stencil = axes.measure(indices[open_], steps[open_])
        found.put(open_, stencil, ~np.isnan(stencil.slope) | np.isnan(found.slope[open_]))
        tried, bend, change = stencil.steps, stencil.bend, stencil.change
        noise = max(noise, DOUBLE * scale)
        level = max(noise, base.noise)
        window = max((scale / level) ** (1 / 6), 10.0)
        signal = level * window**2
        too_long = ~(bend <= np.maximum(window * signal, _STRAIGHT * change))
        rough = too_long & (4 * bend > long_bend[open_]) | (long[open_] < 4 * short[open_])
        if rough.any() and not measured:
            measured, spans = True, np.zeros(base.x.size)
            spans[indices[open_]] = np.where(np.isfinite(long), long, steps)[open_]
            if (louder := noise_along(base, spans, decrease)) > 4 * level:
                noise, steps, open_ = louder, np.fmax(found.steps, first), np.arange(count)
                short[:], long[:], long_bend[:] = 0.0, np.inf, np.inf
                continue
        too_short = ~too_long & (bend < 3 * signal / window) & (change < math.sqrt(signal * scale))
        longest = np.where(change > 4 * level, np.inf, _FLAT_REACH * size[open_])
        factor = np.clip(np.sqrt(signal / bend), _MAX_SHRINKAGE, _MAX_GROWTH)
        proposed = tried * np.where(np.isnan(factor), 1 / _MAX_GROWTH, factor)
        proposed = np.where(change == 0, np.maximum(proposed, DOUBLE * size[open_]), proposed)
        short[open_[too_short]] = tried[too_short]
        long[open_[too_long]], long_bend[open_[too_long]] = tried[too_long], bend[too_long]
        low, high = short[open_], long[open_]
        inside = (low < proposed) & (proposed < high)
        proposed = np.where(inside, proposed, np.sqrt(low) * np.sqrt(high))
        steps[open_] = proposed = np.maximum(
            np.minimum(proposed, np.minimum(longest, widest[open_])), shortest[open_]
        )
        open_ = open_[too_long & (proposed < tried / 2) | too_short & (proposed > 2 * tried)]
        if not open_.size:
            break
    return found, max(noise, base.noise)
