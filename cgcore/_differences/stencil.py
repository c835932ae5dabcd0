"""The difference quotients at one point, and the repair of steps that are too short or too long."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Indices = NDArray[np.intp]

_NARROWINGS = 20


class Stencil(NamedTuple):
    """The changes in f a step ahead and a step behind. NaN marks those unknown or not finite."""

    steps: Vector
    ahead: Vector
    behind: Vector

    @property
    def slope(self) -> Vector:
        """The central quotient, or the one-sided one where a side is missing."""
        rise = np.where(np.isnan(self.ahead), -self.behind, self.ahead)
        fall = np.where(np.isnan(self.behind), rise, -self.behind)
        return np.asarray((rise + fall) / (2 * self.steps))

    @property
    def change(self) -> Vector:
        return np.fmax(np.abs(self.ahead), np.abs(self.behind))

    @property
    def bend(self) -> Vector:
        """The second difference, which goes as the step squared while f is like a parabola."""
        return np.abs(self.ahead + self.behind)

    def part(self, chosen: Indices | NDArray[np.bool_]) -> "Stencil":
        return Stencil(self.steps[chosen], self.ahead[chosen], self.behind[chosen])

    def put(self, indices: Indices, other: "Stencil", chosen: NDArray[np.bool_]) -> None:
        for mine, theirs in zip(self, other, strict=True):
            mine[indices[chosen]] = theirs[chosen]


class Surroundings(NamedTuple):
    """What a repair knows of f near x."""

    x: Vector
    measure: Callable[[Indices, Vector], Stencil]  # Evaluates both sides of these variables.
    rounding: float  # The relative error of a value.
    noise: float  # The absolute error of f at x.
    tolerance: float  # The error in a slope that matters.

    @property
    def longest(self) -> Vector:
        return 100 * np.maximum(np.abs(self.x), 1.0)


def widen(stencil: Stencil, near: Surroundings, margin: float) -> tuple[Vector, Vector]:
    """Lengthen steps until f changes by `margin` times its noise. Return slopes and errors."""
    noise, steps, first = near.noise, stencil.steps, stencil.steps.copy()
    enough = 4 * noise / near.tolerance if near.tolerance else np.inf
    hopeful = steps < enough / 2
    while hopeful.any():
        # Once f has visibly curved, a longer step would only trade rounding for truncation.
        lost = (np.abs(stencil.slope) * steps <= margin * noise) & ~(stencil.bend > 2e6 * noise)
        hopeful &= lost & (steps < np.minimum(enough / 2, near.longest))
        indices = np.flatnonzero(hopeful)
        wider = near.measure(indices, np.minimum(30 * steps[indices], enough))
        hopeful[indices] = finite = np.isfinite(wider.bend)
        stencil.put(indices, wider, finite)
    slopes, errors = stencil.slope, (noise + near.rounding * stencil.change) / (2 * steps)
    if (steps > first).any():
        indices = np.flatnonzero((steps > first) & (stencil.change > 0))
        slopes[indices], errors[indices] = _extrapolate(stencil.part(indices), indices, near)
    return slopes, errors


def _extrapolate(single: Stencil, indices: Indices, near: Surroundings) -> tuple[Vector, Vector]:
    """Remove, by Richardson's rule, the error that a long step has brought in."""
    double = near.measure(indices, 2 * single.steps)
    parabolic = np.abs(double.bend - 4 * single.bend) <= 0.5 * single.bend + 100 * near.noise
    slopes = np.where(parabolic, (4 * single.slope - double.slope) / 3, single.slope)
    return slopes, np.where(parabolic, near.noise, single.change + near.noise) / single.steps


def narrow(stencil: Stencil, near: Surroundings) -> None:
    """Shorten the central steps that are long for the scale on which f varies."""
    slopes, visible = np.abs(stencil.slope), 300 * near.noise
    # A gradient that would end the solve is checked wherever f bends at all.
    slack = 30 * near.tolerance if slopes.max() > near.tolerance else 0.0
    negligible = np.maximum(slack, 0.1 * slopes) * stencil.steps + visible
    indices = np.flatnonzero(~(stencil.bend <= negligible))
    last = stencil.part(indices)
    for _ in range(_NARROWINGS):
        possible = last.steps > 1e-13 * np.abs(near.x[indices])
        indices, last = indices[possible], last.part(possible)
        if not indices.size:
            return
        shorter = near.measure(indices, last.steps / 10)
        # Noise and kinks do not shrink as a parabola does, and are no reason for a shorter step.
        # A bend that vanishes outright means a wall now out of reach, or else a frozen f.
        alive = (shorter.bend > last.bend / 1e5) | (shorter.bend < 1e-3 * shorter.change)
        shrunk = alive & (shorter.bend < last.bend / 30)
        smooth = shrunk | (np.isnan(last.bend) & np.isfinite(shorter.bend))
        gain = np.abs(shorter.slope - stencil.slope[indices])
        stencil.put(indices, shorter, smooth & ~(gain <= 2 * near.noise / shorter.steps))
        # A tenth of the step has a hundredth of the error, once that is small beside the bend.
        error, turn = np.abs(shorter.slope - last.slope), last.bend / last.steps
        settled = smooth & (error <= np.clip(30 * near.tolerance, 1e-6 * turn, 1e-2 * turn))
        going = ~(settled | (shorter.bend <= visible))
        indices, last = indices[going], shorter.part(going)


def cross_flats(stencil: Stencil, slopes: Vector, near: Surroundings) -> None:
    """Look further where f did not change at all, since it may be coarser than its type.

    Only a lower value counts as a slope. Without one, x lies on a true plateau.
    """
    indices = np.flatnonzero(stencil.change == 0)
    steps = stencil.steps[indices]
    while indices.size:
        wider = near.measure(indices, 30 * steps)
        lowest = np.fmin(wider.ahead, wider.behind)
        falls = lowest < -2 * near.noise
        slopes[indices[falls]] = wider.slope[falls]
        going = ~falls & (lowest <= 0) & (wider.steps < near.longest[indices])
        indices, steps = indices[going], wider.steps[going]
