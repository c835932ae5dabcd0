"""Repairing, within one gradient, fixed steps that are too short or too long for a smooth f.

The named methods keep the bits that these rules give.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cgcore._differences.lines import Lines, irregular
from cgcore._differences.stencil import Indices, Stencil, Vector

FARTHEST = 100.0  # Multiples of a variable's size, beyond which no sign of f is looked for.

_MARGIN = 100.0  # Far from a minimiser, two digits of each slope are enough.
_CURVED = 2e6  # A rise, over the noise, that leaves no doubt of a curvature.
_NARROWINGS = 20
_GROWTH = 30.0


class Surroundings(NamedTuple):
    """What a repair knows of f near x."""

    axes: Lines
    rounding: float  # The relative error of a value.
    noise: float  # The absolute error of f at x.
    tolerance: float  # The error in a slope that matters.

    @property
    def longest(self) -> Vector:
        """The step that no other need follow. In a box, twice that still fits."""
        return np.minimum(FARTHEST * self.axes.base.size, 0.4 * self.axes.widest)

    def passes(self, slopes: Vector) -> bool:
        return bool(np.abs(self.axes.base.projected(slopes)).max() <= self.tolerance)


def is_clear(forward: Stencil, noise: float) -> bool:
    """Tell whether every step changed f by so much that none needs repair, as is usual."""
    return bool(np.abs(forward.ahead).min() > _MARGIN * noise)


def widen(stencil: Stencil, near: Surroundings) -> tuple[Vector, Vector]:
    """Lengthen steps until f changes by much more than its noise. Return slopes and errors."""
    noise, steps, first = near.noise, stencil.steps, stencil.steps.copy()
    enough = 4 * noise / near.tolerance if near.tolerance else np.inf
    hopeful = np.ones(steps.size, bool)
    while hopeful.any():
        # Once f has visibly curved, a longer step would only trade rounding for truncation.
        lost = (np.abs(stencil.slope) * steps <= _MARGIN * noise) & ~(
            stencil.bend > _CURVED * noise
        )
        needed = enough * stencil.kinds**2
        hopeful &= lost & (steps < np.minimum(needed / 2, near.longest))
        if (indices := np.flatnonzero(hopeful)).size:
            longer = np.minimum(np.minimum(_GROWTH * steps, needed), 0.49 * near.axes.widest)
            wider = near.axes.measure(indices, longer[indices])
            hopeful[indices] = usable = np.isfinite(wider.bend) & (wider.steps > steps[indices])
            stencil.put(indices, wider, usable)
    slopes, errors = stencil.slope, stencil.error(noise, near.rounding)
    if (steps > first).any():
        indices = np.flatnonzero((steps > first) & (stencil.change > 0))
        slopes[indices], errors[indices] = _extrapolate(stencil.part(indices), indices, near)
    return slopes, errors


def _extrapolate(single: Stencil, indices: Indices, near: Surroundings) -> tuple[Vector, Vector]:
    """Remove the error that a long step has brought in."""
    double = near.axes.measure(indices, 2 * single.steps)
    parabolic = np.abs(double.bend - 4 * single.bend) <= 0.5 * single.bend + 100 * near.noise
    slopes = np.where(parabolic, single.extrapolated(double), single.slope)
    noise = near.noise * single.kinds**2
    return slopes, np.where(parabolic, noise, single.change + noise) / single.steps


def narrow(stencil: Stencil, near: Surroundings) -> None:
    """Shorten the central steps that are long for the scale on which f varies."""
    axes, slopes, visible = near.axes, np.abs(stencil.slope), 300 * near.noise
    # A gradient that would end the solve is checked wherever f bends at all.
    passes = near.passes(stencil.slope)
    slack = 0.0 if passes else 30 * near.tolerance
    suspect = ~(stencil.bend <= np.maximum(slack, 0.1 * slopes) * stencil.steps + visible)
    indices = np.flatnonzero(suspect)
    last = stencil.part(indices)
    for _ in range(_NARROWINGS):
        possible = last.steps > 1e-13 * np.abs(axes.base.x[indices])
        indices, last = indices[possible], last.part(possible)
        if not indices.size:
            break
        shorter = axes.measure(indices, last.steps / 10)
        # Noise and kinks do not shrink as a parabola does, and are no reason for a shorter step.
        # A bend that vanishes outright means a wall now out of reach, or else a frozen f.
        alive = (shorter.bend > last.bend / 1e5) | (shorter.bend < 1e-3 * shorter.change)
        shrunk = alive & (shorter.bend < last.bend / 30)
        smooth = shrunk | (np.isnan(last.bend) & np.isfinite(shorter.bend))
        gain = np.abs(shorter.slope - stencil.slope[indices])
        noise = 2 * near.noise * shorter.kinds**2
        stencil.put(indices, shorter, smooth & ~(gain <= noise / shorter.steps))
        # A tenth of the step has a hundredth of the error, once that is small beside the bend.
        error, turn = np.abs(shorter.slope - last.slope), last.bend / last.steps
        settled = smooth & (error <= np.clip(30 * near.tolerance, 1e-6 * turn, 1e-2 * turn))
        going = ~(settled | (shorter.bend <= visible))
        indices, last = indices[going], shorter.part(going)


def cross_flats(stencil: Stencil, slopes: Vector, near: Surroundings) -> Vector:
    """Look further where f did not change at all, since it may be coarser than its type.

    Only a lower value counts as a slope. Return the next longer step of each variable along which
    f then rose steeply both ways, and 0 for the others. A true plateau is seldom so narrow.
    """
    axes, walls = near.axes, np.zeros(slopes.size)
    ignored: NDArray[np.bool_] = stencil.change == 0
    if ignored.sum() > 1 and _are_ignored(ignored, axes):
        return walls
    indices = np.flatnonzero(ignored)
    steps = stencil.steps[indices]
    while indices.size:
        wider = axes.measure(indices, _GROWTH * steps)
        lowest = np.fmin(wider.ahead, wider.behind)
        falls = lowest < -2 * near.noise * wider.kinds**2
        slopes[indices[falls]] = wider.slope[falls]
        is_narrow = (lowest > _CURVED * near.noise) & (steps == stencil.steps[indices])
        walls[indices[is_narrow]] = wider.steps[is_narrow]
        going = ~falls & (lowest <= 0) & (steps < wider.steps)
        going &= wider.steps < near.longest[indices]
        indices, steps = indices[going], wider.steps[going]
    return walls


def _are_ignored(group: NDArray[np.bool_], axes: Lines) -> bool:
    """Tell whether f stays the same when all these variables move at once, near and far."""
    shift = np.where(group, irregular(group.size) * axes.base.size, 0.0)
    return not any(
        [axes.base.shifted(reach * shift), axes.base.shifted(-reach * shift)] != [0, 0]
        for reach in (0.01, 1.0, FARTHEST)
    )
